package history

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/dustin/go-humanize"
	"golang.org/x/text/unicode/norm"
)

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
		waiting, lines := slices.Concat(q.waiting, []row{*r}), slices.Concat(q.lines, []int{q.line})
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
	q.readSerialDates()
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
		cell = strings.TrimLeft(strings.TrimSpace(norm.NFKC.String(cell)), "'")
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
