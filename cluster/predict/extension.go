package predict

import "hoard/internal/tree"

// minExtensionChance is how often an extension must follow another for its files to be guessed. Without it, near files of a
// rare type would crowd out those of the usual one.
const minExtensionChance = 0.1

// FileExtension learns which extensions follow which, and predicts the nearest files that have them.
func FileExtension(catalog *Catalog) Predictor {
	return &fileExtension{
		catalog:    catalog,
		extensions: graph{lookahead: 1, allowsLoops: true},
	}
}

type fileExtension struct {
	catalog    *Catalog
	stream     stream
	extensions graph
}

func (p *fileExtension) Observe(access Access) {
	// The very first access has no predecessor, but the graph needs it as the start of an arc.
	previous, _ := p.stream.step(access.Path)
	if previous != access.Path {
		p.extensions.add(tree.Ext(access.Path))
	}
}

func (p *fileExtension) Predict(after Access, limit int) []Guess {
	chances := map[string]float64{} // by extension
	for _, extension := range p.extensions.successors(tree.Ext(after.Path), minExtensionChance, maxArcs) {
		chances[extension.Path] = extension.Chance
	}
	if len(chances) == 0 {
		return nil
	}

	files := picker{
		catalog: p.catalog,
		opened:  after.Path,
		limit:   limit,
		accepts: func(path string) bool {
			return chances[tree.Ext(path)] > 0
		},
	}
	files.pickOutward()

	guesses := evenGuesses(files.picked, 1)
	for i := range guesses {
		guesses[i].Chance *= chances[tree.Ext(guesses[i].Path)]
	}
	return guesses
}
