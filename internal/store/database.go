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

	databaseLock = "store.lock"        // locked by the process that has the database open
	wantedLock   = "store-wanted.lock" // locked by the process that is next in line
	historyLock  = "history.lock"      // locked for the whole of a change to history
	spoolLock    = "spool.lock"        // locked while the spool is added to or drained
)

const (
	// idleAfter is how long the database stays open after an operation, in case another follows.
	idleAfter = time.Second
	// handoverPoll is how often the holder looks whether another process wants the database.
	handoverPoll = 20 * time.Millisecond
	// handoverTimeout is far longer than an operation, so that only a stuck holder reaches it.
	handoverTimeout = 2 * time.Minute
)

// database is Badger, opened on demand and handed over between operations. It knows nothing of what the keys mean.
type database struct {
	dir     string
	flusher *flusher

	// mu is locked for reading during an operation, and for writing to open or close.
	mu     sync.RWMutex
	db     *badger.DB // nil while closed
	dbLock *lock.Lock

	// blobMu serialises saves of blobs, which read before they write. Badger's own detection of conflicts is off.
	blobMu sync.Mutex

	// scrubbing makes the database compact itself whenever it closes.
	scrubbing atomic.Bool

	lastUsed atomic.Pointer[time.Time]
}

func (d *database) path(name string) string {
	return filepath.Join(d.dir, name)
}

// Close hands the database back. The store opens it again if it is used again.
func (d *database) Close() error {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.db == nil {
		return nil
	}

	closeErr := d.db.Close()
	flushErr := d.flusher.afterClose()
	d.dbLock.Release()
	d.db = nil
	return errors.Join(closeErr, flushErr)
}

// Warm opens the database ahead of its first use, so that the wait can overlap other work.
func (d *database) Warm() {
	_ = d.ensureOpen() // A failure shows again at the first use.
}

// ensureOpen makes the state folder, checks its format, and opens the database for the time being.
func (d *database) ensureOpen() error {
	return d.withDB(func(*badger.DB) error { return nil })
}

// withDB runs one operation, during which no other process has the database. Calls must not be
// nested: a handover that began between the two would wait for the outer one and block the inner.
func (d *database) withDB(operation func(db *badger.DB) error) error {
	// The read lock cannot be kept while opening, and the database may be handed over before it is
	// taken again. Hence the loop.
	d.mu.RLock()
	for d.db == nil {
		d.mu.RUnlock()
		if err := d.open(); err != nil {
			return err
		}
		d.mu.RLock()
	}
	defer d.mu.RUnlock()

	defer d.markUsed()
	return operation(d.db)
}

// open waits for this process's turn, and opens the database unless another goroutine has.
func (d *database) open() error {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.db != nil {
		return nil
	}

	// The history says what the user works on, so nobody else may read the folder.
	if err := os.MkdirAll(d.dir, 0o700); err != nil {
		return err
	}
	dbLock, err := d.awaitTurn()
	if err != nil {
		return err
	}
	db, err := d.openBadger()
	if err != nil {
		dbLock.Release()
		return err
	}
	d.flusher.afterOpen(db)
	d.gatherSmallTables(db)

	d.db = db
	d.dbLock = dbLock
	d.markUsed()
	go d.closeWhenIdleOrWanted(db)
	return nil
}

// awaitTurn takes the database's lock, or gives up after handoverTimeout.
func (d *database) awaitTurn() (*lock.Lock, error) {
	ctx, cancel := context.WithTimeout(context.Background(), handoverTimeout)
	defer cancel()

	dbLock, err := d.queueForLock(ctx)
	if errors.Is(err, context.DeadlineExceeded) {
		return nil, errors.New(
			"another hoard process is not letting go of the state; resume it if it is suspended, or stop it")
	}
	return dbLock, err
}

// queueForLock waits for the database's lock inside a second one. That both asks the holder to let
// go, and keeps it from taking the database straight back.
func (d *database) queueForLock(ctx context.Context) (*lock.Lock, error) {
	wanted, err := lock.Wait(ctx, d.path(wantedLock))
	if err != nil {
		return nil, err
	}
	defer wanted.Release()

	return lock.Wait(ctx, d.path(databaseLock))
}

// closeWhenIdleOrWanted runs for as long as db is open.
func (d *database) closeWhenIdleOrWanted(db *badger.DB) {
	for {
		time.Sleep(handoverPoll)
		if !d.isCurrent(db) {
			return
		}
		if d.isIdle() || lock.IsTaken(d.path(wantedLock)) {
			_ = d.Close() // Every write was synced, so a failed close loses nothing.
			return
		}
	}
}

func (d *database) isCurrent(db *badger.DB) bool {
	d.mu.RLock()
	defer d.mu.RUnlock()
	return d.db == db
}

func (d *database) markUsed() {
	d.lastUsed.Store(new(time.Now()))
}

func (d *database) isIdle() bool {
	return time.Since(*d.lastUsed.Load()) > idleAfter
}
