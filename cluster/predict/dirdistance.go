package predict

import "hoard/internal/tree"

// DirectoryDistance predicts the files nearest in the folder tree.
func DirectoryDistance(catalog *Catalog) Predictor { return &directoryDistance{catalog: catalog} }

type directoryDistance struct {
	stream
	record  // of how often the next file is in the same folder
	catalog *Catalog
}

func (p *directoryDistance) Observe(access Access) {
	if previous, ok := p.step(access.Path); ok {
		p.score(tree.Parent(previous) == tree.Parent(access.Path))
	}
}

func (p *directoryDistance) Predict(after Access, limit int) []Guess {
	near := picker{catalog: p.catalog, from: after.Path, limit: limit}
	near.pickOutward()
	return spread(near.picked, p.rate())
}
