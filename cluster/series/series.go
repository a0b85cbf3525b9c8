// Package series finds files that are being used one after another in the natural order of their names, such as
// episodes, lectures, chapters and dated issues, and says which come next.
package series

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"time"

	"hoard/cluster/usage"
	"hoard/internal/tree"
)

const (
	// maxStep lets a run skip a file or two.
	maxStep = 3
	// sureLength is the length from which a run is no accident. A shorter one passes on only shortRunShare of its chance.
	sureLength    = 3
	shortRunShare = 0.4
	// minSitting is the least time between the files of a run that lasts one day. A program that goes through a folder
	// is faster.
	minSitting = int64(2 * time.Minute)
	// maxDaysEach is on how many days, on average, the files of a run may have been used. Files that are used again and
	// again are a project, and are never finished.
	maxDaysEach = 3

	// maxLatest is among how many of the files that were used last a series is looked for. It bounds the work for a
	// history that is full of builds.
	maxLatest = 2000
	// maxFamily bounds the work of sorting one family, and maxNext what one series brings.
	maxFamily = 20_000
	maxNext   = 2000
	// minChance is the chance below which a file is too far ahead to note.
	minChance = 0.03
)

const day = 24 * time.Hour

// Series is a run of files that the user is part of the way through. Files are positions in a catalog.
type Series struct {
	Activity usage.Activity
	Used     []int32 // in order, so the last is where the user has got to
	Next     []Next  // in order
	Pace     float64 // files a day
}

// Next is a file that comes after those that have been used.
type Next struct {
	File   int
	Chance float32
	// IsExpected says that the user gets this far during the trip at their pace.
	IsExpected bool
}

// Find returns the series that have been followed lately. recent holds the files that have recent use.
func Find(catalog *usage.Catalog, meter *usage.Meter, recent []int, trip time.Duration) []Series {
	f := finder{catalog: catalog, meter: meter, trip: trip}
	counts := map[family]int{}
	for _, file := range latestOf(catalog, recent) {
		within, across := familiesOf(f.path(file))
		counts[within]++
		counts[across]++
	}
	maps.DeleteFunc(counts, func(key family, count int) bool { return count < 2 || key == family{} })

	var found []Series
	for _, members := range f.membersOf(counts) {
		for _, run := range f.runsIn(members) {
			if series, ok := f.describe(run, members); ok {
				found = append(found, series)
			}
		}
	}

	// A run within a folder is found again across folders. The finding that sees further is kept.
	slices.SortFunc(found, func(a, b Series) int {
		return cmp.Or(cmp.Compare(a.Last(), b.Last()),
			cmp.Compare(len(b.Used), len(a.Used)), cmp.Compare(len(b.Next), len(a.Next)))
	})
	return slices.CompactFunc(found, func(a, b Series) bool { return a.Last() == b.Last() })
}

// latestOf returns the most recently used of some files.
func latestOf(catalog *usage.Catalog, files []int) []int {
	if len(files) <= maxLatest {
		return files
	}
	times := make([]int64, len(files))
	for i, file := range files {
		times[i] = catalog.LastUse(file)
	}
	slices.Sort(times)
	oldest := times[len(times)-maxLatest]
	return slices.DeleteFunc(slices.Clone(files), func(file int) bool { return catalog.LastUse(file) < oldest })
}

// Last returns the file that the user has got to.
func (s *Series) Last() int { return int(s.Used[len(s.Used)-1]) }

type finder struct {
	catalog *usage.Catalog
	meter   *usage.Meter
	trip    time.Duration
}

func (f finder) path(file int) string { return f.catalog.Files()[file].Path }

