package likelihood

import (
	"math/rand/v2"
	"time"

	"hoard/hoard/choose/boost"
)

// These shape the fit of a prior. They were chosen on the traces, and the last three are in the units that
// neededPerLesson sets.
const (
	// neededPerLesson is the weight that each person's needed files are scaled to.
	neededPerLesson = 2000

	priorTrees       = 150
	priorRate        = 0.08
	priorShrinkage   = 10
	priorMinEvidence = 5
	priorStiffness   = 30
)

// Lesson is what one person's trips teach. The zero value is empty.
type Lesson struct{ examples []boost.Example }

// Add notes that a trip that began now needed just the given paths. Without history it teaches nothing.
func (l *Lesson) Add(c *Candidates, trip time.Duration, neededPaths map[string]bool) {
	if !c.catalog.HasHistory() {
		return
	}

	files := c.catalog.Files()
	needed := make([]bool, len(files))
	for file := range files {
		needed[file] = neededPaths[files[file].Path]
	}

	// Each trip draws another sample, and the same trips always give the same lesson.
	random := rand.New(rand.NewPCG(uint64(len(l.examples)), 1))
	l.examples = append(l.examples, presentSnapshot(c, trip).sample(needed, random)...)
}

// FitPrior fits a prior in which each lesson counts the same, however busy its person was. It does not
// use the shipped prior, so it works while that is out of date.
func FitPrior(lessons []*Lesson) Prior {
	var examples []boost.Example
	for _, lesson := range lessons {
		scale := neededPerLesson / lesson.neededWeight()
		for _, example := range lesson.examples {
			example.Weight *= scale
			examples = append(examples, example)
		}
	}

	settings := boost.Settings{
		Trees:       priorTrees,
		Rate:        priorRate,
		Shrinkage:   priorShrinkage,
		MinEvidence: priorMinEvidence,
		Trends:      featureTrends(),
	}
	return Prior{
		linear: boost.FitLinear(examples, priorStiffness),
		forest: boost.FitForest(examples, settings),
	}
}

// neededWeight returns how many files the trips needed, plus one so that it is never zero.
func (l *Lesson) neededWeight() float32 {
	var weight float32 = 1
	for _, example := range l.examples {
		if example.Happened {
			weight += example.Weight
		}
	}
	return weight
}
