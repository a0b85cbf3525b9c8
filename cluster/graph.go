package cluster

import (
	"cmp"
	"math"
	"slices"
)

// File is the caller's number for a file. Numbers are small and dense, and outlive renames.
type File int32

// These limits bound the memory of a graph however long its history. A saved graph is checked against maxNeighbours, so
// lowering that makes saved graphs unreadable.
const (
	// maxNeighbours is how many links a file keeps.
	maxNeighbours = 20
	// maxTracked is how many files may have links at once.
	maxTracked = 60_000
	// forgetOneIn is the share of those files that lose their links at the limit. Forgetting many at once
	// makes the search for them rare.
	forgetOneIn = 3
)

// pairingStrength is what a pairing offers for a place among a file's links. It is as much as the closest
// possible sample offers.
const pairingStrength = 1

// Graph is the semantic distances seen so far. The zero value is empty. It is not safe for concurrent use
// while it is being changed.
type Graph struct {
	links   [][]link          // by file
	tracked int               // how many files have links
	streams map[int32]*stream // by process
	today   int32             // the day of the latest access
}

// Neighbour is a file that is used close to another.
type Neighbour struct {
	File     File
	Distance float32 // the geometric mean of the opens between the two
	Strength float32 // grows with the number of samples, and falls with distance and age
	Pairings float32 // how often Graph.Pair has joined the two
}

// Neighbours appends those of a file's neighbours that were known before the given day.
func (g *Graph) Neighbours(list []Neighbour, file File, before int32) []Neighbour {
	if int(file) >= len(g.links) {
		return list
	}
	for i := range g.links[file] {
		l := &g.links[file][i]
		if l.firstDay >= before {
			continue
		}
		list = append(list, Neighbour{
			File:     l.to,
			Distance: float32(math.Expm1(float64(l.meanLog))),
			Strength: l.strength(before),
			Pairings: l.pairings,
		})
	}
	return list
}

// Pair strengthens the link between two files, one of which a predictor foresaw from the other.
func (g *Graph) Pair(a, b File) {
	if forward := g.link(a, b, pairingStrength); forward != nil {
		forward.pairings++
	}
	if backward := g.link(b, a, pairingStrength); backward != nil {
		backward.pairings++
	}
}

// sample records one measurement of the distance between two files, in the links of both.
func (g *Graph) sample(a, b File, distance int) {
	if a == b {
		return
	}

	// This is the strength of a link that has only this sample.
	offered := 1 / (1 + logDistances[distance])
	if forward := g.link(a, b, offered); forward != nil {
		forward.addSample(distance, g.today)
	}
	if backward := g.link(b, a, offered); backward != nil {
		backward.addSample(distance, g.today)
	}
}

// link finds or makes the link from one file to another. A full list gives up its weakest link if that is
// weaker than offered, and otherwise the result is nil. The pointer is good only until the next call.
func (g *Graph) link(from, to File, offered float32) *link {
	if int(from) >= len(g.links) {
		missing := int(from) + 1 - len(g.links)
		g.links = append(g.links, make([][]link, missing)...)
	}
	links := g.links[from]
	for i := range links {
		if links[i].to == to {
			return &links[i]
		}
	}

	fresh := link{to: to, firstDay: g.today, lastDay: g.today}
	if len(links) < maxNeighbours {
		if links == nil {
			g.trackAnother()
			links = make([]link, 0, maxNeighbours)
		}
		g.links[from] = append(links, fresh)
		return &g.links[from][len(links)]
	}

	weakest := weakestBelow(links, offered, g.today)
	if weakest != nil {
		*weakest = fresh
	}
	return weakest
}

// trackAnother makes room for one more file's links.
func (g *Graph) trackAnother() {
	g.tracked++
	if g.tracked > maxTracked {
		g.forgetLongestUnused()
	}
}

// forgetLongestUnused drops the links of the files that have gone longest without a sample. Links to those
// files stay, and fade.
func (g *Graph) forgetLongestUnused() {
	type lastUse struct {
		file File
		day  int32
	}
	var uses []lastUse
	for file, links := range g.links {
		if len(links) == 0 {
			continue
		}
		newest := slices.MaxFunc(links, func(a, b link) int {
			return cmp.Compare(a.lastDay, b.lastDay)
		})
		uses = append(uses, lastUse{file: File(file), day: newest.lastDay})
	}

	slices.SortFunc(uses, func(a, b lastUse) int {
		return cmp.Or(cmp.Compare(a.day, b.day), cmp.Compare(a.file, b.file))
	})
	for _, use := range uses[:len(uses)/forgetOneIn] {
		g.links[use.file] = nil
		g.tracked--
	}
}
