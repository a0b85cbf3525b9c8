package simulate

import (
	"cmp"
	"math"
	"slices"

	"hoard/profiles"
)

// The names of the policies that figures are compared by.
const (
	Product = "hoard"
	LRU     = "lru"
)

// policy is a way of choosing the files for a trip.
type policy struct {
	name   string
	choose func(t *trip) choice
}

// choice is a policy's answer for one trip, at any quota.
type choice struct {
	// fill fills a quota, and returns a test of whether a file was taken.
	fill func(quota int64) func(file int) bool
	// quotaNeeded holds, for each file, the quota that has room for it and for all that is put before it.
	quotaNeeded []int64
}

// policies lists every policy, in the order of the results. Each needs a line style in chart.go.
var policies = []policy{
	{name: Product, choose: product},
	{name: "clusters", choose: wholeClusters},
	{name: LRU, choose: mostRecentlyUsed},
	{name: "coda", choose: codaPriority},
	{name: "frecency-per-byte", choose: frecencyPerByte},
	{name: "oracle", choose: oracle},
}

// product is what a real run of hoard would choose.
func product(t *trip) choice {
	return choice{
		fill: func(quota int64) func(int) bool {
			return t.ranking.Choose(quota).Has
		},
		quotaNeeded: t.ranking.QuotaForEach(),
	}
}

// wholeClusters is SEER's rule: clusters in order of their latest use, each whole or not at all. A file
// that is in no cluster stands alone.
func wholeClusters(t *trip) choice {
	// Clusters may overlap, so a file can be in several.
	clustersOf := make([][][]int, len(t.files))
	for _, cluster := range t.ranking.Clusters() {
		for _, file := range cluster {
			clustersOf[file] = append(clustersOf[file], cluster)
		}
	}

	var groups [][]int
	for _, file := range t.byRecency() {
		if clustersOf[file] == nil {
			groups = append(groups, []int{file})
		} else {
			groups = append(groups, clustersOf[file]...)
		}
	}
	return t.takeGroups(groups)
}

// mostRecentlyUsed keeps what an LRU cache would hold.
func mostRecentlyUsed(t *trip) choice {
	return t.takeFiles(t.byRecency())
}

// The weights in Coda's rule, which lets what the user asked for outweigh what was used.
const (
	codaRecencyWeight = 0.25
	codaPinWeight     = 0.75
)

// codaPriority orders files by a blend of recency and pin priority. With no pins it is LRU.
func codaPriority(t *trip) choice {
	priorities := make([]float64, len(t.files))
	for rank, file := range t.byRecency() {
		recencyPart := codaRecencyWeight * (1 - float64(rank)/float64(len(t.files)))
		pinPart := codaPinWeight * float64(t.pinPriorities[file]) / profiles.MaxPriority
		priorities[file] = recencyPart + pinPart
	}
	return t.takeFiles(t.byDescending(priorities))
}

// The constants of the frecency baseline.
const (
	// frecencyFloor gives some value to a file that was never used, so that small ones fill spare room.
	frecencyFloor = 0.005
	// frecencyAgeOffset is added to each age in days, so that the latest day does not swamp the rest.
	frecencyAgeOffset = 2
	// frecencyMinSize keeps an empty or tiny file from having a boundless value per byte.
	frecencyMinSize = 512
)

// frecencyPerByte orders files by how frequently and how recently they were used, for their size.
func frecencyPerByte(t *trip) choice {
	values := make([]float64, len(t.files))
	for file, uses := range t.uses {
		size := max(t.files[file].Size, frecencyMinSize)
		values[file] = frecency(uses, t.start) / float64(size)
	}
	return t.takeFiles(t.byDescending(values))
}

// frecency sums over the days on which a file was used, and gives less weight to the older ones.
func frecency(uses []int64, now int64) float64 {
	agesInDays := make([]float64, len(uses))
	for i, use := range uses {
		agesInDays[i] = math.Ceil(float64(now-use) / float64(day))
	}
	slices.Sort(agesInDays)

	value := frecencyFloor
	for _, age := range slices.Compact(agesInDays) {
		value += 1 / (frecencyAgeOffset + age)
	}
	return value
}

// oracle knows the future, and takes the smallest needed files first. No policy can miss fewer files.
func oracle(t *trip) choice {
	bySize := t.sortedFiles(func(a, b int) int {
		return cmp.Compare(t.files[a].Size, t.files[b].Size)
	})
	needed := slices.DeleteFunc(bySize, func(file int) bool { return !t.isNeeded(file) })
	return t.takeFiles(needed)
}
