package predict

import "hoard/internal/tree"

// DirectoryGraph is a probability graph over folders. It predicts the files of the likeliest ones.
func DirectoryGraph(catalog *Catalog, lookahead int) Predictor {
	return &directoryGraph{catalog: catalog, graph: graph{lookahead: max(lookahead, 1)}}
}

type directoryGraph struct {
	stream
	graph
	catalog *Catalog
}

func (p *directoryGraph) Observe(access Access) {
	if previous, _ := p.step(access.Path); previous != access.Path {
		p.add(tree.Parent(access.Path), true)
	}
}

func (p *directoryGraph) Predict(after Access, limit int) (list []Guess) {
	for _, next := range p.successors(tree.Parent(after.Path), 0, limit) {
		in := picker{catalog: p.catalog, from: after.Path, limit: limit - len(list)}
		in.pickIn(next.Path)
		list = append(list, spread(in.picked, next.Chance)...)
	}
	return list
}
