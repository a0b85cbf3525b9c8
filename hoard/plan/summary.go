package plan

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"hoard/hoard/choose"
	"hoard/sync/state"
)

// Amount is a number of files and their size.
type Amount struct {
	Files int   `json:"files"`
	Bytes int64 `json:"bytes"`
}

// Add counts one more file.
func (a *Amount) Add(size int64) {
	a.Files++
	a.Bytes += size
}

// Group is an amount under one folder.
type Group struct {
	Path string `json:"path"` // a folder with a slash, or a lone file
	Amount
}

// Movement is files that a plan treats alike, in all and by folder.
type Movement struct {
	Amount
	Groups []Group `json:"groups"`
}

// Summary is a plan that fits a screen.
type Summary struct {
	Quota       int64    `json:"quota"`
	TripHours   float64  `json:"trip_hours"`
	All         Amount   `json:"all"`
	Chosen      Amount   `json:"chosen"`
	Fetch       Movement `json:"fetch"`
	Evict       Movement `json:"evict"`
	JustOut     Movement `json:"just_out"`        // the best of what did not fit
	PinsOver    int64    `json:"pins_over_quota"` // bytes
	HasHistory  bool     `json:"has_history"`
	Coverage    float64  `json:"coverage"`
	ForCoverage []Point  `json:"quota_for_coverage"`

	Projects   []Project   `json:"projects"`
	Shortfalls []Shortfall `json:"shortfalls"`
}

// These keep a summary to one screen.
const (
	// justOutFiles is how many of the files that did not fit are summed up.
	justOutFiles = 50
	// A movement is split by deeper folders, down to maxGroupDepth, while that gives no more than
	// maxMovementGroups lines.
	maxMovementGroups = 6
	maxGroupDepth     = 4
)

// summaryCoverages are the coverages for which a summary gives the quota.
var summaryCoverages = []float64{0.90, 0.95, 0.99}

// Summary sums the plan up.
func (p *Plan) Summary() Summary {
	summary := Summary{
		Quota:       p.Quota(),
		TripHours:   p.rules.Trip.Hours(),
		PinsOver:    p.PinsOver(),
		HasHistory:  p.Ranking.HasHistory(),
		Coverage:    p.selection.Coverage(),
		ForCoverage: coveragePoints(p.Ranking, summaryCoverages),
		Projects:    p.Projects(),
		Shortfalls:  p.Shortfalls(),
	}

	var fetch, evict, justOut []*state.Entry
	for i := range p.Ranking.BestFirst() {
		reason := p.Ranking.Reason(i)
		if reason == choose.Gone {
			continue
		}
		file := p.file(i)
		summary.All.Add(file.Size)

		if p.selection.Has(i) {
			summary.Chosen.Add(file.Size)
			if !file.IsLocal {
				fetch = append(fetch, file)
			}
			continue
		}
		if file.IsLocal {
			evict = append(evict, file)
		}
		if reason.Eligible() && len(justOut) < justOutFiles {
			justOut = append(justOut, file)
		}
	}

	summary.Fetch = newMovement(fetch)
	summary.Evict = newMovement(evict)
	summary.JustOut = newMovement(justOut)
	return summary
}

// newMovement groups files by the deepest folders that still fit a few lines, the largest group first.
// The folders at the top are all given, however many they are.
func newMovement(files []*state.Entry) Movement {
	movement := Movement{Groups: []Group{}}
	if len(files) == 0 {
		return movement
	}
	for _, file := range files {
		movement.Add(file.Size)
	}

	movement.Groups = groupByFolder(files, 1)
	for depth := 2; depth <= maxGroupDepth; depth++ {
		groups := groupByFolder(files, depth)
		if len(groups) > maxMovementGroups {
			break
		}
		movement.Groups = groups
	}

	slices.SortFunc(movement.Groups, func(a, b Group) int {
		return cmp.Or(cmp.Compare(b.Bytes, a.Bytes), cmp.Compare(a.Path, b.Path))
	})
	return movement
}

// groupByFolder sums files up by their folders at a depth, in no order. A group of one file is named
// after the file.
func groupByFolder(files []*state.Entry, depth int) []Group {
	groups := map[string]Group{}
	for _, file := range files {
		folder := folderAtDepth(file.Path, depth)
		group, seen := groups[folder]
		if seen {
			group.Path = folder
		} else {
			group.Path = file.Path
		}
		group.Add(file.Size)
		groups[folder] = group
	}
	return slices.Collect(maps.Values(groups))
}

// folderAtDepth returns up to depth of a file's folders, with a closing slash. The top is "./".
func folderAtDepth(path string, depth int) string {
	end := 0
	for range depth {
		// Once no slash is left, this adds nothing.
		end += strings.IndexByte(path[end:], '/') + 1
	}
	return cmp.Or(path[:end], "./")
}

// Point is the coverage that a quota is expected to reach.
type Point struct {
	Coverage float64 `json:"coverage"`
	Quota    int64   `json:"quota"`
}

// coveragePoints leaves out the coverages that excluded files put out of reach. It never returns nil, so that JSON shows an
// empty list.
func coveragePoints(ranking *choose.Ranking, coverages []float64) []Point {
	points := []Point{}
	for i, quota := range ranking.QuotasFor(coverages) {
		points = append(points, Point{Coverage: coverages[i], Quota: quota})
	}
	return points
}
