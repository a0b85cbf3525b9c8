package main

import (
	"context"

	"github.com/urfave/cli/v2"

	"hoard/cmd/internal/command"
	"hoard/cmd/internal/console"
	"hoard/hoard/plan"
)

func newWhyCommand() *cli.Command {
	return &cli.Command{
		Name:        "why",
		Usage:       "say why a file is in the hoard or out of it",
		ArgsUsage:   "PATH",
		Description: "For a folder, it explains the most valuable file in it. Works offline.",
		Flags: command.WithCommonFlags(command.PlanFlags(
			console.ValueFlag("at", "explain as if it were this `TIME` (RFC 3339)"),
		)...),
		Action: command.HoardAction(command.Exactly(1), runWhy),
	}
}

func runWhy(ctx context.Context, inv *command.Invocation) error {
	plan, path, err := planForPath(ctx, inv)
	if err != nil {
		return err
	}
	explanation, err := plan.Why(path)
	if err != nil {
		return err
	}
	return printExplanation(inv.Out, path, explanation)
}

func printExplanation(out *console.Console, askedAbout string, explanation plan.Explanation) error {
	if out.WantsJSON {
		return out.JSON(explanation)
	}

	if explanation.Path != askedAbout {
		out.Printf("The most valuable file in %s:", console.Path(askedAbout))
	}
	out.Printf("%s %s.", explanation.Path, describeVerdict(explanation.Planned))
	for _, reason := range explanation.Reasons {
		out.Printf("  %s", reason)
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
