package main

import (
	"github.com/urfave/cli/v2"

	"hoard/hoard"
	"hoard/internal/text"
)

func conflictsCommand() *cli.Command {
	return &cli.Command{
		Name: "conflicts", Usage: "list and resolve files that changed on both sides",
		Description: "Your version stays in place (mine), and the remote's gets a conflict name (theirs). Works offline.",
		Flags:       reportFlags(), Action: onHoard(0, 0, listConflicts),
		Subcommands: []*cli.Command{
			{Name: "list", Usage: "list the unresolved ones", Flags: reportFlags(), Action: onHoard(0, 0, listConflicts)},
			{Name: "show", Aliases: []string{"diff"}, Usage: "show how the two versions differ", ArgsUsage: "PATH", Flags: reportFlags(), Action: onHoard(1, 1, showConflict)},
			{
				Name: "resolve", Usage: "keep one version, or both", ArgsUsage: "PATH mine|theirs|both",
				Description: "The version that loses goes to the trash. The next sync carries the result to the remote.",
				Flags:       reportFlags(dryRunFlag()), Action: onHoard(2, 2, resolveConflict),
			},
		},
	}
}

func listConflicts(c *call) error {
	conflicts, err := c.hoard.Conflicts(c.ctx)
	if err != nil {
		return err
	}
	return report(c, map[string][]hoard.Conflict{"conflicts": conflicts}, func() {
		for _, conflict := range conflicts {
			c.say("%s (%s)", conflict.Path, text.Ago(conflict.Time, c.hoard.Now()))
			c.table("  ", [][]string{{"mine", amount(conflict.Mine), conflict.Path}, {"theirs", amount(conflict.Theirs), conflict.Copy}})
		}
		if len(conflicts) == 0 {
			c.say("No conflicts.")
		} else {
			c.say("`hoard conflicts show PATH` compares them; `hoard conflicts resolve PATH mine|theirs|both` settles one.")
		}
	})
}

func showConflict(c *call) error {
	path, err := c.path()
	if err != nil {
		return err
	}
	difference, err := c.hoard.Difference(c.ctx, path)
	if err != nil {
		return err
	}
	return report(c, map[string]string{"path": path, "difference": difference}, func() { _, _ = c.out.WriteString(text.SafeLines(difference)) })
}

func resolveConflict(c *call) error {
	var keep hoard.Keep
	if err := keep.UnmarshalText([]byte(c.Args().Get(1))); err != nil {
		return err
	}
	path, err := c.path()
	if err != nil {
		return err
	}
	conflict, err := c.hoard.ResolveConflict(c.ctx, path, keep, c.Bool("dry-run"))
	if err != nil {
		return err
	}
	return report(c, conflict, func() {
		outcome := [...]string{
			hoard.KeepMine:   "your version, and " + conflict.Copy + " goes to the trash",
			hoard.KeepTheirs: "their version, and yours goes to the trash",
			hoard.KeepBoth:   "your version, and theirs stays as " + conflict.Copy,
		}[keep]
		if c.Bool("dry-run") {
			c.say("Dry run, nothing changed. %s would hold %s.", conflict.Path, outcome)
		} else {
			c.say("%s holds %s. `hoard sync` tells the remote.", conflict.Path, outcome)
		}
	})
}
