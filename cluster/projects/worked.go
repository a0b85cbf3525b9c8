package projects

import (
	"maps"
	"slices"

	"hoard/internal/tree"
)

// A folder with no mark is a project if it is small, and the user works in it as one.
const (
	maxWorkedFiles = 60
	// maxOpenedFiles is higher, because opening a folder in an editor says outright that it is a project.
	maxOpenedFiles = 2000

	// They must have written in it. And either the user comes back to some file, and has used it with others on minTogetherDays,
	minTogetherDays = 3
	// or they have used minScatteredFiles, and scatteredPercent of the folder, over minTogetherDays.
	minScatteredFiles = 4
	scatteredPercent  = 30
)

// workedFolders finds the current projects among the folders that no other project has claimed.
func (f *Finder) workedFolders(claimed tree.Set, evidence Evidence) []*Project {
	candidates := tree.Set{}
	for _, file := range f.recent {
		candidates.AddParents(f.path(file))
	}
	for folder := range f.opened {
		candidates[folder] = true
	}
	holdsProject := tree.Set{}
	for folder := range claimed {
		holdsProject.AddParents(folder)
	}

	var found []*Project
	taken := maps.Clone(claimed)
	for _, folder := range slices.Sorted(maps.Keys(candidates)) {
		first, end := f.catalog.Span(folder)
		wasOpened := len(f.opened[folder]) > 0 && end-first <= maxOpenedFiles
		if !wasOpened && end-first > maxWorkedFiles || holdsProject[folder] || taken.Covers(folder) {
			continue
		}

		project := &Project{Kind: Worked, Path: folder, Anchor: -1, Files: f.filesBelow(folder), SharesFolder: true}
		if !wasOpened && !f.isWorkedAsOne(project, evidence) {
			continue
		}
		project.Activity = f.activityOf(folder, project.Files)
		if project.Activity.IsCurrent() {
			f.setAsideOutsize(project, nil)
			taken[folder] = true
			found = append(found, project)
		}
	}
	return found
}

func (f *Finder) isWorkedAsOne(project *Project, evidence Evidence) bool {
	filesByDay := map[int32]int{}
	var used []string
	inSeries := 0
	returnsToOne := false
	wrote := false
	for _, file := range project.Files {
		uses := f.meter.LatestUses(int(file))
		if len(uses) == 0 {
			continue
		}
		for _, use := range uses {
			filesByDay[use.Day]++
			wrote = wrote || use.Wrote
		}
		used = append(used, f.path(int(file)))
		if evidence.IsInSeries(int(file)) {
			inSeries++
		} else if len(uses) >= minTogetherDays {
			returnsToOne = true
		}
	}
	if !wrote || liesInOneSubfolder(used, project.Path) {
		return false
	}

	togetherDays := 0
	for _, count := range filesByDay {
		if count > 1 {
			togetherDays++
		}
	}
	scattered := len(used) - inSeries
	isCovered := scattered >= minScatteredFiles && 100*scattered >= scatteredPercent*len(project.Files)
	return returnsToOne && togetherDays >= minTogetherDays || isCovered && len(filesByDay) >= minTogetherDays
}

// liesInOneSubfolder reports whether some sorted paths share a folder that is below top. The work is then there.
func liesInOneSubfolder(paths []string, top string) bool {
	for folder := range tree.Lineage(tree.Parent(paths[0])) {
		if len(folder) > len(top) && tree.Within(paths[len(paths)-1], folder) {
			return true
		}
	}
	return false
}
