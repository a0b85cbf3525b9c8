package main

import (
	"slices"

	"github.com/urfave/cli/v2"

	"hoard/hoard"
)

func syncCommand() *cli.Command {
	return &cli.Command{
		Name: "sync", Usage: "reconcile, then pull",
		Description: "With --cron it never prompts, skips if another run is going, and is silent and exits 0 unless something needs a person.",
		Flags:       transferFlags(slices.Concat([]cli.Flag{switchFlag("cron", "run unattended")}, planFlags(), guardFlags())...),
		Action:      onHoard(0, 0, runSync),
	}
}

func runSync(c *call) error {
	plan, err := planOptions(c.Context)
	if err != nil {
		return err
	}
	if !c.Bool("cron") {
		return c.transfer(func(options hoard.RunOptions) (*hoard.Account, error) { return c.hoard.Sync(c.ctx, options, plan) })
	}
	options, err := c.runOptions()
	if err != nil {
		return err
	}
	account, warning, err := c.hoard.Unattended(c.ctx, options, plan)
	if err := report(c, account, func() {}); err != nil {
		return err
	}
	if c.tellTrouble(account); warning != "" {
		c.warn(warning)
	}
	if err == nil && (account.NeedsPerson() || warning != "") {
		return errNeedsPerson
	}
	return err
}
