package main

import (
	"context"
	"slices"

	"github.com/urfave/cli/v2"

	"hoard/cmd/internal/command"
	"hoard/cmd/internal/console"
	"hoard/hoard"
	"hoard/hoard/plan"
	"hoard/hoard/session"
)

func newSyncCommand() *cli.Command {
	cronFlags := []cli.Flag{console.SwitchFlag("cron", "run unattended")}

	return &cli.Command{
		Name:  "sync",
		Usage: "reconcile, then pull",
		Description: "With --cron it never prompts, skips if another run is going, " +
			"and is silent and exits 0 unless something needs a person.",
		Flags:  command.WithTransferFlags(slices.Concat(cronFlags, command.PlanFlags(), command.GuardFlags(), command.ScheduledFlags())...),
		Action: command.ScheduledAction(command.NoArguments, runSync),
	}
}

func runSync(ctx context.Context, inv *command.Invocation) error {
	planOptions, err := command.ParsePlanOptions(inv.Flags)
	if err != nil {
		return err
	}
	if inv.Flags.Bool("cron") {
		return runUnattendedSync(ctx, inv, planOptions)
	}
	return command.RunTransfer(ctx, inv, func(options session.Options) (*hoard.Account, error) {
		return inv.Hoard.Sync(ctx, options, planOptions)
	})
}

// runUnattendedSync is sync --cron. Cron mails whatever a job prints, so unless JSON was asked for,
// this prints only what needs a person.
func runUnattendedSync(ctx context.Context, inv *command.Invocation, planOptions plan.Options) error {
	options, err := command.ParseRunOptions(inv.Flags)
	if err != nil {
		return err
	}

	account, warning, runErr := inv.Hoard.Unattended(ctx, options, planOptions)

	if inv.Out.WantsJSON {
		if err := inv.Out.JSON(account); err != nil {
			return err
		}
	}
	command.NewAccountPrinter(inv, account).PrintTrouble()
	if warning != "" {
		inv.Out.Warn(warning)
	}

	if runErr != nil {
		return runErr
	}
	if account.NeedsPerson() || warning != "" {
		return console.ErrNeedsPerson
	}
	return nil
}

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
