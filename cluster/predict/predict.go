// Package predict guesses which file will be opened next.
//
// Every predictor implements Predictor, and is from the literature that docs/predictors.md cites and
// measures. There are three kinds:
//
//   - Those that learn which file follows which: FirstSuccessor, LastSuccessor, Noah, OptimalPairing,
//     PULnS, ProbabilityGraph, FMOC and PCM. They can name only files that have been opened before.
//   - Those that go by folders and types: DirectoryDistance, DirectoryGraph, DirectoryLRU and FileExtension.
//     They take files from a Catalog, and so can name one that has never been opened.
//   - Ensemble, which combines others and learns how far to trust each.
//
// A predictor remembers a bounded number of files, and reads no disk and no clock. None is safe for
// concurrent use.
package predict

import (
	"cmp"
	"slices"
)

// Access is one open of a file. Only PULnS looks at who opened it.
type Access struct {
	Path          string
	Process       int32
	Program, User string
}

// Guess is a file that may come next.
type Guess struct {
	Path   string
	Chance float64 // the predictor's own estimate, or its hit rate so far if it makes none
}

// Predictor learns from a stream of accesses.
type Predictor interface {
	// Observe takes the next access. An immediate repeat within its stream is ignored.
	Observe(access Access)

	// Predict returns at most limit guesses at what follows an access, best first. The access
	// need not have happened, so that guesses can be chained.
	Predict(after Access, limit int) []Guess
}

// rankedGuesses makes guesses of up to limit paths, for a predictor that knows only their order. The first gets the given
// chance, and the rest fall with the square of their rank.
func rankedGuesses(paths []string, firstChance float64, limit int) []Guess {
	guesses := make([]Guess, min(len(paths), limit))
	for i := range guesses {
		rank := i + 1
		guesses[i] = Guess{Path: paths[i], Chance: firstChance / float64(rank*rank)}
	}
	return guesses
}

// evenGuesses shares a chance evenly among paths.
func evenGuesses(paths []string, chance float64) []Guess {
	guesses := make([]Guess, len(paths))
	for i, path := range paths {
		guesses[i] = Guess{Path: path, Chance: chance / float64(len(paths))}
	}
	return guesses
}

// indexOfPath returns the position of the guess at path, or -1.
func indexOfPath(guesses []Guess, path string) int {
	return slices.IndexFunc(guesses, func(guess Guess) bool {
		return guess.Path == path
	})
}

// sortByChance puts the likeliest first. Equal chances keep their order.
func sortByChance(guesses []Guess) {
	slices.SortStableFunc(guesses, func(a, b Guess) int {
		return cmp.Compare(b.Chance, a.Chance)
	})
}
