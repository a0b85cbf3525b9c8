package main

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"hoard/hoard"
	"hoard/internal/text"
)

func statusCommand() *cli.Command {
	return &cli.Command{
		Name: "status", Usage: "say whether you are ready to leave",
		Description: "Works offline, and while other commands run.",
		Flags:       reportFlags(),
		Action: onHoard(0, 0, func(c *call) error {
			status, _, err := c.hoard.Status(c.ctx)
			if err != nil {
				return err
			}
			return report(c, status, func() { c.sayStatus(status) })
		}),
	}
}

func (c *call) sayStatus(s hoard.Status) {
	if s.Ready {
		c.say("Ready to leave.")
	} else {
		c.say("Not ready to leave: %s.", strings.Join(s.NotReady, "; "))
	}
	ago := func(then time.Time) string {
		if then.IsZero() {
			return "never"
		}
		return text.Ago(then, c.hoard.Now())
	}
	rows := [][]string{
		{"Hoard", fmt.Sprintf("%s: %s from %s, profile %s", s.Name, s.Folder, s.Remote, s.Profile)},
		{"Quota", fmt.Sprintf("%s of %s used, by %s", text.Size(s.Used.Bytes), text.Size(s.Quota), text.Count(s.Used.Files, "file"))},
		{"Unsent", fmt.Sprintf("%s (%s)", text.Count(s.Unsent.Files, "change"), text.Size(s.Unsent.Bytes))},
		{"Conflicts", fmt.Sprint(s.Conflicts)},
		{"Misses", fmt.Sprintf("%d to review", s.Misses)},
		{"Last success", fmt.Sprintf("pull %s, reconcile %s", ago(s.LastPull), ago(s.LastReconcile))},
		{"Recorder", cmp.Or(s.Recorder, "none is running (`hoard watch`)")},
	}
	if !s.OfflineSince.IsZero() {
		rows = append(rows, []string{"Remote", "first found unreachable " + ago(s.OfflineSince)})
	}
	if s.Running {
		rows = append(rows, []string{"Now", "a run is going"})
	}
	if p := s.Prefetch; p != nil {
		rows = append(rows, []string{"Prefetch", fmt.Sprintf("%s of %d guesses, %s wasted; %s", text.Count(p.Hits, "hit"), p.Fetched, text.Size(p.WastedBytes), p.Mode)})
	}
	for _, problem := range s.Problems[:min(len(s.Problems), 5)] {
		rows = append(rows, []string{"Problem", problem.Path + ": " + problem.Message})
	}
	if c.table("  ", rows); !s.Ready {
		c.say("Next: %s`hoard sync`", obstacles(s))
	}
}

// obstacles names the steps that a sync cannot take by itself.
func obstacles(s hoard.Status) (steps string) {
	if s.Conflicts > 0 {
		steps += "`hoard conflicts`, "
	}
	if s.PinsOver > 0 {
		steps += "`hoard unpin` or a larger quota, "
	}
	return steps
}
