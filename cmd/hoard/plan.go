package main

import (
	"fmt"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"hoard/hoard"
	"hoard/internal/text"
	"hoard/profiles"
)

func planCommand() *cli.Command {
	return &cli.Command{
		Name: "plan", Usage: "show what would be hoarded",
		Description: "Lists the remote, or uses the stored listing when it is unreachable. --json gives the whole chosen set.",
		Flags: reportFlags(append(planFlags(),
			valueFlag("at", "plan as if it were this `TIME` (RFC 3339), leaving out later history"),
			switchFlag("offline", "use the stored listing without trying the remote"),
		)...),
		Action: onHoard(0, 0, runPlan),
	}
}

func (c *call) plan(offline bool) (*hoard.Plan, error) {
	options, err := planOptions(c.Context)
	if err != nil {
		return nil, err
	}
	options.Offline = options.Offline || offline
	return c.hoard.Plan(c.ctx, options)
}

func runPlan(c *call) error {
	plan, err := c.plan(false)
	if err != nil {
		return err
	}
	result := struct {
		Files []hoard.Planned `json:"files"`
		hoard.Summary
		Offline bool      `json:"offline"`
		Listed  time.Time `json:"listed"`
	}{[]hoard.Planned{}, plan.Summary(), plan.Offline, plan.Listed}
	for file := range plan.Ranked() {
		if file.Chosen && c.Bool("json") {
			result.Files = append(result.Files, file)
		}
	}
	if plan.Offline {
		c.tell("Offline: this uses the listing from %s. `hoard doctor` checks the remote.", text.Ago(plan.Listed, c.hoard.Now()))
	}
	defer c.tellPinsOver(result.PinsOver)
	return report(c, result, func() { c.sayPlan(result.Summary) })
}

func (c *call) sayPlan(s hoard.Summary) {
	c.say("For a trip of %s, a quota of %s holds %s, out of %s.", profiles.Span(s.TripHours*float64(time.Hour)).String(), text.Size(s.Quota), amount(s.Chosen), amount(s.All))
	for _, section := range []struct {
		title string
		hoard.Movement
	}{{"To fetch", s.Fetch}, {"To evict", s.Evict}, {"Just failed to fit", s.JustOut}} {
		if section.Files == 0 {
			continue
		}
		const lines = 5
		c.say("\n%s: %s", section.title, amount(section.Amount))
		var rows [][]string
		for _, group := range section.Groups[:min(len(section.Groups), lines)] {
			rows = append(rows, []string{fmt.Sprintf("%7s", text.Size(group.Bytes)), text.Count(group.Files, "file"), group.Path})
		}
		if c.table("  ", rows); len(section.Groups) > lines {
			c.say("  and %d more", len(section.Groups)-lines)
		}
	}
	if s.Fetch.Files+s.Evict.Files == 0 {
		c.say("All of it is here already.")
	}
	if !s.HasHistory {
		c.say("\nThere is no history yet, so this goes by pins and by what changed last. See `hoard watch` and `hoard history import`.")
		return
	}
	c.say("\nExpected to cover %s of the files you will need.", percent(s.Coverage))
	var quotas []string
	for _, point := range s.ForCoverage {
		quotas = append(quotas, percent(point.Coverage)+" needs "+text.Size(point.Quota))
	}
	if len(quotas) > 0 {
		c.say("%s.", strings.Join(quotas, ", "))
	}
}

// planAround plans from the stored listing, unless that lacks the path that the command is about.
func (c *call) planAround() (path string, plan *hoard.Plan, err error) {
	if path, err = c.path(); err != nil {
		return "", nil, err
	}
	if plan, err = c.plan(true); err == nil && !plan.Has(path) {
		plan, err = c.plan(false)
	}
	return path, plan, err
}
