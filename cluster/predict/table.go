package predict

import "hoard/internal/wire"

// tableCapacity is how many keys a table is sure to keep. It holds at most twice as many. That bounds its memory.
const tableCapacity = 100_000

// table is a map that forgets its least recently written half when it fills. That is close to LRU, and
// needs no bookkeeping for each key. The zero value is empty.
type table[K comparable, V any] struct {
	young map[K]V // takes every write
	old   map[K]V // was young until it filled
}

// get returns the zero value for a key that is absent.
func (t *table[K, V]) get(key K) (V, bool) {
	if value, ok := t.young[key]; ok {
		return value, true
	}
	value, ok := t.old[key]
	return value, ok
}

// put stores a value. Putting an unchanged one back is what keeps its key from being forgotten.
func (t *table[K, V]) put(key K, value V) {
	if t.young == nil || len(t.young) >= tableCapacity {
		t.old = t.young
		t.young = map[K]V{}
	}
	t.young[key] = value
}

// write saves both generations, and calls writeEntry to save each entry.
func (t *table[K, V]) write(w *wire.Writer, writeEntry func(K, V)) {
	for _, generation := range []map[K]V{t.young, t.old} {
		w.Len(len(generation))
		for key, value := range generation {
			writeEntry(key, value)
		}
	}
}

// read replaces the table with one that write saved.
func (t *table[K, V]) read(r *wire.Reader, readEntry func() (K, V)) {
	t.young = readGeneration(r, readEntry)
	t.old = readGeneration(r, readEntry)
}

func readGeneration[K comparable, V any](r *wire.Reader, readEntry func() (K, V)) map[K]V {
	count := r.Len()
	generation := make(map[K]V, count)
	for range count {
		key, value := readEntry()
		generation[key] = value
	}
	return generation
}
