package ui

import (
	"cmp"
	"fmt"

	"hoard/hoard/plan"
	"hoard/internal/text"
	"hoard/profiles"
)

type projectEntry struct {
	label
	plan.Project
	Lack string `json:"lack"` // This says in words what the plan lacks of it.
}

func listProjects(projects []plan.Project) []projectEntry {
	entries := []projectEntry{}
	for _, project := range projects[:min(len(projects), maxRows)] {
		entry := projectEntry{label: fullLabel(project.Path), Project: project, Lack: text.Safe(project.Lack())}
		entry.Name = cmp.Or(entry.Name, "The top folder")
		entries = append(entries, entry)
	}
	return entries
}

// postProject changes how a project is hoarded. Its "answer" is pin, exclude or accept, or else unpin, include or
// unaccept.
func (s *server) postProject(r request) error {
	made, err := s.latestPlan(r)
	if err != nil {
		return err
	}
	paths := made.ProjectPaths(r.path)

	switch answer := r.FormValue("answer"); answer {
	case "pin":
		var pins []profiles.Pin
		for _, path := range paths {
			pins = append(pins, profiles.Pin{Path: path, Priority: profiles.DefaultPriority})
		}
		_, err := r.hoard.Pin(r.Context(), pins)
		return err
	case "unpin":
		return r.hoard.Unpin(paths)
	case "exclude":
		return r.hoard.Exclude(r.Context(), paths)
	case "include":
		return r.hoard.Unexclude(paths)
	case "accept":
		return r.hoard.Accept(r.Context(), []string{r.path})
	case "unaccept":
		return r.hoard.Unaccept([]string{r.path})
	default:
		return fmt.Errorf("%q is not an answer about a project", answer)
	}
}
