package simulate

import (
	"time"

	"hoard/internal/access"
	"hoard/sync/state"
)

const day = 24 * time.Hour

// These say where trips start.
const (
	// shortestNight is longer than a break within a day's work, and shorter than most nights.
	shortestNight = 6 * time.Hour
	// departureLead puts a departure ahead of the day's first use, so that the use falls in the trip.
	departureLead = time.Minute
	// One in warmUpDivisor of a trace's mornings, the earliest, start no trip. That gives every
	// policy some past to go by.
	warmUpDivisor = 4
)

// Trace is a history to replay.
type Trace struct {
	Name string
	// Events is sorted by time.
	Events []access.Event
	// Files is the remote as it is now, for a history that does not list it or give sizes.
	Files []state.Entry
}

// listedSizes returns the size of each of the trace's Files, by path. The caller may change the map.
func (t Trace) listedSizes() map[string]int64 {
	sizes := map[string]int64{}
	for _, file := range t.Files {
		sizes[file.Path] = file.Size
	}
	return sizes
}

// mornings returns the moments just before each day's work, in Unix nanoseconds. Days are told apart by
// the pause between them, because a trace does not give its time zone. The first day has no morning.
func mornings(events []access.Event) []int64 {
	var times []int64
	var lastUse int64
	for _, event := range events {
		if !event.Op.IsUse() {
			continue
		}
		if lastUse != 0 && event.Time-lastUse > int64(shortestNight) {
			times = append(times, event.Time-int64(departureLead))
		}
		lastUse = event.Time
	}
	return times
}

// departures returns the start times of at most limit trips that do not overlap.
func departures(events []access.Event, length time.Duration, limit int) []int64 {
	candidates := mornings(events)
	candidates = candidates[len(candidates)/warmUpDivisor:]

	var starts []int64
	for _, morning := range candidates {
		if len(starts) == 0 || morning >= starts[len(starts)-1]+int64(length) {
			starts = append(starts, morning)
		}
	}
	return spreadEvenly(starts, limit)
}

// spreadEvenly returns at most limit of the times, taken at even steps from the first.
func spreadEvenly(times []int64, limit int) []int64 {
	if len(times) <= limit {
		return times
	}
	spread := make([]int64, limit)
	for i := range spread {
		spread[i] = times[i*len(times)/limit]
	}
	return spread
}
