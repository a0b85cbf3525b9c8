// Package cluster groups files that are used together, after SEER: it keeps each file's nearest
// neighbours by semantic distance, and joins files that share many of them.
package cluster

import (
	"cmp"
	"math"
	"slices"
	"time"
)

// File is the caller's number for a file. Numbers are small and dense, and outlive renames.
type File int32

// Access is an open or a close.
type Access struct {
	File            File
	Closes          bool
	Time            int64 // Unix nanoseconds
	Day             int32 // counts the days that had any use, so that links do not age on holiday
	Process, Parent int32 // zero where unknown, which makes one shared stream
}

const (
	window        = 16 // opens further apart than this give no sample
	maxNeighbours = 20
	maxStreams    = 4096
	maxTracked    = 60_000 // files that have neighbours; the longest unused lose theirs
	streamBreak   = int64(30 * time.Minute)
	halfLife      = 40 // active days
)

// link is what is known of the distance to one neighbour.
type link struct {
	to         File
	born, seen int32   // days
	samples    float32 // faded to the day it was last seen
	meanLog    float32 // of 1 + distance: the logarithm of the geometric mean
	pairings   float32 // times that a successor predictor foresaw the one from the other
}

var fading, logDistance = func() (fading [512]float32, logs [window + 1]float32) {
	for days := range fading {
		fading[days] = float32(math.Exp2(-float64(days) / halfLife))
	}
	for distance := range logs {
		logs[distance] = float32(math.Log1p(float64(distance)))
	}
	return fading, logs
}()

func fade(days int32) float32 { return fading[min(max(days, 0), int32(len(fading)-1))] }

// strength grows with the number of samples, and falls with distance and age.
func (l *link) strength(today int32) float32 { return l.samples * fade(today-l.seen) / (1 + l.meanLog) }

type stream struct {
	recent []File // oldest first
	open   []File // known only once the stream has shown a close
	closes bool
	time   int64
}

// Graph is the semantic distances seen so far. The zero value is empty.
type Graph struct {
	links   [][]link // by file
	tracked int
	streams map[int32]*stream
	today   int32
}

// Observe takes the next access.
func (g *Graph) Observe(access Access) {
	g.today = access.Day
	s := g.stream(access)
	if access.Closes {
		if !s.closes {
			s.closes, s.open = true, nil
		}
		s.open = slices.DeleteFunc(s.open, func(f File) bool { return f == access.File })
		return
	}
	if access.Time-s.time > streamBreak {
		s.recent = s.recent[:0]
	}
	s.time = access.Time
	// What came before this file's own last open was measured against that one.
	again := slices.Index(s.recent, access.File)
	for i := again + 1; i < len(s.recent); i++ {
		if !s.closes || !slices.Contains(s.open, s.recent[i]) {
			g.sample(s.recent[i], access.File, len(s.recent)-i)
		}
	}
	if s.closes && (again < 0 || again < len(s.recent)-1) {
		for _, open := range s.open {
			g.sample(open, access.File, 0)
		}
		s.open = push(s.open, access.File)
	}
	s.recent = push(s.recent, access.File)
}

// push moves a file to the end of a list of at most window files.
func push(files []File, file File) []File {
	if at := slices.Index(files, file); at >= 0 {
		files = slices.Delete(files, at, at+1)
	} else if len(files) == window {
		files = slices.Delete(files, 0, 1)
	}
	return append(files, file)
}

// stream returns a process's stream. A new process starts with what its parent last opened, and
// what a child opens counts for its parent too, so that a build's many compilers are one piece of work.
func (g *Graph) stream(access Access) *stream {
	if s := g.streams[access.Process]; s != nil {
		return s
	}
	if len(g.streams) >= maxStreams || g.streams == nil {
		g.streams = map[int32]*stream{}
	}
	s := &stream{}
	if access.Parent > 1 { // every orphan's parent is 1
		if g.streams[access.Parent] == nil {
			g.streams[access.Parent] = s
		}
		s = g.streams[access.Parent]
	}
	g.streams[access.Process] = s
	return s
}

func (g *Graph) sample(a, b File, distance int) {
	if a == b {
		return
	}
	for _, ends := range [2][2]File{{a, b}, {b, a}} {
		if l := g.link(ends[0], ends[1], 1/(1+logDistance[distance])); l != nil {
			l.samples, l.seen = l.samples*fade(g.today-l.seen)+1, g.today
			l.meanLog += (logDistance[distance] - l.meanLog) / l.samples
		}
	}
}

// link finds or makes a link. A full list gives up its weakest, if that is weaker than offered.
func (g *Graph) link(from, to File, offered float32) *link {
	if int(from) >= len(g.links) {
		g.links = append(g.links, make([][]link, int(from)+1-len(g.links))...)
	}
	links := g.links[from]
	for i := range links {
		if links[i].to == to {
			return &links[i]
		}
	}
	fresh := link{to: to, born: g.today, seen: g.today}
	if len(links) < maxNeighbours {
		if links == nil {
			g.track()
			links = make([]link, 0, maxNeighbours)
		}
		g.links[from] = append(links, fresh)
		return &g.links[from][len(links)]
	}
	var weakest *link
	for i := range links {
		if strength := links[i].strength(g.today); strength < offered {
			weakest, offered = &links[i], strength
		}
	}
	if weakest != nil {
		*weakest = fresh
	}
	return weakest
}

// track makes room for one more file's neighbours.
func (g *Graph) track() {
	if g.tracked++; g.tracked <= maxTracked {
		return
	}
	type use struct {
		file File
		seen int32
	}
	var uses []use
	for file, links := range g.links {
		if len(links) > 0 {
			uses = append(uses, use{File(file), slices.MaxFunc(links, func(a, b link) int { return cmp.Compare(a.seen, b.seen) }).seen})
		}
	}
	slices.SortFunc(uses, func(a, b use) int { return cmp.Or(cmp.Compare(a.seen, b.seen), cmp.Compare(a.file, b.file)) })
	for _, old := range uses[:len(uses)/3] {
		g.links[old.file] = nil
		g.tracked--
	}
}

// Pair strengthens the link between two files, one of which a predictor foresaw from the other.
func (g *Graph) Pair(a, b File) {
	for _, ends := range [2][2]File{{a, b}, {b, a}} {
		if l := g.link(ends[0], ends[1], 1); l != nil {
			l.pairings++
		}
	}
}

// Neighbour is a file that is used close to another.
type Neighbour struct {
	File     File
	Distance float32 // the geometric mean of the opens between the two
	Strength float32
	Pairings float32
}

// Neighbours appends those of a file's neighbours that were known before the given day.
func (g *Graph) Neighbours(list []Neighbour, file File, before int32) []Neighbour {
	if int(file) < len(g.links) {
		for i := range g.links[file] {
			if l := &g.links[file][i]; l.born < before {
				list = append(list, Neighbour{l.to, float32(math.Expm1(float64(l.meanLog))), l.strength(before), l.pairings})
			}
		}
	}
	return list
}
