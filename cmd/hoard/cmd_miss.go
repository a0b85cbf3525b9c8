package main

import (
	"context"
	"strings"

	"github.com/urfave/cli/v2"

	"hoard/cmd/internal/command"
	"hoard/cmd/internal/console"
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
		Flags: command.WithCommonFlags(
			console.ValueFlag("program", "the `PROGRAM` that wanted it"),
			console.ValueFlag("severity", "how much it hurt: a `LEVEL` of minor, annoying or blocking"),
		),
		Action: command.HoardAction(command.AtLeast(1), runMiss),
	}
}

// runMiss notes a miss by hand, for when no mount is running to catch it.
func runMiss(ctx context.Context, inv *command.Invocation) error {
	var severity wishes.Severity
	if err := console.ParseFlag(inv.Flags, "severity", &severity); err != nil {
		return err
	}

	// The arguments may be a path or words from a name, so the library is given both readings.
	query := strings.Join(inv.Args, " ")
	path, err := inv.Resolve(query)
	if err != nil {
		return err
	}
	miss, err := inv.Hoard.NoteMiss(ctx, path, query, inv.Flags.String("program"))
	if err != nil {
		return err
	}

	if severity != wishes.Unrated {
		if _, err := inv.Hoard.ReviewMiss(ctx, miss.Path, hoard.Review{Severity: severity}); err != nil {
			return err
		}
		miss.Severity = severity
	}

	out := inv.Out
	if out.WantsJSON {
		return out.JSON(miss)
	}
	out.Printf("Noted %s. The next sync fetches it, with its close relatives.", miss.Path)
	return nil
}
