package formats

import (
	"cmp"
	"errors"
	"regexp"
	"strings"
	"time"

	"golang.org/x/text/unicode/norm"
)

// DateOrder says how to read a date such as 03/04/2026.
type DateOrder uint8

// The orders.
const (
	OrderUnknown DateOrder = iota // The file's other dates decide.
	DayFirst
	MonthFirst
)

var errAmbiguousDate = errors.New(
	"could be day-first or month-first; say which with --date-order dmy or --date-order mdy")

// The layouts of a date, and of the time of day that may follow it. None has the name of a zone, because package time
// takes a name that it does not know for UTC.
var (
	plainDates = []string{
		"2006-1-2", "2006/1/2", "2006.1.2",
		"2 Jan 2006", "2-Jan-2006", "2-Jan-06", "2 January 2006", "Jan 2 2006", "January 2 2006",
	}
	dayFirstDates   = []string{"2/1/2006", "2/1/06", "2.1.2006", "2.1.06", "2-1-2006"}
	monthFirstDates = []string{"1/2/2006", "1/2/06", "1.2.2006", "1.2.06", "1-2-2006"}

	clocks = []string{"15:04:05", "15:04", "3:04:05PM", "3:04PM"}
	zones  = []string{"", "Z07:00", "Z0700", "Z07"}
)

// dateAndClock splits a time that is in capitals. It drops the day of the week.
var dateAndClock = regexp.MustCompile(`^(?:(?:MON|TUE|WED|THU|FRI|SAT|SUN)[A-Z]* )?(.*?)(?:[ T](\d\d?:.*))?$`)

var plainPunctuation = strings.NewReplacer(", ", " ", "UTC", "Z", "GMT", "Z")

// parseCalendarTime reads a date, with or without a time of day. The zone is the gatherer's unless written has one.
func (c *gatherer) parseCalendarTime(written string) (time.Time, error) {
	// Spreadsheets put a space that does not break before AM and PM, and normalising makes it a plain one.
	written = strings.Join(strings.Fields(strings.ToUpper(norm.NFKC.String(written))), " ")
	parts := dateAndClock.FindStringSubmatch(plainPunctuation.Replace(written))
	date, err := c.parseDate(parts[1])
	if err != nil {
		return time.Time{}, err
	}

	written = date.Format(time.DateOnly+" ") + cmp.Or(strings.ReplaceAll(parts[2], " ", ""), "00:00")
	for _, zone := range zones {
		for _, clock := range clocks {
			if when, err := time.ParseInLocation(time.DateOnly+" "+clock+zone, written, c.Location); err == nil {
				return when, nil
			}
		}
	}
	return time.Time{}, errBadTime
}

// parseDate returns a date in UTC, where every day has a midnight. It takes the file's order from the first date that
// can be read only one way. Until then it returns errAmbiguousDate for a date with two different readings.
func (c *gatherer) parseDate(written string) (time.Time, error) {
	if date, ok := parseInLayouts(plainDates, written, time.UTC); ok {
		return date, nil
	}
	dayFirst, isDayFirst := parseInLayouts(dayFirstDates, written, time.UTC)
	monthFirst, isMonthFirst := parseInLayouts(monthFirstDates, written, time.UTC)

	if c.DateOrder == OrderUnknown {
		switch {
		// Places that write dates with dots put the day first.
		case isDayFirst && (!isMonthFirst || strings.Contains(written, ".")):
			c.DateOrder = DayFirst
		case isMonthFirst && !isDayFirst:
			c.DateOrder = MonthFirst
		case !dayFirst.Equal(monthFirst):
			return time.Time{}, errAmbiguousDate
		}
	}
	switch {
	case isDayFirst && c.DateOrder != MonthFirst:
		return dayFirst, nil
	case isMonthFirst && c.DateOrder == MonthFirst:
		return monthFirst, nil
	}
	return time.Time{}, errBadTime
}
