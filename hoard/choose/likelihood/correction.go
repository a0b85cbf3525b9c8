package likelihood

import (
	"math/rand/v2"
	"time"

	"hoard/cluster/usage"
	"hoard/hoard/choose/boost"
)

const (
	// correctionStiffness is high because one person's weeks are few and much alike, so they should move
	// the prior only slowly. Its size was chosen on the traces.
	correctionStiffness = 3000

	// Replaying a morning takes a pass over every file. As many are replayed as fit in replayBudget
	// files, within these limits, so that a large remote is still planned quickly.
	replayBudget = 600_000
	minMornings  = 2
	maxMornings  = 24
	// maxMorningStep is the most active days between two of them, which keeps to the recent past.
	maxMorningStep = 4
	// earliestMorning is the first active day that is replayed. Before it no file can have been reused.
	earliestMorning = 2
	// morningSlowness stretches the slowest half-life of heat, to fade the weight of older mornings.
	morningSlowness = 2
)

// fitCorrection learns where the prior is wrong about this user. It replays the past as trips: what the
// model would have seen on some earlier mornings, and what was then used.
func fitCorrection(prior *Prior, c *Candidates, trip time.Duration) boost.Linear {
	log := c.catalog.Log()
	latest := latestMorningBefore(log, trip)
	affordable := replayBudget / (len(c.catalog.Files()) + log.FileCount() + 1)
	mornings := int32(min(max(affordable, minMornings), maxMornings))
	step := min(max(latest/mornings, 1), maxMorningStep)

	var examples []boost.Example
	// The seed is fixed, so that the same history always gives the same plan.
	random := rand.New(rand.NewPCG(1, 1))
	for morning := range mornings {
		day := latest - morning*step
		if day < earliestMorning {
			break
		}

		s := newSnapshot(c, day, trip, listingOn(c.catalog, day))
		// An older morning counts for less. It fades as the heat with a month's half-life does, but more slowly.
		recency := heatAfter((latest - day) / morningSlowness).month
		for _, example := range s.sample(neededFrom(c.catalog, day, trip), random) {
			// The past does not say which unopened files there were, so they teach nothing.
			if example.Inputs[daysUsed] == 0 {
				continue
			}
			example.Start = prior.logOdds(example.Inputs)
			example.Weight *= recency
			hidePriorOnly(example.Inputs)
			examples = append(examples, example)
		}
	}
	return boost.FitLinear(examples, correctionStiffness)
}

// latestMorningBefore returns the last active day that a whole trip's worth of history follows, or zero.
func latestMorningBefore(log *usage.Log, trip time.Duration) int32 {
	now := log.Clock(log.LatestUse())
	day := log.Today()
	for day > 0 && now-log.Day(day).Clock < int64(trip) {
		day--
	}
	return day
}

// listingOn rebuilds the listing of a past morning, as far as it can be known. The remote tells only of
// each file's latest change, so an earlier one is known from history or not at all.
func listingOn(catalog *usage.Catalog, day int32) *pastListing {
	log := catalog.Log()
	files := catalog.Files()
	past := &pastListing{
		existed:  make([]bool, len(files)),
		modTimes: make([]int64, len(files)),
	}

	morning := log.Day(day).Start
	for file := range files {
		id, known := catalog.ID(file)
		if !known {
			past.existed[file] = files[file].ModTime < morning
			past.modTimes[file] = files[file].ModTime
			continue
		}

		// A file that was first seen later may not have existed. One whose earlier uses have all been
		// dropped cannot be described. Both are left out.
		uses := log.UsesBefore(id, day)
		if len(uses) > 0 {
			past.existed[file] = true
			past.modTimes[file] = lastWrite(log, uses)
		}
	}
	return past
}

// lastWrite returns when the last of some uses wrote the file, or else when history began.
func lastWrite(log *usage.Log, uses []usage.Use) int64 {
	var written int64
	for _, use := range uses {
		if use.Wrote {
			written = log.Time(use)
		}
	}
	return max(written, log.Day(0).Start)
}

// neededFrom says, by file, what was used within a trip from the morning of a past day.
func neededFrom(catalog *usage.Catalog, day int32, trip time.Duration) []bool {
	log := catalog.Log()
	departure := log.Day(day).Clock

	needed := make([]bool, len(catalog.Files()))
	for file := range needed {
		id, known := catalog.ID(file)
		if !known {
			continue
		}
		later := log.Uses(id)[len(log.UsesBefore(id, day)):]
		needed[file] = len(later) > 0 && log.Day(later[0].Day).Clock-departure < int64(trip)
	}
	return needed
}

// hidePriorOnly makes those features the same in every example, so that the fit gives them no weight.
func hidePriorOnly(features []float32) {
	for f := range featureTable {
		if featureTable[f].priorOnly {
			features[f] = 0
		}
	}
}
