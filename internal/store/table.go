package store

import (
	"bytes"
	"encoding/gob"
	"maps"
	"slices"

	"github.com/dgraph-io/badger/v4"
)

// Table is a small collection of values of one type. They are stored as gob, which keeps any bytes
// in a file name and lets a later release add fields. gob goes by the names of fields, so renaming
// one loses what was stored in it.
type Table[T any] struct {
	db     *database
	prefix string
}

// NewTable returns the table of that name. Tables and cells share one set of names.
func NewTable[T any](s *Store, name string) Table[T] {
	return tableIn[T](s.database, name)
}

func tableIn[T any](db *database, name string) Table[T] {
	return Table[T]{db: db, prefix: "table/" + name + "/"}
}

// Put stores values under the keys that key gives them, over any that are there.
func (t Table[T]) Put(key func(T) string, values ...T) error {
	changes := make([]change, len(values))
	for i, value := range values {
		encoded, err := t.encode(key(value), value)
		if err != nil {
			return err
		}
		changes[i] = encoded
	}
	return t.db.write(changes...)
}

// encode returns the change that stores value under key.
func (t Table[T]) encode(key string, value T) (change, error) {
	var packed bytes.Buffer
	if err := gob.NewEncoder(&packed).Encode(value); err != nil {
		return change{}, err
	}
	return change{key: t.prefix + key, value: packed.Bytes()}, nil
}

// Delete removes values. A key that is not there is no error.
func (t Table[T]) Delete(keys ...string) error {
	return t.db.write(deletions(t.prefix, keys)...)
}

// Revise lets revise change each value, and stores those whose keys it has changed under their new ones.
func (t Table[T]) Revise(key func(T) string, revise func(*T)) error {
	values, err := t.All()
	if err != nil {
		return err
	}

	var changes []change
	vacated := map[string]bool{}
	var newKeys []string
	for _, value := range values {
		oldKey := key(value)
		revise(&value)
		if key(value) == oldKey {
			continue
		}
		addition, err := t.encode(key(value), value)
		if err != nil {
			return err
		}
		changes = append(changes, addition)
		vacated[oldKey] = true
		newKeys = append(newKeys, key(value))
	}

	// The old keys go last, so that a crash can leave a value twice but never lose it.
	for _, newKey := range newKeys {
		delete(vacated, newKey)
	}
	return t.db.write(append(changes, deletions(t.prefix, slices.Collect(maps.Keys(vacated)))...)...)
}

// All returns the values in the order of their keys.
func (t Table[T]) All() ([]T, error) {
	return read(t.db, t.readAll)
}

func (t Table[T]) readAll(txn *badger.Txn) ([]T, error) {
	var values []T
	err := scan(txn, t.prefix, "", func(_ string, packed []byte) error {
		var value T
		if err := gob.NewDecoder(bytes.NewReader(packed)).Decode(&value); err != nil {
			return err
		}
		values = append(values, value)
		return nil
	})
	return values, err
}

// Cell is a single value. It is stored as a table with one key, which is empty.
type Cell[T any] struct {
	table Table[T]
}

// NewCell returns the cell of that name.
func NewCell[T any](s *Store, name string) Cell[T] {
	return Cell[T]{table: NewTable[T](s, name)}
}

// Get returns the value, or zero if none was ever set.
func (c Cell[T]) Get() (T, error) {
	values, err := c.table.All()
	if err != nil || len(values) == 0 {
		var zero T
		return zero, err
	}
	return values[0], nil
}

// Set stores the value.
func (c Cell[T]) Set(value T) error {
	emptyKey := func(T) string { return "" }
	return c.table.Put(emptyKey, value)
}
