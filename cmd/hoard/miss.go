package main

import (
	"strings"

	"github.com/urfave/cli/v2"

	"hoard/hoard"
)

func missCommand() *cli.Command {
	return &cli.Command{
		Name: "miss", Usage: "note a file that you wanted and did not have", ArgsUsage: "PATH",
		Description: "PATH may be part of a name. Works offline. The next sync fetches the file and its close relatives.",
		Flags:       reportFlags(valueFlag("program", "the `PROGRAM` that wanted it"), valueFlag("severity", "how much it hurt: a `LEVEL` of minor, annoying or blocking")),
		Action:      onHoard(1, unlimited, runMiss),
	}
}

func runMiss(c *call) error {
	var severity hoard.Severity
	if err := parseFlag(c.Context, "severity", &severity); err != nil {
		return err
	}
	query := strings.Join(c.Args().Slice(), " ")
	path, err := c.hoard.Resolve(query, workingDir())
	if err != nil {
		return err
	}
	miss, err := c.hoard.NoteMiss(c.ctx, path, query, c.String("program"))
	if err == nil && severity != hoard.Unrated {
		miss.Severity = severity
		_, err = c.hoard.ReviewMiss(c.ctx, miss.Path, hoard.Review{Severity: severity})
	}
	if err != nil {
		return err
	}
	return report(c, miss, func() { c.say("Noted %s. The next sync fetches it, with its close relatives.", miss.Path) })
}
