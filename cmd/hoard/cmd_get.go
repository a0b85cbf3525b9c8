package main

import (
	"context"

	"github.com/urfave/cli/v2"

	"hoard/hoard"
	"hoard/hoard/session"
)

func newGetCommand() *cli.Command {
	return &cli.Command{
		Name:        "get",
		Usage:       "fetch files or folders now",
		ArgsUsage:   "PATH...",
		Description: "They are kept for the length of a trip. `hoard pin` keeps them for good.",
		Flags:       withTransferFlags(),
		Action:      hoardAction(atLeast(1), runGet),
	}
}

// runGet acts only on the named paths, so it has none of the flags that pass a guard.
func runGet(ctx context.Context, inv *invocation) error {
	paths, err := inv.allPaths()
	if err != nil {
		return err
	}
	return runTransfer(ctx, inv, func(options session.Options) (*hoard.Account, error) {
		return inv.hoard.Get(ctx, options, paths)
	})
}
