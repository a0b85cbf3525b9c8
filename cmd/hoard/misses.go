package main

import (
	"cmp"
	"fmt"

	"github.com/urfave/cli/v2"

	"hoard/hoard"
	"hoard/internal/text"
)

func missesCommand() *cli.Command {
	list := func() []cli.Flag { return reportFlags(switchFlag("all", "include dismissed ones")) }
	return &cli.Command{
		Name: "misses", Usage: "review what you wanted offline",
		Description: "Lists misses by trip, with why each file was left out and what would have caught it.",
		Flags:       list(), Action: onHoard(0, 0, listMisses),
		Subcommands: []*cli.Command{
			{Name: "list", Usage: "list them by trip", Flags: list(), Action: onHoard(0, 0, listMisses)},
			{
				Name: "rate", Usage: "say how much a miss hurt; a worse one is kept for longer", ArgsUsage: "PATH minor|annoying|blocking", Flags: reportFlags(),
				Action: onHoard(2, 2, func(c *call) error {
					var review hoard.Review
					if err := review.Severity.UnmarshalText([]byte(c.Args().Get(1))); err != nil {
						return err
					}
					return c.reviewMiss(review, "Rated")
				}),
			},
			{
				Name: "pin", Usage: "pin a missed file", ArgsUsage: "PATH", Flags: reportFlags(switchFlag("cluster", "pin its whole cluster")),
				Action: onHoard(1, 1, func(c *call) error {
					return c.reviewMiss(hoard.Review{Pin: true, PinCluster: c.Bool("cluster")}, "Reviewed")
				}),
			},
			{
				Name: "dismiss", Usage: "say that a miss did not matter, so that nothing is learned from it", ArgsUsage: "PATH", Flags: reportFlags(),
				Action: onHoard(1, 1, func(c *call) error { return c.reviewMiss(hoard.Review{Dismiss: true}, "Dismissed") }),
			},
		},
	}
}

func (c *call) reviewMiss(review hoard.Review, done string) error {
	path, err := c.path()
	if err != nil {
		return err
	}
	pinned, err := c.hoard.ReviewMiss(c.ctx, path, review)
	if err != nil {
		return err
	}
	return report(c, map[string][]string{"pinned": append([]string{}, pinned...)}, func() {
		for _, path := range pinned {
			c.say("Pinned %s", path)
		}
		if len(pinned) == 0 {
			c.say("%s %s", done, path)
		}
	})
}

func listMisses(c *call) error {
	trips, err := c.hoard.Trips(c.ctx, c.Bool("all"))
	if err != nil {
		return err
	}
	return report(c, map[string][]hoard.Trip{"trips": trips}, func() { c.sayTrips(trips) })
}

const minuteLayout = "2006-01-02 15:04"

func (c *call) sayTrips(trips []hoard.Trip) {
	for _, trip := range trips {
		if trip.Departure.IsZero() {
			c.say("Before the first pull:")
		} else {
			c.say("The trip from %s:", trip.Departure.Local().Format(minuteLayout))
		}
		for _, miss := range trip.Misses {
			details := miss.Time.Local().Format(minuteLayout) + ", " + cmp.Or(miss.Program, "noted by hand")
			if miss.Count > 1 {
				details += fmt.Sprintf(", %d times", miss.Count)
			}
			c.say("  %s (%s)%s", miss.Path, details, answerTo(miss))
			c.say("    %s", miss.Why)
			if miss.QuotaNeeded > 0 {
				c.say("    A quota of %s would have caught it, or `hoard pin %s`.", text.Size(miss.QuotaNeeded), text.Shell(miss.Pin))
			} else {
				c.say("    `hoard pin %s` keeps it from now on.", text.Shell(miss.Pin))
			}
		}
	}
	if len(trips) == 0 {
		c.say("No misses.")
	} else {
		c.say("Answer with `hoard misses rate|pin|dismiss PATH`.")
	}
}

func answerTo(miss hoard.Miss) (answer string) {
	if miss.Severity != hoard.Unrated {
		answer += " [" + miss.Severity.String() + "]"
	}
	if miss.Pinned {
		answer += " [pinned]"
	}
	if miss.Dismissed {
		answer += " [dismissed]"
	}
	return answer
}
