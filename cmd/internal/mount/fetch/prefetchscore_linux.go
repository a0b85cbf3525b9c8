package fetch

import (
	"sync"

	"hoard/hoard"
)

// These values were tuned or judged along with those in prefetcher_linux.go.
const (
	// prefetchesPerHit is how many prefetches may be made for each that is used. A wasted one costs only
	// bandwidth, while a used one saves someone a wait.
	prefetchesPerHit = 20
	// The least chance that is worth a prefetch lies between these, by how prefetches have fared.
	lowestMinChance  = 0.0005
	highestMinChance = 0.5
	// scoreDecay makes about the last hundred prefetches count.
	scoreDecay = 0.99
)

// prefetchScore is how prefetches have fared: in all, for `hoard status`, and of late, so that the
// prefetcher can hold back when it is doing badly. It is safe for concurrent use.
type prefetchScore struct {
	mu     sync.Mutex
	totals hoard.PrefetchStats

	recentlyUsed   float64
	recentlyWasted float64
}

func (s *prefetchScore) countStarted() {
	s.mu.Lock()
	defer s.mu.Unlock()

	s.totals.Fetched++
}

// countOpen takes the source of an open's content.
func (s *prefetchScore) countOpen(from Source) {
	if from == NoDownload || from == sharedDownload {
		// Prefetching could have made no difference.
		return
	}

	s.mu.Lock()
	defer s.mu.Unlock()

	if from == newDownload {
		s.totals.Demanded++
		return
	}
	s.totals.Hits++
	s.addOutcome(1, 0)
}

// countWasted takes a prefetch that was dropped unopened, and how much of it had come.
func (s *prefetchScore) countWasted(bytes int64) {
	s.mu.Lock()
	defer s.mu.Unlock()

	s.totals.WastedBytes += bytes
	s.addOutcome(0, 1)
}

func (s *prefetchScore) addOutcome(used, wasted float64) {
	s.recentlyUsed = s.recentlyUsed*scoreDecay + used
	s.recentlyWasted = s.recentlyWasted*scoreDecay + wasted
}

// minChance returns the least chance that is worth a prefetch. It rises once too few are used.
func (s *prefetchScore) minChance() float64 {
	s.mu.Lock()
	defer s.mu.Unlock()

	// One hit is taken as given, so that a new mount starts boldly.
	hits := s.recentlyUsed + 1
	outcomes := s.recentlyUsed + s.recentlyWasted + 1

	shortfall := max(1-prefetchesPerHit*hits/outcomes, 0)
	return lowestMinChance + shortfall*(highestMinChance-lowestMinChance)
}

// Stats returns the totals. It leaves the mode and whether the mount is online to the caller.
func (s *prefetchScore) Stats() hoard.PrefetchStats {
	s.mu.Lock()
	defer s.mu.Unlock()

	return s.totals
}
