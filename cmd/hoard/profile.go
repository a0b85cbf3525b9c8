package main

import (
	"cmp"
	"fmt"
	"os"
	"time"

	"github.com/urfave/cli/v2"

	"hoard/internal/text"
	"hoard/profiles"
)

func profileCommand() *cli.Command {
	return &cli.Command{
		Name: "profile", Usage: "keep named sets of pins, excludes, a quota and a trip length",
		Description: "Each is a commented TOML file that you can edit. `hoard profile show` says where.",
		Flags:       reportFlags(), Action: onHoard(0, 0, listProfiles),
		Subcommands: []*cli.Command{
			{Name: "list", Usage: "list them", Flags: reportFlags(), Action: onHoard(0, 0, listProfiles)},
			{
				Name: "show", Usage: "show one, or the one in use", ArgsUsage: "[NAME]", Flags: reportFlags(),
				Action: onHoard(0, 1, func(c *call) error { return c.showProfile(cmp.Or(c.Args().First(), c.hoard.Settings.Profile)) }),
			},
			{
				Name: "create", Usage: "make one", ArgsUsage: "NAME", Action: onHoard(1, 1, createProfile),
				Flags: reportFlags(append(planFlags(), &cli.StringSliceFlag{Name: "exclude", Usage: "never hoard this `PATTERN`, as in a .gitignore (repeatable)"})...),
			},
			{
				Name: "use", Usage: "put one into effect", ArgsUsage: "NAME", Flags: reportFlags(),
				Action: onHoard(1, 1, func(c *call) error {
					if err := c.hoard.Settings.UseProfile(c.Args().First()); err != nil {
						return err
					}
					return c.showProfile(c.Args().First())
				}),
			},
			{
				Name: "delete", Usage: "remove one", ArgsUsage: "NAME", Flags: reportFlags(),
				Action: onHoard(1, 1, func(c *call) error {
					if err := c.hoard.Settings.DeleteProfile(c.Args().First()); err != nil {
						return err
					}
					return listProfiles(c)
				}),
			},
			{
				Name: "import", Usage: "apply a Coda hoard profile to the one in use", ArgsUsage: "FILE",
				Description: "Reads the commands add, modify, delete and clear. A mistake names its line, and changes nothing.",
				Flags:       reportFlags(mappingFlags()...), Action: onHoard(1, 1, importProfile),
			},
		},
	}
}

func listProfiles(c *call) error {
	result := struct {
		Profiles []string `json:"profiles"`
		InUse    string   `json:"in_use"`
	}{c.hoard.Settings.Profiles(), c.hoard.Settings.Profile}
	return report(c, result, func() {
		for _, name := range result.Profiles {
			c.say("%s%s", name, map[bool]string{true: " (in use)"}[name == result.InUse])
		}
	})
}

func (c *call) showProfile(name string) error {
	settings := c.hoard.Settings
	profile, err := settings.LoadProfile(name)
	if err != nil {
		return err
	}
	result := struct {
		Name    string         `json:"name"`
		File    string         `json:"file"`
		InUse   bool           `json:"in_use"`
		Quota   string         `json:"quota"`
		Trip    string         `json:"trip"`
		Exclude []string       `json:"exclude"`
		Pins    []profiles.Pin `json:"pins"`
	}{name, profile.File, name == settings.Profile, cmp.Or(profile.Quota, settings.Quota).String(), cmp.Or(profile.Trip, settings.Trip).String(), []string{}, profile.Pins}
	for _, pattern := range profile.Exclude {
		result.Exclude = append(result.Exclude, pattern.String())
	}
	return report(c, result, func() {
		c.say("Profile %s%s: quota %s, trips of %s, %s.", name, map[bool]string{true: " (in use)"}[result.InUse], result.Quota, result.Trip, text.Count(len(result.Pins), "pin"))
		var rows [][]string
		for _, pattern := range result.Exclude {
			rows = append(rows, []string{"exclude", pattern})
		}
		for _, pin := range result.Pins {
			rows = append(rows, []string{"pin", shown(pin.Path), describePin(pin, c.hoard.Now())})
		}
		c.table("  ", rows)
		c.say("File: %s", result.File)
	})
}

func describePin(pin profiles.Pin, now time.Time) string {
	words := fmt.Sprintf("priority %d", pin.Priority)
	if pin.Scope == profiles.Children {
		words += ", children only"
	}
	if !pin.AsOf.IsZero() {
		words += ", not files added later"
	}
	if !pin.Until.IsZero() {
		words += ", until " + pin.Until.Format(time.DateOnly)
	}
	if pin.Expired(now) {
		words += " (ended)"
	}
	return words
}

func createProfile(c *call) error {
	options, err := planOptions(c.Context)
	if err != nil {
		return err
	}
	if _, err := c.hoard.Settings.CreateProfile(c.Args().First(), options.Quota, profiles.Span(options.Trip), c.StringSlice("exclude")); err != nil {
		return err
	}
	return c.showProfile(c.Args().First())
}

func importProfile(c *call) error {
	options, err := c.importOptions()
	if err != nil {
		return err
	}
	source, name := c.App.Reader, c.Args().First()
	if name != "-" {
		file, err := os.Open(name)
		if err != nil {
			return err
		}
		defer file.Close()
		source = file
	}
	notes, err := c.hoard.ImportCoda(c.ctx, source, options)
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	for _, note := range notes {
		c.tell("note: %s", note)
	}
	return c.showProfile(c.hoard.Settings.Profile)
}
