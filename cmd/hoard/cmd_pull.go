package main

import (
	"context"
	"slices"

	"github.com/urfave/cli/v2"

	"hoard/cmd/internal/command"
	"hoard/hoard"
	"hoard/hoard/session"
)

func newPullCommand() *cli.Command {
	return &cli.Command{
		Name:  "pull",
		Usage: "make the folder match the plan",
		Description: "Fetches, refreshes and evicts, the most valuable files first. " +
			"It never writes to the remote, and leaves your edits alone.",
		Flags:  command.WithTransferFlags(slices.Concat(command.PlanFlags(), command.GuardFlags())...),
		Action: command.HoardAction(command.NoArguments, runPull),
	}
}

func runPull(ctx context.Context, inv *command.Invocation) error {
	planOptions, err := command.ParsePlanOptions(inv.Flags)
	if err != nil {
		return err
	}
	return command.RunTransfer(ctx, inv, func(options session.Options) (*hoard.Account, error) {
		return inv.Hoard.Pull(ctx, options, planOptions)
	})
}
