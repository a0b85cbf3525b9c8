// Package store keeps a hoard's state in Badger.
//
// Badger admits one process, and costs CPU while it is open. So a Store opens it on demand, closes
// it when idle, and hands it over between operations as soon as another process asks. Nobody waits
// for longer than one operation.
package store

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/dgraph-io/badger/v4"
	"github.com/dgraph-io/badger/v4/options"

	"hoard/internal/localfs"
	"hoard/internal/lock"
	"hoard/internal/text"
	hsync "hoard/sync"
)

// Format is the version of what is stored. A release opens every earlier one and refuses later ones.
const Format = 1

const (
	idleAfter = time.Second
	lookEvery = 20 * time.Millisecond
	waitLimit = 2 * time.Minute
	// Badger writes to mapped files, so a full disk would kill the process instead of failing a call.
	headroom = 2 << 20
)

// Store is one hoard's state. It is safe for concurrent use.
type Store struct {
	dir string

	mu      sync.RWMutex // held for reading during an operation, and for writing to open or close
	db      *badger.DB
	holding *lock.Lock

	blobMu    sync.Mutex
	historyMu sync.Mutex
	queueMu   sync.Mutex
	scrubbing atomic.Bool

	usedMu sync.Mutex
	used   time.Time
}

// New returns the store in a hoard's state folder. It touches nothing until it is used.
func New(dir string) *Store { return &Store{dir: dir} }

func (s *Store) path(name string) string { return filepath.Join(s.dir, name) }

// Close hands the database back. The store opens it again if it is used again.
func (s *Store) Close() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.db == nil {
		return nil
	}
	err := s.db.Close()
	s.holding.Release()
	s.db = nil
	return err
}

// Warm opens the database ahead of its first use. A failure shows again then.
func (s *Store) Warm() { _ = s.with(func(*badger.DB) error { return nil }) }

// with runs one operation, during which no other process has the database. It must not be nested.
func (s *Store) with(operation func(db *badger.DB) error) error {
	for s.mu.RLock(); s.db == nil; s.mu.RLock() {
		s.mu.RUnlock()
		if err := s.open(); err != nil {
			return err
		}
	}
	defer s.mu.RUnlock()
	defer s.touch()
	return operation(s.db)
}

// Badger compacts only where new keys overlap old ones. Writing at both ends brings every table in.
var keySpaceEnds = []change{{key: "\x01"}, {key: "\xff"}}

// Scrub rewrites the database's files, so that what was deleted is no longer in them.
func (s *Store) Scrub() error {
	// Badger drops a deleted value only once a later read has ended, hence two rounds.
	for range 2 {
		err := s.with(func(db *badger.DB) error {
			s.scrubbing.Store(true)
			return errors.Join(s.commit(db, keySpaceEnds), db.View(func(*badger.Txn) error { return nil }))
		})
		if err = errors.Join(err, s.Close()); err != nil {
			return err
		}
	}
	defer s.scrubbing.Store(false)
	return s.with(func(db *badger.DB) error { return db.Flatten(1) })
}

func (s *Store) touch() {
	s.usedMu.Lock()
	defer s.usedMu.Unlock()
	s.used = time.Now()
}

func (s *Store) idle() bool {
	s.usedMu.Lock()
	defer s.usedMu.Unlock()
	return time.Since(s.used) > idleAfter
}

func (s *Store) open() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.db != nil {
		return nil
	}
	if err := os.MkdirAll(s.dir, 0o700); err != nil {
		return err
	}
	holding, err := s.takeTurn()
	if err != nil {
		return err
	}
	db, err := s.openBadger()
	if err != nil {
		holding.Release()
		return err
	}
	if smallTables(s.path("db")) > 8 {
		_ = s.commit(db, keySpaceEnds) // tidying can wait if this fails
	}
	s.db, s.holding = db, holding
	s.touch()
	go s.yield(db)
	return nil
}

// takeTurn waits inside a second lock, which both asks the holder to let go and keeps it from
// jumping the queue.
func (s *Store) takeTurn() (*lock.Lock, error) {
	ctx, cancel := context.WithTimeout(context.Background(), waitLimit)
	defer cancel()
	asking, err := lock.Wait(ctx, s.path("store-wanted.lock"))
	if err == nil {
		defer asking.Release()
		var holding *lock.Lock
		if holding, err = lock.Wait(ctx, s.path("store.lock")); err == nil {
			return holding, nil
		}
	}
	if errors.Is(err, context.DeadlineExceeded) {
		err = errors.New("another hoard process is not letting go of the state; resume it if it is suspended, or stop it")
	}
	return nil, err
}

func (s *Store) yield(db *badger.DB) {
	for {
		time.Sleep(lookEvery)
		s.mu.RLock()
		current := s.db == db
		s.mu.RUnlock()
		if !current {
			return
		}
		if s.idle() || lock.Held(s.path("store-wanted.lock")) {
			_ = s.Close() // every write was synced, so a failed close loses nothing
			return
		}
	}
}

