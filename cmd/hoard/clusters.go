package main

import (
	"fmt"

	"github.com/urfave/cli/v2"

	"hoard/hoard"
	"hoard/internal/text"
)

func clustersCommand() *cli.Command {
	return &cli.Command{
		Name: "clusters", Usage: "list the groups of files that you use together",
		Description: "The most recently used come first. A file may be in more than one. Works offline.",
		Flags:       reportFlags(switchFlag("verbose", "list every cluster, with its files")),
		Action: onHoard(0, 0, func(c *call) error {
			plan, err := c.plan(true)
			if err != nil {
				return err
			}
			clusters := plan.Clusters()
			return report(c, map[string][]hoard.Cluster{"clusters": clusters}, func() { c.sayClusters(clusters) })
		}),
	}
}

func (c *call) sayClusters(clusters []hoard.Cluster) {
	if len(clusters) == 0 {
		c.say("No clusters yet. They come from history: see `hoard watch` and `hoard history import`.")
		return
	}
	rows := [][]string{{"FILES", "SIZE", "PLANNED", "LAST USED", "CLUSTER"}}
	for i, cluster := range clusters {
		if i == screenful && !c.Bool("verbose") {
			defer c.say("and %d more (--verbose lists them)", len(clusters)-i)
			break
		}
		rows = append(rows, []string{fmt.Sprint(len(cluster.Files)), text.Size(cluster.Bytes), fmt.Sprint(cluster.Chosen.Files), text.Ago(cluster.LastUsed, c.hoard.Now()), cluster.Name})
		for _, path := range cluster.Files {
			if c.Bool("verbose") {
				rows = append(rows, []string{"", "", "", "", "  " + path})
			}
		}
	}
	c.table("", rows)
}
