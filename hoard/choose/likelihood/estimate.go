package likelihood

import (
	"cmp"
	"slices"

	"hoard/cluster"
	"hoard/cluster/usage"
	"hoard/internal/tree"
)

// Estimate is each file's chance of being needed, with what it rests on. Only Chance may be asked of
// one that was made without history.
type Estimate struct {
	chances  []float32
	snapshot *snapshot // nil when there is no history
}

// Chance returns the chance of the file at a position among the candidates.
func (e *Estimate) Chance(file int) float32 { return e.chances[file] }

// Now returns the moment that the estimate looks back from, which is the latest use, in Unix nanoseconds.
func (e *Estimate) Now() int64 { return e.snapshot.now }

// ClusterIsAwake reports whether another file of a file's cluster has just been used.
func (e *Estimate) ClusterIsAwake(id cluster.File) bool { return e.snapshot.clusterAwake[id] > 0 }

// Evidence is the part of a file's features that is worth telling a person.
type Evidence struct {
	DaysUsed        int
	ChangedSinceUse bool // somebody else has changed it since its last use
	FolderInUse     bool // other files of its folder were used lately
	// UsedWith is the path of its strongest neighbour, if its neighbours were used lately.
	UsedWith string
}

// notableHeat is the heat from which use is called recent. It is that of one use a working week ago.
const notableHeat = 0.5

// Evidence returns what a file's chance rests on.
func (e *Estimate) Evidence(file int) Evidence {
	d := describer{snapshot: e.snapshot}
	var v vector
	d.describe(file, &v)

	evidence := Evidence{
		DaysUsed:        int(v[daysUsed]),
		ChangedSinceUse: v[changedSinceUse] > 0,
		FolderInUse:     v[folderWeek]*v[folderFiles] >= notableHeat,
	}
	if len(d.neighbours) > 0 && v[neighbourMean] >= notableHeat {
		strongest := slices.MaxFunc(d.neighbours, func(a, b cluster.Neighbour) int {
			return cmp.Compare(a.Strength+a.Pairings, b.Strength+b.Pairings)
		})
		if other, exists := d.catalog.Position(strongest.File); exists {
			evidence.UsedWith = d.files[other].Path
		}
	}
	return evidence
}

// With no history there is nothing to fit to, so these are guesses.
const (
	// newestChance is the chance of the file that changed last.
	newestChance = 0.3
	// folderChance is added for lying beside it. It is small, and mainly orders the old files.
	folderChance = 0.005
	// halvingDays is how much older than the newest a change must be to count for half.
	halvingDays = 3
)

// chancesByAge serves until there is history: what changed last, and what lies beside it, comes first.
func chancesByAge(files []usage.File) []float32 {
	var newest int64
	newestInFolder := map[string]int64{}
	for i := range files {
		folder := tree.Parent(files[i].Path)
		newest = max(newest, files[i].ModTime)
		newestInFolder[folder] = max(newestInFolder[folder], files[i].ModTime)
	}

	freshness := func(modified int64) float32 {
		days := float64(newest-modified) / dayNanos
		return float32(1 / (1 + days/halvingDays))
	}
	chances := make([]float32, len(files))
	for i := range files {
		own := freshness(files[i].ModTime)
		folder := freshness(newestInFolder[tree.Parent(files[i].Path)])
		chances[i] = newestChance*own + folderChance*folder
	}
	return chances
}
