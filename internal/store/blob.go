package store

import (
	"crypto/sha256"
	"slices"

	"github.com/dgraph-io/badger/v4"

	"hoard/internal/wire"
)

// A blob is a value that is too large for one transaction. It is stored as chunks that are keyed by
// their content, and an index that lists their IDs in order. Writing the index is the one step that
// switches from the old value to the new. Saving a blob again writes only the chunks that changed.

const (
	// maxChunkSize keeps each value well inside a transaction and out of Badger's value log.
	maxChunkSize = 256 << 10

	// chunkIDSize is how many bytes of a chunk's SHA-256 make its ID. It is part of the stored format.
	chunkIDSize = 16
)

func blobIndexKey(name string) string {
	return "blob/" + name
}

func chunkPrefix(name string) string {
	return "chunk/" + name + "/"
}

// saveBlob replaces a blob. Whenever it is interrupted, the blob has its old value or its new.
func (d *database) saveBlob(db *badger.DB, name string, chunks [][]byte) error {
	// Two saves at once could each delete chunks that the other counts on.
	d.blobMu.Lock()
	defer d.blobMu.Unlock()

	changes, err := view(db, func(txn *badger.Txn) ([]change, error) {
		return blobChanges(txn, name, chunks), nil
	})
	if err != nil {
		return err
	}
	return d.commit(db, changes)
}

// blobChanges returns the new chunks, then the index, then the deletion of unused chunks. In that
// order the index never names a chunk that is missing.
func blobChanges(txn *badger.Txn, name string, chunks [][]byte) []change {
	prefix := chunkPrefix(name)

	// This has an entry for every chunk that is stored or about to be, which is true if it is in use.
	inUse := map[string]bool{}
	for _, key := range keysWithPrefix(txn, prefix) {
		inUse[key] = false
	}

	var changes []change
	index := []byte{} // An empty blob has an empty index, whereas nil would delete it.
	for _, chunk := range chunks {
		sum := sha256.Sum256(chunk)
		id := sum[:chunkIDSize]
		key := prefix + string(id)
		if _, stored := inUse[key]; !stored {
			changes = append(changes, change{key: key, value: chunk})
		}
		inUse[key] = true
		index = append(index, id...)
	}

	changes = append(changes, change{key: blobIndexKey(name), value: index})
	for key, used := range inUse {
		if !used {
			changes = append(changes, deletion(key))
		}
	}
	return changes
}

// keysWithPrefix returns whole keys, and does not read their values.
func keysWithPrefix(txn *badger.Txn, prefix string) []string {
	iterator := txn.NewIterator(badger.IteratorOptions{Prefix: []byte(prefix)})
	defer iterator.Close()

	var keys []string
	for iterator.Rewind(); iterator.Valid(); iterator.Next() {
		keys = append(keys, string(iterator.Item().Key()))
	}
	return keys
}

// readBlob calls use with each chunk in order, and with none if the blob was never saved. A chunk is
// valid only during the call.
func readBlob(txn *badger.Txn, name string, use func(chunk []byte) error) error {
	prefix := chunkPrefix(name)
	return get(txn, blobIndexKey(name), func(index []byte) error {
		for id := range slices.Chunk(index, chunkIDSize) {
			item, err := txn.Get([]byte(prefix + string(id)))
			if err != nil {
				return wire.ErrCorrupt
			}
			if err := item.Value(use); err != nil {
				return err
			}
		}
		return nil
	})
}

// readWholeBlob returns a blob's chunks joined together, or nil if it was never saved.
func readWholeBlob(txn *badger.Txn, name string) ([]byte, error) {
	// The index gives the size near enough to allocate once, which matters for a large model.
	var whole []byte
	err := get(txn, blobIndexKey(name), func(index []byte) error {
		chunkCount := len(index) / chunkIDSize
		whole = make([]byte, 0, chunkCount*maxChunkSize)
		return nil
	})
	if err != nil {
		return nil, err
	}

	err = readBlob(txn, name, func(chunk []byte) error {
		whole = append(whole, chunk...)
		return nil
	})
	return whole, err
}
