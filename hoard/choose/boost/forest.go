package boost

import "slices"

// Every tree is complete and has the same depth, so that scoring is a fixed number of steps through
// arrays. The depth is part of the stored form of a forest.
const (
	depth      = 4
	leafCount  = 1 << depth
	splitCount = leafCount - 1
)

// neverSplits is the threshold of a node that sends everything left. JSON cannot hold infinity.
const neverSplits = 1e30

// Tree is a complete binary tree in arrays. Node i has the children 2i+1 and 2i+2, and the leaves
// follow the last node that splits. An input above a node's threshold goes right.
type Tree struct {
	Input     [splitCount]uint8   `json:"input"`
	Threshold [splitCount]float32 `json:"above"`
	Leaf      [leafCount]float32  `json:"leaf"`
}

// Forest is a sum of trees. An empty one scores zero.
type Forest []Tree

// Score returns what the forest adds to the log-odds of an outcome.
func (f Forest) Score(inputs []float32) float32 {
	var score float32
	for i := range f {
		tree := &f[i]
		node := 0
		for range depth {
			// The compiler turns this form into code without a branch to mispredict.
			right := 0
			if inputs[tree.Input[node]] > tree.Threshold[node] {
				right = 1
			}
			node = 2*node + 1 + right
		}
		// The mask changes nothing, but spares a bounds check.
		score += tree.Leaf[(node-splitCount)&(leafCount-1)]
	}
	return score
}

// InputsNeeded returns the length of the shortest vector that the forest can score.
func (f Forest) InputsNeeded() int {
	needed := 0
	for i := range f {
		needed = max(needed, int(slices.Max(f[i].Input[:]))+1)
	}
	return needed
}
