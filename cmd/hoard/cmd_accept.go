package main

import (
	"context"

	"github.com/urfave/cli/v2"

	"hoard/cmd/internal/command"
	"hoard/cmd/internal/console"
)

func newAcceptCommand() *cli.Command {
	return &cli.Command{
		Name:      "accept",
		Usage:     "agree to leave without all of a project",
		ArgsUsage: "PATH...",
		Description: "PATH is a current project, a get or a miss that `hoard status` says is lacking. The hoard then " +
			"counts as ready\nwithout it. That holds until a pull brings all of it.",
		Flags:  command.WithCommonFlags(console.SwitchFlag("undo", "take it back")),
		Action: command.HoardAction(command.AtLeast(1), runAccept),
	}
}

func runAccept(ctx context.Context, inv *command.Invocation) error {
	paths, err := inv.AllPaths()
	if err != nil {
		return err
	}
	if inv.Flags.Bool("undo") {
		return printChangedPaths(inv.Out, "No longer accepted:", paths, inv.Hoard.Unaccept(paths))
	}
	return printChangedPaths(inv.Out, "Accepted the lack of", paths, inv.Hoard.Accept(ctx, paths))
}

// printChangedPaths says what a change did to each path, unless it failed.
func printChangedPaths(out *console.Console, done string, paths []string, changeErr error) error {
	if changeErr != nil {
		return changeErr
	}
	if out.WantsJSON {
		return out.JSON(map[string][]string{"paths": paths})
	}
	for _, path := range paths {
		out.Printf("%s %s", done, console.Path(path))
	}
	return nil
}
