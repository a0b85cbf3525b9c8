package boost

import (
	"math"
	"math/rand/v2"
	"testing"

	"hoard/internal/testkit"
)

// draw makes examples with two inputs from 0 to 16, which happen with the chance that truth gives.
func draw(truth func(x, y float32) float32) []Example {
	random := rand.New(rand.NewPCG(1, 1))
	examples := make([]Example, 4000)
	for i := range examples {
		x := 16 * random.Float32()
		y := 16 * random.Float32()
		examples[i] = Example{
			Inputs:   []float32{x, y},
			Happened: random.Float32() < truth(x, y),
			Weight:   1,
		}
	}
	return examples
}

func settings(trends ...Trend) Settings {
	return Settings{Trees: 60, Rate: 0.2, Shrinkage: 5, MinEvidence: 5, Trends: trends}
}

func expectNear(t *testing.T, what string, got, want, tolerance float32) {
	t.Helper()
	if math.Abs(float64(got-want)) > float64(tolerance) {
		t.Errorf("%s is %v, want %v within %v", what, got, want, tolerance)
	}
}

// bump is likely only for a middling x, which no trend and no linear model can express.
func bump(x, _ float32) float32 {
	if x > 5 && x < 11 {
		return 0.9
	}
	return 0.1
}

func TestChanceIsTheLogisticFunction(t *testing.T) {
	expectNear(t, "the chance at even odds", Chance(0), 0.5, 0)
	expectNear(t, "the chance at three to one", Chance(float32(math.Log(3))), 0.75, 1e-6)
	expectNear(t, "the chance at very low odds", Chance(-1000), 0, 0)
}

func TestNoExamplesGiveModelsThatAddNothing(t *testing.T) {
	inputs := []float32{1, 2}
	testkit.Equal(t, "the forest's score", FitForest(nil, settings()).Score(inputs), 0)
	testkit.Equal(t, "the linear score", FitLinear(nil, 1).Score(inputs), 0)
}

func TestATreeSendsOnlyWhatIsAboveItsThresholdRight(t *testing.T) {
	var tree Tree
	for node := range tree.Threshold {
		tree.Threshold[node] = neverSplits
	}
	tree.Input[0] = 1
	tree.Threshold[0] = 5
	tree.Leaf[0] = -1
	tree.Leaf[leafCount/2] = 2
	forest := Forest{tree, tree}

	testkit.Equal(t, "the score at the threshold", forest.Score([]float32{9, 5}), -2)
	testkit.Equal(t, "the score above it", forest.Score([]float32{0, 5.5}), 4)
	testkit.Equal(t, "inputs needed", forest.InputsNeeded(), 2)
}

func TestAForestLearnsAnyShape(t *testing.T) {
	forest := FitForest(draw(bump), settings(Free, Free))
	for _, x := range []float32{2, 8, 14} {
		expectNear(t, "the chance", Chance(forest.Score([]float32{x, 8})), bump(x, 8), 0.1)
	}
}

func TestAForestKeepsToATrendAgainstTheEvidence(t *testing.T) {
	for _, trend := range []Trend{Rising, Falling} {
		forest := FitForest(draw(bump), settings(trend, Free))
		score := func(x float32) float32 { return float32(trend) * forest.Score([]float32{x, 8}) }
		for x := float32(0); x < 16; x += 0.25 {
			if score(x+0.25) < score(x) {
				t.Fatalf("trend %d is broken after %v", trend, x)
			}
		}
		if score(16) <= score(0) {
			t.Errorf("trend %d kept the forest from learning the half of the bump that it allows", trend)
		}
	}
}

func TestAForestIsTheSameEveryTime(t *testing.T) {
	examples := draw(bump)
	first := FitForest(examples, settings(Free, Free))
	testkit.Equal(t, "the second forest", FitForest(examples, settings(Free, Free)), first)
}

func TestQuickLogIsExactAtPowersOfTwoAndCloseBetween(t *testing.T) {
	testkit.Equal(t, "at zero", quickLog(0), -5)
	testkit.Equal(t, "below zero", quickLog(-3), -5)
	testkit.Equal(t, "at eight", quickLog(8-logOffset), 3)
	expectNear(t, "at twelve", quickLog(12), float32(math.Log2(12)), 0.09)
}

func TestALinearFitFindsTheTrueWeights(t *testing.T) {
	truth := Linear{1, -0.5, -1}
	examples := draw(func(x, y float32) float32 { return Chance(truth.Score([]float32{x, y})) })

	fitted := FitLinear(examples, 1)
	expectNear(t, "the first weight", fitted[0], truth[0], 0.1)
	expectNear(t, "the second weight", fitted[1], truth[1], 0.1)
	expectNear(t, "the bias", fitted[2], truth[2], 0.3)

	stiff := FitLinear(examples, 1e6)
	expectNear(t, "the first weight of a stiff fit", stiff[0], 0, 0.01)
}

func TestAFitHonoursWeightsAndCorrectsTheStart(t *testing.T) {
	inputs := []float32{1}
	examples := []Example{
		{Inputs: inputs, Happened: true, Weight: 3000, Start: -2},
		{Inputs: inputs, Happened: false, Weight: 1000, Start: -2},
	}
	expectNear(t, "the linear chance", Chance(-2+FitLinear(examples, 1).Score(inputs)), 0.75, 0.01)
	expectNear(t, "the forest's chance", Chance(-2+FitForest(examples, settings(Free)).Score(inputs)), 0.75, 0.01)
}
