package predict

import (
	"hoard/internal/wire"
)

// Noah predicts the first successor until another has proved stable.
type Noah struct {
	stream
	record
	stability int
	pairs     table[string, pairing]
}

type pairing struct {
	prediction, candidate string
	streak                int // how many times running the candidate has come again
}

// NewNoah returns a Noah that adopts a successor once it has come again stability times running.
// Its authors found 1 best.
func NewNoah(stability int) *Noah { return &Noah{stability: stability} }

// Observe implements Predictor.
func (p *Noah) Observe(access Access) {
	previous, ok := p.step(access.Path)
	if !ok {
		return
	}
	pair, known := p.pairs.get(previous)
	if known {
		p.score(pair.prediction == access.Path)
	}
	if pair.streak++; pair.candidate != access.Path {
		pair.candidate, pair.streak = access.Path, 0
	}
	if !known || pair.streak >= p.stability {
		pair.prediction = access.Path
	}
	p.pairs.put(previous, pair)
}

// Predict implements Predictor.
func (p *Noah) Predict(after Access, limit int) []Guess {
	if pair, ok := p.pairs.get(after.Path); ok {
		return guesses([]string{pair.prediction}, p.rate(), limit)
	}
	return nil
}

// MarshalBinary saves the pairings.
func (p *Noah) MarshalBinary() ([]byte, error) {
	var w wire.Writer
	w.Text(p.last)
	writeTable(&w, &p.pairs, func(path string, pair pairing) {
		w.Text(path)
		w.Text(pair.prediction)
		w.Text(pair.candidate)
		w.Len(pair.streak)
	})
	return w.Bytes, nil
}

// UnmarshalBinary restores what MarshalBinary saved.
func (p *Noah) UnmarshalBinary(saved []byte) error {
	r := wire.NewReader(saved)
	p.last = r.Text()
	p.started = p.last != ""
	readTable(r, &p.pairs, func() (string, pairing) { return r.Text(), pairing{r.Text(), r.Text(), int(r.Int())} })
	return r.Err()
}

func writeTable[K comparable, V any](w *wire.Writer, t *table[K, V], write func(K, V)) {
	for _, generation := range []map[K]V{t.young, t.old} {
		w.Len(len(generation))
		for key, value := range generation {
			write(key, value)
		}
	}
}

func readTable[K comparable, V any](r *wire.Reader, t *table[K, V], read func() (K, V)) {
	for _, generation := range []*map[K]V{&t.young, &t.old} {
		count := r.Len()
		*generation = make(map[K]V, count)
		for range count {
			key, value := read()
			(*generation)[key] = value
		}
	}
}
