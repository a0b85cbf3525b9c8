package predict

import (
	"cmp"
	"slices"
)

const (
	// guessesPerMember is how many files a member ranks. It stands in for as many as would fill the cache.
	guessesPerMember = 32
	// restAfter is how many accesses a member may go without being the only one to foresee any.
	restAfter = 500
	// maxWeight is where all weights are halved, which keeps them able to follow a change of habits.
	maxWeight = 1000
)

// startingWeight is also the least that a member can have, so that none is shut out for good.
const startingWeight = 1

// The settings of the usual members. docs/predictors.md measures the result.
const (
	usualSuccessors      = 2
	usualPartitionSize   = 64
	usualFileLookahead   = 4
	usualFolderLookahead = 1
	usualRecentFolders   = 4
)

// Ensemble combines predictors by online learning, after Andrawis, Nicholson and Vorobeychik. On each miss,
// a member gains weight by how highly it ranked the file that was missed. Space is then divided among the
// members by weight.
type Ensemble struct {
	stream  stream
	catalog *Catalog
	members []*member
}

type member struct {
	predictor Predictor
	weight    float64
	guesses   []Guess // at what follows the latest access

	// A resting member still learns, but has no vote. There is always at least one that is not resting.
	resting bool
	// redundantFor counts the accesses since the member alone foresaw one.
	redundantFor int
}

// NewEnsemble combines the given members or, given none, the usual ones. Fill takes sizes from the catalogue.
func NewEnsemble(catalog *Catalog, members ...Predictor) *Ensemble {
	if len(members) == 0 {
		members = usualMembers(catalog)
	}
	e := &Ensemble{catalog: catalog}
	for _, predictor := range members {
		e.members = append(e.members, &member{predictor: predictor, weight: startingWeight})
	}
	return e
}

func usualMembers(catalog *Catalog) []Predictor {
	return []Predictor{
		NewPULnS(usualSuccessors),
		PCM(usualPartitionSize),
		ProbabilityGraph(usualFileLookahead, 0),
		LastSuccessor(),
		DirectoryDistance(catalog),
		DirectoryGraph(catalog, usualFolderLookahead),
		DirectoryLRU(catalog, usualRecentFolders),
		FileExtension(catalog),
	}
}

// Miss says that the access about to be observed was not in the cache. It must come before that Observe,
// while the members' guesses are still those that they made for this access.
func (e *Ensemble) Miss(path string) {
	heaviest := 0.0
	for _, m := range e.members {
		position := indexOfPath(m.guesses, path)
		if position >= 0 {
			m.weight += 1 / float64(position+1)
		}
		heaviest = max(heaviest, m.weight)
	}

	if heaviest > maxWeight {
		for _, m := range e.members {
			m.weight = max(m.weight/2, startingWeight)
		}
	}
}

// Observe implements Predictor.
func (e *Ensemble) Observe(access Access) {
	_, moved := e.stream.step(access.Path)
	if moved {
		e.reviewMembers(access.Path)
	}
	for _, m := range e.members {
		m.predictor.Observe(access)
		m.guesses = m.predictor.Predict(access, guessesPerMember)
	}
}

// Weights returns each member's weight, or zero for one that is resting.
func (e *Ensemble) Weights() []float64 {
	weights := make([]float64, len(e.members))
	for i, m := range e.members {
		if !m.resting {
			weights[i] = m.weight
		}
	}
	return weights
}

// reviewMembers is the paper's observer booster. It rests a member that only repeats what others say, and
// wakes it as soon as it knows something alone.
func (e *Ensemble) reviewMembers(path string) {
	var foresaw, active []*member
	anyActiveForesaw := false
	for _, m := range e.members {
		if indexOfPath(m.guesses, path) >= 0 {
			foresaw = append(foresaw, m)
			anyActiveForesaw = anyActiveForesaw || !m.resting
		}
		if !m.resting {
			active = append(active, m)
		}
	}

	// What only resting members knew is lost without them, even if several knew it. One of them is enough.
	onlyRestingForesaw := len(foresaw) > 0 && !anyActiveForesaw
	if len(foresaw) == 1 || onlyRestingForesaw {
		needed := foresaw[0]
		needed.resting = false
		needed.redundantFor = 0
		return
	}

	for _, m := range active {
		m.redundantFor++
	}
	restMostRedundant(active)
}

// restMostRedundant rests at most one member, so that two which repeat each other do not both go. Of equally
// redundant members it takes the lightest.
func restMostRedundant(active []*member) {
	candidate := slices.MaxFunc(active, func(a, b *member) int {
		return cmp.Or(cmp.Compare(a.redundantFor, b.redundantFor), cmp.Compare(b.weight, a.weight))
	})
	if candidate.redundantFor <= restAfter || len(active) == 1 {
		return
	}

	// The others get a fresh trial without it.
	candidate.resting = true
	for _, m := range active {
		m.redundantFor = 0
	}
}
