package predict

import "hoard/internal/tree"

// FileExtension learns which extensions follow which, and predicts the nearest files that have them.
func FileExtension(catalog *Catalog) Predictor {
	return &fileExtension{catalog: catalog, graph: graph{lookahead: 1}}
}

type fileExtension struct {
	stream
	graph
	catalog *Catalog
}

func (p *fileExtension) Observe(access Access) {
	if previous, _ := p.step(access.Path); previous != access.Path {
		p.add(tree.Ext(access.Path), true)
	}
}

func (p *fileExtension) Predict(after Access, limit int) []Guess {
	const rare = 0.1
	chances := map[string]float64{}
	for _, next := range p.successors(tree.Ext(after.Path), rare, maxArcs) {
		chances[next.Path] = next.Chance
	}
	if len(chances) == 0 {
		return nil
	}
	near := picker{catalog: p.catalog, from: after.Path, limit: limit, wants: func(path string) bool { return chances[tree.Ext(path)] > 0 }}
	near.pickOutward()
	list := spread(near.picked, 1)
	for i := range list {
		list[i].Chance *= chances[tree.Ext(list[i].Path)]
	}
	return list
}
