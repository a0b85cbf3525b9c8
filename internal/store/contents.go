package store

import (
	"slices"

	"github.com/dgraph-io/badger/v4"
)

// contentsBlob holds what has been found in the files that plans have read. To the store it is only bytes, and a cache.
const contentsBlob = "contents"

// Contents returns what SaveContents stored, or nil.
func (s *Store) Contents() ([]byte, error) {
	return read(s.database, func(txn *badger.Txn) ([]byte, error) { return readWholeBlob(txn, contentsBlob) })
}

// SaveContents replaces the stored contents. Nil removes them.
func (s *Store) SaveContents(contents []byte) error {
	chunks := slices.Collect(slices.Chunk(contents, maxChunkSize))
	return s.withDB(func(db *badger.DB) error { return s.saveBlob(db, contentsBlob, chunks) })
}