func (s *Store) checkSpace(writing int) error {
	if space, err := localfs.SpaceAt(s.dir); err == nil && space.Total > 0 && space.Free < headroom+3*int64(writing) {
		return fmt.Errorf("%w: only %s is free for hoard's state in %s; free some space and run again", hsync.ErrNoSpace, text.Size(space.Free), s.dir)
	}
	return nil
}

func (s *Store) openBadger() (*badger.DB, error) {
	if err := errors.Join(s.CheckFormat(), s.checkSpace(0)); err != nil {
		return nil, err
	}
	dir := s.path("db")
	settings := badger.DefaultOptions(dir).WithLogger(nil).WithMetricsEnabled(false).
		WithSyncWrites(true).WithDetectConflicts(false).
		WithMemTableSize(8 << 20).WithNumMemtables(2).WithValueThreshold(1 << 20).WithValueLogFileSize(16 << 20).
		WithCompression(options.None).WithBlockCacheSize(0).WithNumCompactors(2).
		WithChecksumVerificationMode(options.OnBlockRead).
		WithCompactL0OnClose(smallTables(dir) > 3 || s.scrubbing.Load()) // a short run ends before Badger's compactors wake
	db, err := badger.Open(settings)
	for retries := 0; err != nil && retries < 3; retries++ { // each try clears an empty log file that a crash left
		db, err = badger.Open(settings)
	}
	if err != nil {
		return nil, fmt.Errorf("the state in %s cannot be opened (%w); if it is damaged, remove that folder: only history is lost, and the next sync deletes nothing", dir, err)
	}
	return db, nil
}

func smallTables(dir string) (count int) {
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		if info, err := entry.Info(); err == nil && filepath.Ext(entry.Name()) == ".sst" && info.Size() < 128<<10 {
			count++
		}
	}
	return count
}

// CheckFormat reads a plain file, so that a newer release's state is refused before Badger sees it.
func (s *Store) CheckFormat() error {
	content, err := os.ReadFile(s.path("format"))
	if errors.Is(err, os.ErrNotExist) {
		return localfs.WriteFile(s.path("format"), []byte(strconv.Itoa(Format)+"\n"))
	} else if err != nil {
		return err
	}
	var found int
	if _, err := fmt.Sscan(string(content), &found); err != nil {
		return fmt.Errorf("%s does not hold a format number; restore it, or remove that folder to start without history", s.path("format"))
	}
	if found > Format {
		return fmt.Errorf("the state in %s has format %d, from a newer hoard; this one reads up to format %d, so upgrade it", s.dir, found, Format)
	}
	return nil
}

// change is one write. A nil value deletes.
type change struct {
	key   string
	value []byte
}

// commit writes changes in order, in as few transactions as fit.
func (s *Store) commit(db *badger.DB, changes []change) error {
	size := 0
	for _, c := range changes {
		size += len(c.key) + len(c.value)
	}
	if err := s.checkSpace(size); err != nil {
		return err
	}
	for len(changes) > 0 {
		err := db.Update(func(txn *badger.Txn) (err error) {
			for done := 0; len(changes) > 0; changes, done = changes[1:], done+1 {
				if c := changes[0]; c.value == nil {
					err = txn.Delete([]byte(c.key))
				} else {
					err = txn.Set([]byte(c.key), c.value)
				}
				if errors.Is(err, badger.ErrTxnTooBig) && done > 0 {
					return nil
				} else if err != nil {
					return err
				}
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *Store) write(changes ...change) error {
	if len(changes) == 0 {
		return nil
	}
	return s.with(func(db *badger.DB) error { return s.commit(db, changes) })
}

func (s *Store) read(view func(txn *badger.Txn) error) error {
	return s.with(func(db *badger.DB) error { return db.View(view) })
}

// get calls use with the value at key, if there is one. The value is valid only during the call.
func get(txn *badger.Txn, key string, use func(value []byte) error) error {
	item, err := txn.Get([]byte(key))
	if errors.Is(err, badger.ErrKeyNotFound) {
		return nil
	} else if err != nil {
		return err
	}
	return item.Value(use)
}

var errEnough = errors.New("enough")

// scan visits the keys with a prefix in order, starting at prefix+from, until visit returns errEnough.
func scan(txn *badger.Txn, prefix, from string, visit func(key string, value []byte) error) error {
	iterator := txn.NewIterator(badger.IteratorOptions{Prefix: []byte(prefix)})
	defer iterator.Close()
	for iterator.Seek([]byte(prefix + from)); iterator.Valid(); iterator.Next() {
		item := iterator.Item()
		err := item.Value(func(value []byte) error { return visit(string(item.Key()[len(prefix):]), value) })
		if errors.Is(err, errEnough) {
			return nil
		} else if err != nil {
			return err
		}
	}
	return nil
}
