package store

import (
	"errors"

	"github.com/dgraph-io/badger/v4"

	"hoard/internal/wire"
)

// change is one write. A nil value deletes the key, and an empty one does not.
type change struct {
	key   string
	value []byte
}

func deletion(key string) change {
	return change{key: key}
}

// deletions returns the changes that delete each of the keys under a prefix.
func deletions(prefix string, keys []string) []change {
	changes := make([]change, len(keys))
	for i, key := range keys {
		changes[i] = deletion(prefix + key)
	}
	return changes
}

func (c change) apply(txn *badger.Txn) error {
	if c.value == nil {
		return txn.Delete([]byte(c.key))
	}
	return txn.Set([]byte(c.key), c.value)
}

// write commits changes as one operation. With none, it does not even open the database.
func (d *database) write(changes ...change) error {
	if len(changes) == 0 {
		return nil
	}
	return d.withDB(func(db *badger.DB) error { return d.commit(db, changes) })
}

// commit writes changes in as few transactions as they fit in. A crash can leave only the first few
// written, so callers order their changes so that stopping after any one is safe.
func (d *database) commit(db *badger.DB, changes []change) error {
	size := 0
	for _, c := range changes {
		size += len(c.key) + len(c.value)
	}
	if err := d.checkSpace(size); err != nil {
		return err
	}

	for len(changes) > 0 {
		applied := 0
		err := db.Update(func(txn *badger.Txn) (err error) {
			applied, err = applyWhatFits(txn, changes)
			return err
		})
		if err != nil {
			return err
		}
		if err := d.flusher.afterWrite(db); err != nil {
			return err
		}
		changes = changes[applied:]
	}
	return nil
}

// applyWhatFits applies changes until the transaction is full, and returns how many that was. A
// change that does not fit even by itself is an error.
func applyWhatFits(txn *badger.Txn, changes []change) (int, error) {
	for i, c := range changes {
		err := c.apply(txn)
		if errors.Is(err, badger.ErrTxnTooBig) && i > 0 {
			return i, nil
		}
		if err != nil {
			return i, err
		}
	}
	return len(changes), nil
}

// read returns what query finds in one snapshot, as one operation.
func read[T any](d *database, query func(txn *badger.Txn) (T, error)) (T, error) {
	var result T
	err := d.withDB(func(db *badger.DB) (err error) {
		result, err = view(db, query)
		return err
	})
	return result, err
}

// view is read for a caller that is inside an operation already.
func view[T any](db *badger.DB, query func(txn *badger.Txn) (T, error)) (T, error) {
	var result T
	err := db.View(func(txn *badger.Txn) (err error) {
		result, err = query(txn)
		return err
	})
	return result, err
}

// get calls use with the value at key, if there is one. The value is valid only during the call.
func get(txn *badger.Txn, key string, use func(value []byte) error) error {
	item, err := txn.Get([]byte(key))
	if errors.Is(err, badger.ErrKeyNotFound) {
		return nil
	}
	if err != nil {
		return err
	}
	return item.Value(use)
}

// errStopScan is what a visitor returns to end a scan early. The scan then succeeds.
var errStopScan = errors.New("the scan was stopped")

// scan visits the keys with a prefix in order, starting at prefix+from. It gives each key without
// the prefix. The value is valid only during the call.
func scan(txn *badger.Txn, prefix, from string, visit func(key string, value []byte) error) error {
	iterator := txn.NewIterator(badger.IteratorOptions{Prefix: []byte(prefix)})
	defer iterator.Close()

	for iterator.Seek([]byte(prefix + from)); iterator.Valid(); iterator.Next() {
		item := iterator.Item()
		key := string(item.Key()[len(prefix):])
		err := item.Value(func(value []byte) error { return visit(key, value) })
		if errors.Is(err, errStopScan) {
			return nil
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// setInt returns the change that stores a number at key.
func setInt(key string, n int64) change {
	var w wire.Writer
	w.Int(n)
	return change{key: key, value: w.Bytes}
}

// getInt returns the number at key, or zero if there is none.
func getInt(txn *badger.Txn, key string) (int64, error) {
	var n int64
	err := get(txn, key, func(value []byte) error {
		r := wire.NewReader(value)
		n = r.Int()
		return r.Err()
	})
	return n, err
}
