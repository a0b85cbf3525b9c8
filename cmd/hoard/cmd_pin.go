package main

import (
	"context"
	"time"

	"github.com/urfave/cli/v2"

	"hoard/cmd/internal/command"
	"hoard/cmd/internal/console"
	"hoard/hoard/choose"
	"hoard/hoard/plan"
	"hoard/profiles"
)

func newPinCommand() *cli.Command {
	return &cli.Command{
		Name:      "pin",
		Usage:     "always keep files or folders",
		ArgsUsage: "PATH...",
		Description: "Pins go in the profile in use, and the next pull fetches them. " +
			"A folder's pin covers files added later.\n" +
			"A quoted PATH such as '**/*.pdf' is a glob.",
		Flags: command.WithCommonFlags(
			&cli.IntFlag{
				Name:  "priority",
				Value: profiles.DefaultPriority,
				Usage: "`N` from 1 to 1000: what goes in first if pins exceed the quota",
			},
			console.ValueFlag("until", "keep them through this `DATE` (2027-03-31)"),
		),
		Action: command.HoardAction(command.AtLeast(1), runPin),
	}
}

// pinResult has the new pins. Its figures are about all pins, old and new.
type pinResult struct {
	Pins     []profiles.Pin `json:"pins"`
	ToFetch  plan.Amount    `json:"to_fetch"`
	PinsOver int64          `json:"pins_over_quota"`
}

// runPin saves the pins and fetches nothing. It says what a pull would then have to bring.
func runPin(ctx context.Context, inv *command.Invocation) error {
	template, err := parsePinFlags(inv.Flags, inv.Hoard.Now())
	if err != nil {
		return err
	}
	paths, err := inv.AllPaths()
	if err != nil {
		return err
	}

	var pins []profiles.Pin
	for _, path := range paths {
		pin := template
		pin.Path = path
		pins = append(pins, pin)
	}
	made, err := inv.Hoard.Pin(ctx, pins)
	if err != nil {
		return err
	}

	result := pinResult{
		Pins:     pins,
		ToFetch:  pinnedButNotHere(made),
		PinsOver: made.Summary().PinsOver,
	}
	err = printPinned(inv.Out, paths, result)
	command.WarnIfPinsExceedQuota(inv.Out, result.PinsOver)
	return err
}

// parsePinFlags returns a pin that lacks only its path.
func parsePinFlags(flags *cli.Context, now time.Time) (profiles.Pin, error) {
	var until console.TimeValue
	if err := console.ParseFlag(flags, "until", &until); err != nil {
		return profiles.Pin{}, err
	}

	pin := profiles.Pin{Priority: flags.Int("priority"), Until: until.Time}
	if pin.Priority < 1 || pin.Priority > profiles.MaxPriority {
		return profiles.Pin{}, console.UsageErrorf("--priority must be from 1 to %d", profiles.MaxPriority)
	}
	if pin.Expired(now) {
		return profiles.Pin{}, console.UsageErrorf("--until %s is in the past", flags.String("until"))
	}
	return pin, nil
}

func pinnedButNotHere(made *plan.Plan) plan.Amount {
	var amount plan.Amount
	for file := range made.Ranked() {
		if file.Reason == choose.Pinned && !file.Local {
			amount.Files++
			amount.Bytes += file.Size
		}
	}
	return amount
}

func printPinned(out *console.Console, paths []string, result pinResult) error {
	if out.WantsJSON {
		return out.JSON(result)
	}

	for _, path := range paths {
		out.Printf("Pinned %s", console.Path(path))
	}
	if result.ToFetch.Files > 0 {
		out.Printf("Pinned and not here yet: %s. `hoard pull` fetches them.", console.Amount(result.ToFetch))
	}
	return nil
}

func newUnpinCommand() *cli.Command {
	return &cli.Command{
		Name:        "unpin",
		Usage:       "stop always keeping files or folders",
		ArgsUsage:   "PATH...",
		Description: "They stay until something more valuable needs the room.",
		Flags:       command.WithCommonFlags(),
		Action:      command.HoardAction(command.AtLeast(1), runUnpin),
	}
}

func runUnpin(_ context.Context, inv *command.Invocation) error {
	paths, err := inv.AllPaths()
	if err != nil {
		return err
	}
	if err := inv.Hoard.Unpin(paths); err != nil {
		return err
	}

	out := inv.Out
	if out.WantsJSON {
		return out.JSON(map[string][]string{"unpinned": paths})
	}
	for _, path := range paths {
		out.Printf("Unpinned %s", console.Path(path))
	}
	return nil
}

func newExcludeCommand() *cli.Command {
	return &cli.Command{
		Name:      "exclude",
		Usage:     "keep files or folders out of the hoard",
		ArgsUsage: "PATH...",
		Description: "They go in the profile in use, and the next pull evicts them. Your edits to them are still sent.\n" +
			"A quoted PATH such as '*.iso' is a pattern, as in a .gitignore.",
		Flags:  command.WithCommonFlags(console.SwitchFlag("undo", "take it back")),
		Action: command.HoardAction(command.AtLeast(1), runExclude),
	}
}

func runExclude(ctx context.Context, inv *command.Invocation) error {
	paths, err := inv.AllPaths()
	if err != nil {
		return err
	}
	if inv.Flags.Bool("undo") {
		return printChangedPaths(inv.Out, "No longer excluded:", paths, inv.Hoard.Unexclude(paths))
	}
	return printChangedPaths(inv.Out, "Excluded", paths, inv.Hoard.Exclude(ctx, paths))
}
