package simulate

import (
	"time"

	"hoard/hoard/choose"
	"hoard/hoard/plan"
	"hoard/profiles"
	"hoard/sync/state"
)

// neverNeeded stands in trip.neededAfter for a file that the trip does not use.
const neverNeeded time.Duration = -1

// trip is one departure: what there is to choose from, and what will be needed. A file is known by its
// index in files, and the other slices run parallel to that one.
type trip struct {
	start  int64
	length time.Duration
	files  []state.Entry
	// uses holds the times at which each file was used before the trip.
	uses [][]int64
	// neededAfter holds how long into the trip each file is first needed, or neverNeeded. It is the
	// future, so of the policies only the oracle may read it.
	neededAfter []time.Duration
	// pinPriorities holds the highest priority of the pins that cover each file, or zero.
	pinPriorities []int
	// ranking is the product's own order of the files.
	ranking *choose.Ranking
}

// depart advances to start and returns the trip that begins there. It returns nil if the trip needs no
// existing file, because such a trip cannot tell policies apart.
func (r *replay) depart(start int64, options TripOptions) *trip {
	r.advance(start)
	needs := r.needs(start, options.Length)

	t := &trip{
		start:  start,
		length: options.Length,
		files:  r.remoteFiles(),
	}
	for _, file := range t.files {
		after, needed := needs[file.Path]
		if !needed {
			after = neverNeeded
		}
		t.uses = append(t.uses, r.uses[file.Path])
		t.neededAfter = append(t.neededAfter, after)
		t.pinPriorities = append(t.pinPriorities, pinPriority(options.Pins, file.Path))
	}
	if t.need().FilesMissed == 0 {
		return nil
	}

	rules := choose.Rules{Trip: options.Length, Pins: plan.PinsForChooser(options.Pins)}
	t.ranking = r.model.Rank(r.model.Update(t.files, rules.Trip), rules)
	return t
}

// pinPriority returns the highest priority of the pins that cover a path, or zero. Expiry is ignored.
func pinPriority(pins []profiles.Pin, path string) int {
	priority := 0
	for _, pin := range pins {
		if pin.Covers(path, time.Time{}) {
			priority = max(priority, pin.Priority)
		}
	}
	return priority
}

func (t *trip) isNeeded(file int) bool {
	return t.neededAfter[file] >= 0
}

// remoteBytes returns the size of the remote at departure. Quotas are shares of it.
func (t *trip) remoteBytes() float64 {
	var total float64
	for _, file := range t.files {
		total += float64(file.Size)
	}
	return total
}

// misses scores one choice of files. The score holds counts of files and bytes, not yet shares.
func (t *trip) misses(isHoarded func(file int) bool) Score {
	score := Score{TripsWithoutMiss: 1, HoursToFirstMiss: t.length.Hours()}
	for file, after := range t.neededAfter {
		if !t.isNeeded(file) || isHoarded(file) {
			continue
		}
		score.FilesMissed++
		score.BytesMissed += float64(t.files[file].Size)
		score.TripsWithoutMiss = 0
		score.HoursToFirstMiss = min(score.HoursToFirstMiss, after.Hours())
	}
	return score
}

// need counts all that the trip needs, which is what an empty hoard would miss.
func (t *trip) need() Score {
	return t.misses(func(int) bool { return false })
}

// missFreeQuota returns the quota at which a policy would have brought every needed file.
func (t *trip) missFreeQuota(chosen choice) int64 {
	var quota int64
	for file := range t.files {
		if t.isNeeded(file) {
			quota = max(quota, chosen.quotaNeeded[file])
		}
	}
	return quota
}
