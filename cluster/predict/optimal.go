package predict

// OptimalPairing is the bound on any choice between the first and the last successor. It names
// both, and so is right whenever either is.
func OptimalPairing() Predictor { return optimalPairing{FirstSuccessor(), LastSuccessor()} }

type optimalPairing struct{ first, last Predictor }

func (p optimalPairing) Observe(access Access) {
	p.first.Observe(access)
	p.last.Observe(access)
}

func (p optimalPairing) Predict(after Access, limit int) []Guess {
	list := append(p.last.Predict(after, 1), p.first.Predict(after, 1)...)
	if len(list) == 2 && list[0].Path == list[1].Path {
		limit = min(limit, 1)
	}
	return list[:min(len(list), limit)]
}
