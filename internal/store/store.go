// Package store keeps a hoard's state: the baseline of each path, the remote's last listing, queued
// steps, conflicts, the history of use, and a cached model. It is the only package that uses Badger.
//
// Badger admits one process, and costs CPU while it is open. So a Store opens it on demand, closes
// it when idle, and hands it over between operations as soon as another process asks. Nobody waits
// for longer than one operation. A write is durable when it returns, except to the spool.
//
// The keys are laid out as follows. Every later release must be able to read them.
//
//	record/<path>                 the baseline of a path (record.go)
//	reconciled, queue-id          numbers that go with the baseline (baseline.go)
//	table/<name>/<key>            small values of any type (table.go)
//	blob/<name>, chunk/<name>/    the listing and the model, in chunks (blob.go)
//	history/<hour>/<number>       events (history.go)
//	history-count, history-revision, model-until
//
// docs/promises.md lists the habits of Badger that this package works around.
package store

import "path/filepath"

// Store is one hoard's state. It is safe for concurrent use.
//
// Each part has keys or files of its own, and they share nothing but the database.
type Store struct {
	*database
	*baseline
	*history
	spool
}

// New returns the store in a hoard's state folder. It touches nothing until it is used.
func New(dir string) *Store {
	db := &database{dir: dir, flusher: newFlusher(filepath.Join(dir, databaseFolder))}
	return &Store{
		database: db,
		baseline: newBaseline(db),
		history:  &history{db: db},
		spool:    spool{file: db.path(spoolFile), lockFile: db.path(spoolLock)},
	}
}
