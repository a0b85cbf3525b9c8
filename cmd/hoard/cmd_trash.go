package main

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/urfave/cli/v2"

	"hoard/cmd/internal/command"
	"hoard/cmd/internal/console"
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
		Action:    command.HoardAction(command.AtLeast(0), runTrashList),
		Subcommands: []*cli.Command{
			{
				Name:      "list",
				Usage:     "list both sides' trash, or the versions of some paths",
				ArgsUsage: "[PATH...]",
				Flags:     withTrashFlags(),
				Action:    command.HoardAction(command.AtLeast(0), runTrashList),
			},
			{
				Name:      "restore",
				Usage:     "put files or folders back",
				ArgsUsage: "PATH...",
				Description: "A folder comes back as it was at one moment, and a repository or database comes back whole. " +
					"Nothing is replaced: what has lost its name to something else comes back beside it.",
				Flags: withTrashFlags(
					command.DryRunFlag(),
					console.ValueFlag("id", "the version with this `ID`, not the newest"),
				),
				Action: command.HoardAction(command.AtLeast(1), runTrashRestore),
			},
			{
				Name:  "empty",
				Usage: "delete the trash for good",
				Flags: withTrashFlags(
					command.DryRunFlag(),
					console.ValueFlag("older-than", "only what has been there for this `LENGTH` of time"),
				),
				Action: command.HoardAction(command.NoArguments, runTrashEmpty),
			},
		},
	}
}

// withTrashFlags adds the flags that every trash command has to the command's own.
func withTrashFlags(own ...cli.Flag) []cli.Flag {
	flags := own
	flags = append(flags,
		console.SwitchFlag("local", "only this machine's trash"),
		console.SwitchFlag("remote", "only the remote's trash"),
	)
	return command.WithCommonFlags(flags...)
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
func noteUnreachedTrash(out *console.Console, wanted, reached hoard.Sides) {
	if reached != wanted {
		out.Notef("The remote is unreachable, so this covers only the local trash.")
	}
}

func runTrashList(ctx context.Context, inv *command.Invocation) error {
	paths, err := inv.AllPaths()
	if err != nil {
		return err
	}
	sides := parseSides(inv.Flags)
	entries, reached, err := inv.Hoard.Trash(ctx, sides)
	if err != nil {
		return err
	}

	noteUnreachedTrash(inv.Out, sides, reached)
	if len(paths) > 0 {
		paths = inv.Hoard.AsInTrash(paths, hoard.PathsOf(entries))
		entries = slices.DeleteFunc(entries, func(entry hoard.Trashed) bool {
			return !slices.ContainsFunc(paths, entry.IsOf)
		})
		if len(entries) == 0 && !inv.Out.WantsJSON {
			return fmt.Errorf("the trash has no version of %q; `hoard trash` lists all of it, and `hoard trash --help` the commands", paths[0])
		}
	}
	return printTrash(inv.Out, entries, inv.Hoard.Now())
}

// printTrash lists each version by itself. Its ID is what `trash restore --id` takes.
func printTrash(out *console.Console, entries []hoard.Trashed, now time.Time) error {
	if out.WantsJSON {
		return out.JSON(trashResult{Trash: entries})
	}

	if len(entries) == 0 {
		out.Printf("The trash is empty.")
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
	out.Table("", rows)
	return nil
}

func runTrashRestore(ctx context.Context, inv *command.Invocation) error {
	paths, err := inv.AllPaths()
	if err != nil {
		return err
	}
	sides := parseSides(inv.Flags)

	// A restore can fail after some files have come back, and those are still reported.
	restored, restoreErr := inv.Hoard.Restore(ctx, sides, paths, inv.Flags.String("id"), inv.DryRun())
	if len(restored) > 0 {
		if err := printRestored(inv.Out, restored, inv.DryRun()); err != nil {
			return err
		}
	}
	return restoreErr
}

func printRestored(out *console.Console, restored []hoard.Trashed, dryRun bool) error {
	if out.WantsJSON {
		return out.JSON(trashResult{Trash: restored})
	}

	for _, entry := range restored {
		if dryRun {
			out.Printf("Would restore %s from the %s trash", entry.Path, entry.Side.String())
		} else {
			out.Printf("Restored %s from the %s trash", entry.RestoredTo, entry.Side.String())
		}
	}
	out.Printf("`hoard sync` then brings the other side up to date.")
	return nil
}

func runTrashEmpty(ctx context.Context, inv *command.Invocation) error {
	olderThan, err := console.ParseSpanFlag(inv.Flags, "older-than", 0)
	if err != nil {
		return err
	}
	sides := parseSides(inv.Flags)

	emptied, reached, err := inv.Hoard.EmptyTrash(ctx, sides, olderThan, inv.DryRun())
	if err != nil {
		return err
	}

	noteUnreachedTrash(inv.Out, sides, reached)
	return printEmptied(inv.Out, emptied, inv.DryRun())
}

func printEmptied(out *console.Console, emptied []hoard.Trashed, dryRun bool) error {
	if out.WantsJSON {
		return out.JSON(trashResult{Trash: emptied})
	}

	var bytes int64
	for _, entry := range emptied {
		bytes += entry.Size
	}
	verb := "Deleted"
	if dryRun {
		verb = "Would delete"
	}
	out.Printf("%s %s for good.", verb, text.Files(len(emptied), bytes))
	return nil
}
