package boost

import "math"

// Linear is a logistic regression on the logarithms of inputs that are never negative. It is smoother
// than a forest, and so safer on data unlike what it was fitted to.
//
// It holds a weight for each input and then the bias. An empty one scores zero.
type Linear []float32

const (
	// logOffset is added to an input before its logarithm is taken, so that zero has one.
	logOffset = 1.0 / 32

	// These two describe the layout of a float32.
	mantissaBits = 23
	exponentBias = 127
)

// quickLog approximates log2(x + logOffset) by reading the bits of the float as a number. It is exact
// at powers of two and linear between them.
func quickLog(x float32) float32 {
	return float32(math.Float32bits(max(x, 0)+logOffset))/(1<<mantissaBits) - exponentBias
}

// Score returns what the model adds to the log-odds of an outcome.
func (l Linear) Score(inputs []float32) float32 {
	if len(l) == 0 {
		return 0
	}
	var score float32
	for i, x := range inputs {
		score += l[i] * quickLog(x)
	}
	return score + l[len(inputs)]
}

const (
	// A fit ends after maxSteps, or once no weight would move by as much as convergedStep. More precision is not worth another
	// pass over the examples.
	maxSteps      = 12
	convergedStep = 0.005
	// weightScale keeps five decimal places of a weight.
	weightScale = 1e5
)

// FitLinear fits by Newton's method. stiffness is a ridge penalty: it pulls every weight towards zero,
// and is in the units of the examples' weights. With no examples it returns nil.
func FitLinear(examples []Example, stiffness float64) Linear {
	if len(examples) == 0 {
		return nil
	}
	// The fit works on centred inputs. That keeps the bias apart from the other weights, so that the
	// penalty pulls each alone.
	means := meanLogs(examples)
	weights := make([]float64, len(means))

	for range maxSteps {
		step := solve(newtonSystem(examples, means, weights, stiffness))
		longest := 0.0
		for _, change := range step {
			longest = max(longest, math.Abs(change))
		}
		// Far from the answer a full step overshoots, so no weight moves by more than one.
		for i := range weights {
			weights[i] += step[i] / max(longest, 1)
		}
		if longest < convergedStep {
			break
		}
	}

	// Moving the means into the bias gives a model of the inputs as they come.
	fitted := make(Linear, len(weights))
	bias := len(weights) - 1
	for i, weight := range weights {
		fitted[i] += roundTo(weight, weightScale)
		fitted[bias] -= float32(weight * means[i])
	}
	return fitted
}

// meanLogs returns the mean logarithm of each input, and then a zero for the bias.
func meanLogs(examples []Example) []float64 {
	means := make([]float64, len(examples[0].Inputs)+1)
	for _, example := range examples {
		for i, x := range example.Inputs {
			means[i] += float64(quickLog(x)) / float64(len(examples))
		}
	}
	return means
}

// newtonSystem returns the equations for the next step from weights: the upper triangle of the
// curvature, with the gradient as a last column.
func newtonSystem(examples []Example, means, weights []float64, stiffness float64) [][]float64 {
	size := len(weights)
	system := make([][]float64, size)
	for i := range system {
		system[i] = make([]float64, size+1)
		system[i][i] = stiffness
		system[i][size] = -stiffness * weights[i]
	}

	bias := size - 1
	centred := make([]float64, size)
	centred[bias] = 1
	for _, example := range examples {
		logOdds := float64(example.Start) + weights[bias]
		for i, x := range example.Inputs {
			centred[i] = float64(quickLog(x)) - means[i]
			logOdds += weights[i] * centred[i]
		}

		s := example.slopeAt(float32(logOdds))
		for i, x := range centred {
			equation := system[i]
			scaled := s.curvature * x
			for j := i; j < size; j++ {
				equation[j] += scaled * centred[j]
			}
			equation[size] += s.gradient * x
		}
	}
	return system
}

// solve solves a symmetric, positive definite system by Gaussian elimination, for which it needs no
// pivoting. It reads only the upper triangle and the last column, and overwrites them.
func solve(system [][]float64) []float64 {
	size := len(system)
	for i := range system {
		for below := i + 1; below < size; below++ {
			factor := system[i][below] / system[i][i]
			for j := below; j <= size; j++ {
				system[below][j] -= factor * system[i][j]
			}
		}
	}

	answer := make([]float64, size)
	for i := size - 1; i >= 0; i-- {
		rest := system[i][size]
		for j := i + 1; j < size; j++ {
			rest -= system[i][j] * answer[j]
		}
		answer[i] = rest / system[i][i]
	}
	return answer
}
