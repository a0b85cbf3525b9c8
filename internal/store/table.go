package store

import (
	"bytes"
	"encoding/gob"

	"github.com/dgraph-io/badger/v4"
)

// Table is a small collection of values of one type. They are stored as gob, which keeps any bytes
// in a file name and lets a later release add fields.
type Table[T any] struct {
	store  *Store
	prefix string
}

// NewTable returns the table of that name.
func NewTable[T any](s *Store, name string) Table[T] { return Table[T]{s, "table/" + name + "/"} }

// Put stores values under the keys that key gives them.
func (t Table[T]) Put(key func(T) string, values ...T) error {
	changes := make([]change, len(values))
	for i, value := range values {
		var err error
		if changes[i], err = t.change(key(value), value); err != nil {
			return err
		}
	}
	return t.store.write(changes...)
}

func (t Table[T]) change(key string, value T) (change, error) {
	var packed bytes.Buffer
	err := gob.NewEncoder(&packed).Encode(value)
	return change{t.prefix + key, packed.Bytes()}, err
}

// Delete removes values.
func (t Table[T]) Delete(keys ...string) error {
	changes := make([]change, len(keys))
	for i, key := range keys {
		changes[i].key = t.prefix + key
	}
	return t.store.write(changes...)
}

// All returns the values in the order of their keys.
func (t Table[T]) All() (values []T, err error) {
	err = t.store.read(func(txn *badger.Txn) (err error) {
		values, err = t.all(txn)
		return err
	})
	return values, err
}

func (t Table[T]) all(txn *badger.Txn) (values []T, err error) {
	err = scan(txn, t.prefix, "", func(_ string, packed []byte) error {
		var value T
		err := gob.NewDecoder(bytes.NewReader(packed)).Decode(&value)
		values = append(values, value)
		return err
	})
	return values, err
}

// Cell is a single value.
type Cell[T any] struct{ table Table[T] }

// NewCell returns the cell of that name.
func NewCell[T any](s *Store, name string) Cell[T] { return Cell[T]{NewTable[T](s, name)} }

// Get returns the value, or zero if none was ever set.
func (c Cell[T]) Get() (value T, err error) {
	values, err := c.table.All()
	if len(values) > 0 {
		value = values[0]
	}
	return value, err
}

// Set stores the value.
func (c Cell[T]) Set(value T) error { return c.table.Put(func(T) string { return "" }, value) }
