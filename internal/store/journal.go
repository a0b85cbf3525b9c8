package store

import (
	"fmt"
	"io/fs"

	"github.com/dgraph-io/badger/v4"

	"hoard/internal/wire"
	hsync "hoard/sync"
)

const (
	recordPrefix  = "record/"
	reconciledKey = "reconciled"
	queueIDKey    = "queue-id"
)

func (s *Store) queue() Table[hsync.Queued] { return NewTable[hsync.Queued](s, "queue") }

func (s *Store) conflicts() Table[hsync.Conflict] { return NewTable[hsync.Conflict](s, "conflict") }

func queueKey(id uint64) string { return fmt.Sprintf("%020d", id) }

// Baseline implements hsync.Journal.
func (s *Store) Baseline() (b hsync.Baseline, err error) {
	err = s.read(func(txn *badger.Txn) (err error) {
		if b.Listing, err = readListing(txn); err != nil {
			return err
		}
		if b.Queue, err = s.queue().all(txn); err != nil {
			return err
		}
		if b.Conflicts, err = s.conflicts().all(txn); err != nil {
			return err
		}
		if b.Reconciled, err = getInt(txn, reconciledKey); err != nil {
			return err
		}
		return scan(txn, recordPrefix, "", func(path string, value []byte) error {
			record, err := decodeRecord(path, value)
			b.Records = append(b.Records, record)
			return err
		})
	})
	return b, err
}

// Record returns the baseline of one path, which is Absent if there is none.
func (s *Store) Record(path string) (record hsync.Record, err error) {
	err = s.read(func(txn *badger.Txn) error {
		return get(txn, recordPrefix+path, func(value []byte) (err error) {
			record, err = decodeRecord(path, value)
			return err
		})
	})
	return record, err
}

// SaveRecords implements hsync.Journal.
func (s *Store) SaveRecords(records ...hsync.Record) error {
	changes := make([]change, len(records))
	for i := range records {
		changes[i] = change{recordPrefix + records[i].Path, encodeRecord(&records[i])}
	}
	return s.write(changes...)
}

// DropRecords implements hsync.Journal.
func (s *Store) DropRecords(paths ...string) error {
	changes := make([]change, len(paths))
	for i, path := range paths {
		changes[i].key = recordPrefix + path
	}
	return s.write(changes...)
}

// ForgetBaseline makes the next run a merge that deletes nothing.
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
	for i, record := range baseline.Records {
		baseline.Records[i] = hsync.Record{Path: record.Path, Mode: record.Mode}
	}
	return s.SaveRecords(baseline.Records...)
}

// Enqueue stores a step for the next reconcile, after all that are waiting.
func (s *Store) Enqueue(queued hsync.Queued) error {
	s.queueMu.Lock()
	defer s.queueMu.Unlock()
	return s.with(func(db *badger.DB) error {
		var last int64
		err := db.View(func(txn *badger.Txn) (err error) {
			last, err = getInt(txn, queueIDKey)
			return err
		})
		if err != nil {
			return err
		}
		queued.ID = uint64(last + 1)
		entry, err := s.queue().change(queueKey(queued.ID), queued)
		if err != nil {
			return err
		}
		return s.commit(db, []change{setInt(queueIDKey, last+1), entry})
	})
}

// Dequeue implements hsync.Journal.
func (s *Store) Dequeue(id uint64) error { return s.queue().Delete(queueKey(id)) }

// SaveConflict implements hsync.Journal.
func (s *Store) SaveConflict(conflict hsync.Conflict) error {
	return s.conflicts().Put(func(c hsync.Conflict) string { return c.Copy }, conflict)
}

// Conflicts returns the unresolved conflicts.
func (s *Store) Conflicts() ([]hsync.Conflict, error) { return s.conflicts().All() }

// DropConflict marks a conflict resolved.
func (s *Store) DropConflict(conflict hsync.Conflict) error {
	return s.conflicts().Delete(conflict.Copy)
}

// SaveReconciled implements hsync.Journal.
func (s *Store) SaveReconciled(at int64) error { return s.write(setInt(reconciledKey, at)) }

func setInt(key string, n int64) change {
	var w wire.Writer
	w.Int(n)
	return change{key, w.Bytes}
}

func getInt(txn *badger.Txn, key string) (n int64, err error) {
	err = get(txn, key, func(value []byte) error {
		r := wire.NewReader(value)
		n = r.Int()
		return r.Err()
	})
	return n, err
}

func encodeRecord(record *hsync.Record) []byte {
	w := wire.Writer{Bytes: make([]byte, 0, 128)}
	w.Len(int(record.State))
	for _, digest := range []*hsync.Digest{&record.Sum, &record.Sending} {
		if *digest == (hsync.Digest{}) {
			w.Text("")
		} else {
			w.Text(string(digest[:]))
		}
	}
	local := record.Local
	for _, n := range [...]int64{local.Size, local.ModTime, local.ChangeTime, int64(local.Inode), local.Born, int64(record.Mode)} {
		w.Int(n)
	}
	writeVersion(&w, record.Remote)
	for _, flag := range [...]bool{record.RecheckLocal, record.RecheckRemote, record.MountPoint} {
		w.Bool(flag)
	}
	return w.Bytes
}

func decodeRecord(path string, value []byte) (hsync.Record, error) {
	r := wire.NewReader(value)
	record := hsync.Record{Path: path, State: hsync.State(r.Index(int(hsync.Folder) + 1))}
	copy(record.Sum[:], r.Text())
	copy(record.Sending[:], r.Text())
	local := &record.Local
	local.Size, local.ModTime, local.ChangeTime, local.Inode, local.Born = r.Int(), r.Int(), r.Int(), uint64(r.Int()), r.Int()
	record.Mode, record.Remote = fs.FileMode(r.Int()), readVersion(r)
	record.RecheckLocal, record.RecheckRemote, record.MountPoint = r.Bool(), r.Bool(), r.Bool()
	return record, r.Err()
}

func writeVersion(w *wire.Writer, v hsync.Version) {
	w.Int(v.Size)
	w.Int(v.ModTime)
	w.Int(v.ChangeTime)
	w.Text(v.Hash)
}

func readVersion(r *wire.Reader) hsync.Version {
	return hsync.Version{Size: r.Int(), ModTime: r.Int(), ChangeTime: r.Int(), Hash: r.Text()}
}
