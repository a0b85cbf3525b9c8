package simulate

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"hoard/cluster/predict"
	"hoard/internal/access"
)

// recentFolders is how many folders the directory-lru predictor draws on.
const recentFolders = 4

// pulnsName is the form of the names of PULnS predictors. The number is how many successors each keeps.
const pulnsName = "pul%ds"

// PredictorOptions holds the settings that the predictors' papers leave open.
type PredictorOptions struct {
	// Stability is how many times Noah must see a successor again before it predicts that one.
	Stability int
	// Lookahead is how many opens the probability graphs look ahead.
	Lookahead int
	// MinChance is the least share of a file's arcs from which the probability graph predicts.
	MinChance float64
	// PartitionSize is how many nodes a partition of PCM holds.
	PartitionSize int
	// Only names the predictors to run. If it is empty, the usual ones run, which stop at pul3s.
	Only []string
}

// contender is a predictor, and the terms on which it is scored.
type contender struct {
	name string
	// guesses is how many files it may name at a time.
	guesses int
	// perProcess says that it predicts the next file of the same process, not of the whole trace.
	perProcess bool
	// build returns a predictor that has learned nothing.
	build func(*predict.Catalog) predict.Predictor
}

// contenders returns the predictors that the options ask for, in the order of the results.
func contenders(options PredictorOptions) ([]contender, error) {
	usual := slices.Concat(successorContenders(options), contextContenders(options), catalogContenders(options))
	if len(options.Only) == 0 {
		return usual, nil
	}

	var chosen []contender
	for _, name := range options.Only {
		named, err := contenderNamed(name, usual)
		if err != nil {
			return nil, err
		}
		chosen = append(chosen, named)
	}
	return chosen, nil
}

// contenderNamed finds one of the usual contenders, or makes a PULnS of any size.
func contenderNamed(name string, usual []contender) (contender, error) {
	var names []string
	for _, candidate := range usual {
		if candidate.name == name {
			return candidate, nil
		}
		names = append(names, candidate.name)
	}

	var successors int
	_, err := fmt.Sscanf(name, pulnsName, &successors)
	if err != nil || successors <= 0 {
		return contender{}, fmt.Errorf("there is no predictor %q; there is %s", name, strings.Join(names, ", "))
	}
	return pulnsContender(successors), nil
}

// successorContenders returns the predictors that remember which file followed each file.
func successorContenders(options PredictorOptions) []contender {
	return []contender{
		{
			name:    "first-successor",
			guesses: 1,
			build:   func(*predict.Catalog) predict.Predictor { return predict.FirstSuccessor() },
		},
		{
			name:    "last-successor",
			guesses: 1,
			build:   func(*predict.Catalog) predict.Predictor { return predict.LastSuccessor() },
		},
		{
			name:    "noah",
			guesses: 1,
			build:   func(*predict.Catalog) predict.Predictor { return predict.NewNoah(options.Stability) },
		},
		{
			// This is a bound, which counts as correct if either the first or the last successor is.
			name:    "optimal-pairing",
			guesses: 2,
			build:   func(*predict.Catalog) predict.Predictor { return predict.OptimalPairing() },
		},
		{
			name:       "pls",
			guesses:    1,
			perProcess: true,
			build:      func(*predict.Catalog) predict.Predictor { return predict.NewPLS() },
		},
		pulnsContender(1),
		pulnsContender(2),
		pulnsContender(3),
	}
}

func pulnsContender(successors int) contender {
	return contender{
		name:       fmt.Sprintf(pulnsName, successors),
		guesses:    successors,
		perProcess: true,
		build:      func(*predict.Catalog) predict.Predictor { return predict.NewPULnS(successors) },
	}
}

// contextContenders returns the predictors that count how often each file followed the latest ones.
func contextContenders(options PredictorOptions) []contender {
	return []contender{
		{
			name:    "probability-graph",
			guesses: 1,
			build: func(*predict.Catalog) predict.Predictor {
				return predict.ProbabilityGraph(options.Lookahead, options.MinChance)
			},
		},
		{
			name:    "fmoc",
			guesses: 1,
			build:   func(*predict.Catalog) predict.Predictor { return predict.FMOC() },
		},
		{
			name:    "pcm",
			guesses: 1,
			build:   func(*predict.Catalog) predict.Predictor { return predict.PCM(options.PartitionSize) },
		},
	}
}

// catalogContenders returns the predictors that know which files exist, and so can name one that has
// never been opened.
func catalogContenders(options PredictorOptions) []contender {
	return []contender{
		{
			name:    "directory-distance",
			guesses: 1,
			build:   predict.DirectoryDistance,
		},
		{
			name:    "directory-graph",
			guesses: 1,
			build: func(catalog *predict.Catalog) predict.Predictor {
				return predict.DirectoryGraph(catalog, options.Lookahead)
			},
		},
		{
			name:    "directory-lru",
			guesses: 1,
			build: func(catalog *predict.Catalog) predict.Predictor {
				return predict.DirectoryLRU(catalog, recentFolders)
			},
		},
		{
			name:    "file-extension",
			guesses: 1,
			build:   predict.FileExtension,
		},
		{
			name:    "ensemble",
			guesses: 1,
			build:   func(catalog *predict.Catalog) predict.Predictor { return predict.NewEnsemble(catalog) },
		},
	}
}

// workload is a trace in the form that predictors take.
type workload struct {
	// accesses holds the trace's opens and writes, in order.
	accesses []predict.Access
	// sizes holds the greatest size of every file in the trace, by path.
	sizes   map[string]int64
	catalog *predict.Catalog
}

func newWorkload(trace Trace) workload {
	w := workload{sizes: trace.listedSizes(), catalog: &predict.Catalog{}}
	for _, event := range trace.Events {
		if event.Op.IsUse() {
			w.accesses = append(w.accesses, predict.Access{
				Path:    event.Path,
				Process: event.PID,
				Program: event.Program,
				User:    event.User,
			})
		}
		if event.Op.IsUse() || event.Op == access.RemoteWrite {
			w.sizes[event.Path] = max(w.sizes[event.Path], event.Size)
		}
	}

	// The catalogue is filled in the order of names, because the order of first use would give away
	// the future.
	for _, path := range slices.Sorted(maps.Keys(w.sizes)) {
		w.catalog.Add(path, w.sizes[path])
	}
	return w
}
