package store

import (
	"fmt"

	"github.com/dgraph-io/badger/v4"

	hsync "hoard/sync"
)

const (
	recordPrefix  = "record/"
	reconciledKey = "reconciled"
	// queueIDKey holds the last ID that was given out, so that none is used twice.
	queueIDKey = "queue-id"
)

var _ hsync.UnitJournal = (*Store)(nil)

func (s *Store) queue() Table[hsync.Queued] {
	return NewTable[hsync.Queued](s, "queue")
}

func (s *Store) conflicts() Table[hsync.Conflict] {
	return NewTable[hsync.Conflict](s, "conflict")
}

func (s *Store) units() Table[hsync.UnitRecord] {
	return NewTable[hsync.UnitRecord](s, "unit")
}

// queueKey pads an ID to the width of the largest, so that keys sort as their numbers do.
func queueKey(id uint64) string {
	return fmt.Sprintf("%020d", id)
}

// conflictKey is the name of the conflict's copy, since one path can have several conflicts.
func conflictKey(conflict hsync.Conflict) string {
	return conflict.Copy
}

// Baseline implements hsync.Journal. All of it comes from one snapshot.
func (s *Store) Baseline() (hsync.Baseline, error) {
	return read(s, s.readBaseline)
}

func (s *Store) readBaseline(txn *badger.Txn) (hsync.Baseline, error) {
	listing, err := readListing(txn)
	if err != nil {
		return hsync.Baseline{}, err
	}
	queue, err := s.queue().readAll(txn)
	if err != nil {
		return hsync.Baseline{}, err
	}
	conflicts, err := s.conflicts().readAll(txn)
	if err != nil {
		return hsync.Baseline{}, err
	}
	units, err := s.units().readAll(txn)
	if err != nil {
		return hsync.Baseline{}, err
	}
	reconciled, err := getInt(txn, reconciledKey)
	if err != nil {
		return hsync.Baseline{}, err
	}
	records, err := readRecords(txn)
	if err != nil {
		return hsync.Baseline{}, err
	}

	return hsync.Baseline{
		Records:    records,
		Listing:    listing,
		Queue:      queue,
		Conflicts:  conflicts,
		Units:      units,
		Reconciled: reconciled,
	}, nil
}

// readRecords returns every record, sorted by path.
func readRecords(txn *badger.Txn) ([]hsync.Record, error) {
	var records []hsync.Record
	err := scan(txn, recordPrefix, "", func(path string, value []byte) error {
		record, err := decodeRecord(path, value)
		if err != nil {
			return err
		}
		records = append(records, record)
		return nil
	})
	return records, err
}

// Record returns the baseline of one path, which is Absent if there is none.
func (s *Store) Record(path string) (hsync.Record, error) {
	return read(s, func(txn *badger.Txn) (hsync.Record, error) {
		var record hsync.Record
		err := get(txn, recordPrefix+path, func(value []byte) (err error) {
			record, err = decodeRecord(path, value)
			return err
		})
		return record, err
	})
}

// SaveRecords implements hsync.Journal.
func (s *Store) SaveRecords(records ...hsync.Record) error {
	changes := make([]change, len(records))
	for i := range records {
		record := &records[i]
		changes[i] = change{key: recordPrefix + record.Path, value: encodeRecord(record)}
	}
	return s.write(changes...)
}

// DropRecords implements hsync.Journal.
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
		baseline.Records[i] = hsync.Record{Path: record.Path, Mode: record.Mode}
	}
	return s.SaveRecords(baseline.Records...)
}

// Enqueue stores a step for the next reconcile, after all that are waiting. It chooses the ID.
func (s *Store) Enqueue(queued hsync.Queued) error {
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

// Queue implements hsync.QueueJournal.
func (s *Store) Queue() ([]hsync.Queued, error) {
	return s.queue().All()
}

// Requeue implements hsync.QueueJournal.
func (s *Store) Requeue(step hsync.Queued) error {
	return s.queue().Put(func(step hsync.Queued) string { return queueKey(step.ID) }, step)
}

// Dequeue implements hsync.Journal.
func (s *Store) Dequeue(id uint64) error {
	return s.queue().Delete(queueKey(id))
}

// SaveConflict implements hsync.Journal.
func (s *Store) SaveConflict(conflict hsync.Conflict) error {
	return s.conflicts().Put(conflictKey, conflict)
}

// Conflicts returns the stored conflicts. One that is resolved stays among them until its copy is gone.
func (s *Store) Conflicts() ([]hsync.Conflict, error) {
	return s.conflicts().All()
}

// DropConflict implements hsync.UnitJournal.
func (s *Store) DropConflict(conflict hsync.Conflict) error {
	return s.conflicts().Delete(conflictKey(conflict))
}

// SaveReconciled implements hsync.Journal.
func (s *Store) SaveReconciled(at int64) error {
	return s.write(setInt(reconciledKey, at))
}

// SaveUnit implements hsync.UnitJournal.
func (s *Store) SaveUnit(unit hsync.UnitRecord) error {
	return s.units().Put(func(record hsync.UnitRecord) string { return record.Path }, unit)
}

// DropUnit implements hsync.UnitJournal.
func (s *Store) DropUnit(path string) error {
	return s.units().Delete(path)
}
