package simulate

import (
	"slices"

	"hoard/cluster/predict"
)

// These limit prefetching in the simulated cache.
const (
	// The guesses after one access may fill one part in prefetchDivisor of the cache, so that wrong ones
	// cannot flush it.
	prefetchDivisor = 4
	// minGuessChance drops the ensemble's long shots, with which it would otherwise fill all its room.
	minGuessChance = 0.02
)

// CacheResult is how an LRU cache of one size fared with one predictor, or with none.
type CacheResult struct {
	Name string `json:"name"`
	// Share is the size of the cache, as a share of the bytes of all the trace's files.
	Share      float64 `json:"cache_share"`
	Bytes      int64   `json:"cache_bytes"`
	HitRatio   float64 `json:"hit_ratio"`
	Prefetched int64   `json:"prefetched_bytes"`
	// WastedBytes counts what was prefetched and then not opened while it was cached.
	WastedBytes int64 `json:"wasted_bytes"`
}

// Cache replays a trace through an LRU cache of each size, first alone and then with each predictor. A
// predictor's guesses arrive as soon as they are made, so the figures are a bound on what a real link
// would give. The only error is an unknown name in options.Only.
func Cache(trace Trace, shares []float64, options PredictorOptions) ([]CacheResult, error) {
	chosen, err := contenders(options)
	if err != nil {
		return nil, err
	}
	noPrefetch := contender{name: LRU}
	chosen = append([]contender{noPrefetch}, chosen...)

	load := newWorkload(trace)
	var totalBytes int64
	for _, size := range load.sizes {
		totalBytes += size
	}

	var results []CacheResult
	for _, share := range shares {
		capacity := int64(share * float64(totalBytes))
		for _, contender := range chosen {
			result := runCache(contender, load, capacity)
			result.Share = share
			results = append(results, result)
		}
	}
	return results, nil
}

// runCache replays a workload through one cache. A contender with no build function prefetches nothing.
func runCache(c contender, load workload, capacity int64) CacheResult {
	cache := newLRUCache(capacity, load.sizes)
	var predictor predict.Predictor
	if c.build != nil {
		predictor = c.build(load.catalog)
	}

	var hitRatio float64
	for _, access := range load.accesses {
		hit := cache.open(access.Path)
		if hit {
			hitRatio += 1 / float64(len(load.accesses))
		}
		if predictor == nil {
			continue
		}

		if !hit {
			reportMiss(predictor, access.Path)
		}
		predictor.Observe(access)
		prefetch(cache, predictor, c.guesses, access)
	}

	return CacheResult{
		Name:        c.name,
		Bytes:       capacity,
		HitRatio:    hitRatio,
		Prefetched:  cache.prefetchedBytes,
		WastedBytes: cache.wastedBytes,
	}
}

// prefetch adds what a predictor expects after an access to the cache. The ensemble names as many files
// as there is room for, and any other predictor names at most limit.
func prefetch(cache *lruCache, predictor predict.Predictor, limit int, access predict.Access) {
	room := cache.capacity / prefetchDivisor

	var guesses []predict.Guess
	if ensemble, ok := predictor.(*predict.Ensemble); ok {
		guesses = ensemble.Fill(access, room, cache.has)
		guesses = slices.DeleteFunc(guesses, func(guess predict.Guess) bool {
			return guess.Chance < minGuessChance
		})
	} else {
		guesses = predictor.Predict(access, limit)
	}

	for _, guess := range guesses {
		size := cache.sizes[guess.Path]
		if !cache.has(guess.Path) && size <= room {
			cache.add(cacheEntry{path: guess.Path, unusedGuess: true})
			room -= size
		}
	}
}
