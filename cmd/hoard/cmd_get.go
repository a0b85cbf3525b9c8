package main

import (
	"context"

	"github.com/urfave/cli/v2"

	"hoard/cmd/internal/command"
	"hoard/hoard"
	"hoard/hoard/session"
)

func newGetCommand() *cli.Command {
	return &cli.Command{
		Name:        "get",
		Usage:       "fetch files or folders now",
		ArgsUsage:   "PATH...",
		Description: "They are kept for the length of a trip. `hoard pin` keeps them for good.",
		Flags:       command.WithTransferFlags(),
		Action:      command.HoardAction(command.AtLeast(1), runGet),
	}
}

// runGet acts only on the named paths, so it has none of the flags that pass a guard.
func runGet(ctx context.Context, inv *command.Invocation) error {
	paths, err := inv.AllPaths()
	if err != nil {
		return err
	}
	return command.RunTransfer(ctx, inv, func(options session.Options) (*hoard.Account, error) {
		return inv.Hoard.Get(ctx, options, paths)
	})
}

func newEvictCommand() *cli.Command {
	return &cli.Command{
		Name:      "evict",
		Usage:     "free the space of files or folders now",
		ArgsUsage: "PATH...",
		Description: "Only what the remote is seen to hold is evicted. " +
			"It stays out for the length of a trip, unless you use it.",
		Flags:  command.WithTransferFlags(),
		Action: command.HoardAction(command.AtLeast(1), runEvict),
	}
}

func runEvict(ctx context.Context, inv *command.Invocation) error {
	paths, err := inv.AllPaths()
	if err != nil {
		return err
	}
	return command.RunTransfer(ctx, inv, func(options session.Options) (*hoard.Account, error) {
		return inv.Hoard.Evict(ctx, options, paths)
	})
}
