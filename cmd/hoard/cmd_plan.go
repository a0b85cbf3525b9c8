package main

import (
	"context"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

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
		Flags: withCommonFlags(planFlags(
			valueFlag("at", "plan as if it were this `TIME` (RFC 3339), leaving out later history"),
			switchFlag("offline", "use the stored listing without trying the remote"),
		)...),
		Action: hoardAction(noArguments, runPlan),
	}
}

// planResult is a plan as JSON.
type planResult struct {
	Files []plan.Planned `json:"files"`
	plan.Summary
	Offline bool      `json:"offline"`
	Listed  time.Time `json:"listed"`
}

func runPlan(ctx context.Context, inv *invocation) error {
	options, err := parsePlanOptions(inv.flags)
	if err != nil {
		return err
	}
	plan, err := inv.hoard.Plan(ctx, options)
	if err != nil {
		return err
	}
	summary := plan.Summary()

	if plan.Offline {
		inv.console.stderrf("Offline: this uses the listing from %s. `hoard doctor` checks the remote.",
			text.Ago(plan.Listed, inv.hoard.Now()))
	}
	err = printPlan(inv.console, plan, summary)
	warnIfPinsExceedQuota(inv.console, summary.PinsOver)
	warnOfShortfalls(inv.console, summary.Shortfalls)
	return err
}

// planForPath makes a plan for a command that is about one path. It uses the stored listing, which
// is quick and works offline, and asks the remote only if the path is not in that.
func planForPath(ctx context.Context, inv *invocation, path string) (*plan.Plan, error) {
	options, err := parsePlanOptions(inv.flags)
	if err != nil {
		return nil, err
	}

	offline := options
	offline.Offline = true
	plan, err := inv.hoard.Plan(ctx, offline)
	if err != nil {
		return nil, err
	}
	if plan.Has(path) {
		return plan, nil
	}
	return inv.hoard.Plan(ctx, options)
}

// printPlan prints every chosen file as JSON. In words it gives only sums by folder, to fit a screen.
func printPlan(out *console, plan *plan.Plan, summary plan.Summary) error {
	if out.wantsJSON {
		return out.stdoutJSON(planResult{
			Files:   chosenFiles(plan),
			Summary: summary,
			Offline: plan.Offline,
			Listed:  plan.Listed,
		})
	}

	trip := profiles.Span(summary.TripHours * float64(time.Hour))
	out.stdoutf("For a trip of %s, a quota of %s holds %s, out of %s.",
		trip.String(), text.Size(summary.Quota), formatAmount(summary.Chosen), formatAmount(summary.All))

	if plan.AssumesSent() {
		out.stdoutf("That is after the first sync, which sends what the remote lacks before it evicts anything.")
	}
	printCurrentProjects(out, summary.Projects)

	printMovement(out, "To fetch", summary.Fetch)
	printMovement(out, "To evict", summary.Evict)
	printMovement(out, "Just failed to fit", summary.JustOut)
	if summary.Fetch.Files == 0 && summary.Evict.Files == 0 {
		out.stdoutf("All of it is here already.")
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
func printMovement(out *console, title string, movement plan.Movement) {
	if movement.Files == 0 {
		return
	}
	out.stdoutf("\n%s: %s", title, formatAmount(movement.Amount))

	var rows [][]string
	for _, group := range firstN(movement.Groups, maxPlanGroups) {
		rows = append(rows, []string{
			formatAlignedSize(group.Bytes),
			text.Count(group.Files, "file"),
			group.Path,
		})
	}
	out.stdoutTable("  ", rows)
	if len(rows) < len(movement.Groups) {
		out.stdoutf("  and %d more", len(movement.Groups)-len(rows))
	}
}

// printCoverage says how much of the need the plan should meet, and which quotas would meet more. With
// no history there is nothing to estimate that from.
func printCoverage(out *console, summary plan.Summary) {
	if !summary.HasHistory {
		out.stdoutf("\nThere is no history yet, so this goes by pins and by what changed last. " +
			"See `hoard watch` and `hoard history import`.")
		return
	}
	out.stdoutf("\nExpected to cover %s of the files you will need.", formatPercent(summary.Coverage))

	var quotas []string
	for _, point := range summary.ForCoverage {
		quotas = append(quotas, formatPercent(point.Coverage)+" needs "+text.Size(point.Quota))
	}
	if len(quotas) > 0 {
		out.stdoutf("%s.", strings.Join(quotas, ", "))
	}
}
