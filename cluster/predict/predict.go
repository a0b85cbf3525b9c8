// Package predict guesses which file will be opened next. Each predictor is from the literature
// that docs/predictors.md cites, and keeps bounded state. None is safe for concurrent use.
package predict

import (
	"cmp"
	"slices"
)

// Access is one open of a file.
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

// capacity is how many keys a table is sure to keep. It holds at most twice as many.
const capacity = 100_000

// table is a map that forgets its least recently written half when it fills.
type table[K comparable, V any] struct{ young, old map[K]V }

func (t *table[K, V]) get(key K) (V, bool) {
	if value, ok := t.young[key]; ok {
		return value, true
	}
	value, ok := t.old[key]
	return value, ok
}

func (t *table[K, V]) put(key K, value V) {
	if t.young == nil || len(t.young) >= capacity {
		t.young, t.old = map[K]V{}, t.young
	}
	t.young[key] = value
}

// stream remembers the previous item of a single sequence.
type stream struct {
	last    string
	started bool
}

// step moves on to item, and returns the one before unless there is none or it is the same.
func (s *stream) step(item string) (previous string, ok bool) {
	previous, ok = s.last, s.started && s.last != item
	s.last, s.started = item, true
	return previous, ok
}

// record is how often a predictor's best guess has been right of late.
type record struct{ right, made float64 }

func (r *record) score(right bool) {
	const memory = 0.995
	if r.right, r.made = r.right*memory, r.made*memory+1; right {
		r.right++
	}
}

func (r *record) rate() float64 { return (r.right + 1) / (r.made + 2) }

// guesses gives paths falling chances that start from first.
func guesses(paths []string, first float64, limit int) []Guess {
	list := make([]Guess, 0, min(len(paths), limit))
	for i, path := range paths[:cap(list)] {
		list = append(list, Guess{path, first / float64((i+1)*(i+1))})
	}
	return list
}

// tally counts what has followed something.
type tally struct {
	items []counted
	total int
}

type counted struct {
	item  string
	count int
}

// add counts an item. If room others are there already, the rarest makes way.
func (t *tally) add(item string, room int) {
	t.total++
	at := slices.IndexFunc(t.items, func(c counted) bool { return c.item == item })
	if at < 0 {
		t.items = append(t.items[:min(len(t.items), room-1)], counted{item: item})
		at = len(t.items) - 1
	}
	for t.items[at].count++; at > 0 && t.items[at-1].count <= t.items[at].count; at-- {
		t.items[at-1], t.items[at] = t.items[at], t.items[at-1]
	}
}

// likely returns the items with at least the given share, commonest first.
func (t *tally) likely(least float64, limit int) (list []Guess) {
	for _, c := range t.items[:min(len(t.items), limit)] {
		if chance := float64(c.count) / float64(t.total); chance >= least {
			list = append(list, Guess{c.item, chance})
		}
	}
	return list
}

func byChance(list []Guess) {
	slices.SortStableFunc(list, func(a, b Guess) int { return cmp.Compare(b.Chance, a.Chance) })
}
