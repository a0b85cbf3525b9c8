package history

import (
	"bufio"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/dustin/go-humanize"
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
	rows, above := rowQueue{collector: c}, c.line
	for {
		cells, err := reader.Read()
		if errors.Is(err, io.EOF) {
			return rows.finish()
		} else if errors.Is(err, errEndless) || reader.InputOffset()-guard.start > MaxLine {
			return fmt.Errorf("%w, or look there for a quote that is never closed", lineTooLong(c.line+1))
		} else if err != nil {
			return err
		}
		line, _ := reader.FieldPos(0)
		c.line, guard.start = above+line, reader.InputOffset()
		if swallowsRows(cells, header) {
			return fmt.Errorf("line %d has a quote that is never closed; close it, or double it", c.line)
		}
		if len(cells) > header.width && strings.TrimSpace(strings.Join(cells[header.width:], "")) != "" {
			c.skip("more cells than the header has (quote a name that holds the separator)", strings.Join(cells, string(header.separator)))
			continue
		}
		var r row
		for col, index := range header.index {
			if index > 0 && index <= len(cells) {
				r[col] = cells[index-1]
			}
		}
		rows.add(&r)
	}
}

// swallowsRows tells a stray quote, which takes in the rows below it, from a name with a line break.
func swallowsRows(cells []string, header layout) bool {
	return slices.ContainsFunc(cells, func(cell string) bool {
		end := strings.IndexByte(cell, '\n')
		return end >= 0 && !strings.HasPrefix(cell, "./") && strings.Count(cell[end:], string(header.separator)) >= max(header.width-1, 1)
	})
}

// rowQueue holds rows back, in order, while their dates could be read in two ways.
type rowQueue struct {
	*collector
	waiting []row
	lines   []int
}

func (q *rowQueue) add(r *row) {
	nanos, err := q.parseTime(r[colTime])
	if q.DateOrder == OrderUnknown && (len(q.waiting) > 0 || errors.Is(err, errAmbiguous)) {
		q.waiting, q.lines = append(q.waiting, *r), append(q.lines, q.line)
		return
	}
	if len(q.waiting) > 0 {
		waiting, lines := append(q.waiting, *r), append(q.lines, q.line)
		q.waiting, q.lines = nil, nil
		for i := range waiting {
			q.line = lines[i]
			q.add(&waiting[i])
		}
		return
	}
	if err == nil {
		q.addRow(nanos, r)
	} else if _, repeatsHeader := columnNamed(r[colTime]); !repeatsHeader && strings.Trim(strings.Join(r[:], ""), " \t\x00\x1a") != "" {
		q.skip(badTime, r[colTime])
	}
}

func (q *rowQueue) finish() error {
	if len(q.waiting) > 0 {
		return fmt.Errorf("line %d: the date %q %w", q.lines[0], q.waiting[0][colTime], errAmbiguous)
	}
	return nil
}

func parseOp(name string) (Op, bool) {
	index := slices.Index(opNames[:], name)
	if index < 0 {
		if name = strings.NewReplacer("_", "-", " ", "-").Replace(strings.ToLower(strings.TrimSpace(name))); name == "" || name == "read" {
			return Open, true
		}
		index = slices.Index(opNames[:], name)
	}
	return Op(max(index, 0)), index >= 0
}

func (c *collector) addRow(nanos int64, r *row) {
	op, ok := parseOp(r[colOp])
	if !ok {
		c.skip("the op is none of "+strings.Join(opNames[:], ", "), r[colOp])
		return
	}
	c.add(Event{
		Time: nanos, Op: op, Path: r[colPath], To: r[colTo], Size: c.parseCount(r[colSize], math.MaxInt64),
		PID: int32(c.parseCount(r[colPID], math.MaxInt32)), PPID: int32(c.parseCount(r[colPPID], math.MaxInt32)),
		Program: plainCell(r[colProgram]), User: plainCell(r[colUser]),
	})
}

var digitGroups = strings.NewReplacer(",", "", ".", "", " ", "", "'", "", "’", "", "\u00a0", "", "\u202f", "")

// parseCount reads an optional whole number. One that makes no sense costs the row nothing else.
func (c *collector) parseCount(cell string, limit int64) int64 {
	if cell == "" {
		return 0
	}
	n, err := strconv.ParseInt(cell, 10, 64)
	if err != nil {
		cell = strings.TrimLeft(strings.TrimSpace(cell), "'")
		if mark := strings.LastIndexAny(cell, ".,"); mark >= 0 && len(cell)-mark != 4 && strings.Trim(cell[mark+1:], "0") == "" {
			cell = cell[:mark] // 1234.0
		}
		if n, err = strconv.ParseInt(digitGroups.Replace(cell), 10, 64); err != nil {
			n, err = looseCount(cell)
		}
	}
	if err != nil || n < 0 || n > limit {
		if !slices.Contains([]string{"", "-", "na", "n/a", "null", "none", "nan"}, strings.ToLower(cell)) {
			c.note("some sizes or process ids are not whole numbers, and were left out")
		}
		return 0
	}
	return n
}

func looseCount(cell string) (int64, error) {
	if f, err := strconv.ParseFloat(strings.Replace(cell, ",", ".", 1), 64); err == nil && f >= 0 && f < math.MaxInt64 {
		return int64(math.Round(f)), nil
	}
	bytes, err := humanize.ParseBytes(cell)
	return int64(bytes), err
}
