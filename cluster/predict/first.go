package predict

// FirstSuccessor predicts the file that followed the first time, for ever.
func FirstSuccessor() Predictor { return &firstSuccessor{} }

type firstSuccessor struct {
	stream
	record
	next table[string, string]
}

func (p *firstSuccessor) Observe(access Access) {
	if previous, ok := p.step(access.Path); ok {
		first, known := p.next.get(previous)
		if known {
			p.score(first == access.Path)
		} else {
			first = access.Path
		}
		p.next.put(previous, first)
	}
}

func (p *firstSuccessor) Predict(after Access, limit int) []Guess {
	if next, ok := p.next.get(after.Path); ok {
		return guesses([]string{next}, p.rate(), limit)
	}
	return nil
}
