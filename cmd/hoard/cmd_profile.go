package main

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"time"

	"github.com/urfave/cli/v2"

	"hoard/cmd/internal/command"
	"hoard/cmd/internal/console"
	"hoard/internal/text"
	"hoard/profiles"
)

func newProfileCommand() *cli.Command {
	return &cli.Command{
		Name:        "profile",
		Usage:       "keep named sets of pins, excludes, a quota and a trip length",
		Description: "Each is a commented TOML file that you can edit. `hoard profile show` says where.",
		Flags:       command.WithCommonFlags(),
		Action:      command.HoardAction(command.NoArguments, runProfileList),
		Subcommands: newProfileSubcommands(),
	}
}

func newProfileSubcommands() []*cli.Command {
	return []*cli.Command{
		{
			Name:   "list",
			Usage:  "list them",
			Flags:  command.WithCommonFlags(),
			Action: command.HoardAction(command.NoArguments, runProfileList),
		},
		{
			Name:      "show",
			Usage:     "show one, or the one in use",
			ArgsUsage: "[NAME]",
			Flags:     command.WithCommonFlags(),
			Action:    command.HoardAction(command.OptionalArgument, runProfileShow),
		},
		{
			Name:      "create",
			Usage:     "make one",
			ArgsUsage: "NAME",
			Flags: command.WithCommonFlags(command.PlanFlags(
				console.RepeatableFlag("exclude", "never hoard this `PATTERN`, as in a .gitignore"),
			)...),
			Action: command.HoardAction(command.Exactly(1), runProfileCreate),
		},
		{
			Name:      "use",
			Usage:     "put one into effect",
			ArgsUsage: "NAME",
			Flags:     command.WithCommonFlags(),
			Action:    command.HoardAction(command.Exactly(1), runProfileUse),
		},
		{
			Name:      "delete",
			Usage:     "remove one",
			ArgsUsage: "NAME",
			Flags:     command.WithCommonFlags(),
			Action:    command.HoardAction(command.Exactly(1), runProfileDelete),
		},
		{
			Name:      "import",
			Usage:     "apply a Coda hoard profile to the one in use",
			ArgsUsage: "FILE",
			Description: "Reads the commands add, modify, delete and clear. " +
				"A mistake names its line, and changes nothing.",
			Flags:  command.WithCommonFlags(importFlags()...),
			Action: command.HoardAction(command.Exactly(1), runProfileImport),
		},
	}
}

func runProfileList(_ context.Context, inv *command.Invocation) error {
	return printProfileList(inv.Out, inv.Hoard.Settings)
}

func runProfileShow(_ context.Context, inv *command.Invocation) error {
	name := cmp.Or(inv.Flags.Args().First(), inv.Hoard.Settings.Profile)
	return showProfile(inv, name)
}

func runProfileCreate(_ context.Context, inv *command.Invocation) error {
	name := inv.Args[0]
	options, err := command.ParsePlanOptions(inv.Flags)
	if err != nil {
		return err
	}
	trip := profiles.Span(options.Trip)
	exclude := inv.Flags.StringSlice("exclude")

	if _, err := inv.Hoard.Settings.CreateProfile(name, options.Quota, trip, exclude); err != nil {
		return err
	}
	return showProfile(inv, name)
}

func runProfileUse(_ context.Context, inv *command.Invocation) error {
	name := inv.Args[0]
	if err := inv.Hoard.Settings.UseProfile(name); err != nil {
		return err
	}
	return showProfile(inv, name)
}

func runProfileDelete(_ context.Context, inv *command.Invocation) error {
	if err := inv.Hoard.Settings.DeleteProfile(inv.Args[0]); err != nil {
		return err
	}
	return printProfileList(inv.Out, inv.Hoard.Settings)
}

// runProfileImport reads a file, or stdin if the name is "-".
func runProfileImport(ctx context.Context, inv *command.Invocation) error {
	options, err := parseImportOptions(inv.Flags)
	if err != nil {
		return err
	}
	name := inv.Args[0]
	source := inv.Stdin
	if name != "-" {
		file, err := os.Open(name)
		if err != nil {
			return err
		}
		defer file.Close()
		source = file
	}

	notes, err := inv.Hoard.ImportCoda(ctx, source, options)
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}

	for _, note := range notes {
		inv.Out.Notef("note: %s", note)
	}
	return showProfile(inv, inv.Hoard.Settings.Profile)
}

type profileListResult struct {
	Profiles []string `json:"profiles"`
	InUse    string   `json:"in_use"`
}

func printProfileList(out *console.Console, settings *profiles.Settings) error {
	result := profileListResult{Profiles: settings.Profiles(), InUse: settings.Profile}
	if out.WantsJSON {
		return out.JSON(result)
	}

	for _, name := range result.Profiles {
		out.Printf("%s", formatProfileName(name, name == result.InUse))
	}
	return nil
}

// profileResult is a profile as it takes effect: where it sets no quota or trip, it has the hoard's.
type profileResult struct {
	Name    string         `json:"name"`
	File    string         `json:"file"`
	InUse   bool           `json:"in_use"`
	Quota   string         `json:"quota"`
	Trip    string         `json:"trip"`
	Exclude []string       `json:"exclude"`
	Pins    []profiles.Pin `json:"pins"`
}

// showProfile reads a profile from its file and prints it.
func showProfile(inv *command.Invocation, name string) error {
	settings := inv.Hoard.Settings
	profile, err := settings.LoadProfile(name)
	if err != nil {
		return err
	}

	exclude := []string{}
	for _, pattern := range profile.Exclude {
		exclude = append(exclude, pattern.String())
	}
	result := profileResult{
		Name:    name,
		File:    profile.File,
		InUse:   name == settings.Profile,
		Quota:   cmp.Or(profile.Quota, settings.Quota).String(),
		Trip:    cmp.Or(profile.Trip, settings.Trip).String(),
		Exclude: exclude,
		Pins:    profile.Pins,
	}
	return printProfile(inv.Out, result, inv.Hoard.Now())
}

func printProfile(out *console.Console, profile profileResult, now time.Time) error {
	if out.WantsJSON {
		return out.JSON(profile)
	}

	name := formatProfileName(profile.Name, profile.InUse)
	out.Printf("Profile %s: quota %s, trips of %s, %s.",
		name, profile.Quota, profile.Trip, text.Count(len(profile.Pins), "pin"))

	var rows [][]string
	for _, pattern := range profile.Exclude {
		rows = append(rows, []string{"exclude", pattern})
	}
	for _, pin := range profile.Pins {
		rows = append(rows, []string{"pin", console.Path(pin.Path), describePin(pin, now)})
	}
	out.Table("  ", rows)

	out.Printf("File: %s", profile.File)
	return nil
}

func formatProfileName(name string, inUse bool) string {
	if inUse {
		return name + " (in use)"
	}
	return name
}

// describePin gives the priority of a pin, and any limit on what it covers or how long it lasts.
func describePin(pin profiles.Pin, now time.Time) string {
	description := fmt.Sprintf("priority %d", pin.Priority)
	if pin.Scope == profiles.Children {
		description += ", children only"
	}
	if !pin.AsOf.IsZero() {
		description += ", not files added later"
	}
	if !pin.Until.IsZero() {
		description += ", until " + pin.Until.Format(time.DateOnly)
	}
	if pin.Expired(now) {
		description += " (ended)"
	}
	return description
}
