package main

import (
	"github.com/urfave/cli/v2"
)

func whyCommand() *cli.Command {
	return &cli.Command{
		Name: "why", Usage: "say why a file is in the hoard or out of it", ArgsUsage: "PATH",
		Description: "For a folder, it explains the most valuable file in it. Works offline.",
		Flags:       reportFlags(append(planFlags(), valueFlag("at", "explain as if it were this `TIME` (RFC 3339)"))...),
		Action:      onHoard(1, 1, runWhy),
	}
}

func runWhy(c *call) error {
	path, plan, err := c.planAround()
	if err != nil {
		return err
	}
	why, err := plan.Why(path)
	if err != nil {
		return err
	}
	return report(c, why, func() {
		if why.Path != path {
			c.say("The most valuable file in %s:", shown(path))
		}
		verdicts := map[[2]bool]string{
			{true, true}: "is in the hoard", {true, false}: "is in the plan, and the next pull fetches it",
			{false, true}: "is here, but out of the plan, so the next pull evicts it", {false, false}: "is left out",
		}
		c.say("%s %s.", why.Path, verdicts[[2]bool{why.Chosen, why.Local}])
		for _, reason := range why.Reasons {
			c.say("  %s", reason)
		}
	})
}
