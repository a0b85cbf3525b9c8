package formats

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode"

	"hoard/internal/access"
)

// column is a field of a row. A trace names columns in its header, and JSON names them in its keys.
type column uint8

const (
	columnTime column = iota
	columnOp
	columnPath
	columnTo
	columnSize
	columnPID
	columnPPID
	columnProgram
	columnUser
	columnCount
)

var columnsByName = map[string]column{
	"time":      columnTime,
	"timestamp": columnTime,
	"op":        columnOp,
	"operation": columnOp,
	"path":      columnPath,
	"to":        columnTo,
	"size":      columnSize,
	"pid":       columnPID,
	"ppid":      columnPPID,
	"program":   columnProgram,
	"user":      columnUser,
}

// columnNamed finds a column by its name, in any case and with any quotes or spaces around it.
func columnNamed(name string) (column, bool) {
	name = strings.TrimFunc(name, func(r rune) bool {
		return !unicode.IsLetter(r)
	})
	col, ok := columnsByName[strings.ToLower(name)]
	return col, ok
}

// row is one access as text. A column that the file lacks is empty.
type row [columnCount]string

func (r *row) isBlank() bool {
	return strings.Trim(strings.Join(r[:], ""), " \t"+filePadding) == ""
}

// repeatsHeader reports whether the row is another header, as in a file that was joined from several.
func (r *row) repeatsHeader() bool {
	_, ok := columnNamed(r[columnTime])
	return ok
}

// rowQueue turns rows into events. From the first date that could be read in two ways it holds rows
// back, in order, until a later date shows which way the file means.
type rowQueue struct {
	*gatherer
	waiting []waitingRow
}

type waitingRow struct {
	row  row
	line int
}

// add takes the row at the gatherer's line. It does not keep the pointer.
func (q *rowQueue) add(r *row) {
	// Reading the time may be what settles the order of dates.
	nanos, err := q.parseTime(r[columnTime])

	if len(q.waiting) > 0 || errors.Is(err, errAmbiguousDate) {
		q.waiting = append(q.waiting, waitingRow{row: *r, line: q.line})
		if q.DateOrder != OrderUnknown {
			q.release()
		}
		return
	}

	switch {
	case err == nil:
		q.addEvent(nanos, r)
	case !r.repeatsHeader() && !r.isBlank():
		q.skip(badTime, r[columnTime])
	}
}

// release reads the waiting rows again, once the order of dates is known.
func (q *rowQueue) release() {
	waiting := q.waiting
	q.waiting = nil
	for i := range waiting {
		q.line = waiting[i].line
		q.add(&waiting[i].row)
	}
}

// finish must follow the last row. It fails if nothing in the file settled the order of its dates.
func (q *rowQueue) finish() error {
	if len(q.waiting) > 0 {
		first := q.waiting[0]
		return fmt.Errorf("line %d: the date %q %w", first.line, first.row[columnTime], errAmbiguousDate)
	}
	q.convertSerialDates()
	return nil
}

var unknownOp = skipReason("the op is none of " + strings.Join(access.OpNames[:], ", "))

func (q *rowQueue) addEvent(nanos int64, r *row) {
	op, ok := parseOp(r[columnOp])
	if !ok {
		q.skip(unknownOp, r[columnOp])
		return
	}
	var counts [columnCount]int64
	for _, col := range [...]column{columnSize, columnPID, columnPPID} {
		limit := int64(math.MaxInt32)
		if col == columnSize {
			limit = math.MaxInt64
		}
		if counts[col], ok = q.parseCount(r[col], limit); !ok {
			q.skip(badCount, r[col])
			return
		}
	}
	q.gatherer.add(access.Event{
		Time:    nanos,
		Op:      op,
		Path:    r[columnPath],
		To:      r[columnTo],
		Size:    counts[columnSize],
		PID:     int32(counts[columnPID]),
		PPID:    int32(counts[columnPPID]),
		Program: unescapeFormula(r[columnProgram]),
		User:    unescapeFormula(r[columnUser]),
	})
}

var separatorsToHyphens = strings.NewReplacer("_", "-", " ", "-")

// parseOp reads an operation's name however it is spelled, as in "Remote_Write". No name means Open.
func parseOp(name string) (access.Op, bool) {
	// Nearly every row has the exact name, so that is tried before any tidying.
	index := slices.Index(access.OpNames[:], name)
	if index >= 0 {
		return access.Op(index), true
	}

	name = separatorsToHyphens.Replace(strings.ToLower(strings.TrimSpace(name)))
	if name == "" || name == "read" {
		return access.Open, true
	}
	index = slices.Index(access.OpNames[:], name)
	if index < 0 {
		return 0, false
	}
	return access.Op(index), true
}
