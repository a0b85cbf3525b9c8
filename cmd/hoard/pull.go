package main

import (
	"slices"

	"github.com/urfave/cli/v2"

	"hoard/hoard"
)

func pullCommand() *cli.Command {
	return &cli.Command{
		Name: "pull", Usage: "make the folder match the plan",
		Description: "Fetches, refreshes and evicts, the most valuable files first. It never writes to the remote, and leaves your edits alone.",
		Flags:       transferFlags(slices.Concat(planFlags(), guardFlags())...),
		Action: onHoard(0, 0, func(c *call) error {
			plan, err := planOptions(c.Context)
			if err != nil {
				return err
			}
			return c.transfer(func(options hoard.RunOptions) (*hoard.Account, error) { return c.hoard.Pull(c.ctx, options, plan) })
		}),
	}
}
