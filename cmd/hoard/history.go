package main

import (
	"math"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"hoard/hoard"
	"hoard/internal/history"
	"hoard/internal/text"
	"hoard/profiles"
)

func historyCommand() *cli.Command {
	return &cli.Command{
		Name: "history", Usage: "import, export, forget and share the record of what you open",
		Subcommands: []*cli.Command{
			{
				Name: "import", Usage: "add history from files, or from git repositories", ArgsUsage: "FILE...",
				Description: "Reads a trace, JSON Lines, strace or fatrace output, recently-used.xbel, a git log or repository, or a list of\n" +
					"paths, telling them apart by content. FILE may be gzipped, or - for stdin. Importing twice adds nothing.",
				Flags: reportFlags(append(mappingFlags(), dryRunFlag(),
					valueFlag("date-order", "how to read 03/04/2026: an `ORDER` of dmy or mdy"),
					valueFlag("dir", "the `FOLDER` that relative paths start from, if not the hoard's top"),
					&cli.StringSliceFlag{Name: "author", Usage: "in a git log, take the commits of this `ADDRESS` or name (repeatable)"},
				)...),
				Action: onHoard(1, unlimited, importHistory),
			},
			{Name: "export", Usage: "write the history to stdout as a trace", Flags: []cli.Flag{nameFlag()}, Action: onHoard(0, 0, exportHistory)},
			{
				Name: "forget", Usage: "remove history, and all that was learned from it", ArgsUsage: "[PATH]",
				Description: "Give a file or folder (. for everything), an age, or both.",
				Flags:       reportFlags(dryRunFlag(), valueFlag("older-than", "only accesses older than this `LENGTH` of time (90d)")),
				Action:      onHoard(0, 1, forgetHistory),
			},
			{
				Name: "share", Usage: "exchange history with your other machines through the remote", ArgsUsage: "on|off",
				Description: "Anyone who can read the remote's .hoard folder can then read it. Off removes this machine's from there.",
				Flags:       reportFlags(), Action: onHoard(1, 1, shareHistory),
			},
		},
	}
}

func mappingFlags() []cli.Flag {
	return []cli.Flag{
		&cli.StringSliceFlag{Name: "map", Usage: "`FROM=TO`: paths under FROM are in the hoard's folder TO, or its top if left out (repeatable)"},
		valueFlag("encoding", "the file's code `PAGE`, such as windows-1250"),
	}
}

// splitMapping reads FROM=TO.
func splitMapping(mapping string) (from, to string, err error) {
	from = mapping
	if at := strings.LastIndexByte(mapping, '='); at >= 0 {
		from, to = mapping[:at], strings.Trim(filepath.ToSlash(filepath.Clean("/"+mapping[at+1:])), "/")
	}
	if from == "" || strings.Contains("/"+mapping[len(from):]+"/", "../") {
		return "", "", usagef("--map %q: write FROM=TO, where TO is a folder of the hoard", mapping)
	}
	return from, to, nil
}

func (c *call) importOptions() (hoard.ImportOptions, error) {
	options := hoard.ImportOptions{Encoding: c.String("encoding"), Dir: filepath.ToSlash(c.String("dir")), Authors: c.StringSlice("author"), DryRun: c.Bool("dry-run")}
	for _, mapping := range c.StringSlice("map") {
		from, to, err := splitMapping(mapping)
		if err != nil {
			return options, err
		}
		options.Roots = append(options.Roots, history.Root{From: from, To: to})
	}
	var known bool
	if options.DateOrder, known = map[string]history.DateOrder{"": history.OrderUnknown, "dmy": history.DayFirst, "mdy": history.MonthFirst}[c.String("date-order")]; !known {
		return options, usagef("--date-order must be dmy or mdy")
	}
	return options, nil
}

func importHistory(c *call) error {
	options, err := c.importOptions()
	if err != nil {
		return err
	}
	for _, source := range c.Args().Slice() {
		imported, err := c.hoard.Import(c.ctx, source, c.App.Reader, options)
		if err != nil {
			return err
		}
		if err := report(c, imported, func() { c.sayImported(imported) }); err != nil {
			return err
		}
	}
	return nil
}

func (c *call) sayImported(imported hoard.Imported) {
	span := ""
	if !imported.From.IsZero() {
		span = ", from " + imported.From.Format(time.DateOnly) + " to " + imported.To.Format(time.DateOnly)
	}
	c.say("Read %s: %s to %s%s.", imported.Format, text.Count(imported.Read, "access"), text.Count(imported.Files, "file"), span)
	if c.Bool("dry-run") {
		c.say("Dry run, nothing added.")
	} else {
		c.say("Added %d that were new.", imported.Added)
	}
	for _, skip := range imported.Skipped {
		c.say("Skipped %d: %s. The first, on line %d: %s", skip.Count, skip.Reason, skip.Line, skip.Example)
	}
	if 2*imported.Unknown > imported.Files {
		c.say("Note: %d of the files are not on the remote. If their paths start elsewhere, use --dir or --map.", imported.Unknown)
	}
	for _, note := range imported.Notes {
		c.say("Note: %s.", note)
	}
}

// escaping writes for a terminal.
type escaping struct{ call *call }

func (e escaping) Write(p []byte) (int, error) {
	_, err := e.call.out.WriteString(text.SafeLines(string(p)))
	return len(p), err
}

func exportHistory(c *call) error {
	trace := history.NewWriter(c.out)
	if isTerminal(os.Stdout) {
		trace = history.NewWriter(escaping{c})
	}
	if err := c.hoard.Events(trace.Write); err != nil {
		return err
	}
	return trace.Flush()
}

func forgetHistory(c *call) (err error) {
	var age profiles.Span
	if err := parseFlag(c.Context, "older-than", &age); err != nil {
		return err
	}
	path, before := "", time.Unix(0, math.MaxInt64)
	if age != 0 {
		before = c.hoard.Now().Add(-time.Duration(age))
	}
	if c.NArg() > 0 {
		if path, err = c.path(); err != nil {
			return err
		}
	} else if age == 0 {
		return usagef("say what to forget: a PATH (. for everything), --older-than 90d, or both")
	}
	removed, err := c.hoard.Forget(path, before, c.Bool("dry-run"))
	if err != nil {
		return err
	}
	return report(c, map[string]int{"forgotten": removed}, func() { c.say("%s %s.", c.did("Forgot", "forget"), text.Count(removed, "access")) })
}

func shareHistory(c *call) error {
	share, known := map[string]bool{"on": true, "off": false}[c.Args().First()]
	if !known {
		return usagef("say `hoard history share on` or `off`")
	}
	if err := c.hoard.ShareHistory(c.ctx, share); err != nil {
		return err
	}
	return report(c, map[string]bool{"share_history": share}, func() {
		if share {
			c.say("Each sync now exchanges history through the remote. Turn this on for your other machines too.")
		} else {
			c.say("History is no longer shared, and this machine's is gone from the remote.")
		}
	})
}
