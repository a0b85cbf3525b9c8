package history

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/text/unicode/norm"
)

// DateOrder says how to read a date such as 03/04/2026.
type DateOrder uint8

// The orders.
const (
	OrderUnknown DateOrder = iota // go by the file's other dates
	DayFirst
	MonthFirst
)

const badTime = "the time cannot be read"

var (
	errBadTime   = errors.New(badTime)
	errAmbiguous = errors.New("could be day-first or month-first; say which with --date-order dmy or --date-order mdy")
)

// lastNanos is the year 2200, safely short of where nanoseconds overflow.
const lastNanos = 7258118400e9

// unixNanos reads a plain number of seconds exactly. Larger ones are taken for milli-, micro- or nanoseconds.
func unixNanos(s string) (int64, bool) {
	whole, fraction := s, ""
	if mark := max(strings.IndexByte(s, '.'), strings.IndexByte(s, ',')); mark >= 0 {
		whole, fraction = s[:mark], s[mark+1:]
	}
	count, err := strconv.ParseUint(whole, 10, 63)
	if err != nil {
		return 0, false
	}
	unit := int64(1e9)
	for int64(count) > lastNanos/unit && unit > 1 {
		unit /= 1000
	}
	nanos := int64(count) * unit
	for i := range len(fraction) {
		if unit /= 10; fraction[i] < '0' || fraction[i] > '9' {
			return 0, false
		}
		nanos += int64(fraction[i]-'0') * unit
	}
	return nanos, nanos <= lastNanos
}

var (
	groupedNumber = regexp.MustCompile(`^\d{1,3}(?:([ ,.'\x{a0}\x{202f}’])\d{3}){2,}(?:[.,]\d+)?$`)
	compactDate   = regexp.MustCompile(`^((?:19|20)\d\d)([01]\d)([0-3]\d)(?:[T ]?(\d\d)(\d\d)(\d\d)(Z|[+-]\d{4})?)?$`)
	clockPart     = regexp.MustCompile(`(?i)(?:^|[\sT,_])(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?\s*([ap]\.?m\.?)?\s*(?:(Z|UTC|GMT)\b)?\s*([+-]\d\d(?::?\d\d)?\b)?`)
	dateFillers   = strings.Fields("mon tue wed thu fri sat sun st nd rd th at of utc gmt 年 月 日")
	dateWord      = regexp.MustCompile(`\d+|\pL+`)
)

// parseTime reads a time in any common spelling.
func (c *collector) parseTime(s string) (int64, error) {
	s = strings.TrimPrefix(strings.TrimSpace(s), "'")
	if len(s) != 8 && len(s) != 14 || !compactDate.MatchString(s) {
		if nanos, ok := unixNanos(s); ok {
			return nanos, nil
		}
	}
	when, err := time.Parse(time.RFC3339Nano, s)
	if err != nil {
		when, err = time.ParseInLocation(time.DateTime, s, c.Location)
	}
	if err != nil {
		if nanos, ok := spreadsheetNumber(s); ok {
			return nanos, nil
		}
		if when, err = c.parseSpelled(s); err != nil {
			return 0, err
		}
	}
	if when.Year() < 1970 || when.Year() >= 2200 {
		return 0, errBadTime
	}
	return when.UnixNano(), nil
}

// spreadsheetNumber reads seconds written with grouped digits or an exponent.
func spreadsheetNumber(s string) (int64, bool) {
	if match := groupedNumber.FindStringSubmatch(s); match != nil {
		return unixNanos(strings.ReplaceAll(s, match[1], ""))
	}
	seconds, err := strconv.ParseFloat(strings.Replace(s, ",", ".", 1), 64)
	if err != nil || !strings.ContainsAny(s, "eE+") || math.IsNaN(seconds) || seconds < 0 {
		return 0, false
	}
	return unixNanos(strconv.FormatFloat(seconds, 'f', -1, 64))
}

func atoi(s string) int {
	n, _ := strconv.Atoi(s)
	return n
}

func (c *collector) parseSpelled(s string) (time.Time, error) {
	if m := compactDate.FindStringSubmatch(s); m != nil {
		s = fmt.Sprintf("%s-%s-%s %02d:%02d:%02d%s", m[1], m[2], m[3], atoi(m[4]), atoi(m[5]), atoi(m[6]), m[7])
	}
	s = norm.NFKC.String(s) // full-width digits, and spaces that do not break
	location, date := c.Location, s
	var hour, minute, second, nanos int
	if at := clockPart.FindStringIndex(s); at != nil {
		m := clockPart.FindStringSubmatch(s)
		date = s[:at[0]] + " " + s[at[1]:]
		hour, minute, second, nanos = atoi(m[1]), atoi(m[2]), atoi(m[3]), atoi((m[4] + "000000000")[:9])
		if half := strings.ToLower(m[5]); half != "" && hour <= 12 {
			if hour %= 12; half[0] == 'p' {
				hour += 12
			}
		}
		if offset := strings.ReplaceAll(m[7], ":", ""); offset != "" {
			offset += "00"
			location = time.FixedZone("", atoi(offset[:1]+"1")*(atoi(offset[1:3])*3600+atoi(offset[3:5])*60))
		} else if m[6] != "" {
			location = time.UTC
		}
	}
	year, month, day, err := c.parseDate(date)
	if err != nil {
		return time.Time{}, err
	}
	when := time.Date(year, time.Month(month), day, hour, minute, second, nanos, location)
	if month < 1 || month > 12 || when.Day() != day || hour > 23 || minute > 59 || second > 60 {
		return when, errBadTime
	}
	return when, nil
}

