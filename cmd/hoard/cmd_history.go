package main

import (
	"context"
	"math"
	"time"

	"github.com/urfave/cli/v2"

	"hoard/cmd/internal/command"
	"hoard/cmd/internal/console"
	"hoard/hoard/history/formats"
	"hoard/hoard/setup"
	"hoard/internal/text"
)

func newHistoryCommand() *cli.Command {
	return &cli.Command{
		Name:  "history",
		Usage: "import, export, forget and share the record of what you open",
		Subcommands: []*cli.Command{
			newHistoryImportCommand(),
			newHistoryExportCommand(),
			newHistoryForgetCommand(),
			newHistoryShareCommand(),
		},
	}
}

func newHistoryExportCommand() *cli.Command {
	return &cli.Command{
		Name:   "export",
		Usage:  "write the history to stdout as a trace",
		Flags:  []cli.Flag{command.NameFlag()},
		Action: command.HoardAction(command.NoArguments, runHistoryExport),
	}
}

// runHistoryExport writes a batch at a time, so the history is never all in memory here.
func runHistoryExport(_ context.Context, inv *command.Invocation) error {
	trace := formats.NewWriter(inv.Out.Data())
	if err := inv.Hoard.History.Events(trace.Write); err != nil {
		return err
	}
	return trace.Flush()
}

func newHistoryForgetCommand() *cli.Command {
	return &cli.Command{
		Name:        "forget",
		Usage:       "remove history, and all that was learned from it",
		ArgsUsage:   "[PATH]",
		Description: "Give a file or folder (. for everything), an age, or both.",
		Flags: command.WithCommonFlags(
			command.DryRunFlag(),
			console.ValueFlag("older-than", "only accesses older than this `LENGTH` of time (90d)"),
		),
		Action: command.HoardAction(command.OptionalArgument, runHistoryForget),
	}
}

// endOfHistory is the latest time that an event can have.
var endOfHistory = time.Unix(0, math.MaxInt64)

func runHistoryForget(_ context.Context, inv *command.Invocation) error {
	olderThan, err := console.ParseSpanFlag(inv.Flags, "older-than", 0)
	if err != nil {
		return err
	}
	// Forgetting cannot be undone, so a bare command does not mean everything.
	if len(inv.Args) == 0 && olderThan == 0 {
		return console.UsageErrorf("say what to forget: a PATH (. for everything), --older-than 90d, or both")
	}

	before := endOfHistory
	if olderThan != 0 {
		before = inv.Hoard.Now().Add(-olderThan)
	}
	// An age alone applies to the whole hoard, whatever the working directory is.
	path := ""
	if len(inv.Args) > 0 {
		path, err = inv.FirstPath()
		if err != nil {
			return err
		}
	}

	forgotten, err := inv.Hoard.History.Forget(path, before, inv.DryRun())
	if err != nil {
		return err
	}
	return printForgotten(inv.Out, forgotten, inv.DryRun())
}

func printForgotten(out *console.Console, accesses int, dryRun bool) error {
	if out.WantsJSON {
		return out.JSON(map[string]int{"forgotten": accesses})
	}

	verb := "Forgot"
	if dryRun {
		verb = "Would forget"
	}
	out.Printf("%s %s.", verb, text.Count(accesses, "access"))
	return nil
}

func newHistoryShareCommand() *cli.Command {
	return &cli.Command{
		Name:      "share",
		Usage:     "exchange history with your other machines through the remote",
		ArgsUsage: "on|off",
		Description: "Anyone who can read the remote's .hoard folder can then read it. " +
			"Off removes this machine's from there.",
		Flags:  command.WithCommonFlags(),
		Action: command.HoardAction(command.Exactly(1), runHistoryShare),
	}
}

func runHistoryShare(ctx context.Context, inv *command.Invocation) error {
	setting := inv.Args[0]
	if setting != "on" && setting != "off" {
		return console.UsageErrorf("say `hoard history share on` or `off`")
	}
	share := setting == "on"

	if err := setup.ShareHistory(ctx, inv.Hoard.Site, share); err != nil {
		return err
	}

	out := inv.Out
	if out.WantsJSON {
		return out.JSON(map[string]bool{"share_history": share})
	}
	if share {
		out.Printf("Each sync now exchanges history through the remote. " +
			"Turn this on for your other machines too.")
	} else {
		out.Printf("History is no longer shared, and this machine's is gone from the remote.")
	}
	return nil
}
