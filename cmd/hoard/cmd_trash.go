package main

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/urfave/cli/v2"

	"hoard/hoard"
	"hoard/internal/text"
)

func newTrashCommand() *cli.Command {
	return &cli.Command{
		Name:  "trash",
		Usage: "list, restore and empty what syncs have deleted or replaced",
		Description: "Each side has its own trash, in .hoard/trash. " +
			"It keeps files for 30 days and up to 5 GB, unless the settings say otherwise.",
		ArgsUsage: "[PATH...]",
		Flags:     withTrashFlags(),
		Action:    hoardAction(atLeast(0), runTrashList),
		Subcommands: []*cli.Command{
			{
				Name:      "list",
				Usage:     "list both sides' trash, or the versions of some paths",
				ArgsUsage: "[PATH...]",
				Flags:     withTrashFlags(),
				Action:    hoardAction(atLeast(0), runTrashList),
			},
			{
				Name:      "restore",
				Usage:     "put files or folders back",
				ArgsUsage: "PATH...",
				Description: "A folder comes back as it was at one moment, and a repository or database comes back whole. " +
					"Nothing is replaced: what has lost its name to something else comes back beside it.",
				Flags: withTrashFlags(
					dryRunFlag(),
					valueFlag("id", "the version with this `ID`, not the newest"),
				),
				Action: hoardAction(atLeast(1), runTrashRestore),
			},
			{
				Name:  "empty",
				Usage: "delete the trash for good",
				Flags: withTrashFlags(
					dryRunFlag(),
					valueFlag("older-than", "only what has been there for this `LENGTH` of time"),
				),
				Action: hoardAction(noArguments, runTrashEmpty),
			},
		},
	}
}

// withTrashFlags adds the flags that every trash command has to the command's own.
func withTrashFlags(own ...cli.Flag) []cli.Flag {
	flags := own
	flags = append(flags,
		switchFlag("local", "only this machine's trash"),
		switchFlag("remote", "only the remote's trash"),
	)
	return withCommonFlags(flags...)
}

// parseSides reads --local and --remote. Giving neither is the same as giving both.
func parseSides(flags *cli.Context) hoard.Sides {
	local := flags.Bool("local")
	remote := flags.Bool("remote")

	switch {
	case local && !remote:
		return hoard.LocalSide
	case remote && !local:
		return hoard.RemoteSide
	default:
		return hoard.LocalSide | hoard.RemoteSide
	}
}

// trashResult is what each of the trash commands prints as JSON.
type trashResult struct {
	Trash []hoard.Trashed `json:"trash"`
}

// noteUnreachedTrash says when a result lacks the remote side. That is no failure, because the local
// trash is still of use offline.
func noteUnreachedTrash(out *console, wanted, reached hoard.Sides) {
	if reached != wanted {
		out.stderrf("The remote is unreachable, so this covers only the local trash.")
	}
}

func runTrashList(ctx context.Context, inv *invocation) error {
	paths, err := inv.allPaths()
	if err != nil {
		return err
	}
	sides := parseSides(inv.flags)
	entries, reached, err := inv.hoard.Trash(ctx, sides)
	if err != nil {
		return err
	}

	noteUnreachedTrash(inv.console, sides, reached)
	if len(paths) > 0 {
		paths = inv.hoard.AsInTrash(paths, hoard.PathsOf(entries))
		entries = slices.DeleteFunc(entries, func(entry hoard.Trashed) bool {
			return !slices.ContainsFunc(paths, entry.IsOf)
		})
		if len(entries) == 0 && !inv.console.wantsJSON {
			return fmt.Errorf("the trash has no version of %q; `hoard trash` lists all of it, and `hoard trash --help` the commands", paths[0])
		}
	}
	return printTrash(inv.console, entries, inv.hoard.Now())
}

// printTrash lists each version by itself. Its ID is what `trash restore --id` takes.
func printTrash(out *console, entries []hoard.Trashed, now time.Time) error {
	if out.wantsJSON {
		return out.stdoutJSON(trashResult{Trash: entries})
	}

	if len(entries) == 0 {
		out.stdoutf("The trash is empty.")
		return nil
	}
	rows := [][]string{{"SIDE", "TRASHED", "SIZE", "ID", "PATH"}}
	for _, entry := range entries {
		rows = append(rows, []string{
			entry.Side.String(),
			text.Ago(entry.Trashed, now),
			text.Size(entry.Size),
			entry.Batch,
			entry.Path,
		})
	}
	out.stdoutTable("", rows)
	return nil
}

func runTrashRestore(ctx context.Context, inv *invocation) error {
	paths, err := inv.allPaths()
	if err != nil {
		return err
	}
	sides := parseSides(inv.flags)

	// A restore can fail after some files have come back, and those are still reported.
	restored, restoreErr := inv.hoard.Restore(ctx, sides, paths, inv.flags.String("id"), inv.dryRun())
	if len(restored) > 0 {
		if err := printRestored(inv.console, restored, inv.dryRun()); err != nil {
			return err
		}
	}
	return restoreErr
}

func printRestored(out *console, restored []hoard.Trashed, dryRun bool) error {
	if out.wantsJSON {
		return out.stdoutJSON(trashResult{Trash: restored})
	}

	for _, entry := range restored {
		if dryRun {
			out.stdoutf("Would restore %s from the %s trash", entry.Path, entry.Side.String())
		} else {
			out.stdoutf("Restored %s from the %s trash", entry.RestoredTo, entry.Side.String())
		}
	}
	out.stdoutf("`hoard sync` then brings the other side up to date.")
	return nil
}

func runTrashEmpty(ctx context.Context, inv *invocation) error {
	olderThan, err := parseSpanFlag(inv.flags, "older-than", 0)
	if err != nil {
		return err
	}
	sides := parseSides(inv.flags)

	emptied, reached, err := inv.hoard.EmptyTrash(ctx, sides, olderThan, inv.dryRun())
	if err != nil {
		return err
	}

	noteUnreachedTrash(inv.console, sides, reached)
	return printEmptied(inv.console, emptied, inv.dryRun())
}

func printEmptied(out *console, emptied []hoard.Trashed, dryRun bool) error {
	if out.wantsJSON {
		return out.stdoutJSON(trashResult{Trash: emptied})
	}

	var bytes int64
	for _, entry := range emptied {
		bytes += entry.Size
	}
	verb := "Deleted"
	if dryRun {
		verb = "Would delete"
	}
	out.stdoutf("%s %s for good.", verb, text.Files(len(emptied), bytes))
	return nil
}