func (c *collector) parseDate(date string) (year, month, day int, err error) {
	var numbers []string
	for _, word := range dateWord.FindAllString(strings.ToLower(date), -1) {
		short := word[:min(len(word), 3)]
		switch index := strings.Index("jan feb mar apr may jun jul aug sep oct nov dec ", short+" "); {
		case word[0] <= '9':
			numbers = append(numbers, word)
		case len(short) == 3 && index >= 0:
			month = index/4 + 1
		case !slices.Contains(dateFillers, short):
			return 0, 0, 0, errBadTime
		}
	}
	switch {
	case month > 0 && len(numbers) == 2 && len(numbers[0]) == 4:
		year, day = atoi(numbers[0]), atoi(numbers[1])
	case month > 0 && len(numbers) == 2:
		day, year = atoi(numbers[0]), atoi(numbers[1])
	case month > 0 || len(numbers) != 3:
		return 0, 0, 0, errBadTime
	case len(numbers[0]) == 4:
		year, month, day = atoi(numbers[0]), atoi(numbers[1]), atoi(numbers[2])
	default:
		year = atoi(numbers[2])
		day, month, err = c.dayAndMonth(atoi(numbers[0]), atoi(numbers[1]), strings.Contains(date, "."))
	}
	if year < 70 {
		year += 2000
	} else if year < 100 {
		year += 1900
	}
	return year, month, day, err
}

// dayAndMonth learns the file's order from the first date that can be read only one way.
func (c *collector) dayAndMonth(first, second int, dotted bool) (day, month int, err error) {
	if c.DateOrder == OrderUnknown && first <= 31 && second <= 31 {
		switch {
		case first > 12 && second <= 12, dotted && second <= 12: // nobody writes month.day.year
			c.DateOrder = DayFirst
		case second > 12 && first <= 12:
			c.DateOrder = MonthFirst
		case first != second && first <= 12:
			return 0, 0, errAmbiguous
		}
	}
	if c.DateOrder == MonthFirst {
		return second, first, nil
	}
	return first, second, nil
}

// readSerialDates puts right a file whose every time is a spreadsheet's count of days since 1899.
// As Unix seconds they would all lie within a few hours of the first day of 1970.
func (c *collector) readSerialDates() {
	const from, until, unixEpoch = 36526e9, 60000e9, 25569e9 // the years 2000, 2064 and 1970
	if len(c.events) == 0 || slices.ContainsFunc(c.events, func(e Event) bool { return e.Time < from || e.Time >= until }) {
		return
	}
	for i, event := range c.events {
		wall := time.Unix(0, (event.Time-unixEpoch)*86400).UTC().Round(time.Second)
		c.events[i].Time = time.Date(wall.Year(), wall.Month(), wall.Day(), wall.Hour(), wall.Minute(), wall.Second(), 0, c.Location).UnixNano()
	}
	c.note("the times were read as a spreadsheet's date numbers")
}

// dayClock dates the bare times of day in a log: it runs through midnights, and ends no later than
// the file was saved.
type dayClock struct {
	last, days int64
	bare       bool
}

const day = int64(24 * time.Hour)

// read takes HH:MM:SS with any fraction, or Unix seconds, or nothing.
func (d *dayClock) read(stamp string, saved time.Time) int64 {
	if len(stamp) < 8 || stamp[2] != ':' {
		nanos, ok := unixNanos(stamp)
		if !ok || nanos < 365*day { // absent, or relative
			return saved.UnixNano()
		}
		return nanos
	}
	seconds, _ := unixNanos(stamp[6:])
	sinceMidnight := int64(atoi(stamp[:2])*3600+atoi(stamp[3:5])*60)*1e9 + seconds
	if d.bare && sinceMidnight < d.last-day/2 {
		d.days++
	}
	d.bare, d.last = true, sinceMidnight
	return d.days*day + sinceMidnight
}

func (d *dayClock) finish(c *collector) {
	if !d.bare {
		return
	}
	year, month, date := c.Saved.In(c.Location).Date()
	start := time.Date(year, month, date, 0, 0, 0, 0, c.Location).UnixNano()
	if start+d.last > c.Saved.Add(time.Minute).UnixNano() {
		start -= day
	}
	for i := range c.events {
		if c.events[i].Time < 365*day {
			c.events[i].Time = max(c.events[i].Time+start-d.days*day, 0)
		}
	}
	c.note("the log has times of day but no dates, so it is taken to end when the file was last changed")
}
