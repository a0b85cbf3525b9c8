package main

import (
	"context"
	"time"

	"github.com/urfave/cli/v2"

	"hoard/cmd/internal/command"
	"hoard/cmd/internal/console"
	"hoard/hoard"
	"hoard/hoard/plan"
	"hoard/internal/text"
)

func newConflictsCommand() *cli.Command {
	return &cli.Command{
		Name:  "conflicts",
		Usage: "list and resolve files that changed on both sides",
		Description: "The machine that finds a conflict keeps its version in place, and gives the other a conflict name. " +
			"Every machine then lists it. On each, mine is the version that it had. Works offline.",
		Flags:  command.WithCommonFlags(),
		Action: command.HoardAction(command.NoArguments, runConflictsList),
		Subcommands: []*cli.Command{
			{
				Name:   "list",
				Usage:  "list the unresolved ones",
				Flags:  command.WithCommonFlags(),
				Action: command.HoardAction(command.NoArguments, runConflictsList),
			},
			{
				Name:      "show",
				Aliases:   []string{"diff"},
				Usage:     "show how the two versions differ",
				ArgsUsage: "PATH",
				Flags:     command.WithCommonFlags(),
				Action:    command.HoardAction(command.Exactly(1), runConflictsShow),
			},
			{
				Name:      "resolve",
				Usage:     "keep one version, or both",
				ArgsUsage: "PATH mine|theirs|both",
				Description: "The version that loses goes to the trash. " +
					"The next sync carries the result to the remote and to other machines. " +
					"If a path has several conflicts, name the copy.",
				Flags:  command.WithCommonFlags(command.DryRunFlag()),
				Action: command.HoardAction(command.Exactly(2), runConflictsResolve),
			},
		},
	}
}

func runConflictsList(ctx context.Context, inv *command.Invocation) error {
	conflicts, err := inv.Hoard.Conflicts(ctx)
	if err != nil {
		return err
	}
	return printConflicts(inv.Out, conflicts, inv.Hoard.Now())
}

func printConflicts(out *console.Console, conflicts []hoard.Conflict, now time.Time) error {
	if out.WantsJSON {
		return out.JSON(map[string][]hoard.Conflict{"conflicts": conflicts})
	}

	if len(conflicts) == 0 {
		out.Printf("No conflicts.")
		return nil
	}
	for _, conflict := range conflicts {
		out.Printf("%s (%s)", conflict.Path, text.Ago(conflict.Time, now))
		mine, theirs := conflict.Path, conflict.Copy
		if conflict.MineIsCopy {
			mine, theirs = theirs, mine
		}
		out.Table("  ", [][]string{
			{"mine", console.Amount(conflict.Mine), mine},
			{"theirs", console.Amount(conflict.Theirs), theirs},
		})
		if conflict.MineIsUnknown {
			out.Printf("  Either may be yours: mine is only the one that has the name.")
		}
	}
	out.Printf("`hoard conflicts show PATH` compares them; " +
		"`hoard conflicts resolve PATH mine|theirs|both` settles one.")
	return nil
}

func runConflictsShow(ctx context.Context, inv *command.Invocation) error {
	path, err := inv.FirstPath()
	if err != nil {
		return err
	}
	difference, err := inv.Hoard.Difference(ctx, path)
	if err != nil {
		return err
	}

	out := inv.Out
	if out.WantsJSON {
		return out.JSON(map[string]string{"path": path, "difference": difference})
	}
	out.Text(difference)
	return nil
}

// runConflictsResolve changes only the local folder, and leaves the remote to the next sync.
func runConflictsResolve(ctx context.Context, inv *command.Invocation) error {
	var keep hoard.Keep
	if err := keep.UnmarshalText([]byte(inv.Args[1])); err != nil {
		return err
	}
	path, err := inv.FirstPath()
	if err != nil {
		return err
	}
	conflict, err := inv.Hoard.ResolveConflict(ctx, path, keep, inv.DryRun())
	if err != nil {
		return err
	}

	warnOfTornCheckouts(ctx, inv)

	out := inv.Out
	if out.WantsJSON {
		return out.JSON(conflict)
	}
	outcome := describeResolution(conflict, keep)
	if inv.DryRun() {
		out.Printf("Dry run, nothing changed. %s would hold %s.", conflict.Path, outcome)
	} else {
		out.Printf("%s holds %s. `hoard sync` tells the remote.", conflict.Path, outcome)
	}
	return nil
}

// warnOfTornCheckouts is for after a resolution, since the other side's repository may track files that are not here.
func warnOfTornCheckouts(ctx context.Context, inv *command.Invocation) {
	made, err := inv.Hoard.Plan(ctx, plan.Options{Offline: true})
	if err != nil {
		// The resolution has been made, and `hoard status` meets the same error.
		return
	}
	for _, checkout := range made.Gap().Torn {
		inv.Out.Notef("hoard: %s lacks some of its tracked files; run `hoard sync` before you commit there",
			console.Path(checkout))
	}
}

// describeResolution says which version the path holds afterwards, and where the other one goes.
func describeResolution(conflict hoard.Conflict, keep hoard.Keep) string {
	if conflict.MineIsCopy {
		return describeResolutionOfOwnCopy(conflict, keep)
	}
	if conflict.MineIsUnknown {
		return describeResolutionByName(conflict, keep)
	}
	switch keep {
	case hoard.KeepMine:
		return "your version, and " + conflict.Copy + " goes to the trash"
	case hoard.KeepTheirs:
		return "their version, and yours goes to the trash"
	default:
		return "your version, and theirs stays as " + conflict.Copy
	}
}

// describeResolutionOfOwnCopy is describeResolution on the machine whose version was set aside.
func describeResolutionOfOwnCopy(conflict hoard.Conflict, keep hoard.Keep) string {
	switch keep {
	case hoard.KeepMine:
		return "your version, and theirs goes to the trash"
	case hoard.KeepTheirs:
		return "their version, and " + conflict.Copy + " goes to the trash"
	default:
		return "their version, and yours stays as " + conflict.Copy
	}
}

// describeResolutionByName is describeResolution where it is not known whose each version is.
func describeResolutionByName(conflict hoard.Conflict, keep hoard.Keep) string {
	switch keep {
	case hoard.KeepMine:
		return "the version that it had, and " + conflict.Copy + " goes to the trash"
	case hoard.KeepTheirs:
		return "the version from " + conflict.Copy + ", and the other goes to the trash"
	default:
		return "the version that it had, and the other stays as " + conflict.Copy
	}
}
