package formats

import (
	"bufio"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
)

// The trace is hoard's own format: CSV with a header. Writer exports it, and rows.go gives its cells their
// meaning. This file finds the header and splits the rows.

// traceSeparators are tried in this order, and the one that finds most columns in the header wins.
const traceSeparators = ",;\t|"

// These are counts of known column names.
const (
	// A line with this many marks a file as a trace.
	columnsInLikelyHeader = 2
	// A line with this many is surely the header and not a title, even if it lacks a required column.
	columnsInCertainHeader = 3
)

const tooManyCells skipReason = "more cells than the header has (quote a name that holds the separator)"

// traceHeader is what a line says, if it is taken for the header.
type traceHeader struct {
	separator rune
	position  [columnCount]int // of each column's cell, from one, or zero if the column is missing
	cells     int              // how many cells the line has
	columns   int              // how many distinct columns they name
	duplicate string           // a cell that names a column for the second time
}

func (h *traceHeader) has(col column) bool {
	return h.position[col] > 0
}

// parseHeader reads a line as a header, with the separator that suits it best.
func parseHeader(line string) traceHeader {
	var best traceHeader
	for _, separator := range traceSeparators {
		candidate := splitHeader(line, separator)
		if candidate.columns > best.columns {
			best = candidate
		}
	}
	return best
}

func splitHeader(line string, separator rune) traceHeader {
	cells := strings.Split(line, string(separator))
	header := traceHeader{separator: separator, cells: len(cells)}
	for i, cell := range cells {
		col, ok := columnNamed(cell)
		if !ok {
			continue
		}
		if header.has(col) {
			header.duplicate = cell
			continue
		}
		header.position[col] = i + 1
		header.columns++
	}
	return header
}

// isTrace also claims a table that has only one of the required columns, so that the user is told what its
// header lacks.
func isTrace(head []string) bool {
	return slices.ContainsFunc(head, func(line string) bool {
		header := parseHeader(line)
		hasRequiredColumn := header.has(columnTime) || header.has(columnPath)
		return header.columns >= columnsInLikelyHeader || (header.cells > 1 && hasRequiredColumn)
	})
}

// errStopSearch is how findHeader leaves eachLine early.
var errStopSearch = errors.New("the search for the header is over")

// findHeader reads past any title to the header, and leaves in at the first row.
func findHeader(c *gatherer, in *bufio.Reader) (traceHeader, error) {
	var header traceHeader
	var found bool
	tried := 0
	err := c.eachLine(in, func(line string) error {
		tried++
		header = parseHeader(line)
		found = header.has(columnTime) && header.has(columnPath)
		if found || header.columns >= columnsInCertainHeader || tried > headLines {
			return errStopSearch
		}
		return nil
	})

	switch {
	case err != nil && !errors.Is(err, errStopSearch):
		return header, err
	case !found:
		return header, errors.New(`the header needs a "time" column and a "path" column`)
	case header.duplicate != "":
		return header, fmt.Errorf("line %d names the column %q twice; remove one", c.line, header.duplicate)
	}
	return header, nil
}

// readTrace runs on two goroutines, because splitting rows and making sense of them take about as long as
// each other. Only the calling one touches the gatherer.
func readTrace(c *gatherer, in *bufio.Reader) error {
	header, err := findHeader(c, in)
	if err != nil {
		return err
	}

	// A spreadsheet separates cells with semicolons where the comma is the decimal mark.
	c.hasDecimalCommas = header.separator == ';'

	splitter := newRowSplitter(in, header, c.line)
	var splitErr error
	go func() {
		defer close(splitter.full)
		splitErr = splitter.run()
	}()

	// This loop must not end early, or the splitter would wait for ever.
	rows := rowQueue{gatherer: c}
	for batch := range splitter.full {
		for i := range batch {
			next := &batch[i]
			c.line = next.line
			if next.overflow != "" {
				c.skip(tooManyCells, next.overflow)
				continue
			}
			rows.add(&next.row)
		}
		splitter.empty <- batch[:0]
	}

	if splitErr != nil {
		return splitErr
	}
	return rows.finish()
}

