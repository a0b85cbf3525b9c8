package main

import (
	"encoding"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"hoard/hoard"
	"hoard/profiles"
)

// arrange moves every flag to just after the command's name, the only place where the parser looks.
func arrange(app *cli.App, arguments []string) ([]string, error) {
	takesValue := map[string]bool{}
	eachCommand(app.Commands, "", func(_ string, command *cli.Command) {
		for _, flag := range command.Flags {
			_, isSwitch := flag.(*cli.BoolFlag)
			for _, name := range flag.Names() {
				takesValue[name] = !isSwitch
			}
		}
	})
	var names, flags, rest []string
	var command *cli.Command
	choices := app.Commands
	for i := 1; i < len(arguments); i++ {
		word := arguments[i]
		at := slices.IndexFunc(choices, func(c *cli.Command) bool { return c.HasName(word) })
		switch {
		case word == "--":
			rest, i = append(rest, arguments[i+1:]...), len(arguments)
		case len(word) > 1 && word[0] == '-':
			if flags = append(flags, word); takesValue[strings.TrimLeft(word, "-")] {
				if i++; i == len(arguments) {
					return nil, usagef("%s needs a value", word)
				}
				flags = append(flags, arguments[i])
			}
		case word == "help" && command == nil:
			flags = append(flags, "--help")
		case at >= 0 && len(rest) == 0:
			command = choices[at]
			names, choices = append(names, word), command.Subcommands
		case len(choices) > 0:
			return nil, unknownCommand(word, names, choices)
		default:
			rest = append(rest, word)
		}
	}
	switch {
	case slices.Contains(flags, "--help") || slices.Contains(flags, "-h"):
		return slices.Concat(arguments[:1], names, []string{"--help"}), nil
	case command == nil && len(flags) > 0 && flags[0] != "--version" && flags[0] != "-v":
		return nil, usagef("a command must come with %s; see `hoard --help`", flags[0])
	case command != nil && command.Action == nil:
		return nil, unknownCommand("", names, choices)
	case len(rest) > 0:
		flags = append(flags, "--")
	}
	return slices.Concat(arguments[:1], names, flags, rest), nil
}

func unknownCommand(word string, above []string, choices []*cli.Command) error {
	var names []string
	for _, choice := range choices {
		names = append(names, choice.Name)
	}
	switch {
	case len(above) == 0:
		return usagef("there is no command %q; did you mean `%s`? `hoard --help` lists them", word, strings.TrimPrefix(strings.TrimSuffix(cli.SuggestCommand(choices, word), `"?`), `Did you mean "`))
	case word == "":
		return usagef("`hoard %s` needs one of: %s", strings.Join(above, " "), strings.Join(names, ", "))
	}
	return usagef("`hoard %s` has no %q; it has %s", strings.Join(above, " "), word, strings.Join(names, ", "))
}

// Flags keep state, so each command gets its own.

func nameFlag() cli.Flag {
	return &cli.StringFlag{Name: "name", Usage: "the hoard's `NAME`, if there are several", EnvVars: []string{"HOARD_NAME"}}
}

func jsonFlag() cli.Flag { return switchFlag("json", "print the result as JSON") }

func dryRunFlag() cli.Flag {
	return &cli.BoolFlag{Name: "dry-run", Aliases: []string{"n"}, Usage: "show what would be done, and change nothing", DisableDefaultText: true}
}

func switchFlag(name, usage string) cli.Flag {
	return &cli.BoolFlag{Name: name, Usage: usage, DisableDefaultText: true}
}

func valueFlag(name, usage string) cli.Flag { return &cli.StringFlag{Name: name, Usage: usage} }

// reportFlags are those of a command that reports on a hoard.
func reportFlags(more ...cli.Flag) []cli.Flag { return append(more, jsonFlag(), nameFlag()) }

func planFlags() []cli.Flag {
	return []cli.Flag{
		valueFlag("quota", "use this `SIZE` (20GB, 1.5GiB, 25%) in place of the hoard's"),
		valueFlag("for", "prepare for a trip of this `LENGTH` (7d, 2w, 36h)"),
	}
}

// targets is where the values of flags go, by name.
type targets map[string]encoding.TextUnmarshaler

// parseFlags reads flags into their targets. One that was not given leaves its target alone.
func parseFlags(c *cli.Context, into targets) error {
	for name, target := range into {
		if c.IsSet(name) {
			if err := target.UnmarshalText([]byte(c.String(name))); err != nil {
				return usagef("--%s: %w", name, err)
			}
		}
	}
	return nil
}

func parseFlag(c *cli.Context, name string, target encoding.TextUnmarshaler) error {
	return parseFlags(c, targets{name: target})
}

// moment is a time given as RFC 3339 or as a local date.
type moment struct{ time.Time }

func (m *moment) UnmarshalText(written []byte) (err error) {
	for _, layout := range []string{time.RFC3339, time.DateOnly, time.DateTime, "2006-01-02T15:04:05"} {
		if m.Time, err = time.ParseInLocation(layout, string(written), time.Local); err == nil && m.Year() >= 1970 && m.Year() < 2200 {
			return nil
		}
	}
	return fmt.Errorf("%q is not a time; write it like 2027-03-31 or 2027-03-31T09:00:00Z", written)
}

func planOptions(c *cli.Context) (options hoard.PlanOptions, err error) {
	var trip profiles.Span
	var at moment
	err = parseFlags(c, targets{"quota": &options.Quota, "for": &trip, "at": &at})
	options.Trip, options.At, options.Offline = time.Duration(trip), at.Time, c.Bool("offline")
	return options, err
}

const unlimited = -1

func countArguments(c *cli.Context, least, most int) error {
	if c.NArg() < least || most != unlimited && c.NArg() > most {
		return usagef("usage: %s; see `%s --help`", strings.TrimSpace(c.Command.HelpName+" "+c.Command.ArgsUsage), c.Command.HelpName)
	}
	return nil
}
