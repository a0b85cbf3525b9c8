package predict

import (
	"slices"

	"hoard/internal/tree"
)

// DirectoryLRU predicts the files of the most recently used folders, of which it keeps length.
func DirectoryLRU(catalog *Catalog, length int) Predictor {
	return &directoryLRU{catalog: catalog, length: max(length, 1)}
}

type directoryLRU struct {
	record  // of how often the next file is in a kept folder
	catalog *Catalog
	length  int
	folders []string // newest first
}

func (p *directoryLRU) Observe(access Access) {
	folder := tree.Parent(access.Path)
	at := slices.Index(p.folders, folder)
	if p.score(at >= 0); at >= 0 {
		p.folders = slices.Delete(p.folders, at, at+1)
	}
	p.folders = slices.Insert(p.folders[:min(len(p.folders), p.length-1)], 0, folder)
}

func (p *directoryLRU) Predict(after Access, limit int) []Guess {
	recent := picker{catalog: p.catalog, from: after.Path, limit: limit}
	for _, folder := range p.folders {
		recent.pickIn(folder)
	}
	return spread(recent.picked, p.rate())
}
