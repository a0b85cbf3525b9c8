package main

import (
	"context"

	"github.com/urfave/cli/v2"

	"hoard/cmd/internal/command"
	"hoard/cmd/internal/console"
)

func newUnpinCommand() *cli.Command {
	return &cli.Command{
		Name:        "unpin",
		Usage:       "stop always keeping files or folders",
		ArgsUsage:   "PATH...",
		Description: "They stay until something more valuable needs the room.",
		Flags:       command.WithCommonFlags(),
		Action:      command.HoardAction(command.AtLeast(1), runUnpin),
	}
}

func runUnpin(_ context.Context, inv *command.Invocation) error {
	paths, err := inv.AllPaths()
	if err != nil {
		return err
	}
	if err := inv.Hoard.Unpin(paths); err != nil {
		return err
	}

	out := inv.Out
	if out.WantsJSON {
		return out.JSON(map[string][]string{"unpinned": paths})
	}
	for _, path := range paths {
		out.Printf("Unpinned %s", console.Path(path))
	}
	return nil
}
