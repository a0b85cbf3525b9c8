package main

import (
	"context"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"hoard/cmd/internal/command"
	"hoard/cmd/internal/console"
	"hoard/hoard/plan"
)

func newFindCommand() *cli.Command {
	return &cli.Command{
		Name:      "find",
		Usage:     "search the remote by name, marking what is here",
		ArgsUsage: "WORD...",
		Description: "Finds the files whose paths hold every WORD, in any case. " +
			"A quoted WORD such as '*.pdf' is a glob. Works offline.",
		Flags:  command.WithCommonFlags(),
		Action: command.HoardAction(command.AtLeast(1), runFind),
	}
}

// runFind searches the stored listing, so it never waits for the remote. Finding nothing is no
// failure.
func runFind(ctx context.Context, inv *command.Invocation) error {
	plan, err := inv.Hoard.Plan(ctx, plan.Options{Offline: true})
	if err != nil {
		return err
	}
	query := strings.Join(inv.Args, " ")
	return printFound(inv.Out, slices.Collect(plan.Find(query)))
}

func printFound(out *console.Console, files []plan.Planned) error {
	if out.WantsJSON {
		return out.JSON(map[string][]plan.Planned{"files": console.OrEmpty(files)})
	}

	if len(files) == 0 {
		out.Notef("No file matches.")
		return nil
	}
	for _, file := range files {
		out.Printf("%-7s %s  %s", console.Presence(file.Presence), console.AlignedSize(file.Size), file.Path)
	}
	return nil
}
