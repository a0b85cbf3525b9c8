package main

import (
	"github.com/urfave/cli/v2"

	"hoard/hoard"
	"hoard/profiles"
)

func pinCommand() *cli.Command {
	return &cli.Command{
		Name: "pin", Usage: "always keep files or folders", ArgsUsage: "PATH...",
		Description: "Pins go in the profile in use, and the next pull fetches them. A folder's pin covers files added later.\nA quoted PATH such as '**/*.pdf' is a glob.",
		Flags: reportFlags(
			&cli.IntFlag{Name: "priority", Value: profiles.DefaultPriority, Usage: "`N` from 1 to 1000: what goes in first if pins exceed the quota"},
			valueFlag("until", "keep them through this `DATE` (2027-03-31)"),
		),
		Action: onHoard(1, unlimited, runPin),
	}
}

func runPin(c *call) error {
	var until moment
	if err := parseFlag(c.Context, "until", &until); err != nil {
		return err
	}
	pin := profiles.Pin{Priority: c.Int("priority"), Until: until.Time}
	if pin.Priority < 1 || pin.Priority > profiles.MaxPriority {
		return usagef("--priority must be from 1 to %d", profiles.MaxPriority)
	} else if pin.Expired(c.hoard.Now()) {
		return usagef("--until %s is in the past", c.String("until"))
	}
	paths, err := c.paths()
	if err != nil {
		return err
	}
	var result struct {
		Pins     []profiles.Pin `json:"pins"`
		ToFetch  hoard.Amount   `json:"to_fetch"` // of all that is pinned
		PinsOver int64          `json:"pins_over_quota"`
	}
	for _, pin.Path = range paths {
		result.Pins = append(result.Pins, pin)
	}
	plan, err := c.hoard.Pin(c.ctx, result.Pins)
	if err != nil {
		return err
	}
	for file := range plan.Ranked() {
		if file.Reason == hoard.Pinned && !file.Local {
			result.ToFetch = hoard.Amount{Files: result.ToFetch.Files + 1, Bytes: result.ToFetch.Bytes + file.Size}
		}
	}
	result.PinsOver = plan.Summary().PinsOver
	defer c.tellPinsOver(result.PinsOver)
	return report(c, result, func() {
		for _, path := range paths {
			c.say("Pinned %s", shown(path))
		}
		if result.ToFetch.Files > 0 {
			c.say("Pinned and not here yet: %s. `hoard pull` fetches them.", amount(result.ToFetch))
		}
	})
}
