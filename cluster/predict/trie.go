package predict

import (
	"maps"
	"math"
	"slices"
)

// FMOC is the finite multi-order context model of order 2. It keeps every context that has followed
// a file, and is bounded only in how many files it knows.
func FMOC() Predictor { return &trie{partitionSize: math.MaxInt} }

// trie counts sequences of up to three files. All that start with one file make up its partition.
type trie struct {
	partitionSize int
	partitions    table[string, *partition]
	before, last  string
}

type partition struct {
	next  tally             // what followed the file
	after map[string]*tally // what followed the file and then each of those
	nodes int
}

func (t *trie) Observe(access Access) {
	if access.Path == t.last {
		return
	}
	if t.last != "" {
		p, ok := t.partitions.get(t.last)
		if !ok {
			p = &partition{after: map[string]*tally{}}
		}
		t.count(p, &p.next, access.Path)
		t.partitions.put(t.last, p)
	}
	if p, ok := t.partitions.get(t.before); ok && p.next.has(t.last) {
		if p.after[t.last] == nil {
			p.after[t.last] = &tally{}
		}
		t.count(p, p.after[t.last], access.Path)
	}
	t.before, t.last = t.last, access.Path
}

func (t *tally) has(item string) bool {
	return slices.ContainsFunc(t.items, func(c counted) bool { return c.item == item })
}

func (t *trie) count(p *partition, context *tally, item string) {
	if !context.has(item) {
		if p.nodes >= t.partitionSize {
			p.halve()
			return
		}
		p.nodes++
	}
	context.add(item, math.MaxInt)
}

// Predict prefers the longer context, and falls back on the shorter.
func (t *trie) Predict(after Access, limit int) (list []Guess) {
	if p, ok := t.partitions.get(t.before); ok && after.Path == t.last && p.after[t.last] != nil {
		list = p.after[t.last].likely(0, limit)
	}
	share := 1.0
	if len(list) > 0 {
		share = 0.25
	}
	if p, ok := t.partitions.get(after.Path); ok {
		for _, guess := range p.next.likely(0, limit) {
			if len(list) < limit && !slices.ContainsFunc(list, func(g Guess) bool { return g.Path == guess.Path }) {
				list = append(list, Guess{guess.Path, guess.Chance * share})
			}
		}
	}
	return list
}

// halve ages a full partition. What it counted only once goes, which makes room.
func (p *partition) halve() {
	p.nodes = p.next.halve()
	maps.DeleteFunc(p.after, func(item string, _ *tally) bool { return !p.next.has(item) })
	for _, context := range p.after {
		p.nodes += context.halve()
	}
}

func (t *tally) halve() (left int) {
	t.total = 0
	for i := range t.items {
		t.items[i].count /= 2
		t.total += t.items[i].count
	}
	t.items = slices.DeleteFunc(t.items, func(c counted) bool { return c.count == 0 })
	return len(t.items)
}
