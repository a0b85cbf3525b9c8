package boost

import (
	"math"
	"math/rand/v2"
)

// Trend is the direction in which more of an input may move the score.
type Trend int8

// The trends.
const (
	Falling Trend = -1 // more of the input never raises the score
	Free    Trend = 0
	Rising  Trend = 1 // more of the input never lowers the score
)

// Settings shapes the fit of a forest. Evidence is measured in weighted variance.
type Settings struct {
	Trees       int
	Rate        float64 // the share of its best correction that each tree makes
	Shrinkage   float64 // the evidence at which a leaf gets half of the value that its examples ask for
	MinEvidence float64 // the least that each side of a split must have
	Trends      []Trend // one for each input
}

const (
	// leafScale keeps four decimal places of a leaf.
	leafScale = 1e4
	// minGain keeps a node from splitting for a gain that is only rounding error.
	minGain = 1e-9
)

// FitForest grows a forest, each tree fitted to what the earlier ones still get wrong. With no
// examples it returns nil.
func FitForest(examples []Example, settings Settings) Forest {
	if len(examples) == 0 {
		return nil
	}
	g := &grower{
		settings: settings,
		columns:  quantise(examples),
		slopes:   make([]slope, len(examples)),
		scores:   make([]float32, len(examples)),
	}
	rows := make([]int32, len(examples))
	for i := range rows {
		rows[i] = int32(i)
	}

	random := rand.New(rand.NewPCG(1, 2))
	forest := make(Forest, settings.Trees)
	for t := range forest {
		for i := range examples {
			g.slopes[i] = examples[i].slopeAt(examples[i].Start + g.scores[i])
		}
		// Each tree sees half of the inputs, so that the forest leans on no single one.
		half := (len(g.columns) + 1) / 2
		g.inputs = random.Perm(len(g.columns))[:half]
		g.tree = &forest[t]
		g.grow(0, rows, bounds{low: -math.MaxFloat64, high: math.MaxFloat64})
	}
	return forest
}

// grower is the state of one fit. A row is the position of an example.
type grower struct {
	settings Settings
	columns  []column  // by input
	slopes   []slope   // by row, before the current tree
	scores   []float32 // by row: the sum of the trees so far

	tree   *Tree // the one being grown
	inputs []int // those that it may split on
}

// bounds is the range in which the leaves below a node must stay, so that the trends hold.
type bounds struct{ low, high float64 }

// split is one way to divide a node's rows.
type split struct {
	input       int
	bin         int // the last that goes left
	gain        float64
	left, right float64 // the value that each side would have as a leaf
}

// grow fills in a node and all that is below it.
func (g *grower) grow(node int, rows []int32, within bounds) {
	var total slope
	for _, row := range rows {
		total.add(g.slopes[row])
	}
	value, gain := g.leafValue(total, within)
	if node >= splitCount {
		g.setLeaf(node-splitCount, rows, value)
		return
	}

	best, found := g.bestSplit(rows, total, gain, within)
	if !found {
		g.tree.Threshold[node] = neverSplits
		g.grow(2*node+1, rows, within)
		return
	}
	g.tree.Input[node] = uint8(best.input)
	g.tree.Threshold[node] = g.columns[best.input].cuts[best.bin]

	leftRows, rightRows := g.divideRows(rows, best)
	leftBounds, rightBounds := g.divideBounds(within, best)
	g.grow(2*node+1, leftRows, leftBounds)
	g.grow(2*node+2, rightRows, rightBounds)
}

// leafValue returns the best value for a leaf, which is a shrunken Newton step, and what it would gain.
func (g *grower) leafValue(s slope, within bounds) (value, gain float64) {
	curvature := s.curvature + g.settings.Shrinkage
	value = min(max(s.gradient/curvature, within.low), within.high)
	return value, value * (2*s.gradient - value*curvature)
}

func (g *grower) setLeaf(leaf int, rows []int32, value float64) {
	if len(rows) == 0 {
		return
	}
	step := roundTo(value*g.settings.Rate, leafScale)
	g.tree.Leaf[leaf] = step
	for _, row := range rows {
		g.scores[row] += step
	}
}

// bestSplit finds the split that gains most, if any that keeps to the trends gains more than a leaf.
func (g *grower) bestSplit(rows []int32, total slope, leafGain float64, within bounds) (split, bool) {
	best := split{gain: leafGain + minGain}
	found := false
	for _, input := range g.inputs {
		var histogram [binCount]slope
		bins := g.columns[input].bins
		for _, row := range rows {
			// The remainder changes nothing, but spares a bounds check.
			histogram[bins[row]%binCount].add(g.slopes[row])
		}

		var below slope
		for bin := range g.columns[input].cuts {
			below.add(histogram[bin])
			above := total.minus(below)
			if below.curvature < g.settings.MinEvidence || above.curvature < g.settings.MinEvidence {
				continue
			}

			left, leftGain := g.leafValue(below, within)
			right, rightGain := g.leafValue(above, within)
			gain := leftGain + rightGain
			keepsTrend := float64(g.settings.Trends[input])*(right-left) >= 0
			if gain > best.gain && keepsTrend {
				best = split{input: input, bin: bin, gain: gain, left: left, right: right}
				found = true
			}
		}
	}
	return best, found
}

func (g *grower) divideRows(rows []int32, by split) (left, right []int32) {
	left = make([]int32, 0, len(rows))
	right = make([]int32, 0, len(rows))
	bins := g.columns[by.input].bins
	for _, row := range rows {
		if int(bins[row]) <= by.bin {
			left = append(left, row)
		} else {
			right = append(right, row)
		}
	}
	return left, right
}

// divideBounds keeps the two sides of a split on their own sides of its middle if its input has a
// trend. Deeper splits could otherwise undo the trend.
func (g *grower) divideBounds(within bounds, by split) (left, right bounds) {
	middle := (by.left + by.right) / 2
	lower := bounds{low: within.low, high: middle}
	upper := bounds{low: middle, high: within.high}

	switch g.settings.Trends[by.input] {
	case Rising:
		return lower, upper
	case Falling:
		return upper, lower
	default:
		return within, within
	}
}
