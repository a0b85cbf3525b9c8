package formats

import (
	"errors"
	"strconv"
	"strings"
	"time"
)

const (
	nanosPerSecond = int64(time.Second)
	nanosPerDay    = int64(24 * time.Hour)
)

// Times must lie from the start of firstYear to the start of endYear. Unix nanoseconds begin in 1970, and
// overflow in 2262.
const (
	firstYear = 1970
	endYear   = 2200
	endNanos  = 7_258_118_400 * nanosPerSecond // the start of endYear
)

var errBadTime = errors.New(string(badTime))

// The layouts of a whole time, as programs write it.
var (
	// These must be tried before Unix time, for which they would pass.
	digitLayouts = []string{"20060102", "200601021504", "20060102150405"}
	// The last two are git's.
	stampLayouts = []string{
		time.RFC3339, time.DateTime, "20060102T150405Z0700", "20060102T150405", time.ANSIC + " -0700", time.ANSIC,
	}
)

// parseTime reads a time in any common spelling, and returns Unix nanoseconds. It tries the cheap and
// common spellings first. It returns errAmbiguousDate only while the order of dates is unknown.
func (c *gatherer) parseTime(written string) (int64, error) {
	written = bareCell(written)

	// Unix time starts otherwise until 2030, so this spares nearly every row the layouts.
	if strings.HasPrefix(written, "19") || strings.HasPrefix(written, "20") {
		if when, ok := parseInLayouts(digitLayouts, written, c.Location); ok {
			return nanosInRange(when)
		}
	}
	if nanos, ok := parseUnixTime(written); ok {
		return nanos, nil
	}
	if when, ok := parseInLayouts(stampLayouts, written, c.Location); ok {
		return nanosInRange(when)
	}
	// An exponent is refused: a spreadsheet that shows 1.77345E+09 has rounded the time by hours.
	if nanos, ok := parseUnixTime(c.plainNumber(written)); ok {
		return nanos, nil
	}

	when, err := c.parseCalendarTime(written)
	if err != nil {
		return 0, err
	}
	return nanosInRange(when)
}

func parseInLayouts(layouts []string, written string, zone *time.Location) (time.Time, bool) {
	for _, layout := range layouts {
		if when, err := time.ParseInLocation(layout, written, zone); err == nil {
			return when, true
		}
	}
	return time.Time{}, false
}

func nanosInRange(when time.Time) (int64, error) {
	if when.Year() < firstYear || when.Year() >= endYear {
		return 0, errBadTime
	}
	return when.UnixNano(), nil
}

// parseUnixTime reads a plain number of seconds with any fraction. It works in integers, because a float
// would lose the nanoseconds. A number too large for seconds is taken for milli-, micro- or nanoseconds.
func parseUnixTime(written string) (int64, bool) {
	whole, fraction, _ := strings.Cut(written, ".")

	// With 63 bits, the count fits in an int64.
	count, err := strconv.ParseUint(whole, 10, 63)
	if err != nil {
		return 0, false
	}
	unit := nanosPerSecond
	for int64(count) > endNanos/unit && unit > 1 {
		unit /= 1000
	}

	nanos := int64(count) * unit
	for i := range len(fraction) {
		digit := fraction[i]
		if digit < '0' || digit > '9' {
			return 0, false
		}
		unit /= 10
		nanos += int64(digit-'0') * unit
	}
	return nanos, nanos <= endNanos
}

// A spreadsheet's serial date counts days since the end of 1899. By the time that one is recognised it has
// been read as that many Unix seconds, so these bounds are scaled alike.
const (
	serialUnixEpoch = 25_569 * nanosPerSecond // the start of 1970
	serialEarliest  = 36_526 * nanosPerSecond // the start of 2000
	serialEnd       = 60_000 * nanosPerSecond // a day in 2064
	realEarliest    = 10 * 365 * nanosPerDay  // a file with no later time counts seconds from its own start
)

// convertSerialDates puts right the times that are a spreadsheet's serial dates. As Unix seconds
// they would all lie within a few hours on the first day of 1970, which no real history does.
func (c *gatherer) convertSerialDates() {
	startsAsSerial := c.events.earliest >= serialEarliest && c.events.earliest < serialEnd
	if countsSeconds := c.events.latest >= serialEnd && c.events.latest < realEarliest; !startsAsSerial || countsSeconds {
		return
	}

	const secondsPerDay = nanosPerDay / nanosPerSecond
	c.events.retime(func(nanos int64) int64 {
		if nanos >= serialEnd {
			return nanos
		}
		// A serial date is a wall-clock time, and its fraction of a day has been rounded.
		sinceEpoch := (nanos - serialUnixEpoch) * secondsPerDay
		wall := time.Unix(0, sinceEpoch).UTC().Round(time.Second)
		year, month, day := wall.Date()
		hour, minute, second := wall.Clock()
		return time.Date(year, month, day, hour, minute, second, 0, c.Location).UnixNano()
	})
	c.note("the times were read as a spreadsheet's date numbers")
}
