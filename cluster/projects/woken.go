package projects

import (
	"time"

	"hoard/cluster"
	"hoard/cluster/usage"
)

// When someone goes back to a project after weeks, they open a few of its files and will soon want the
// rest. Here a project is files that were mostly used on the same days, wherever they lie. A waker is a
// file that slept and has just been used again. It vouches for the sleepers that shared its days.
const (
	// A file sleeps once it has gone unused for asleepFor on the calendar and for asleepDays active days.
	// The second keeps a holiday from putting everything to sleep at once.
	asleepFor  = int64(12 * 24 * time.Hour)
	asleepDays = 3

	// minWakers is how many wakers must vouch for a sleeper. One may have been opened by chance.
	minWakers = 2
	// maxWakersPerDay bounds the work for each sleeper. More than a few says nothing more.
	maxWakersPerDay = 64

	// A waker vouches if the two shared minSharedDays, and sharedPercent of the days of whichever was used
	// on more. A day or two in common proves little.
	minSharedDays = 3
	sharedPercent = 75
	// If the sleeper's cluster has been used as well, this share of any number of days is enough.
	sharedPercentIfAwake = 60
)

// Activity is what Woken needs to know of the latest work.
type Activity interface {
	// Now returns the time of the latest use, in Unix nanoseconds.
	Now() int64
	// ClusterIsAwake reports whether another file of a file's cluster has just been used.
	ClusterIsAwake(id cluster.File) bool
}

// Woken returns a lead to each sleeping file of a project that has just been touched again. Its source is
// one of the files that were touched.
func Woken(catalog *usage.Catalog, activity Activity) []Lead {
	log := catalog.Log()
	if !catalog.HasHistory() || !log.UsesClusters() {
		return nil
	}
	w := findWakers(log, catalog.Tomorrow())
	if len(w.all) < minWakers {
		return nil
	}

	var leads []Lead
	for id := range cluster.File(log.FileCount()) {
		file, exists := catalog.Position(id)
		if !exists || !isAsleep(catalog, id, activity.Now()) {
			continue
		}
		waker, vouched := w.vouchFor(log.Uses(id), activity.ClusterIsAwake(id))
		if !vouched {
			continue
		}
		if source, exists := catalog.Position(waker); exists {
			leads = append(leads, Lead{File: file, Source: source})
		}
	}
	return leads
}

func isAsleep(catalog *usage.Catalog, id cluster.File, now int64) bool {
	uses := catalog.Log().Uses(id)
	if len(uses) == 0 {
		return false
	}
	last := uses[len(uses)-1]
	return last.Day < catalog.Tomorrow()-asleepDays && now-catalog.Log().Time(last) >= asleepFor
}

type waker struct {
	id       cluster.File
	daysUsed int // before it slept
}

// wakers is all the wakers, arranged to be compared with one sleeper after another.
type wakers struct {
	all        []waker
	byDay      [][]int32 // for each active day, the positions in all of some that were used on it
	sharedDays []int     // by position in all; scratch space that is zero between two sleepers
}

func findWakers(log *usage.Log, tomorrow int32) *wakers {
	w := &wakers{byDay: make([][]int32, tomorrow)}
	for id := range cluster.File(log.FileCount()) {
		uses := log.Uses(id)
		earlier := log.UsesBefore(id, tomorrow-asleepDays)
		if len(earlier) == 0 || len(earlier) == len(uses) {
			continue
		}
		gap := log.Time(uses[len(earlier)]) - log.Time(earlier[len(earlier)-1])
		if gap < asleepFor {
			continue
		}

		for _, use := range earlier {
			if len(w.byDay[use.Day]) < maxWakersPerDay {
				w.byDay[use.Day] = append(w.byDay[use.Day], int32(len(w.all)))
			}
		}
		w.all = append(w.all, waker{id: id, daysUsed: len(earlier)})
	}
	w.sharedDays = make([]int, len(w.all))
	return w
}

// vouchFor reports whether enough wakers shared a sleeper's days of use, and returns the one that made
// them enough.
func (w *wakers) vouchFor(uses []usage.Use, clusterIsAwake bool) (cluster.File, bool) {
	for _, use := range uses {
		for _, i := range w.byDay[use.Day] {
			w.sharedDays[i]++
		}
	}

	var decisive cluster.File
	vouching := 0
	for _, use := range uses {
		for _, i := range w.byDay[use.Day] {
			// Clearing the count makes each waker vouch once, and readies it for the next sleeper.
			shared := w.sharedDays[i]
			w.sharedDays[i] = 0
			if !sharedEnough(shared, max(w.all[i].daysUsed, len(uses)), clusterIsAwake) {
				continue
			}
			vouching++
			if vouching == minWakers {
				decisive = w.all[i].id
			}
		}
	}
	return decisive, vouching >= minWakers
}

func sharedEnough(shared, outOf int, clusterIsAwake bool) bool {
	if clusterIsAwake {
		return 100*shared >= sharedPercentIfAwake*outOf
	}
	return shared >= minSharedDays && 100*shared >= sharedPercent*outOf
}
