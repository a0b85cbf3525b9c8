package main

import (
	"context"
	"strconv"
	"time"

	"github.com/urfave/cli/v2"

	"hoard/cmd/internal/command"
	"hoard/cmd/internal/console"
	"hoard/hoard/plan"
	"hoard/internal/text"
)

func newClustersCommand() *cli.Command {
	return &cli.Command{
		Name:        "clusters",
		Usage:       "list your projects, and the groups of files that you use together",
		Description: "The most recently used come first. A file may be in more than one. Works offline.",
		Flags:       command.WithCommonFlags(console.SwitchFlag("verbose", "list every project, and every cluster with its files")),
		Action:      command.HoardAction(command.NoArguments, runClusters),
	}
}

func runClusters(ctx context.Context, inv *command.Invocation) error {
	plan, err := inv.Hoard.Plan(ctx, plan.Options{Offline: true})
	if err != nil {
		return err
	}
	result := clustersResult{Projects: plan.Projects(), Clusters: plan.Clusters()}
	if inv.Out.WantsJSON {
		return inv.Out.JSON(result)
	}
	printAllProjects(inv.Out, result.Projects, inv.Hoard.Now(), inv.Verbose())
	printClusters(inv.Out, result.Clusters, inv.Hoard.Now(), inv.Verbose())
	return nil
}

type clustersResult struct {
	Projects []plan.Project `json:"projects"`
	Clusters []plan.Cluster `json:"clusters"`
}

func printClusters(out *console.Console, clusters []plan.Cluster, now time.Time, verbose bool) {
	if len(clusters) == 0 {
		out.Printf("No clusters yet. They come from history: see `hoard watch` and `hoard history import`.")
		return
	}
	listed := clusters
	if !verbose {
		listed = console.FirstN(clusters, console.BriefListLength)
	}

	rows := [][]string{{"FILES", "SIZE", "PLANNED", "LAST USED", "CLUSTER"}}
	for _, cluster := range listed {
		rows = append(rows, []string{
			strconv.Itoa(len(cluster.Files)),
			text.Size(cluster.Bytes),
			strconv.Itoa(cluster.Chosen.Files),
			text.Ago(cluster.LastUsed, now),
			cluster.Name,
		})
		if verbose {
			// The files go in the last column, indented under the cluster's name.
			for _, path := range cluster.Files {
				rows = append(rows, []string{"", "", "", "", "  " + path})
			}
		}
	}
	out.Table("", rows)

	if len(listed) < len(clusters) {
		out.Printf("and %d more (--verbose lists them)", len(clusters)-len(listed))
	}
}
