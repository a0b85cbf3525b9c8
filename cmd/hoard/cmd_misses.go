package main

import (
	"cmp"
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"hoard/cmd/internal/command"
	"hoard/cmd/internal/console"
	"hoard/hoard"
	"hoard/hoard/wishes"
	"hoard/internal/text"
)

func newMissesCommand() *cli.Command {
	return &cli.Command{
		Name:        "misses",
		Usage:       "review what you wanted offline",
		Description: "Lists misses by trip, with why each file was left out and what would have caught it.",
		Flags:       missesListFlags(),
		Action:      command.HoardAction(command.NoArguments, runMissesList),
		Subcommands: []*cli.Command{
			{
				Name:   "list",
				Usage:  "list them by trip",
				Flags:  missesListFlags(),
				Action: command.HoardAction(command.NoArguments, runMissesList),
			},
			{
				Name:      "rate",
				Usage:     "say how much a miss hurt; a worse one is kept for longer",
				ArgsUsage: "PATH minor|annoying|blocking",
				Flags:     command.WithCommonFlags(),
				Action:    command.HoardAction(command.Exactly(2), runMissesRate),
			},
			{
				Name:      "pin",
				Usage:     "pin a missed file",
				ArgsUsage: "PATH",
				Flags: command.WithCommonFlags(
					console.SwitchFlag("project", "pin its whole project"),
					console.SwitchFlag("cluster", "pin its whole cluster"),
				),
				Action: command.HoardAction(command.Exactly(1), runMissesPin),
			},
			{
				Name:      "dismiss",
				Usage:     "say that a miss did not matter, so that nothing is learned from it",
				ArgsUsage: "PATH",
				Flags:     command.WithCommonFlags(),
				Action:    command.HoardAction(command.Exactly(1), runMissesDismiss),
			},
		},
	}
}

func missesListFlags() []cli.Flag {
	return command.WithCommonFlags(console.SwitchFlag("all", "include dismissed ones"))
}

func runMissesList(ctx context.Context, inv *command.Invocation) error {
	trips, err := inv.Hoard.Trips(ctx, inv.Flags.Bool("all"))
	if err != nil {
		return err
	}
	return printMissesByTrip(inv.Out, trips)
}

func runMissesRate(ctx context.Context, inv *command.Invocation) error {
	var severity wishes.Severity
	if err := severity.UnmarshalText([]byte(inv.Args[1])); err != nil {
		return err
	}
	return reviewMiss(ctx, inv, hoard.Review{Severity: severity}, "Rated")
}

func runMissesPin(ctx context.Context, inv *command.Invocation) error {
	review := hoard.Review{Pin: true, PinCluster: inv.Flags.Bool("cluster"), PinProject: inv.Flags.Bool("project")}
	return reviewMiss(ctx, inv, review, "Reviewed")
}

func runMissesDismiss(ctx context.Context, inv *command.Invocation) error {
	return reviewMiss(ctx, inv, hoard.Review{Dismiss: true}, "Dismissed")
}

// reviewMiss answers the miss that the first argument names. It prints what that pinned or, if it
// pinned nothing, the verb and the path.
func reviewMiss(ctx context.Context, inv *command.Invocation, review hoard.Review, verb string) error {
	path, err := inv.FirstPath()
	if err != nil {
		return err
	}
	pinned, err := inv.Hoard.ReviewMiss(ctx, path, review)
	if err != nil {
		return err
	}

	out := inv.Out
	if out.WantsJSON {
		return out.JSON(map[string][]string{"pinned": console.OrEmpty(pinned)})
	}
	if len(pinned) == 0 {
		out.Printf("%s %s", verb, path)
	}
	for _, pin := range pinned {
		out.Printf("Pinned %s", pin)
	}
	return nil
}

func printMissesByTrip(out *console.Console, trips []hoard.Trip) error {
	if out.WantsJSON {
		return out.JSON(map[string][]hoard.Trip{"trips": trips})
	}

	if len(trips) == 0 {
		out.Printf("No misses.")
		return nil
	}
	for _, trip := range trips {
		if trip.Departure.IsZero() {
			out.Printf("Before the first pull:")
		} else {
			out.Printf("The trip from %s:", formatLocalMinute(trip.Departure))
		}
		for _, miss := range trip.Misses {
			printMiss(out, miss)
		}
	}
	out.Printf("Answer with `hoard misses rate|pin|dismiss PATH`.")
	return nil
}

// printMiss prints what was wanted, why it was left out, and what would have caught it.
func printMiss(out *console.Console, miss wishes.Miss) {
	details := formatLocalMinute(miss.Time) + ", " + cmp.Or(miss.Program, "noted by hand")
	if miss.Count > 1 {
		details += fmt.Sprintf(", %d times", miss.Count)
	}
	out.Printf("  %s (%s)%s", miss.Path, details, describeReview(miss))
	out.Printf("    %s", miss.Why)

	pin := text.Shell(miss.Pin)
	if miss.QuotaNeeded > 0 {
		quota := text.SizeAtLeast(miss.QuotaNeeded)
		out.Printf("    A quota of %s would have caught it, or `hoard pin %s`.", quota, pin)
	} else {
		out.Printf("    `hoard pin %s` keeps it from now on.", pin)
	}
	if miss.Project != "" && miss.Project != miss.Path {
		out.Printf("    It is part of %s; `hoard misses pin --project %s` keeps all of that.",
			miss.Project, text.Shell(miss.Path))
	}
}

// describeReview gives the user's answers to a miss as tags, each after a space.
func describeReview(miss wishes.Miss) string {
	tags := ""
	if miss.Severity != wishes.Unrated {
		tags += " [" + miss.Severity.String() + "]"
	}
	if miss.Pinned {
		tags += " [pinned]"
	}
	if miss.Dismissed {
		tags += " [dismissed]"
	}
	return tags
}

func formatLocalMinute(when time.Time) string {
	return when.Local().Format("2006-01-02 15:04")
}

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
