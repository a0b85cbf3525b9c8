package store

import (
	"crypto/sha256"
	"slices"

	"github.com/dgraph-io/badger/v4"

	"hoard/internal/wire"
)

// maxChunk keeps each value well inside a transaction and out of Badger's value log.
const maxChunk = 256 << 10

const chunkIDSize = 16

// A blob is a large value in chunks that are keyed by content, with a list of them as the one
// pointer to switch. Saving it again writes only the chunks that changed.
func blobKey(name string) string     { return "blob/" + name }
func chunkPrefix(name string) string { return "chunk/" + name + "/" }

func blobChanges(txn *badger.Txn, name string, chunks [][]byte) []change {
	stored := map[string]bool{}
	iterator := txn.NewIterator(badger.IteratorOptions{Prefix: []byte(chunkPrefix(name))})
	for iterator.Rewind(); iterator.Valid(); iterator.Next() {
		stored[string(iterator.Item().Key())] = false
	}
	iterator.Close()
	var changes []change
	list := []byte{}
	for _, chunk := range chunks {
		sum := sha256.Sum256(chunk)
		key := chunkPrefix(name) + string(sum[:chunkIDSize])
		if _, ok := stored[key]; !ok {
			changes = append(changes, change{key, chunk})
		}
		stored[key], list = true, append(list, sum[:chunkIDSize]...)
	}
	changes = append(changes, change{blobKey(name), list})
	for key, wanted := range stored {
		if !wanted {
			changes = append(changes, change{key: key})
		}
	}
	return changes
}

// saveBlob keeps two saves in one process from deleting each other's chunks.
func (s *Store) saveBlob(db *badger.DB, name string, chunks [][]byte) error {
	s.blobMu.Lock()
	defer s.blobMu.Unlock()
	var changes []change
	_ = db.View(func(txn *badger.Txn) error {
		changes = blobChanges(txn, name, chunks)
		return nil
	})
	return s.commit(db, changes)
}

func readBlob(txn *badger.Txn, name string, use func(chunk []byte) error) error {
	return get(txn, blobKey(name), func(list []byte) error {
		for id := range slices.Chunk(list, chunkIDSize) {
			item, err := txn.Get([]byte(chunkPrefix(name) + string(id)))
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
