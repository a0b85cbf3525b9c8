package main

import (
	"context"
	"slices"

	"github.com/urfave/cli/v2"

	"hoard/hoard"
	"hoard/hoard/session"
)

func newPullCommand() *cli.Command {
	return &cli.Command{
		Name:  "pull",
		Usage: "make the folder match the plan",
		Description: "Fetches, refreshes and evicts, the most valuable files first. " +
			"It never writes to the remote, and leaves your edits alone.",
		Flags:  withTransferFlags(slices.Concat(planFlags(), guardFlags())...),
		Action: hoardAction(noArguments, runPull),
	}
}

func runPull(ctx context.Context, inv *invocation) error {
	planOptions, err := parsePlanOptions(inv.flags)
	if err != nil {
		return err
	}
	return runTransfer(ctx, inv, func(options session.Options) (*hoard.Account, error) {
		return inv.hoard.Pull(ctx, options, planOptions)
	})
}
