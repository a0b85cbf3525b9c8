package plan

import (
	"cmp"
	"iter"
	"slices"

	"hoard/hoard/choose"
	"hoard/internal/tree"
	"hoard/sync/state"
)

// Eviction is local files that leave together.
type Eviction struct {
	Paths []string
	// After is the local files of the repositories that track any of them. Those must leave first, or they would take
	// these for deleted.
	After []string
	// Chosen says that the plan holds them. IsFirm says that it does so as a matter of fact and not of chance: they are
	// unsent, were asked for, or are a part of current work. Nothing evicts those to make room.
	Chosen, IsFirm bool
}

// firmReasons are those of an Eviction that IsFirm.
var firmReasons = []choose.Reason{choose.Unsent, choose.Pinned, choose.Requested, choose.Missed, choose.InProject}

// Evictions gives the one order in which local files leave: what the plan does not hold, and then the rest, each from the
// tail of the ranking. It leaves out a path that the plan does not know.
func (p *Plan) Evictions(local iter.Seq[string]) []Eviction {
	isLocal := map[int32]bool{}
	var files []int
	for path := range local {
		if i := p.Ranking.Index(path); i >= 0 {
			isLocal[int32(i)] = true
			files = append(files, i)
		}
	}
	slices.SortFunc(files, func(a, b int) int {
		return cmp.Or(compareTrueFirst(p.selection.Has(b), p.selection.Has(a)), cmp.Compare(p.Ranking.Place(b), p.Ranking.Place(a)), a-b)
	})
	trackers := p.Checkouts().trackers(func(i int32) bool { return isLocal[i] })

	var order []Eviction
	for n, i := range files {
		if n == 0 || p.Ranking.Place(i) != p.Ranking.Place(files[n-1]) {
			isChosen := p.selection.Has(i)
			order = append(order, Eviction{Chosen: isChosen, IsFirm: isChosen && slices.Contains(firmReasons, p.Ranking.Reason(i))})
		}
		last := &order[len(order)-1]
		last.Paths = append(last.Paths, p.file(i).Path)
		if last.After == nil {
			last.After = trackers[int32(i)]
		}
	}
	return order
}

// Work is how the folder differs from a plan.
type Work struct {
	Evict    []string
	Evicting Amount   // the total of evict
	Unsent   int      // local changes, which a pull leaves alone
	Torn     []string // checkouts whose repository must stay without all of its tracked files

	fetch []Planned // the most valuable first
	room  int64     // the bytes of the quota that the plan leaves unused
}

// Work returns what a pull has to do.
func (p *Plan) Work(dryRun bool) Work {
	work := Work{room: p.selection.Room(), Torn: p.Checkouts().lacking(p.selection.Has)}
	var unchosen []string
	for file := range p.Ranked() {
		switch {
		case IsUnsent(file.Presence):
			work.Unsent++
		case file.Chosen && !file.Local:
			work.fetch = append(work.fetch, file)
		case dryRun && p.isStale(file.Path):
		// A real run would have replaced or deleted this copy by now, and the report says so already.
		case !file.Chosen && file.Local:
			unchosen = append(unchosen, file.Path)
			work.Evicting.Add(file.Size)
		}
	}
	for _, eviction := range p.Evictions(slices.Values(unchosen)) {
		work.Evict = append(work.Evict, eviction.Paths...)
	}
	return work
}

// FetchesAfter returns what to fetch once so many bytes have been evicted. What could not be evicted still takes room, so
// the least valuable fetches give way. A unit does so whole, and its files are next to each other in a ranking.
func (w Work) FetchesAfter(freed int64) []string {
	files := w.fetch
	lastUnit := func() string {
		unit, _ := tree.Unit(files[len(files)-1].Path)
		return unit
	}
	for excess := w.Evicting.Bytes - freed - w.room; excess > 0 && len(files) > 0; {
		for dropping := lastUnit(); len(files) > 0 && lastUnit() == dropping; files = files[:len(files)-1] {
			excess -= files[len(files)-1].Size
		}
	}
	paths := make([]string, len(files))
	for i, file := range files {
		paths[i] = file.Path
	}
	return paths
}

// IsUnsent reports whether a file has a local change that the remote lacks. A delete is one too.
func IsUnsent(presence state.Presence) bool {
	return presence == state.Unsent || presence == state.Deleted
}
