package main

import (
	"context"

	"github.com/urfave/cli/v2"

	"hoard/hoard"
	"hoard/hoard/session"
)

func newEvictCommand() *cli.Command {
	return &cli.Command{
		Name:      "evict",
		Usage:     "free the space of files or folders now",
		ArgsUsage: "PATH...",
		Description: "Only what the remote is seen to hold is evicted. " +
			"It stays out for the length of a trip, unless you use it.",
		Flags:  withTransferFlags(),
		Action: hoardAction(atLeast(1), runEvict),
	}
}

func runEvict(ctx context.Context, inv *invocation) error {
	paths, err := inv.allPaths()
	if err != nil {
		return err
	}
	return runTransfer(ctx, inv, func(options session.Options) (*hoard.Account, error) {
		return inv.hoard.Evict(ctx, options, paths)
	})
}
