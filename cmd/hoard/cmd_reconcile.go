package main

import (
	"context"

	"github.com/urfave/cli/v2"

	"hoard/cmd/internal/command"
	"hoard/hoard"
	"hoard/hoard/session"
)

func newReconcileCommand() *cli.Command {
	return &cli.Command{
		Name:  "reconcile",
		Usage: "carry edits, renames and deletes both ways",
		Description: "In a conflict your file stays in place and the remote's version gets a conflict " +
			"name. What is deleted goes to the trash.",
		Flags:  command.WithTransferFlags(command.GuardFlags()...),
		Action: command.HoardAction(command.NoArguments, runReconcile),
	}
}

func runReconcile(ctx context.Context, inv *command.Invocation) error {
	return command.RunTransfer(ctx, inv, func(options session.Options) (*hoard.Account, error) {
		return inv.Hoard.Reconcile(ctx, options)
	})
}
