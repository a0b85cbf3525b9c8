// Package boost fits and applies two models of a yes-or-no outcome: a forest of gradient-boosted
// decision trees, and a logistic regression.
//
// Both turn a vector of inputs into a score that is added to the log-odds of the outcome, so a model
// can be fitted to correct another. Every fit is deterministic. The package knows nothing of files.
package boost

import "math"

// Chance turns log-odds into a probability.
func Chance(logOdds float32) float32 {
	return float32(1 / (1 + math.Exp(-float64(logOdds))))
}

// Example is one outcome to learn from. All the examples of a fit have the same number of inputs.
type Example struct {
	Inputs   []float32
	Happened bool
	Weight   float32 // how many outcomes it stands for
	Start    float32 // the log-odds that the fitted model's score is added to
}

// slope holds the first two derivatives of the log-likelihood of some examples, by their log-odds.
type slope struct {
	gradient  float64 // positive if the log-odds should rise
	curvature float64 // the weighted variance, which says how much evidence the examples hold
}

func (s *slope) add(other slope) {
	s.gradient += other.gradient
	s.curvature += other.curvature
}

func (s slope) minus(other slope) slope {
	return slope{
		gradient:  s.gradient - other.gradient,
		curvature: s.curvature - other.curvature,
	}
}

// slopeAt returns the example's slope when it is predicted with the given log-odds.
func (e *Example) slopeAt(logOdds float32) slope {
	chance := Chance(logOdds)
	residual := -chance
	if e.Happened {
		residual++
	}
	return slope{
		gradient:  float64(residual * e.Weight),
		curvature: float64(chance * (1 - chance) * e.Weight),
	}
}

// roundTo rounds to the nearest multiple of 1/scale. Fitted numbers are rounded to keep their JSON short.
func roundTo(value, scale float64) float32 {
	return float32(math.Round(value*scale) / scale)
}
