package cluster

import (
	"maps"
	"math"
	"slices"

	"hoard/internal/wire"
)

// MarshalBinary saves the graph.
func (g *Graph) MarshalBinary() ([]byte, error) {
	w := wire.Writer{Bytes: make([]byte, 0, g.tracked*maxNeighbours*16)}
	w.Int(int64(g.today))
	w.Len(len(g.links))
	for _, links := range g.links {
		w.Len(len(links))
		for _, l := range links {
			for _, n := range [...]int32{int32(l.to), l.born, l.seen, int32(l.pairings)} {
				w.Int(int64(n))
			}
			w.Float(l.samples)
			w.Float(l.meanLog)
		}
	}
	numbers := map[*stream]int{} // processes share streams
	w.Len(len(g.streams))
	for _, process := range slices.Sorted(maps.Keys(g.streams)) {
		s := g.streams[process]
		w.Int(int64(process))
		if number, ok := numbers[s]; ok {
			w.Len(number)
			continue
		}
		w.Len(len(numbers))
		numbers[s] = len(numbers)
		w.Int(s.time)
		w.Bool(s.closes)
		for _, files := range [][]File{s.recent, s.open} {
			w.Len(len(files))
			for _, file := range files {
				w.Int(int64(file))
			}
		}
	}
	return w.Bytes, nil
}

// UnmarshalBinary restores what MarshalBinary saved.
func (g *Graph) UnmarshalBinary(saved []byte) error {
	r := wire.Adopt(saved) // only numbers are read, so nothing of it is kept
	*g = Graph{today: int32(r.Int()), streams: map[int32]*stream{}}
	g.links = make([][]link, r.Len())
	for file := range g.links {
		if count := r.Index(maxNeighbours + 1); count > 0 {
			g.links[file] = make([]link, count)
			g.tracked++
		}
		for i := range g.links[file] {
			g.links[file][i] = link{to: File(r.Index(math.MaxInt32)), born: int32(r.Int()), seen: int32(r.Int()), pairings: float32(r.Int()), samples: r.Float(), meanLog: r.Float()}
		}
	}
	var streams []*stream
	for range r.Len() {
		process, number := int32(r.Int()), r.Index(len(streams)+1)
		if number == len(streams) {
			s := &stream{time: r.Int(), closes: r.Bool()}
			for _, files := range []*[]File{&s.recent, &s.open} {
				for range r.Index(window + 1) {
					*files = append(*files, File(r.Index(math.MaxInt32)))
				}
			}
			streams = append(streams, s)
		}
		g.streams[process] = streams[number]
	}
	return r.Err()
}
