package predict

import (
	"maps"
	"math"
)

// shortContextShare discounts the guesses from one file of context when there are also some from two.
const shortContextShare = 0.25

// unlimited stands for no limit on a number of nodes.
const unlimited = math.MaxInt

// FMOC is Kroeger and Long's finite multi-order context model, of order 2: it predicts from the last two
// files. It keeps every context that has followed a file, and is bounded only in how many files it knows.
func FMOC() Predictor {
	return &trie{partitionSize: unlimited}
}

// PCM is the partitioned context model: FMOC with at most partitionSize nodes under each file.
func PCM(partitionSize int) Predictor {
	return &trie{partitionSize: max(partitionSize, 1)}
}

// trie counts sequences of up to three files. All that start with one file make up its partition.
type trie struct {
	partitionSize int
	partitions    table[string, *partition]

	// These are the two latest files, or empty until there have been so many.
	secondLast string
	last       string
}

type partition struct {
	next      tally             // what followed the file
	afterNext map[string]*tally // what followed the file and then each of those
	nodes     int               // the entries in all of these tallies
}

func (t *trie) Observe(access Access) {
	if access.Path == t.last {
		return
	}
	t.countPair(access.Path)
	t.countTriple(access.Path)

	t.secondLast = t.last
	t.last = access.Path
}

// countPair records that path followed the last file.
func (t *trie) countPair(path string) {
	if t.last == "" {
		return
	}
	p, ok := t.partitions.get(t.last)
	if !ok {
		p = &partition{afterNext: map[string]*tally{}}
	}
	p.count(&p.next, path, t.partitionSize)
	t.partitions.put(t.last, p)
}

// countTriple records that path followed the last two files, unless their own pair found no room.
func (t *trie) countTriple(path string) {
	p, ok := t.partitions.get(t.secondLast)
	if !ok || !p.next.has(t.last) {
		return
	}
	if p.afterNext[t.last] == nil {
		p.afterNext[t.last] = &tally{}
	}
	p.count(p.afterNext[t.last], path, t.partitionSize)
}

// Predict prefers the longer context, and falls back on the shorter.
func (t *trie) Predict(after Access, limit int) []Guess {
	guesses := t.predictFromTwo(after.Path, limit)
	p, ok := t.partitions.get(after.Path)
	if !ok {
		return guesses
	}

	share := 1.0
	if len(guesses) > 0 {
		share = shortContextShare
	}
	for _, guess := range p.next.likely(0, limit) {
		if len(guesses) < limit && indexOfPath(guesses, guess.Path) < 0 {
			guess.Chance *= share
			guesses = append(guesses, guess)
		}
	}
	return guesses
}

// predictFromTwo guesses from path and the file before it, which is known only if path was the latest access.
func (t *trie) predictFromTwo(path string, limit int) []Guess {
	if path != t.last {
		return nil
	}
	p, ok := t.partitions.get(t.secondLast)
	if !ok || p.afterNext[path] == nil {
		return nil
	}
	return p.afterNext[path].likely(0, limit)
}

// count adds path to one of the partition's tallies. If that needs a new node and the partition is full,
// the partition is aged instead, so that there may be room next time.
func (p *partition) count(context *tally, path string, maxNodes int) {
	if !context.has(path) {
		if p.nodes >= maxNodes {
			p.halve()
			return
		}
		p.nodes++
	}
	context.add(path, unlimited)
}

// halve ages the partition. What it counted only once goes, with everything below it.
func (p *partition) halve() {
	p.next.halve()
	maps.DeleteFunc(p.afterNext, func(path string, _ *tally) bool {
		return !p.next.has(path)
	})

	p.nodes = len(p.next.entries)
	for _, context := range p.afterNext {
		context.halve()
		p.nodes += len(context.entries)
	}
}
