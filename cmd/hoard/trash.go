package main

import (
	"cmp"
	"fmt"
	"time"

	"github.com/urfave/cli/v2"

	"hoard/hoard"
	"hoard/internal/text"
	"hoard/profiles"
)

func trashCommand() *cli.Command {
	flags := func(more ...cli.Flag) []cli.Flag {
		return reportFlags(append(more, switchFlag("local", "only this machine's trash"), switchFlag("remote", "only the remote's trash"))...)
	}
	return &cli.Command{
		Name: "trash", Usage: "list, restore and empty what syncs have deleted or replaced",
		Description: "Each side has its own trash, in .hoard/trash. It keeps files for 30 days and up to 5 GB, unless the settings say otherwise.",
		Flags:       flags(), Action: onHoard(0, 0, listTrash),
		Subcommands: []*cli.Command{
			{Name: "list", Usage: "list both sides' trash", Flags: flags(), Action: onHoard(0, 0, listTrash)},
			{
				Name: "restore", Usage: "put files or folders back", ArgsUsage: "PATH...",
				Description: "Nothing is replaced: a file whose name is taken comes back beside it.",
				Flags:       flags(dryRunFlag(), valueFlag("id", "the version with this `ID`, not the newest")), Action: onHoard(1, unlimited, restoreTrash),
			},
			{
				Name: "empty", Usage: "delete the trash for good",
				Flags: flags(dryRunFlag(), valueFlag("older-than", "only what has been there for this `LENGTH` of time")), Action: onHoard(0, 0, emptyTrash),
			},
		},
	}
}

func (c *call) sides() hoard.Sides {
	if local := c.Bool("local"); local != c.Bool("remote") {
		return map[bool]hoard.Sides{true: hoard.LocalSide, false: hoard.RemoteSide}[local]
	}
	return hoard.LocalSide | hoard.RemoteSide
}

func (c *call) reportTrash(entries []hoard.Trashed, reached hoard.Sides, inWords func()) error {
	if reached != c.sides() {
		c.tell("The remote is unreachable, so this covers only the local trash.")
	}
	return report(c, map[string][]hoard.Trashed{"trash": entries}, inWords)
}

func listTrash(c *call) error {
	entries, reached, err := c.hoard.Trash(c.ctx, c.sides())
	if err != nil {
		return err
	}
	return c.reportTrash(entries, reached, func() {
		if len(entries) == 0 {
			c.say("The trash is empty.")
			return
		}
		rows := [][]string{{"SIDE", "TRASHED", "SIZE", "ID", "PATH"}}
		for _, entry := range entries {
			rows = append(rows, []string{entry.Side.String(), text.Ago(entry.Trashed, c.hoard.Now()), text.Size(entry.Size), entry.Batch, entry.Path})
		}
		c.table("", rows)
	})
}

func restoreTrash(c *call) error {
	paths, err := c.paths()
	if err != nil {
		return err
	}
	restored, err := c.hoard.Restore(c.ctx, c.sides(), paths, c.String("id"), c.Bool("dry-run"))
	if len(restored) == 0 {
		return err
	}
	return cmp.Or(c.reportTrash(restored, c.sides(), func() {
		for _, entry := range restored {
			if c.Bool("dry-run") {
				c.say("Would restore %s from the %s trash", entry.Path, entry.Side.String())
			} else {
				c.say("Restored %s from the %s trash", entry.RestoredTo, entry.Side.String())
			}
		}
		c.say("`hoard sync` then brings the other side up to date.")
	}), err)
}

func emptyTrash(c *call) error {
	var age profiles.Span
	if err := parseFlag(c.Context, "older-than", &age); err != nil {
		return err
	}
	emptied, reached, err := c.hoard.EmptyTrash(c.ctx, c.sides(), time.Duration(age), c.Bool("dry-run"))
	if err != nil {
		return err
	}
	return c.reportTrash(emptied, reached, func() {
		var bytes int64
		for _, entry := range emptied {
			bytes += entry.Size
		}
		c.say("%s %s for good.", c.did("Deleted", "delete"), text.Files(len(emptied), bytes))
	})
}

// did words a verb for a real run or a dry one.
func (c *call) did(past, infinitive string) string {
	if c.Bool("dry-run") {
		return fmt.Sprint("Would ", infinitive)
	}
	return past
}