// membersOf returns the files of each of some families, in natural order.
func (f finder) membersOf(families map[family]int) map[family][]int {
	folders := tree.Set{}
	for key := range families {
		folders[key.folder] = true
	}

	members := map[family][]int{}
	for file := range f.catalog.Files() {
		folder := tree.Parent(f.path(file))
		if !folders[folder] && !folders[tree.Parent(folder)] {
			continue
		}
		within, across := familiesOf(f.path(file))
		for _, key := range []family{within, across} {
			if families[key] > 0 {
				members[key] = append(members[key], file)
			}
		}
	}

	maps.DeleteFunc(members, func(_ family, files []int) bool { return len(files) > maxFamily })
	for _, files := range members {
		slices.SortFunc(files, func(a, b int) int { return compareNatural(f.path(a), f.path(b)) })
	}
	return members
}

// step is one used file of a run.
type step struct {
	place int // among the members of its family
	last  usage.Use
	days  int
}

// runsIn splits the used members of a family wherever the next one is far off, or was last used on an earlier day.
func (f finder) runsIn(members []int) [][]step {
	var runs [][]step
	var previous step
	for place, file := range members {
		uses := f.meter.Uses(file)
		if len(uses) == 0 {
			continue
		}
		next := step{place: place, last: uses[len(uses)-1], days: len(uses)}
		isNear := next.place-previous.place <= maxStep && f.areInStep(members[previous.place], file)
		if runs == nil || !isNear || next.last.Day < previous.last.Day {
			runs = append(runs, nil)
		}
		runs[len(runs)-1] = append(runs[len(runs)-1], next)
		previous = next
	}
	return runs
}

// areInStep also holds for two files of one numbered folder, such as a lecture's slides and handout.
func (f finder) areInStep(earlier, later int) bool {
	isUnnumbered := !isNumbered(tree.Stem(f.path(later)))
	return follows(f.path(earlier), f.path(later)) || isUnnumbered && tree.Parent(f.path(earlier)) == tree.Parent(f.path(later))
}

func (f finder) describe(run []step, members []int) (Series, bool) {
	if !isConsumed(run) {
		return Series{}, false
	}

	series := Series{Pace: f.paceOf(run)}
	var sittings []usage.Use
	for _, s := range run {
		series.Used = append(series.Used, int32(members[s.place]))
		sittings = append(sittings, s.last)
	}
	series.Activity = f.meter.Of(nil, sittings)
	if len(run) < sureLength {
		series.Activity.Chance *= shortRunShare
	}

	// The chance falls slowly at first, and is down to half where the user's pace would take them.
	expected := max(series.Pace*float64(f.trip)/float64(day), 1)
	ahead := members[run[len(run)-1].place+1:]
	for i, file := range ahead[:min(len(ahead), maxNext)] {
		distance := float64(i+1) / (expected + 1)
		chance := series.Activity.Chance * float32(math.Exp2(-distance*distance))
		if chance < minChance {
			break
		}
		series.Next = append(series.Next, Next{File: file, Chance: chance, IsExpected: float64(i+1) <= expected})
	}
	return series, series.Activity.IsRecent()
}

// isConsumed reports whether a person went through a run in order, and left each file behind.
func isConsumed(run []step) bool {
	days := 0
	for _, s := range run {
		days += s.days
	}
	if len(run) < 2 || days > maxDaysEach*len(run) {
		return false
	}
	if run[0].last.Day != run[len(run)-1].last.Day {
		return true
	}

	for i := 1; i < len(run); i++ {
		if int64(run[i].last.Second-run[i-1].last.Second)*int64(time.Second) < minSitting {
			return false
		}
	}
	return days == len(run)
}

// paceOf counts from the end of the first day, since the run's start may have been cut off. One day's run is taken to
// be repeated every other day.
func (f finder) paceOf(run []step) float64 {
	log := f.catalog.Log()
	end := run[len(run)-1]
	start := run[0]
	for _, s := range run {
		if s.last.Day == start.last.Day {
			start = s
		}
	}
	if start.last.Day == end.last.Day {
		return float64(end.place-run[0].place+1) / 2
	}

	elapsed := log.Day(end.last.Day).Clock - log.Day(start.last.Day).Clock
	return float64(end.place-start.place) / max(float64(elapsed)/float64(day), 1)
}
