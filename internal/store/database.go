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
//	reconciled, queue-id          numbers of the journal (journal.go)
//	table/<name>/<key>            small values of any type (table.go)
//	blob/<name>, chunk/<name>/    the listing and the model, in chunks (blob.go)
//	history/<hour>/<number>       events (history.go)
//	history-count, history-revision, model-until
//
// docs/promises.md lists the habits of Badger that this package works around.
package store

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"github.com/dgraph-io/badger/v4"

	"hoard/internal/lock"
)

// The store's files in the state folder. Releases that run side by side must agree on them.
const (
	databaseFolder = "db"
	formatFile     = "format"
	spoolFile      = "spool"

	databaseLock = "store.lock"        // held by the process that has the database open
	wantedLock   = "store-wanted.lock" // held by the process that is next in line
	historyLock  = "history.lock"      // held for the whole of a change to history
	spoolLock    = "spool.lock"        // held while the spool is added to or drained
)

// These values are judgements.
const (
	// idleAfter is how long the database stays open after an operation, in case another follows.
	idleAfter = time.Second
	// handoverPoll is how often the holder looks whether another process wants the database.
	handoverPoll = 20 * time.Millisecond
	// handoverTimeout is far longer than an operation, so that only a stuck holder reaches it.
	handoverTimeout = 2 * time.Minute
)

// Store is one hoard's state. It is safe for concurrent use.
type Store struct {
	dir     string
	flusher *flusher

	// mu is held for reading during an operation, and for writing to open or close.
	mu     sync.RWMutex
	db     *badger.DB // nil while closed
	dbLock *lock.Lock

	// Badger's own detection of conflicts is off. Each of these serialises one kind of change that
	// reads before it writes.
	blobMu    sync.Mutex
	historyMu sync.Mutex
	queueMu   sync.Mutex

	// scrubbing makes the database compact itself whenever it closes.
	scrubbing atomic.Bool

	lastUsedMu sync.Mutex
	lastUsed   time.Time
}

// New returns the store in a hoard's state folder. It touches nothing until it is used.
func New(dir string) *Store {
	return &Store{dir: dir, flusher: newFlusher(filepath.Join(dir, databaseFolder))}
}

func (s *Store) path(name string) string {
	return filepath.Join(s.dir, name)
}

// Close hands the database back. The store opens it again if it is used again.
func (s *Store) Close() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.db == nil {
		return nil
	}

	closeErr := s.db.Close()
	flushErr := s.flusher.afterClose()
	s.dbLock.Release()
	s.db = nil
	return errors.Join(closeErr, flushErr)
}

// Warm opens the database ahead of its first use, so that the wait can overlap other work.
func (s *Store) Warm() {
	_ = s.ensureOpen() // A failure shows again at the first use.
}

// ensureOpen makes the state folder, checks its format, and opens the database for the time being.
func (s *Store) ensureOpen() error {
	return s.withDB(func(*badger.DB) error { return nil })
}

// withDB runs one operation, during which no other process has the database. Calls must not be
// nested: a handover that began between the two would wait for the outer one and block the inner.
func (s *Store) withDB(operation func(db *badger.DB) error) error {
	// The read lock cannot be held while opening, and the database may be handed over before it is
	// taken again. Hence the loop.
	s.mu.RLock()
	for s.db == nil {
		s.mu.RUnlock()
		if err := s.open(); err != nil {
			return err
		}
		s.mu.RLock()
	}
	defer s.mu.RUnlock()

	defer s.markUsed()
	return operation(s.db)
}

// open waits for this process's turn, and opens the database unless another goroutine has.
func (s *Store) open() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.db != nil {
		return nil
	}

	// The history says what the user works on, so nobody else may read the folder.
	if err := os.MkdirAll(s.dir, 0o700); err != nil {
		return err
	}
	dbLock, err := s.awaitTurn()
	if err != nil {
		return err
	}
	db, err := s.openBadger()
	if err != nil {
		dbLock.Release()
		return err
	}
	s.flusher.afterOpen(db)
	s.gatherSmallTables(db)

	s.db = db
	s.dbLock = dbLock
	s.markUsed()
	go s.closeWhenIdleOrWanted(db)
	return nil
}

// awaitTurn takes the database's lock, or gives up after handoverTimeout.
func (s *Store) awaitTurn() (*lock.Lock, error) {
	ctx, cancel := context.WithTimeout(context.Background(), handoverTimeout)
	defer cancel()

	dbLock, err := s.queueForLock(ctx)
	if errors.Is(err, context.DeadlineExceeded) {
		return nil, errors.New(
			"another hoard process is not letting go of the state; resume it if it is suspended, or stop it")
	}
	return dbLock, err
}

// queueForLock waits for the database's lock inside a second one. That both asks the holder to let
// go, and keeps it from taking the database straight back.
func (s *Store) queueForLock(ctx context.Context) (*lock.Lock, error) {
	wanted, err := lock.Wait(ctx, s.path(wantedLock))
	if err != nil {
		return nil, err
	}
	defer wanted.Release()

	return lock.Wait(ctx, s.path(databaseLock))
}

// closeWhenIdleOrWanted runs for as long as db is open.
func (s *Store) closeWhenIdleOrWanted(db *badger.DB) {
	for {
		time.Sleep(handoverPoll)
		if !s.isCurrent(db) {
			return
		}
		if s.isIdle() || lock.Held(s.path(wantedLock)) {
			_ = s.Close() // Every write was synced, so a failed close loses nothing.
			return
		}
	}
}

func (s *Store) isCurrent(db *badger.DB) bool {
	s.mu.RLock()
	defer s.mu.RUnlock()
	return s.db == db
}

func (s *Store) markUsed() {
	s.lastUsedMu.Lock()
	defer s.lastUsedMu.Unlock()
	s.lastUsed = time.Now()
}

func (s *Store) isIdle() bool {
	s.lastUsedMu.Lock()
	defer s.lastUsedMu.Unlock()
	return time.Since(s.lastUsed) > idleAfter
}
