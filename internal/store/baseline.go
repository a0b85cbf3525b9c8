package store

import (
	"errors"
	"fmt"
	"slices"

	"github.com/dgraph-io/badger/v4"

	"hoard/sync/state"
)

const (
	recordPrefix  = "record/"
	reconciledKey = "reconciled"
	// queueIDKey holds the last ID that was given out, so that none is used twice.
	queueIDKey = "queue-id"
)

var _ state.Store = (*Store)(nil)

func (s *Store) queue() Table[state.Queued] {
	return NewTable[state.Queued](s, "queue")
}

func (s *Store) conflicts() Table[state.Conflict] {
	return NewTable[state.Conflict](s, "conflict")
}

func (s *Store) units() Table[state.UnitRecord] {
	return NewTable[state.UnitRecord](s, "unit")
}

// queueKey pads an ID to the width of the largest, so that keys sort as their numbers do.
func queueKey(id uint64) string {
	return fmt.Sprintf("%020d", id)
}

// conflictKey is the name of the conflict's copy, since one path can have several conflicts.
func conflictKey(conflict state.Conflict) string {
	return conflict.Copy
}

// Baseline implements state.Store. All of it comes from one snapshot.
func (s *Store) Baseline() (state.Baseline, error) {
	return read(s, s.readBaseline)
}

func (s *Store) readBaseline(txn *badger.Txn) (state.Baseline, error) {
	listing, err := readListing(txn)
	if err != nil {
		return state.Baseline{}, err
	}
	queue, err := s.queue().readAll(txn)
	if err != nil {
		return state.Baseline{}, err
	}
	conflicts, err := s.conflicts().readAll(txn)
	if err != nil {
		return state.Baseline{}, err
	}
	units, err := s.units().readAll(txn)
	if err != nil {
		return state.Baseline{}, err
	}
	reconciled, err := getInt(txn, reconciledKey)
	if err != nil {
		return state.Baseline{}, err
	}
	records, err := readRecords(txn, "")
	if err != nil {
		return state.Baseline{}, err
	}

	return state.Baseline{
		Records:    records,
		Listing:    listing,
		Queue:      queue,
		Conflicts:  conflicts,
		Units:      units,
		Reconciled: reconciled,
	}, nil
}

// readRecords returns the records whose paths start in a given way, sorted.
func readRecords(txn *badger.Txn, start string) ([]state.Record, error) {
	var records []state.Record
	err := scan(txn, recordPrefix+start, "", func(rest string, value []byte) error {
		record, err := decodeRecord(start+rest, value)
		records = append(records, record)
		return err
	})
	return records, err
}

// readRecord returns a record with no path if there is none.
func readRecord(txn *badger.Txn, path string) (record state.Record, err error) {
	err = get(txn, recordPrefix+path, func(value []byte) (err error) {
		record, err = decodeRecord(path, value)
		return err
	})
	return record, err
}

// Record implements state.Store.
func (s *Store) Record(path string) (state.Record, error) {
	record, err := read(s, func(txn *badger.Txn) (state.Record, error) { return readRecord(txn, path) })
	record.Path = path
	return record, err
}

// RecordsWithin implements state.Store.
func (s *Store) RecordsWithin(top string) ([]state.Record, error) {
	return read(s, func(txn *badger.Txn) ([]state.Record, error) {
		own, ownErr := readRecord(txn, top)
		records, belowErr := readRecords(txn, top+"/")
		if own.Path != "" {
			records = slices.Insert(records, 0, own)
		}
		return records, errors.Join(ownErr, belowErr)
	})
}

// SaveUnlessEdited implements state.Store for a caller beside which no mount is editing.
func (s *Store) SaveUnlessEdited(records ...state.Record) error {
	return s.SaveRecords(records...)
}

// SaveRecords implements state.Store.
func (s *Store) SaveRecords(records ...state.Record) error {
	changes := make([]change, len(records))
	for i := range records {
		record := &records[i]
		changes[i] = change{key: recordPrefix + record.Path, value: encodeRecord(record)}
	}
	return s.write(changes...)
}

// DropRecords implements state.Store.
func (s *Store) DropRecords(paths ...string) error {
	return s.write(deletions(recordPrefix, paths)...)
}

// ForgetBaseline makes the next run a merge that deletes nothing. Only the modes of files are kept.
func (s *Store) ForgetBaseline() error {
	baseline, err := s.Baseline()
	if err != nil {
		return err
	}

	for _, queued := range baseline.Queue {
		if err := s.Dequeue(queued.ID); err != nil {
			return err
		}
	}

	// Records are overwritten rather than deleted. Badger has been known to bring deleted keys back,
	// and a record that came back as present would turn a missing file into a delete.
	for i, record := range baseline.Records {
		baseline.Records[i] = state.Record{Path: record.Path, Mode: record.Mode}
	}
	return s.SaveRecords(baseline.Records...)
}

// Enqueue stores a step for the next reconcile, after all that are waiting. It chooses the ID.
func (s *Store) Enqueue(queued state.Queued) error {
	s.queueMu.Lock()
	defer s.queueMu.Unlock()

	// Reading the last ID and writing the next are one operation, so no other process comes between.
	return s.withDB(func(db *badger.DB) error {
		lastID, err := view(db, func(txn *badger.Txn) (int64, error) { return getInt(txn, queueIDKey) })
		if err != nil {
			return err
		}

		id := lastID + 1
		queued.ID = uint64(id)
		entry, err := s.queue().encode(queueKey(queued.ID), queued)
		if err != nil {
			return err
		}
		return s.commit(db, []change{setInt(queueIDKey, id), entry})
	})
}

// Queue implements state.Store.
func (s *Store) Queue() ([]state.Queued, error) {
	return s.queue().All()
}

// Requeue implements state.Store.
func (s *Store) Requeue(step state.Queued) error {
	return s.queue().Put(func(step state.Queued) string { return queueKey(step.ID) }, step)
}

// Dequeue implements state.Store.
func (s *Store) Dequeue(id uint64) error {
	return s.queue().Delete(queueKey(id))
}

// SaveConflict implements state.Store.
func (s *Store) SaveConflict(conflict state.Conflict) error {
	return s.conflicts().Put(conflictKey, conflict)
}

// Conflicts returns the stored conflicts. One that is resolved stays among them until its copy is gone.
func (s *Store) Conflicts() ([]state.Conflict, error) {
	return s.conflicts().All()
}

// DropConflict implements state.Store.
func (s *Store) DropConflict(conflict state.Conflict) error {
	return s.conflicts().Delete(conflictKey(conflict))
}

// SaveReconciled implements state.Store.
func (s *Store) SaveReconciled(at int64) error {
	return s.write(setInt(reconciledKey, at))
}

// SaveUnit implements state.Store.
func (s *Store) SaveUnit(unit state.UnitRecord) error {
	return s.units().Put(func(record state.UnitRecord) string { return record.Path }, unit)
}

// DropUnit implements state.Store.
func (s *Store) DropUnit(path string) error {
	return s.units().Delete(path)
}

// ConfirmUnedited implements state.Store in the same way.
func (*Store) ConfirmUnedited(string) error { return nil }
