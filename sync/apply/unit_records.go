package apply

import (
	"cmp"
	"maps"
	"slices"
	gosync "sync"

	"hoard/sync/state"
)

// unitRecords holds the unit records while steps are taken, and writes their changes through to the store. It is
// safe for concurrent use.
type unitRecords struct {
	store state.Store

	mu     gosync.Mutex
	byName map[string]state.UnitRecord
}

func newUnitRecords(store state.Store, records []state.UnitRecord) *unitRecords {
	r := &unitRecords{store: store, byName: map[string]state.UnitRecord{}}
	for _, record := range records {
		r.byName[record.Path] = record
	}
	return r
}

// get returns a unit's record, which is empty if it has none.
func (r *unitRecords) get(name string) state.UnitRecord {
	r.mu.Lock()
	defer r.mu.Unlock()
	record := r.byName[name]
	record.Path = name
	return record
}

// all returns the records, sorted by path.
func (r *unitRecords) all() []state.UnitRecord {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.SortedFunc(maps.Values(r.byName), func(a, b state.UnitRecord) int { return cmp.Compare(a.Path, b.Path) })
}

// update changes a unit's record durably. A record with nothing left in it is dropped.
func (r *unitRecords) update(name string, change func(*state.UnitRecord)) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	before := r.byName[name]
	before.Path = name
	after := before
	change(&after)

	var err error
	switch after {
	case before:
	case state.UnitRecord{Path: name}:
		if err = r.store.DropUnit(name); err == nil {
			delete(r.byName, name)
		}
	default:
		if err = r.store.SaveUnit(after); err == nil {
			r.byName[name] = after
		}
	}
	return state.AsStoreError(err)
}
