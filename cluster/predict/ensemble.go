package predict

import (
	"cmp"
	"slices"
)

const (
	// listLength stands in for "as many as fill the cache" when a member ranks its guesses.
	listLength = 32
	// passiveAfter is how many accesses a member may go without being the only one to foresee any.
	passiveAfter = 500
	// maxWeight keeps the weights able to follow a change of habits.
	maxWeight = 1000
)

// Ensemble combines predictors by online learning. On each miss, a member gains weight by how
// highly it ranked the file that was missed. Space is then divided among the members by weight.
type Ensemble struct {
	stream
	catalog *Catalog
	members []*member
}

type member struct {
	Predictor
	weight  float64
	ranked  []Guess // after the last access
	stale   int     // accesses since it alone foresaw one
	passive bool
}

// NewEnsemble combines the given members or, given none, the usual ones.
func NewEnsemble(catalog *Catalog, members ...Predictor) *Ensemble {
	if len(members) == 0 {
		members = []Predictor{
			NewPULnS(2), PCM(64), ProbabilityGraph(4, 0), LastSuccessor(),
			DirectoryDistance(catalog), DirectoryGraph(catalog, 1), DirectoryLRU(catalog, 4), FileExtension(catalog),
		}
	}
	e := &Ensemble{catalog: catalog}
	for _, predictor := range members {
		e.members = append(e.members, &member{Predictor: predictor, weight: 1})
	}
	return e
}

func (m *member) position(path string) int {
	return slices.IndexFunc(m.ranked, func(g Guess) bool { return g.Path == path })
}

// Miss says that the access about to be observed was not in the cache.
func (e *Ensemble) Miss(path string) {
	heaviest := 0.0
	for _, m := range e.members {
		if position := m.position(path); position >= 0 {
			m.weight += 1 / float64(position+1)
		}
		heaviest = max(heaviest, m.weight)
	}
	if heaviest > maxWeight {
		for _, m := range e.members {
			m.weight = max(m.weight/2, 1)
		}
	}
}

// Observe implements Predictor.
func (e *Ensemble) Observe(access Access) {
	if _, moved := e.step(access.Path); moved {
		e.review(access.Path)
	}
	for _, m := range e.members {
		m.Observe(access)
		m.ranked = m.Predict(access, listLength)
	}
}

// review is the observer booster: it rests a member that only repeats what others say, one at a
// time so that twins do not both go, and wakes it as soon as it knows something alone.
func (e *Ensemble) review(path string) {
	var knew, active []*member
	for _, m := range e.members {
		if m.position(path) >= 0 {
			knew = append(knew, m)
		}
		if !m.passive {
			active = append(active, m)
		}
	}
	// What only resting members knew is lost without them, even if several did.
	if len(knew) == 1 || len(knew) > 1 && !slices.ContainsFunc(knew, func(m *member) bool { return !m.passive }) {
		knew[0].stale, knew[0].passive = 0, false
		return
	}
	for _, m := range active {
		m.stale++
	}
	stalest := slices.MaxFunc(active, func(a, b *member) int { return cmp.Or(cmp.Compare(a.stale, b.stale), cmp.Compare(b.weight, a.weight)) })
	if stalest.stale > passiveAfter && len(active) > 1 {
		stalest.passive = true
		for _, m := range active {
			m.stale = 0 // the rest get a fresh trial without it
		}
	}
}

// Weights returns each member's weight, or zero for one that is resting.
func (e *Ensemble) Weights() []float64 {
	weights := make([]float64, len(e.members))
	for i, m := range e.members {
		if !m.passive {
			weights[i] = m.weight
		}
	}
	return weights
}

// ballot is one member's guesses, and its say: weight times confidence.
type ballot struct {
	guesses []Guess
	weight  float64
	say     float64
}

func (e *Ensemble) ballots(after Access) (ballots []ballot) {
	for _, m := range e.members {
		if m.passive {
			continue
		}
		b := ballot{guesses: m.ranked, weight: m.weight}
		if after.Path != e.last {
			b.guesses = m.Predict(after, listLength)
		}
		for _, guess := range b.guesses {
			b.say += guess.Chance
		}
		if b.say = min(b.say, 1) * m.weight; b.say > 0 {
			ballots = append(ballots, b)
		}
	}
	return ballots
}

// Predict implements Predictor. A file's chance is the weighted mean of the members' chances.
func (e *Ensemble) Predict(after Access, limit int) []Guess {
	list := pool(e.ballots(after))
	return list[:min(len(list), limit)]
}

func pool(ballots []ballot) (list []Guess) {
	total := 0.0
	for _, b := range ballots {
		total += b.weight
	}
	index := map[string]int{}
	for _, b := range ballots {
		for _, guess := range b.guesses {
			if _, ok := index[guess.Path]; !ok {
				index[guess.Path], list = len(list), append(list, Guess{Path: guess.Path})
			}
			list[index[guess.Path]].Chance += guess.Chance * b.weight / total
		}
	}
	byChance(list)
	return list
}

// Fill returns guesses that fit in room bytes, best first. This is size division: each member
// fills its share, and what is saved on files that several want is divided again. A file for which
// have returns true costs nothing and is left out.
func (e *Ensemble) Fill(after Access, room int64, have func(path string) bool) []Guess {
	const rounds = 2
	ballots := e.ballots(after)
	chosen, chances := map[string]bool{}, pool(ballots)
	for range rounds {
		total := 0.0
		ballots = slices.DeleteFunc(ballots, func(b ballot) bool {
			return !slices.ContainsFunc(b.guesses, func(g Guess) bool { return !chosen[g.Path] && !have(g.Path) && e.catalog.files[g.Path].size <= room })
		})
		for _, b := range ballots {
			total += b.say
		}
		offered := float64(room)
		for _, b := range ballots {
			share := int64(offered * b.say / total)
			for _, guess := range b.guesses {
				if size := e.catalog.files[guess.Path].size; !chosen[guess.Path] && size <= min(share, room) && !have(guess.Path) {
					chosen[guess.Path], share, room = true, share-size, room-size
				}
			}
		}
	}
	for _, guess := range chances { // what is left is too little to divide
		if size := e.catalog.files[guess.Path].size; !chosen[guess.Path] && size <= room && !have(guess.Path) {
			chosen[guess.Path], room = true, room-size
		}
	}
	return slices.DeleteFunc(chances, func(g Guess) bool { return !chosen[g.Path] })
}
