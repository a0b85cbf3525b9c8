package main

import (
	"context"
	"slices"

	"github.com/urfave/cli/v2"

	"hoard/hoard"
	"hoard/hoard/plan"
	"hoard/hoard/session"
)

func newSyncCommand() *cli.Command {
	cronFlags := []cli.Flag{switchFlag("cron", "run unattended")}

	return &cli.Command{
		Name:  "sync",
		Usage: "reconcile, then pull",
		Description: "With --cron it never prompts, skips if another run is going, " +
			"and is silent and exits 0 unless something needs a person.",
		Flags:  withTransferFlags(slices.Concat(cronFlags, planFlags(), guardFlags(), scheduledFlags())...),
		Action: scheduledAction(noArguments, runSync),
	}
}

func runSync(ctx context.Context, inv *invocation) error {
	planOptions, err := parsePlanOptions(inv.flags)
	if err != nil {
		return err
	}
	if inv.flags.Bool("cron") {
		return runUnattendedSync(ctx, inv, planOptions)
	}
	return runTransfer(ctx, inv, func(options session.Options) (*hoard.Account, error) {
		return inv.hoard.Sync(ctx, options, planOptions)
	})
}

// runUnattendedSync is sync --cron. Cron mails whatever a job prints, so unless JSON was asked for,
// this prints only what needs a person.
func runUnattendedSync(ctx context.Context, inv *invocation, planOptions plan.Options) error {
	options, err := parseRunOptions(inv.flags)
	if err != nil {
		return err
	}

	account, warning, runErr := inv.hoard.Unattended(ctx, options, planOptions)

	if inv.console.wantsJSON {
		if err := inv.console.stdoutJSON(account); err != nil {
			return err
		}
	}
	newAccountPrinter(inv, account).printTrouble()
	if warning != "" {
		inv.console.stderrWarning(warning)
	}

	if runErr != nil {
		return runErr
	}
	if account.NeedsPerson() || warning != "" {
		return errNeedsPerson
	}
	return nil
}
