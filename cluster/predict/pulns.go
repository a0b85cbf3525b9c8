package predict

import (
	"slices"

	"hoard/internal/wire"
)

// PULnS predicts the last n distinct files that followed a file in the same program run by the
// same user. Each process is a stream of its own.
type PULnS struct {
	record
	n         int
	anyUser   bool
	processes table[int32, opener]
	next      table[opener, []string]
}

// opener is a file together with who opened it.
type opener struct{ path, program, user string }

// NewPULnS returns a predictor that names up to n successors.
func NewPULnS(n int) *PULnS { return &PULnS{n: max(n, 1)} }

func (p *PULnS) key(access Access) opener {
	if p.anyUser {
		access.User = ""
	}
	return opener{access.Path, access.Program, access.User}
}

// Observe implements Predictor.
func (p *PULnS) Observe(access Access) {
	previous, ok := p.processes.get(access.Process)
	if ok && previous.path == access.Path {
		return
	}
	if p.processes.put(access.Process, p.key(access)); !ok {
		return
	}
	recent, known := p.next.get(previous)
	if known {
		p.score(recent[0] == access.Path)
	}
	if at := slices.Index(recent, access.Path); at >= 0 {
		recent = slices.Delete(recent, at, at+1)
	}
	p.next.put(previous, slices.Insert(recent[:min(len(recent), p.n-1)], 0, access.Path))
}

// Predict implements Predictor.
func (p *PULnS) Predict(after Access, limit int) []Guess {
	recent, _ := p.next.get(p.key(after))
	return guesses(recent, p.rate(), limit)
}

// MarshalBinary saves the successors.
func (p *PULnS) MarshalBinary() ([]byte, error) {
	var w wire.Writer
	write := func(o opener) {
		w.Text(o.path)
		w.Text(o.program)
		w.Text(o.user)
	}
	writeTable(&w, &p.processes, func(process int32, last opener) {
		w.Int(int64(process))
		write(last)
	})
	writeTable(&w, &p.next, func(key opener, recent []string) {
		write(key)
		w.Len(len(recent) - 1)
		for _, path := range recent {
			w.Text(path)
		}
	})
	return w.Bytes, nil
}

// UnmarshalBinary restores what MarshalBinary saved.
func (p *PULnS) UnmarshalBinary(saved []byte) error {
	r := wire.NewReader(saved)
	read := func() opener { return opener{r.Text(), r.Text(), r.Text()} }
	readTable(r, &p.processes, func() (int32, opener) { return int32(r.Int()), read() })
	readTable(r, &p.next, func() (opener, []string) {
		key, recent := read(), make([]string, r.Index(p.n)+1)
		for i := range recent {
			recent[i] = r.Text()
		}
		return key, recent
	})
	return r.Err()
}
