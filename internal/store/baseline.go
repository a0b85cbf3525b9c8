package store

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"sync"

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

// baseline is what the sync engine stores: records, the listing, queued steps, conflicts and units.
type baseline struct {
	db        *database
	queue     Table[state.Queued]
	conflicts Table[state.Conflict]
	units     Table[state.UnitRecord]

	// queueMu keeps two steps from being given the same ID.
	queueMu sync.Mutex
}

func newBaseline(db *database) *baseline {
	return &baseline{
		db:        db,
		queue:     tableIn[state.Queued](db, "queue"),
		conflicts: tableIn[state.Conflict](db, "conflict"),
		units:     tableIn[state.UnitRecord](db, "unit"),
	}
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
func (b *baseline) Baseline() (state.Baseline, error) {
	return read(b.db, b.readBaseline)
}

func (b *baseline) readBaseline(txn *badger.Txn) (state.Baseline, error) {
	listing, listingErr := readListing(txn)
	queue, queueErr := b.queue.readAll(txn)
	conflicts, conflictsErr := b.conflicts.readAll(txn)
	units, unitsErr := b.units.readAll(txn)
	reconciled, reconciledErr := getInt(txn, reconciledKey)
	records, recordsErr := readRecords(txn, "")
	if err := cmp.Or(listingErr, queueErr, conflictsErr, unitsErr, reconciledErr, recordsErr); err != nil {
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
func (b *baseline) Record(path string) (state.Record, error) {
	record, err := read(b.db, func(txn *badger.Txn) (state.Record, error) { return readRecord(txn, path) })
	record.Path = path
	return record, err
}

// RecordsWithin implements state.Store.
func (b *baseline) RecordsWithin(top string) ([]state.Record, error) {
	return read(b.db, func(txn *badger.Txn) ([]state.Record, error) {
		own, ownErr := readRecord(txn, top)
		records, belowErr := readRecords(txn, top+"/")
		if own.Path != "" {
			records = slices.Insert(records, 0, own)
		}
		return records, errors.Join(ownErr, belowErr)
	})
}

// SaveUnlessEdited implements state.Store for a caller beside which no mount is editing.
func (b *baseline) SaveUnlessEdited(records ...state.Record) error {
	return b.SaveRecords(records...)
}

// SaveRecords implements state.Store.
func (b *baseline) SaveRecords(records ...state.Record) error {
	changes := make([]change, len(records))
	for i := range records {
		record := &records[i]
		changes[i] = change{key: recordPrefix + record.Path, value: encodeRecord(record)}
	}
	return b.db.write(changes...)
}

// DropRecords implements state.Store.
func (b *baseline) DropRecords(paths ...string) error {
	return b.db.write(deletions(recordPrefix, paths)...)
}

// ForgetBaseline makes the next run a merge that deletes nothing. Only the modes of files are kept.
func (b *baseline) ForgetBaseline() error {
	stored, err := b.Baseline()
	if err != nil {
		return err
	}

	for _, queued := range stored.Queue {
		if err := b.Dequeue(queued.ID); err != nil {
			return err
		}
	}

	// Records are overwritten rather than deleted. Badger has been known to bring deleted keys back,
	// and a record that came back as present would turn a missing file into a delete.
	for i, record := range stored.Records {
		stored.Records[i] = state.Record{Path: record.Path, Mode: record.Mode}
	}
	return b.SaveRecords(stored.Records...)
}

// Enqueue stores a step for the next reconcile, after all that are waiting. It chooses the ID.
func (b *baseline) Enqueue(queued state.Queued) error {
	b.queueMu.Lock()
	defer b.queueMu.Unlock()

	// Reading the last ID and writing the next are one operation, so no other process comes between.
	return b.db.withDB(func(db *badger.DB) error {
		lastID, err := view(db, func(txn *badger.Txn) (int64, error) { return getInt(txn, queueIDKey) })
		if err != nil {
			return err
		}

		id := lastID + 1
		queued.ID = uint64(id)
		entry, err := b.queue.encode(queueKey(queued.ID), queued)
		if err != nil {
			return err
		}
		return b.db.commit(db, []change{setInt(queueIDKey, id), entry})
	})
}

// Queue implements state.Store.
func (b *baseline) Queue() ([]state.Queued, error) {
	return b.queue.All()
}

// Requeue implements state.Store.
func (b *baseline) Requeue(step state.Queued) error {
	return b.queue.Put(func(step state.Queued) string { return queueKey(step.ID) }, step)
}

// Dequeue implements state.Store.
func (b *baseline) Dequeue(id uint64) error {
	return b.queue.Delete(queueKey(id))
}

// SaveConflict implements state.Store.
func (b *baseline) SaveConflict(conflict state.Conflict) error {
	return b.conflicts.Put(conflictKey, conflict)
}

// Conflicts returns the stored conflicts. One that is resolved stays among them until its copy is gone.
func (b *baseline) Conflicts() ([]state.Conflict, error) {
	return b.conflicts.All()
}

// DropConflict implements state.Store.
func (b *baseline) DropConflict(conflict state.Conflict) error {
	return b.conflicts.Delete(conflictKey(conflict))
}

// SaveReconciled implements state.Store.
func (b *baseline) SaveReconciled(at int64) error {
	return b.db.write(setInt(reconciledKey, at))
}

// SaveUnit implements state.Store.
func (b *baseline) SaveUnit(unit state.UnitRecord) error {
	return b.units.Put(func(record state.UnitRecord) string { return record.Path }, unit)
}

// DropUnit implements state.Store.
func (b *baseline) DropUnit(path string) error {
	return b.units.Delete(path)
}

// ConfirmUnedited implements state.Store for a caller beside which no mount is editing.
func (*baseline) ConfirmUnedited(string) error { return nil }
