package main

import (
	"cmp"
	"context"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"hoard/cmd/internal/command"
	"hoard/cmd/internal/console"
	"hoard/hoard"
	"hoard/hoard/plan"
	"hoard/internal/text"
)

// maxStatusProblems is how many problems are listed, so that the status fits a screen. The JSON has
// them all.
const maxStatusProblems = 5

func newStatusCommand() *cli.Command {
	return &cli.Command{
		Name:        "status",
		Usage:       "say whether you are ready to leave",
		Description: "Works offline, and while other commands run.",
		Flags:       command.WithCommonFlags(),
		Action:      command.HoardAction(command.NoArguments, runStatus),
	}
}

// runStatus exits 0 whether or not the hoard is ready. A script reads "ready" from the JSON.
func runStatus(ctx context.Context, inv *command.Invocation) error {
	status, _, err := inv.Hoard.Status(ctx)
	if err != nil {
		return err
	}
	return printStatus(inv.Out, status, inv.Hoard.Now())
}

func printStatus(out *console.Console, status hoard.Status, now time.Time) error {
	if out.WantsJSON {
		return out.JSON(status)
	}

	if status.Ready {
		out.Printf("Ready to leave.")
	} else {
		out.Printf("Not ready to leave: %s.", strings.Join(status.NotReady, "; "))
	}
	out.Table("  ", statusRows(status, now))
	printCurrentProjects(out, status.Projects)
	if !status.Ready {
		out.Printf("Next: %s", strings.Join(stepsToGetReady(status), "; "))
	}
	return nil
}

// statusRows returns the rows that are always shown, followed by those that apply only at times.
func statusRows(status hoard.Status, now time.Time) [][]string {
	identity := fmt.Sprintf("%s: %s from %s, profile %s",
		status.Name, status.Folder, status.Remote, status.Profile)
	quota := fmt.Sprintf("%s of %s used, by %s",
		text.Size(status.Used.Bytes), text.Size(status.Quota), text.Count(status.Used.Files, "file"))
	unsent := fmt.Sprintf("%s (%s)",
		text.Count(status.Unsent.Files, "change"), text.Size(status.Unsent.Bytes))
	lastSuccess := fmt.Sprintf("pull %s, reconcile %s",
		agoOrNever(status.LastPull, now), agoOrNever(status.LastReconcile, now))

	rows := [][]string{
		{"Hoard", identity},
		{"Quota", quota},
		{"Unsent", unsent},
		{"Conflicts", strconv.Itoa(status.Conflicts)},
		{"Misses", fmt.Sprintf("%d to review", status.Misses)},
		{"Last success", lastSuccess},
		{"Recorder", cmp.Or(status.Recorder, "none is running (`hoard watch`)")},
	}

	if !status.OfflineSince.IsZero() {
		since := text.Ago(status.OfflineSince, now)
		rows = append(rows, []string{"Remote", "first found unreachable " + since})
	}
	if status.Running {
		rows = append(rows, []string{"Now", "a run is going"})
	}
	if status.Prefetch != nil {
		rows = append(rows, []string{"Prefetch", describePrefetch(status.Prefetch)})
	}
	for _, problem := range console.FirstN(status.Problems, maxStatusProblems) {
		rows = append(rows, []string{"Problem", problem.Path + ": " + problem.Message})
	}
	return rows
}

func agoOrNever(then, now time.Time) string {
	if then.IsZero() {
		return "never"
	}
	return text.Ago(then, now)
}

func describePrefetch(stats *hoard.PrefetchStats) string {
	return fmt.Sprintf("%s of %d guesses, %s wasted; %s",
		text.Count(stats.Hits, "hit"), stats.Fetched, text.Size(stats.WastedBytes), stats.Mode)
}

// stepsToGetReady lists the steps that a sync cannot take by itself, and then the sync.
func stepsToGetReady(status hoard.Status) []string {
	var steps []string
	if status.Conflicts > 0 {
		steps = append(steps, "`hoard conflicts`")
	}
	if status.PinsOver > 0 {
		steps = append(steps, "`hoard unpin` or a larger quota")
	}
	steps = append(steps, stepsForShortfalls(status.Shortfalls)...)
	return append(steps, "`hoard sync`")
}

// stepsForShortfalls gives one quota for all that a quota would mend, if that is several things.
func stepsForShortfalls(shortfalls []plan.Shortfall) []string {
	var steps, mendedByQuota []string
	var quota int64
	for _, shortfall := range shortfalls {
		if shortfall.QuotaNeeded == 0 {
			steps = append(steps, shortfall.Advice)
		} else {
			mendedByQuota = append(mendedByQuota, shortfall.Advice)
			quota = max(quota, shortfall.QuotaNeeded)
		}
	}

	if len(mendedByQuota) > 1 {
		mendedByQuota = []string{"a quota of " + text.SizeAtLeast(quota) + ", or `hoard accept` for what you can do without"}
	}
	return append(mendedByQuota, console.FirstN(steps, maxStatusProblems)...)
}
