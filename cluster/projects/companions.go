package projects

import (
	"slices"

	"hoard/cluster"
	"hoard/cluster/usage"
	"hoard/internal/tree"
)

// Files that lie apart are one piece of work if they have been used together again and again.
const (
	minGroupFiles = 4
	maxGroupFiles = 60
	// minGroupFolders is how many folders a group must be spread over. A folder's own files are found in other ways.
	minGroupFolders = 3

	// Two files belong together if they are neighbours, and have shared minGroupDays that are sharedDaysPercent of the days
	// of the one that was used less.
	minGroupDays      = 2
	sharedDaysPercent = 75
	// maxFolderPercent is the most of a group that one folder may hold.
	maxFolderPercent = 60
)

// Companions returns the current groups of scattered files that are used together. Two files are neighbours by semantic
// distance, or because a predictor has paired them. isTaken reports whether a file belongs to some other project.
func (f *Finder) Companions(isTaken func(file int) bool) []*Project {
	var groups []*Project
	companions := f.companionsAmong(isTaken)
	seen := map[int]bool{}
	for _, start := range f.recent {
		if seen[start] || len(companions[start]) == 0 {
			continue
		}

		seen[start] = true
		files := []int32{int32(start)}
		for next := 0; next < len(files); next++ {
			for _, other := range companions[int(files[next])] {
				if !seen[other] {
					seen[other] = true
					files = append(files, int32(other))
				}
			}
		}

		slices.Sort(files)
		if !f.isScatteredGroup(files) {
			continue
		}
		group := &Project{Kind: Group, Path: f.path(int(files[0])), Anchor: -1, Files: files, SharesFolder: true}
		group.Activity = f.meter.Of(files, nil)
		if group.Activity.IsCurrent() {
			groups = append(groups, group)
		}
	}
	return groups
}

// companionsAmong returns the companions of each file that can be reached from a recent one. A file may list a neighbour
// that does not list it, so each pair is entered under both. Otherwise a group would depend on where its search began.
func (f *Finder) companionsAmong(isTaken func(file int) bool) map[int][]int {
	companions := map[int][]int{}
	var neighbours []cluster.Neighbour
	visited := make([]bool, len(f.catalog.Files()))
	queue := slices.Clone(f.recent)
	for next := 0; next < len(queue); next++ {
		file := queue[next]
		if visited[file] || isTaken(file) || len(f.meter.LatestUses(file)) < minGroupDays {
			continue
		}
		visited[file] = true

		for _, other := range f.companionsOf(file, &neighbours) {
			if !isTaken(other) {
				companions[file] = append(companions[file], other)
				companions[other] = append(companions[other], file)
				queue = append(queue, other)
			}
		}
	}
	return companions
}

// companionsOf keeps the neighbours in scratch, whose memory serves one file after another.
func (f *Finder) companionsOf(file int, scratch *[]cluster.Neighbour) []int {
	id, _ := f.catalog.ID(file) // A file that was used has a number.
	log := f.catalog.Log()

	var companions []int
	*scratch = log.Neighbours((*scratch)[:0], id, f.catalog.Tomorrow())
	for _, neighbour := range *scratch {
		other, exists := f.catalog.Position(neighbour.File)
		counts := log.UsesClusters() || neighbour.Pairings > 0
		if exists && counts && f.shareDays(file, other) {
			companions = append(companions, other)
		}
	}
	return companions
}

func (f *Finder) shareDays(a, b int) bool {
	usesA := f.meter.LatestUses(a)
	usesB := f.meter.LatestUses(b)
	shared := 0
	for _, use := range usesA {
		if slices.ContainsFunc(usesB, func(other usage.Use) bool { return other.Day == use.Day }) {
			shared++
		}
	}
	return shared >= minGroupDays && 100*shared >= sharedDaysPercent*min(len(usesA), len(usesB))
}

func (f *Finder) isScatteredGroup(files []int32) bool {
	if len(files) < minGroupFiles || len(files) > maxGroupFiles {
		return false
	}
	byFolder := map[string]int{}
	largest := 0
	for _, file := range files {
		folder := tree.Parent(f.path(int(file)))
		byFolder[folder]++
		largest = max(largest, byFolder[folder])
	}
	return len(byFolder) >= minGroupFolders && 100*largest <= maxFolderPercent*len(files)
}
