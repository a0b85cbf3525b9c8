package profiles

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/dustin/go-humanize"
)

// Size is a number of bytes, written as 20GB, 1.5 GiB, 1,5G or plain bytes.
type Size int64

var (
	sizePattern   = regexp.MustCompile(`^([\d.,]*\d)\s*([a-zA-Z]*|%)$`)
	groupedDigits = regexp.MustCompile(`^[1-9]\d{0,2}(,\d{3})+(\.\d+)?$`)
)

// splitNumber reads a comma as the decimal mark, or as a thousands mark where only that can be meant.
func splitNumber(written string) (number, unit string, err error) {
	m := sizePattern.FindStringSubmatch(strings.TrimSpace(written))
	if m == nil {
		return "", "", fmt.Errorf("%q is not a size; write it like 20GB, 1.5GiB or 500MB", written)
	}
	number, unit = m[1], m[2]
	switch {
	case !groupedDigits.MatchString(number):
		return strings.Replace(number, ",", ".", 1), unit, nil
	case unit != "" && !strings.EqualFold(unit, "b") && strings.Count(number, ",")+strings.Count(number, ".") == 1:
		return "", "", fmt.Errorf("%q could be %s%s or %s%s; write one of those", written,
			strings.ReplaceAll(number, ",", "."), unit, strings.ReplaceAll(number, ",", ""), unit)
	}
	return strings.ReplaceAll(number, ",", ""), unit, nil
}

// UnmarshalText reads a size.
func (s *Size) UnmarshalText(written []byte) error {
	number, unit, err := splitNumber(string(written))
	if err != nil {
		return err
	}
	bytes, err := humanize.ParseBytes(number + unit)
	if err != nil || strings.Contains(number, ",") || bytes > math.MaxInt64/4 {
		return fmt.Errorf("%q is not a size; write it like 20GB, 1.5GiB or 500MB", written)
	}
	*s = Size(bytes)
	return nil
}

// Quota is a Size, or a share of the disk such as 25%. The zero value is "not set".
type Quota struct {
	written string
	bytes   Size
	share   float64
}

// UnmarshalText reads a quota.
func (q *Quota) UnmarshalText(written []byte) error {
	*q = Quota{written: strings.TrimSpace(string(written))}
	number, unit, err := splitNumber(q.written)
	if err != nil || unit != "%" {
		return q.bytes.UnmarshalText(written)
	}
	percent, err := strconv.ParseFloat(number, 64)
	if q.share = percent / 100; err != nil || percent <= 0 || percent > 100 {
		return fmt.Errorf("%q is not a share of the disk; write one above 0%% and up to 100%%", written)
	}
	return nil
}

func (q Quota) String() string { return q.written }

// IsSet reports whether a quota was given.
func (q Quota) IsSet() bool { return q.written != "" }

// Bytes returns the quota on a disk of the given size.
func (q Quota) Bytes(disk int64) int64 { return int64(q.bytes) + int64(q.share*float64(disk)) }

// Span is a length of time, written as 7d, 2w, 36h, 3mo or "10 days".
type Span time.Duration

// bare reports whether a file gave a number with no unit, which the decoder takes for nanoseconds.
func (s Span) bare() bool { return s != 0 && time.Duration(s) < time.Minute }

var spanPattern = regexp.MustCompile(`^(\d+(?:[.,]\d+)?)\s*(h|hours?|d|days?|w|weeks?|mo|months?|y|years?)$`)

// UnmarshalText reads a span.
func (s *Span) UnmarshalText(written []byte) error {
	length, err := time.ParseDuration(string(written))
	if m := spanPattern.FindStringSubmatch(strings.ToLower(strings.TrimSpace(string(written)))); m != nil {
		count, _ := strconv.ParseFloat(strings.Replace(m[1], ",", ".", 1), 64)
		hours := count * map[byte]float64{'h': 1, 'd': 24, 'w': 7 * 24, 'm': 30 * 24, 'y': 365 * 24}[m[2][0]]
		length, err = time.Duration(min(hours, 200*365*24)*float64(time.Hour)), nil
	}
	if err != nil || length <= 0 {
		return fmt.Errorf("%q is not a length of time; write it like 7d, 2w or 36h", written)
	}
	*s = Span(length)
	return nil
}

func (s Span) String() string {
	if day := Span(24 * time.Hour); s%day == 0 {
		return fmt.Sprintf("%dd", int64(s/day))
	}
	if time.Duration(s) < time.Hour {
		return strconv.FormatFloat(time.Duration(s).Minutes(), 'g', 4, 64) + "m"
	}
	return strconv.FormatFloat(time.Duration(s).Hours(), 'g', 4, 64) + "h"
}
