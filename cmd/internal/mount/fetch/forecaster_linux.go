package fetch

import (
	"cmp"
	"slices"

	"hoard/cluster/predict"
	"hoard/internal/tree"
	"hoard/sync/state"
)

// These values were tuned or judged along with those in prefetcher_linux.go.
const (
	// maxChainLength is how far ahead a run of successors is followed.
	maxChainLength = 24
	// successorsConsidered leaves a way on for a chain whose likeliest successor is in it already.
	successorsConsidered = 3
)

// forecaster learns from opens, and names the files that are likely to be opened next. It touches neither
// the disk nor the network, and is not safe for concurrent use.
type forecaster struct {
	// catalog is what the ensemble knows of the files that exist. The ensemble holds a pointer to it.
	catalog  predict.Catalog
	ensemble *predict.Ensemble
	// byProgram knows only what the same program and user opened next the last time.
	byProgram *predict.PULnS
}

func newForecaster() *forecaster {
	f := &forecaster{byProgram: predict.NewPULnS(1)}
	f.ensemble = predict.NewEnsemble(&f.catalog)
	return f
}

// setFiles replaces the catalogue, and keeps what has been learned.
func (f *forecaster) setFiles(files []state.RemoteFile) {
	f.catalog = predict.Catalog{}
	for _, file := range files {
		f.catalog.Add(file.Path, file.Size)
	}
}

// learn takes the next open. unforeseen says that it had to start a download.
func (f *forecaster) learn(access predict.Access, unforeseen bool) {
	if unforeseen {
		f.ensemble.Miss(access.Path)
	}
	f.ensemble.Observe(access)
	f.byProgram.Observe(access)
}

// habitual returns only what the same program opened next before, in that order.
func (f *forecaster) habitual(after predict.Access, minChance float64) []predict.Guess {
	return followChain(f.byProgram, after, minChance)
}

// likely returns what any predictor expects, the likeliest first. A file may be named more than once.
// Besides the chains, the ensemble is asked for a budget's worth of files that are not local.
func (f *forecaster) likely(
	after predict.Access, minChance float64, budget int64, isLocal func(path string) bool,
) []predict.Guess {
	predictions := slices.Concat(
		followChain(f.byProgram, after, minChance),
		followChain(f.ensemble, after, minChance),
		f.ensemble.Fill(after, budget, isLocal),
	)

	slices.SortStableFunc(predictions, func(a, b predict.Guess) int {
		return cmp.Compare(b.Chance, a.Chance)
	})
	return slices.DeleteFunc(predictions, func(prediction predict.Guess) bool {
		return prediction.Chance < minChance
	})
}

// followChain returns the likeliest successor of an access, then that file's, and so on while the chance
// of getting so far is high enough. One step ahead would be too late for a program that opens files faster
// than a round trip.
func followChain(predictor predict.Predictor, after predict.Access, minChance float64) []predict.Guess {
	var chain []predict.Guess
	seen := tree.Set{after.Path: true}
	chance := 1.0

	for len(chain) < maxChainLength {
		next, ok := firstUnseen(predictor.Predict(after, successorsConsidered), seen)
		if !ok {
			break
		}
		chance *= next.Chance
		if chance < minChance {
			break
		}

		chain = append(chain, predict.Guess{Path: next.Path, Chance: chance})
		seen[next.Path] = true
		after.Path = next.Path
	}
	return chain
}

func firstUnseen(predictions []predict.Guess, seen tree.Set) (predict.Guess, bool) {
	for _, prediction := range predictions {
		if !seen[prediction.Path] {
			return prediction, true
		}
	}
	return predict.Guess{}, false
}
