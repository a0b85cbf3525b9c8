package predict

// hitRateMemory is how much of their weight the earlier outcomes keep at each new one. The rate is then in effect that of the
// last 200 guesses, and follows a change of habits.
const hitRateMemory = 0.995

// hitRate is how often a predictor has recently been right. It serves as the chance of a guess for a
// predictor that has no estimate of its own.
type hitRate struct {
	hits    float64
	guesses float64
}

func (h *hitRate) record(hit bool) {
	h.guesses = h.guesses*hitRateMemory + 1
	h.hits *= hitRateMemory
	if hit {
		h.hits++
	}
}

// estimate uses Laplace's rule of succession, so that it starts at a half and is never zero or one.
func (h *hitRate) estimate() float64 {
	return (h.hits + 1) / (h.guesses + 2)
}
