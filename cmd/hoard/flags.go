package main

import (
	"encoding"
	"fmt"
	"path/filepath"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"hoard/hoard/history"
	"hoard/hoard/history/formats"
	"hoard/hoard/plan"
	"hoard/internal/access"
	"hoard/internal/homedir"
	"hoard/profiles"
)

// switchFlag declares a flag that takes no value.
func switchFlag(name, usage string) cli.Flag {
	return &cli.BoolFlag{Name: name, Usage: usage, DisableDefaultText: true}
}

// valueFlag declares a flag that takes a value. The word in backquotes in its usage stands for the
// value in the help.
func valueFlag(name, usage string) cli.Flag {
	return &cli.StringFlag{Name: name, Usage: usage}
}

// repeatableFlag declares a flag that takes a value, and may be given more than once.
func repeatableFlag(name, usage string) cli.Flag {
	return &cli.StringSliceFlag{Name: name, Usage: usage + " (repeatable)"}
}

// parseFlag reads the value of a flag into a target. A flag that was not given, or that the command
// does not have, leaves the target alone.
func parseFlag(flags *cli.Context, name string, target encoding.TextUnmarshaler) error {
	if !flags.IsSet(name) {
		return nil
	}
	if err := target.UnmarshalText([]byte(flags.String(name))); err != nil {
		return usageErrorf("--%s: %w", name, err)
	}
	return nil
}

// parseSpanFlag reads a length of time such as 7d, or returns the fallback if none was given.
func parseSpanFlag(flags *cli.Context, name string, fallback time.Duration) (time.Duration, error) {
	span := profiles.Span(fallback)
	err := parseFlag(flags, name, &span)
	return time.Duration(span), err
}

// nameFlag is read by openHoard. For init it names the new hoard.
func nameFlag() cli.Flag {
	return &cli.StringFlag{
		Name:    "name",
		Usage:   "the hoard's `NAME`, if there are several",
		EnvVars: []string{"HOARD_NAME"},
	}
}

// jsonFlag is read when the console is made. It also turns off every question.
func jsonFlag() cli.Flag {
	return switchFlag("json", "print the result as JSON")
}

// dryRunFlag promises that the command changes nothing, and prints what it would have done.
func dryRunFlag() cli.Flag {
	return &cli.BoolFlag{
		Name:               "dry-run",
		Aliases:            []string{"n"},
		Usage:              "show what would be done, and change nothing",
		DisableDefaultText: true,
	}
}

// withCommonFlags adds the flags of every command that reports on a hoard to the command's own.
func withCommonFlags(own ...cli.Flag) []cli.Flag {
	return append(own, jsonFlag(), nameFlag())
}

// planFlags declares the flags that change a plan, followed by any others that are given.
func planFlags(more ...cli.Flag) []cli.Flag {
	flags := []cli.Flag{
		valueFlag("quota", "use this `SIZE` (20GB, 1.5GiB, 25%) in place of the hoard's"),
		valueFlag("for", "prepare for a trip of this `LENGTH` (7d, 2w, 36h)"),
	}
	return append(flags, more...)
}

// parsePlanOptions reads planFlags, and also --at and --offline for the commands that have them.
func parsePlanOptions(flags *cli.Context) (plan.Options, error) {
	var quota profiles.Quota
	if err := parseFlag(flags, "quota", &quota); err != nil {
		return plan.Options{}, err
	}
	trip, err := parseSpanFlag(flags, "for", 0)
	if err != nil {
		return plan.Options{}, err
	}
	var at timeValue
	if err := parseFlag(flags, "at", &at); err != nil {
		return plan.Options{}, err
	}

	return plan.Options{
		Quota:   quota,
		Trip:    trip,
		At:      at.Time,
		Offline: flags.Bool("offline"),
	}, nil
}

// A time must fall in these years. History counts nanoseconds from 1970 in an int64, which runs out
// in 2262, and the upper limit is a round number short of that.
const (
	earliestYear = 1970
	latestYear   = 2199
)

// timeValue is the value of a flag that takes a time. One written without a zone is local.
type timeValue struct{ time.Time }

// UnmarshalText reads RFC 3339, or a date with or without a time of day.
func (v *timeValue) UnmarshalText(written []byte) error {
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

// importFlags declares the flags that every import has, followed by any others that are given.
func importFlags(more ...cli.Flag) []cli.Flag {
	flags := []cli.Flag{
		repeatableFlag("map",
			"`FROM=TO`: paths under FROM are in the hoard's folder TO, or its top if left out"),
		valueFlag("encoding", "the `NAME` of the file's encoding, such as windows-1252, if it is not UTF-8 and has no byte-order mark"),
	}
	return append(flags, more...)
}

// parseImportOptions reads importFlags, and the further flags that `history import` has.
func parseImportOptions(flags *cli.Context) (history.ImportOptions, error) {
	var roots []access.Root
	for _, mapping := range flags.StringSlice("map") {
		root, err := parseMapping(mapping)
		if err != nil {
			return history.ImportOptions{}, err
		}
		roots = append(roots, root)
	}
	dateOrder, err := parseDateOrder(flags.String("date-order"))
	if err != nil {
		return history.ImportOptions{}, err
	}

	return history.ImportOptions{
		Roots:     roots,
		Encoding:  flags.String("encoding"),
		DateOrder: dateOrder,
		Dir:       filepath.ToSlash(homedir.ExpandTilde(flags.String("dir"))),
		Authors:   flags.StringSlice("author"),
		DryRun:    flags.Bool("dry-run"),
	}, nil
}

func parseDateOrder(word string) (formats.DateOrder, error) {
	switch word {
	case "":
		return formats.OrderUnknown, nil
	case "dmy":
		return formats.DayFirst, nil
	case "mdy":
		return formats.MonthFirst, nil
	default:
		return formats.OrderUnknown, usageErrorf("--date-order must be dmy or mdy")
	}
}

// parseMapping reads the FROM=TO of a --map flag. FROM may itself hold an equals sign, and TO may
// be left out to mean the hoard's top.
func parseMapping(mapping string) (access.Root, error) {
	from := mapping
	to := ""
	if at := strings.LastIndexByte(mapping, '='); at >= 0 {
		from = mapping[:at]
		to = mapping[at+1:]
	}

	// This is checked before the path is cleaned, which would hide a step above the top.
	stepsUp := strings.Contains(to+"/", "../")
	if from == "" || stepsUp {
		return access.Root{}, usageErrorf(
			"--map %q: write FROM=TO, where TO is a folder of the hoard", mapping)
	}

	cleaned := filepath.ToSlash(filepath.Clean("/" + to))
	return access.Root{From: homedir.ExpandTilde(from), To: strings.Trim(cleaned, "/")}, nil
}
