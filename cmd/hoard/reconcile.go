package main

import (
	"github.com/urfave/cli/v2"

	"hoard/hoard"
)

func reconcileCommand() *cli.Command {
	return &cli.Command{
		Name: "reconcile", Usage: "carry edits, renames and deletes both ways",
		Description: "In a conflict your file stays in place and the remote's version gets a conflict name. What is deleted goes to the trash.",
		Flags:       transferFlags(guardFlags()...),
		Action: onHoard(0, 0, func(c *call) error {
			return c.transfer(func(options hoard.RunOptions) (*hoard.Account, error) { return c.hoard.Reconcile(c.ctx, options) })
		}),
	}
}
