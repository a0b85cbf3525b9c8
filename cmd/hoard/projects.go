package main

import (
	"fmt"
	"slices"
	"time"

	"hoard/cmd/internal/console"
	"hoard/hoard/plan"
	"hoard/internal/text"
)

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
