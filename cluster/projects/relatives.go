package projects

import (
	"cmp"
	"slices"

	"hoard/cluster"
	"hoard/cluster/usage"
	"hoard/internal/tree"
)

// Relatives are a guess, so these limits keep them from crowding the hoard.
const (
	maxRelatives = 12
	// siblingReach is how many files on either side in a folder stand in for a cluster.
	siblingReach = 3
	// A relative may be maxSizeRatio times as large as the file, and alwaysSmall bytes in any case.
	maxSizeRatio = 10
	alwaysSmall  = 1 << 20
)

// Relatives returns leads to the files that are most likely to be wanted with one, the closest first.
// They are its cluster, or if it has none, what lies next to it in its folder.
func Relatives(catalog *usage.Catalog, file int) []Lead {
	candidates := clusterMates(catalog, file)
	if len(candidates) == 0 {
		candidates = siblings(catalog.Files(), file)
	}

	files := catalog.Files()
	sizeLimit := max(maxSizeRatio*files[file].Size, alwaysSmall)
	var leads []Lead
	for _, candidate := range candidates {
		if files[candidate].Size <= sizeLimit && len(leads) < maxRelatives {
			leads = append(leads, Lead{File: candidate, Source: file})
		}
	}
	return leads
}

// clusterMates returns the other files of all of a file's clusters, its strongest neighbours first.
func clusterMates(catalog *usage.Catalog, file int) []int {
	id, known := catalog.ID(file)
	if !known {
		return nil
	}

	var mates []cluster.File
	for _, members := range catalog.Clusters() {
		if _, isMember := slices.BinarySearch(members, id); isMember {
			mates = append(mates, members...)
		}
	}
	slices.Sort(mates)
	mates = slices.Compact(mates)
	mates = slices.DeleteFunc(mates, func(mate cluster.File) bool { return mate == id })

	strength := map[cluster.File]float32{}
	for _, neighbour := range catalog.Log().Neighbours(nil, id, catalog.Tomorrow()) {
		strength[neighbour.File] = neighbour.Strength
	}
	slices.SortStableFunc(mates, func(a, b cluster.File) int { return cmp.Compare(strength[b], strength[a]) })
	return positions(catalog, mates)
}

// siblings returns the files next to one in its folder, the nearest first, and the next before the previous.
func siblings(files []usage.File, file int) []int {
	folder := tree.Parent(files[file].Path)
	var found []int
	for step := 1; step <= siblingReach; step++ {
		for _, other := range []int{file + step, file - step} {
			if other >= 0 && other < len(files) && tree.Parent(files[other].Path) == folder {
				found = append(found, other)
			}
		}
	}
	return found
}
