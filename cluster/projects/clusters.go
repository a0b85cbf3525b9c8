package projects

import (
	"cmp"
	"slices"

	"hoard/cluster"
	"hoard/cluster/usage"
)

// Clusters returns the groups of existing files that are used together, each as sorted positions, and
// the most recently used first.
func Clusters(catalog *usage.Catalog) [][]int {
	type datedGroup struct {
		files   []int
		lastUse int64
	}
	var dated []datedGroup
	for _, members := range catalog.Clusters() {
		files := positions(catalog, members)
		if len(files) > 1 {
			slices.Sort(files)
			dated = append(dated, datedGroup{files: files, lastUse: lastUseOfAny(catalog.Log(), members)})
		}
	}
	slices.SortStableFunc(dated, func(a, b datedGroup) int { return cmp.Compare(b.lastUse, a.lastUse) })

	var groups [][]int
	for _, group := range dated {
		groups = append(groups, group.files)
	}
	return groups
}

// positions returns where those of some files of the log that exist are in a catalog.
func positions(catalog *usage.Catalog, ids []cluster.File) []int {
	var files []int
	for _, id := range ids {
		if file, exists := catalog.Position(id); exists {
			files = append(files, file)
		}
	}
	return files
}

func lastUseOfAny(log *usage.Log, ids []cluster.File) int64 {
	var last int64
	for _, id := range ids {
		last = max(last, log.LastUse(id))
	}
	return last
}
