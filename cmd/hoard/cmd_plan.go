package main

import (
	"context"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"hoard/cmd/internal/command"
	"hoard/cmd/internal/console"
	"hoard/hoard/plan"
	"hoard/internal/text"
	"hoard/profiles"
)

// maxPlanGroups is how many folders each section of a plan lists, so that the plan fits a screen.
const maxPlanGroups = 5

func newPlanCommand() *cli.Command {
	return &cli.Command{
		Name:  "plan",
		Usage: "show what would be hoarded",
		Description: "Lists the remote, or uses the stored listing when it is unreachable. " +
			"--json gives the whole chosen set.",
		Flags: command.WithCommonFlags(command.PlanFlags(
			console.ValueFlag("at", "plan as if it were this `TIME` (RFC 3339), leaving out later history"),
			console.SwitchFlag("offline", "use the stored listing without trying the remote"),
		)...),
		Action: command.HoardAction(command.NoArguments, runPlan),
	}
}

// planResult is a plan as JSON.
type planResult struct {
	Files []plan.Planned `json:"files"`
	plan.Summary
	Offline bool      `json:"offline"`
	Listed  time.Time `json:"listed"`
}

func runPlan(ctx context.Context, inv *command.Invocation) error {
	options, err := command.ParsePlanOptions(inv.Flags)
	if err != nil {
		return err
	}
	made, err := inv.Hoard.Plan(ctx, options)
	if err != nil {
		return err
	}
	summary := made.Summary()

	if made.Offline {
		inv.Out.Notef("Offline: this uses the listing from %s. `hoard doctor` checks the remote.",
			text.Ago(made.Listed, inv.Hoard.Now()))
	}
	err = printPlan(inv.Out, made, summary)
	command.WarnIfPinsExceedQuota(inv.Out, summary.PinsOver)
	command.WarnOfShortfalls(inv.Out, summary.Shortfalls)
	return err
}

// planForPath makes a plan for a command that is about the path in its first argument, and returns that too. It uses the stored
// listing, which is quick and works offline, and asks the remote only if the path is not in that.
func planForPath(ctx context.Context, inv *command.Invocation) (*plan.Plan, string, error) {
	path, err := inv.FirstPath()
	if err != nil {
		return nil, "", err
	}
	options, err := command.ParsePlanOptions(inv.Flags)
	if err != nil {
		return nil, "", err
	}

	offline := options
	offline.Offline = true
	made, err := inv.Hoard.Plan(ctx, offline)
	if err == nil && !made.Has(path) {
		made, err = inv.Hoard.Plan(ctx, options)
	}
	return made, path, err
}

// printPlan prints every chosen file as JSON. In words it gives only sums by folder, to fit a screen.
func printPlan(out *console.Console, made *plan.Plan, summary plan.Summary) error {
	if out.WantsJSON {
		return out.JSON(planResult{
			Files:   chosenFiles(made),
			Summary: summary,
			Offline: made.Offline,
			Listed:  made.Listed,
		})
	}

	trip := profiles.Span(summary.TripHours * float64(time.Hour))
	out.Printf("For a trip of %s, a quota of %s holds %s, out of %s.",
		trip.String(), text.Size(summary.Quota), console.Amount(summary.Chosen), console.Amount(summary.All))

	if made.AssumesSent() {
		out.Printf("That is after the first sync, which sends what the remote lacks before it evicts anything.")
	}
	printCurrentProjects(out, summary.Projects)

	printMovement(out, "To fetch", summary.Fetch)
	printMovement(out, "To evict", summary.Evict)
	printMovement(out, "Just failed to fit", summary.JustOut)
	if summary.Fetch.Files == 0 && summary.Evict.Files == 0 {
		out.Printf("All of it is here already.")
	}

	printCoverage(out, summary)
	return nil
}

// chosenFiles returns the files that the quota holds, the most valuable first.
func chosenFiles(made *plan.Plan) []plan.Planned {
	files := []plan.Planned{}
	for file := range made.Ranked() {
		if file.Chosen {
			files = append(files, file)
		}
	}
	return files
}

// printMovement prints one section of a plan, unless it has no files.
func printMovement(out *console.Console, title string, movement plan.Movement) {
	if movement.Files == 0 {
		return
	}
	out.Printf("\n%s: %s", title, console.Amount(movement.Amount))

	var rows [][]string
	for _, group := range console.FirstN(movement.Groups, maxPlanGroups) {
		rows = append(rows, []string{
			console.AlignedSize(group.Bytes),
			text.Count(group.Files, "file"),
			group.Path,
		})
	}
	out.Table("  ", rows)
	if len(rows) < len(movement.Groups) {
		out.Printf("  and %d more", len(movement.Groups)-len(rows))
	}
}

// printCoverage says how much of the need the plan should meet, and which quotas would meet more. With
// no history there is nothing to estimate that from.
func printCoverage(out *console.Console, summary plan.Summary) {
	if !summary.HasHistory {
		out.Printf("\nThere is no history yet, so this goes by pins and by what changed last. " +
			"See `hoard watch` and `hoard history import`.")
		return
	}
	out.Printf("\nExpected to cover %s of the files you will need.", console.Percent(summary.Coverage))

	var quotas []string
	for _, point := range summary.ForCoverage {
		quotas = append(quotas, console.Percent(point.Coverage)+" needs "+text.Size(point.Quota))
	}
	if len(quotas) > 0 {
		out.Printf("%s.", strings.Join(quotas, ", "))
	}
}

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
	made, path, err := planForPath(ctx, inv)
	if err != nil {
		return err
	}
	explanation, err := made.Why(path)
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
