package main

import (
	"context"

	"github.com/urfave/cli/v2"

	"hoard/cmd/internal/command"
	"hoard/cmd/internal/console"
)

func newExcludeCommand() *cli.Command {
	return &cli.Command{
		Name:      "exclude",
		Usage:     "keep files or folders out of the hoard",
		ArgsUsage: "PATH...",
		Description: "They go in the profile in use, and the next pull evicts them. Your edits to them are still sent.\n" +
			"A quoted PATH such as '*.iso' is a pattern, as in a .gitignore.",
		Flags:  command.WithCommonFlags(console.SwitchFlag("undo", "take it back")),
		Action: command.HoardAction(command.AtLeast(1), runExclude),
	}
}

func runExclude(ctx context.Context, inv *command.Invocation) error {
	paths, err := inv.AllPaths()
	if err != nil {
		return err
	}
	if inv.Flags.Bool("undo") {
		return printChangedPaths(inv.Out, "No longer excluded:", paths, inv.Hoard.Unexclude(paths))
	}
	return printChangedPaths(inv.Out, "Excluded", paths, inv.Hoard.Exclude(ctx, paths))
}
