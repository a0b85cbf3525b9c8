package main

import (
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"hoard/hoard"
	"hoard/internal/text"
)

func findCommand() *cli.Command {
	return &cli.Command{
		Name: "find", Usage: "search the remote by name, marking what is here", ArgsUsage: "WORD...",
		Description: "Finds the files whose paths hold every WORD, in any case. A quoted WORD such as '*.pdf' is a glob. Works offline.",
		Flags:       reportFlags(),
		Action: onHoard(1, unlimited, func(c *call) error {
			plan, err := c.plan(true)
			if err != nil {
				return err
			}
			files := slices.AppendSeq([]hoard.Planned{}, plan.Find(strings.Join(c.Args().Slice(), " ")))
			return report(c, map[string][]hoard.Planned{"files": files}, func() {
				for _, file := range files {
					c.say("%-7s %7s  %s", mark(file.Presence), text.Size(file.Size), file.Path)
				}
				if len(files) == 0 {
					c.tell("No file matches.")
				}
			})
		}),
	}
}
