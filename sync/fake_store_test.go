package sync

import (
	"cmp"
	"maps"
	"slices"

	"hoard/internal/tree"
	"hoard/sync/state"
)

// memStore is a device's stored baseline.
type memStore struct {
	w          *world
	records    map[string]state.Record
	listing    state.Listing
	queue      []state.Queued
	conflicts  map[string]state.Conflict
	units      map[string]state.UnitRecord
	reconciled int64
}

func newStore(w *world) *memStore {
	return &memStore{
		w:         w,
		records:   map[string]state.Record{},
		conflicts: map[string]state.Conflict{},
		units:     map[string]state.UnitRecord{},
	}
}

func (j *memStore) Baseline() (state.Baseline, error) {
	b := state.Baseline{Listing: j.listing, Queue: slices.Clone(j.queue), Reconciled: j.reconciled}
	b.Listing.Files = slices.Clone(b.Listing.Files)
	for _, path := range slices.Sorted(maps.Keys(j.records)) {
		b.Records = append(b.Records, j.records[path])
	}
	for _, name := range slices.Sorted(maps.Keys(j.conflicts)) {
		b.Conflicts = append(b.Conflicts, j.conflicts[name])
	}
	for _, name := range slices.Sorted(maps.Keys(j.units)) {
		b.Units = append(b.Units, j.units[name])
	}
	return b, nil
}

func (j *memStore) write(change func()) error {
	return j.w.do(func() error {
		change()
		return nil
	})
}

// SaveRecords can die between any two records, as a batch too large for one transaction can.
func (j *memStore) SaveRecords(records ...state.Record) error {
	for _, record := range records {
		if err := j.write(func() { j.records[record.Path] = record }); err != nil {
			return err
		}
	}
	return nil
}

func (j *memStore) DropRecords(paths ...string) error {
	return j.write(func() {
		for _, path := range paths {
			delete(j.records, path)
		}
	})
}

func (j *memStore) SaveListing(listing state.Listing) error {
	return j.write(func() { j.listing = listing })
}

func (j *memStore) SaveConflict(c state.Conflict) error {
	return j.write(func() { j.conflicts[c.Copy] = c })
}

func (j *memStore) Dequeue(id uint64) error {
	return j.write(func() {
		j.queue = slices.DeleteFunc(j.queue, func(q state.Queued) bool { return q.ID == id })
	})
}

func (j *memStore) SaveReconciled(at int64) error { return j.write(func() { j.reconciled = at }) }

func (j *memStore) SaveUnlessEdited(records ...state.Record) error { return j.SaveRecords(records...) }

func (j *memStore) Record(path string) (state.Record, error) {
	return cmp.Or(j.records[path], state.Record{Path: path}), nil
}

func (j *memStore) RecordsWithin(top string) ([]state.Record, error) {
	b, err := j.Baseline()
	return slices.DeleteFunc(b.Records, func(record state.Record) bool { return !tree.Within(record.Path, top) }), err
}

func (j *memStore) Enqueue(step state.Queued) error {
	j.w.serial++
	step.ID = j.w.serial
	j.queue = append(j.queue, step)
	return nil
}

func (*memStore) ConfirmUnedited(string) error { return nil }
