package store

import (
	"os"
	"path/filepath"
	"runtime"
	"sync"

	"github.com/dgraph-io/badger/v4"
	"github.com/dgraph-io/badger/v4/table"

	"hoard/sync/local/ownfile"
)

// badgerFlushes says that Badger's SyncWrites reaches the disk. It relies on msync(2), which on macOS stops at the drive's
// cache, and for which its library ristretto has an empty function on Windows.
const badgerFlushes = runtime.GOOS == "linux"

// The extensions of Badger's files.
const (
	logExtension      = ".mem"
	tableExtension    = ".sst"
	valueLogExtension = ".vlog"
)

// flusher makes the database durable where Badger does not. A write is in a log or, once that is full, in a table.
//
// Badger deletes a log before the table that replaces it has been flushed here. A power cut in between can leave a table that
// fails its checksums. That costs the state, but it never brings back an older one.
type flusher struct {
	folder string
	flush  func(paths []string) error // nil where there is no need

	mu            sync.Mutex
	flushedTables map[string]bool // by path; a finished table never changes
}

func newFlusher(folder string) *flusher {
	f := &flusher{folder: folder}
	if !badgerFlushes {
		f.flush = ownfile.FlushMapped
	}
	return f
}

// afterOpen notes the tables that an earlier process left, and flushed as it closed them.
func (f *flusher) afterOpen(db *badger.DB) {
	if f.flush == nil {
		return
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	f.flushedTables = f.finishedTables(db)
}

// afterWrite flushes the logs, and any table that is new.
func (f *flusher) afterWrite(db *badger.DB) error {
	if f.flush == nil {
		return nil
	}
	f.mu.Lock()
	defer f.mu.Unlock()

	// A table that is finished only later may be flushed now, but must be flushed again.
	finished := f.finishedTables(db)
	if err := f.flushNew(); err != nil {
		return err
	}
	f.flushedTables = finished
	return nil
}

// afterClose flushes the tables that Badger wrote as it closed.
func (f *flusher) afterClose() error {
	if f.flush == nil {
		return nil
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.flushNew()
}

func (f *flusher) finishedTables(db *badger.DB) map[string]bool {
	paths := map[string]bool{}
	for _, info := range db.Tables() {
		paths[table.NewFilename(info.ID, f.folder)] = true
	}
	return paths
}

func (f *flusher) flushNew() error {
	entries, err := os.ReadDir(f.folder)
	if err != nil {
		return err
	}
	var paths []string
	for _, entry := range entries {
		path := filepath.Join(f.folder, entry.Name())
		extension := filepath.Ext(path)
		if extension == logExtension || extension == tableExtension && !f.flushedTables[path] {
			paths = append(paths, path)
		}
	}
	return f.flush(paths)
}
