package main

import (
	"context"

	"github.com/urfave/cli/v2"

	"hoard/hoard"
	"hoard/hoard/session"
)

func newReconcileCommand() *cli.Command {
	return &cli.Command{
		Name:  "reconcile",
		Usage: "carry edits, renames and deletes both ways",
		Description: "In a conflict your file stays in place and the remote's version gets a conflict " +
			"name. What is deleted goes to the trash.",
		Flags:  withTransferFlags(guardFlags()...),
		Action: hoardAction(noArguments, runReconcile),
	}
}

func runReconcile(ctx context.Context, inv *invocation) error {
	return runTransfer(ctx, inv, func(options session.Options) (*hoard.Account, error) {
		return inv.hoard.Reconcile(ctx, options)
	})
}
