package main

import (
	"context"

	"github.com/urfave/cli/v2"

	"hoard/hoard/plan"
)

func newWhyCommand() *cli.Command {
	return &cli.Command{
		Name:        "why",
		Usage:       "say why a file is in the hoard or out of it",
		ArgsUsage:   "PATH",
		Description: "For a folder, it explains the most valuable file in it. Works offline.",
		Flags: withCommonFlags(planFlags(
			valueFlag("at", "explain as if it were this `TIME` (RFC 3339)"),
		)...),
		Action: hoardAction(exactly(1), runWhy),
	}
}

func runWhy(ctx context.Context, inv *invocation) error {
	path, err := inv.firstPath()
	if err != nil {
		return err
	}
	plan, err := planForPath(ctx, inv, path)
	if err != nil {
		return err
	}
	explanation, err := plan.Why(path)
	if err != nil {
		return err
	}
	return printExplanation(inv.console, path, explanation)
}

func printExplanation(out *console, askedAbout string, explanation plan.Explanation) error {
	if out.wantsJSON {
		return out.stdoutJSON(explanation)
	}

	if explanation.Path != askedAbout {
		out.stdoutf("The most valuable file in %s:", formatPath(askedAbout))
	}
	out.stdoutf("%s %s.", explanation.Path, describeVerdict(explanation.Planned))
	for _, reason := range explanation.Reasons {
		out.stdoutf("  %s", reason)
	}
	return nil
}

// describeVerdict sets where a file is now beside where the plan wants it.
func describeVerdict(file plan.Planned) string {
	switch {
	case file.Chosen && file.Local:
		return "is in the hoard"
	case file.Chosen:
		return "is in the plan, and the next pull fetches it"
	case file.Local:
		return "is here, but out of the plan, so the next pull evicts it"
	default:
		return "is left out"
	}
}
