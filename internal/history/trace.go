package history

import (
	"bufio"
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"
)

type column uint8

const (
	colTime column = iota
	colOp
	colPath
	colTo
	colSize
	colPID
	colPPID
	colProgram
	colUser
	columnCount
)

var columnNames = map[string]column{
	"time": colTime, "timestamp": colTime, "op": colOp, "operation": colOp, "path": colPath, "to": colTo, "size": colSize,
	"pid": colPID, "ppid": colPPID, "program": colProgram, "user": colUser,
}

func columnNamed(name string) (column, bool) {
	col, ok := columnNames[strings.ToLower(strings.TrimFunc(name, func(r rune) bool { return !unicode.IsLetter(r) }))]
	return col, ok
}

// row is one access as text, in a trace or in JSON.
type row [columnCount]string

// layout is what a header says.
type layout struct {
	separator rune
	index     [columnCount]int // counted from one; zero for a column that is missing
	width     int
	twice     string // a column that is named twice
}

func parseHeader(line string) (best layout, named int) {
	for _, separator := range ",;\t|" {
		candidate, count := layout{separator: separator}, 0
		for i, cell := range strings.Split(line, string(separator)) {
			if col, ok := columnNamed(cell); ok && candidate.index[col] == 0 {
				candidate.index[col], count = i+1, count+1
			} else if ok {
				candidate.twice = cell
			}
			candidate.width = i + 1
		}
		if count > named {
			best, named = candidate, count
		}
	}
	return best, named
}

func isTrace(head []string) bool {
	return slices.ContainsFunc(head, func(line string) bool {
		header, named := parseHeader(line)
		return named >= 2 || named == 1 && header.width > 1 && header.index[colTime]+header.index[colPath] > 0
	})
}

var errHeaderFound = errors.New("header found")

// findHeader reads past any title to the header.
func (c *collector) findHeader(in *bufio.Reader) (header layout, err error) {
	tried := 0
	err = c.eachLine(in, func(line string) error {
		var named int
		if header, named = parseHeader(line); header.index[colTime] > 0 && header.index[colPath] > 0 {
			return errHeaderFound
		} else if tried++; named >= 3 || tried > 30 {
			return io.EOF
		}
		return nil
	})
	switch {
	case errors.Is(err, errHeaderFound) && header.twice != "":
		return header, fmt.Errorf("line %d names the column %q twice; remove one", c.line, header.twice)
	case errors.Is(err, errHeaderFound):
		return header, nil
	case err == nil || errors.Is(err, io.EOF):
		return header, errors.New(`the header needs a "time" column and a "path" column`)
	}
	return header, err
}

// recordGuard stops a record that has no end, such as one with an unclosed quote, from filling memory.
type recordGuard struct {
	in          io.Reader
	read, start int64
}

var errEndless = errors.New("endless record")

func (g *recordGuard) Read(p []byte) (int, error) {
	if g.read-g.start > 2*MaxLine {
		return 0, errEndless
	}
	n, err := g.in.Read(p)
	g.read += int64(n)
	return n, err
}

func readTrace(c *collector, in *bufio.Reader) error {
	header, err := c.findHeader(in)
	if err != nil {
		return err
	}
	guard := &recordGuard{in: in}
	reader := csv.NewReader(guard)
	reader.Comma, reader.FieldsPerRecord, reader.ReuseRecord = header.separator, -1, true
	reader.LazyQuotes, reader.TrimLeadingSpace = true, header.separator != '\t'
	// Splitting rows and making sense of them take about as long as each other, so each gets a core.
	batches, spare := make(chan []numbered, 2), make(chan []numbered, 4)
	var splitErr error
	go func(above int) {
		defer close(batches)
		splitErr = splitRows(reader, guard, header, above, batches, spare)
	}(c.line)
	rows := rowQueue{collector: c}
	for batch := range batches {
		for i := range batch {
			if c.line = batch[i].line; batch[i].overflow != "" {
				c.skip("more cells than the header has (quote a name that holds the separator)", batch[i].overflow)
			} else {
				rows.add(&batch[i].row)
			}
		}
		spare <- batch[:0]
	}
	return cmp.Or(splitErr, rows.finish())
}

// numbered is a row and its line. overflow is the whole row, if it has too many cells.
type numbered struct {
	row
	line     int
	overflow string
}

// splitRows sends batches of rows, and uses again the ones that come back through spare.
func splitRows(reader *csv.Reader, guard *recordGuard, header layout, above int, batches chan<- []numbered, spare chan []numbered) error {
	const batchRows = 1024
	for range cap(spare) {
		spare <- make([]numbered, 0, batchRows)
	}
	for batch, line := <-spare, above; ; {
		cells, err := reader.Read()
		switch {
		case errors.Is(err, io.EOF):
			batches <- batch
			return nil
		case errors.Is(err, errEndless) || reader.InputOffset()-guard.start > MaxLine:
			return fmt.Errorf("%w, or look there for a quote that is never closed", lineTooLong(line+1))
		case err != nil:
			return err
		}
		line, _ = reader.FieldPos(0)
		if line, guard.start = above+line, reader.InputOffset(); swallowsRows(cells, header) {
			return fmt.Errorf("line %d has a quote that is never closed; close it, or double it", line)
		}
		next := numbered{line: line}
		if len(cells) > header.width && strings.TrimSpace(strings.Join(cells[header.width:], "")) != "" {
			next.overflow = strings.Join(cells, string(header.separator))
		}
		for col, index := range header.index {
			if index > 0 && index <= len(cells) {
				next.row[col] = cells[index-1]
			}
		}
		if batch = append(batch, next); len(batch) == batchRows {
			batches <- batch
			batch = <-spare
		}
	}
}

// swallowsRows tells a stray quote, which takes in the rows below it, from a name with a line break.
func swallowsRows(cells []string, header layout) bool {
	return slices.ContainsFunc(cells, func(cell string) bool {
		end := strings.IndexByte(cell, '\n')
		return end >= 0 && !strings.HasPrefix(cell, "./") && strings.Count(cell[end:], string(header.separator)) >= max(header.width-1, 1)
	})
}
