package main

import (
	"context"
	"fmt"
	"slices"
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
	made, err := inv.Hoard.Plan(ctx, plan.Options{Offline: true})
	if err != nil {
		return err
	}
	result := clustersResult{Projects: made.Projects(), Clusters: made.Clusters()}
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

// maxCurrentProjects is how many current projects a plan or a status lists, so that it fits a screen.
const maxCurrentProjects = 8

// printCurrentProjects lists the current ones among some projects, with those that lack something first.
func printCurrentProjects(out *console.Console, projects []plan.Project) {
	var lacking, others []plan.Project
	for _, project := range projects {
		switch {
		case !project.Current:
		case project.Lacking.Files > 0:
			lacking = append(lacking, project)
		default:
			others = append(others, project)
		}
	}
	current := slices.Concat(lacking, others)
	if len(current) == 0 {
		return
	}

	var rows [][]string
	for _, project := range console.FirstN(current, maxCurrentProjects) {
		rows = append(rows, []string{
			project.State.String(), console.AlignedSize(project.Bytes), project.Kind.String(), describeProject(project),
		})
	}
	out.Printf("\nCurrent work:")
	out.Table("  ", rows)
	if len(rows) < len(current) {
		out.Printf("  and %d more (`hoard clusters` lists them)", len(current)-len(rows))
	}
}

func printAllProjects(out *console.Console, projects []plan.Project, now time.Time, verbose bool) {
	if len(projects) == 0 {
		return
	}
	listed := projects
	if !verbose {
		listed = console.FirstN(projects, console.BriefListLength)
	}

	rows := [][]string{{"FILES", "SIZE", "PLANNED", "LAST USED", "KIND", "PROJECT"}}
	for _, project := range listed {
		kind := project.Kind.String()
		if project.Current {
			kind = "current " + kind
		}
		rows = append(rows, []string{
			fmt.Sprint(project.Files), text.Size(project.Bytes), project.State.String(),
			agoOrNever(project.LastUsed, now), kind, describeProject(project),
		})
	}
	out.Table("", rows)
	if len(listed) < len(projects) {
		out.Printf("and %d more (--verbose lists them)", len(projects)-len(listed))
	}
	out.Printf("")
}

// describeProject gives a project's path, and what keeps it from being all here.
func describeProject(project plan.Project) string {
	description := console.Path(project.Path)
	switch {
	case project.Excluded:
		description += " (excluded)"
	case project.Lacking.Files > 0 && (project.Current || project.State == plan.Partial):
		description += ": " + project.Lack()
		if project.QuotaNeeded > 0 {
			description += "; whole at a quota of " + text.SizeAtLeast(project.QuotaNeeded)
		}
	case project.Absent.Files > 0:
		description += ": " + console.Amount(project.Absent) + " to fetch"
	case project.State == plan.Whole && project.Outsize.Files > 0:
		description += ": without what is outsize and unused, " + console.Amount(project.Outsize)
	}
	if project.Accepted {
		description += " (accepted)"
	}
	return description
}
