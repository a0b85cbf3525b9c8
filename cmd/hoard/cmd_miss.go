package main

import (
	"context"
	"strings"

	"github.com/urfave/cli/v2"

	"hoard/hoard"
	"hoard/hoard/wishes"
)

func newMissCommand() *cli.Command {
	return &cli.Command{
		Name:      "miss",
		Usage:     "note a file that you wanted and did not have",
		ArgsUsage: "PATH",
		Description: "PATH may be part of a name. Works offline. " +
			"The next sync fetches the file and its close relatives.",
		Flags: withCommonFlags(
			valueFlag("program", "the `PROGRAM` that wanted it"),
			valueFlag("severity", "how much it hurt: a `LEVEL` of minor, annoying or blocking"),
		),
		Action: hoardAction(atLeast(1), runMiss),
	}
}

// runMiss notes a miss by hand, for when no mount is running to catch it.
func runMiss(ctx context.Context, inv *invocation) error {
	var severity wishes.Severity
	if err := parseFlag(inv.flags, "severity", &severity); err != nil {
		return err
	}

	// The arguments may be a path or words from a name, so the library is given both readings.
	query := strings.Join(inv.args, " ")
	path, err := inv.resolve(query)
	if err != nil {
		return err
	}
	miss, err := inv.hoard.NoteMiss(ctx, path, query, inv.flags.String("program"))
	if err != nil {
		return err
	}

	if severity != wishes.Unrated {
		if _, err := inv.hoard.ReviewMiss(ctx, miss.Path, hoard.Review{Severity: severity}); err != nil {
			return err
		}
		miss.Severity = severity
	}

	out := inv.console
	if out.wantsJSON {
		return out.stdoutJSON(miss)
	}
	out.stdoutf("Noted %s. The next sync fetches it, with its close relatives.", miss.Path)
	return nil
}
