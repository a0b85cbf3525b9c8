package main

import (
	"context"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"hoard/hoard/plan"
)

func newFindCommand() *cli.Command {
	return &cli.Command{
		Name:      "find",
		Usage:     "search the remote by name, marking what is here",
		ArgsUsage: "WORD...",
		Description: "Finds the files whose paths hold every WORD, in any case. " +
			"A quoted WORD such as '*.pdf' is a glob. Works offline.",
		Flags:  withCommonFlags(),
		Action: hoardAction(atLeast(1), runFind),
	}
}

// runFind searches the stored listing, so it never waits for the remote. Finding nothing is no
// failure.
func runFind(ctx context.Context, inv *invocation) error {
	plan, err := inv.hoard.Plan(ctx, plan.Options{Offline: true})
	if err != nil {
		return err
	}
	query := strings.Join(inv.args, " ")
	return printFound(inv.console, slices.Collect(plan.Find(query)))
}

func printFound(out *console, files []plan.Planned) error {
	if out.wantsJSON {
		return out.stdoutJSON(map[string][]plan.Planned{"files": orEmpty(files)})
	}

	if len(files) == 0 {
		out.stderrf("No file matches.")
		return nil
	}
	for _, file := range files {
		out.stdoutf("%-7s %s  %s", formatPresence(file.Presence), formatAlignedSize(file.Size), file.Path)
	}
	return nil
}
