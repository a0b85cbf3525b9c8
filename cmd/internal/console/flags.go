package console

import (
	"encoding"
	"fmt"
	"time"

	"github.com/urfave/cli/v2"

	"hoard/profiles"
)

// SwitchFlag declares a flag that takes no value.
func SwitchFlag(name, usage string) cli.Flag {
	return &cli.BoolFlag{Name: name, Usage: usage, DisableDefaultText: true}
}

// ValueFlag declares a flag that takes a value. The word in backquotes in its usage stands for the
// value in the help.
func ValueFlag(name, usage string) cli.Flag {
	return &cli.StringFlag{Name: name, Usage: usage}
}

// RepeatableFlag declares a flag that takes a value, and may be given more than once.
func RepeatableFlag(name, usage string) cli.Flag {
	return &cli.StringSliceFlag{Name: name, Usage: usage + " (repeatable)"}
}

// ParseFlag reads the value of a flag into a target. A flag that was not given, or that the command
// does not have, leaves the target alone.
func ParseFlag(flags *cli.Context, name string, target encoding.TextUnmarshaler) error {
	if !flags.IsSet(name) {
		return nil
	}
	if err := target.UnmarshalText([]byte(flags.String(name))); err != nil {
		return UsageErrorf("--%s: %w", name, err)
	}
	return nil
}

// ParseSpanFlag reads a length of time such as 7d, or returns the fallback if none was given.
func ParseSpanFlag(flags *cli.Context, name string, fallback time.Duration) (time.Duration, error) {
	span := profiles.Span(fallback)
	err := ParseFlag(flags, name, &span)
	return time.Duration(span), err
}

// A time must fall in these years. History counts nanoseconds from 1970 in an int64, which runs out
// in 2262, and the upper limit is a round number short of that.
const (
	earliestYear = 1970
	latestYear   = 2199
)

// TimeValue is the value of a flag that takes a time. One written without a zone is local.
type TimeValue struct{ time.Time }

// UnmarshalText reads RFC 3339, or a date with or without a time of day.
func (v *TimeValue) UnmarshalText(written []byte) error {
	layouts := []string{time.RFC3339, time.DateOnly, time.DateTime, "2006-01-02T15:04:05"}
	for _, layout := range layouts {
		parsed, err := time.ParseInLocation(layout, string(written), time.Local)
		if err == nil && parsed.Year() >= earliestYear && parsed.Year() <= latestYear {
			v.Time = parsed
			return nil
		}
	}
	return fmt.Errorf("%q is not a time; write it like 2027-03-31 or 2027-03-31T09:00:00Z", written)
}