const (
	// rowsPerBatch is large enough that passing a batch costs little beside filling it.
	rowsPerBatch = 1024
	// queuedBatches lets one side go on while the other is briefly slow.
	queuedBatches = 2
	// totalBatches adds the one that each side is working on.
	totalBatches = queuedBatches + 2
)

// traceRow is a row with its line in the file.
type traceRow struct {
	row      row
	line     int
	overflow string // the whole row, if it has more cells than the header
}

// rowSplitter turns the text below the header into batches of rows. The same few batches go round between
// full and empty, so that a long trace allocates no more of them than a short one.
type rowSplitter struct {
	csv        *csv.Reader
	guard      *recordGuard
	header     traceHeader
	headerLine int

	full  chan []traceRow
	empty chan []traceRow
}

func newRowSplitter(in io.Reader, header traceHeader, headerLine int) *rowSplitter {
	guard := &recordGuard{in: in}
	reader := csv.NewReader(guard)
	reader.Comma = header.separator
	reader.FieldsPerRecord = -1 // Rows may differ in length.
	reader.LazyQuotes = true
	reader.ReuseRecord = true
	// A tab is itself a space, so trimming would swallow the empty cells of a tab-separated file.
	reader.TrimLeadingSpace = header.separator != '\t'

	empty := make(chan []traceRow, totalBatches)
	for range totalBatches {
		empty <- make([]traceRow, 0, rowsPerBatch)
	}
	return &rowSplitter{
		csv:        reader,
		guard:      guard,
		header:     header,
		headerLine: headerLine,
		full:       make(chan []traceRow, queuedBatches),
		empty:      empty,
	}
}

// run sends rows until the input ends or proves to be malformed.
func (s *rowSplitter) run() error {
	batch := <-s.empty
	line := s.headerLine
	for {
		cells, err := s.csv.Read()
		recordLength := s.csv.InputOffset() - s.guard.recordStart
		switch {
		case errors.Is(err, io.EOF):
			s.full <- batch
			return nil
		case errors.Is(err, errEndlessRecord) || recordLength > MaxLine:
			return fmt.Errorf("%w, or look there for a quote that is never closed", lineTooLong(line+1))
		case err != nil:
			return err
		}

		s.guard.recordStart = s.csv.InputOffset()
		belowHeader, _ := s.csv.FieldPos(0)
		line = s.headerLine + belowHeader
		if slices.ContainsFunc(cells, s.header.swallowsRows) {
			return fmt.Errorf("line %d has a quote that is never closed; close it, or double it", line)
		}

		batch = append(batch, traceRow{line: line})
		s.header.fill(&batch[len(batch)-1], cells)
		if len(batch) == rowsPerBatch {
			s.full <- batch
			batch = <-s.empty
		}
	}
}

// fill puts cells into their columns. Blank cells past the header's last do no harm.
func (h *traceHeader) fill(r *traceRow, cells []string) {
	if len(cells) > h.cells {
		extra := strings.Join(cells[h.cells:], "")
		if strings.TrimSpace(extra) != "" {
			r.overflow = strings.Join(cells, string(h.separator))
		}
	}
	for col, position := range h.position {
		if position > 0 && position <= len(cells) {
			r.row[col] = cells[position-1]
		}
	}
}

// swallowsRows tells a stray quote, which takes the rows below it into its cell, from a name with a line
// break in it. The first has a whole row's worth of separators after the break. So might a name, but then
// export marks it as literal.
func (h *traceHeader) swallowsRows(cell string) bool {
	lineBreak := strings.IndexByte(cell, '\n')
	if lineBreak < 0 || strings.HasPrefix(cell, literalPrefix) {
		return false
	}
	separatorsInRow := max(h.cells-1, 1)
	return strings.Count(cell[lineBreak:], string(h.separator)) >= separatorsInRow
}
