package record

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"time"
)

// The ledger is a file in the state folder, by which the watcher tells hoard's own accesses from the
// user's. The kernel cannot do that: inotify does not say who opened a file, and a server that reads on
// hoard's behalf is another process anyway.
//
// Any hoard process appends to it, and the watcher reads it. A note is the number of the process, a space,
// the Side, and the path. It ends with the one byte that no path can hold.
const (
	ledgerFile = "own-opens"
	noteEnd    = '\x00'
)

// watcherCheckInterval is how often a Ledger looks whether a watcher has started or stopped. Looking takes a lock, which is too
// slow to do for each file.
const watcherCheckInterval = time.Second / 4

// Side is where one of hoard's own accesses happens.
type Side byte

// The sides. Their values are written in the ledger.
const (
	// Local is an open in the hoard folder.
	Local Side = 'n'
	// Remote is an open on the remote, which a mapped folder may show.
	Remote Side = 'f'
	// Installed is a fetched file being put in place in the hoard folder.
	Installed Side = 'i'
	// Renamed is a file or folder in the hoard folder being given the noted name.
	Renamed Side = 'r'
)

// fileKey names a file on one side.
type fileKey struct {
	side Side
	path string
}

// Ledger is the writing end of the ledger. It is safe for concurrent use, and writes nothing while no
// watcher runs.
//
// It reports no errors. A lost note costs one false use in history, which is no reason to fail a sync,
// and the watcher warns if the file cannot be used at all.
type Ledger struct {
	stateDir string

	mu        sync.Mutex
	file      *os.File // It is nil while no watcher runs.
	checkedAt time.Time
}

// NewLedger returns the ledger of the hoard with that state folder.
func NewLedger(stateDir string) *Ledger {
	hideOwnReads() // Where the system cannot, the notes do it.
	return &Ledger{stateDir: stateDir}
}

// Note says that this process is about to open, install or rename a file.
func (l *Ledger) Note(side Side, path string) {
	l.mu.Lock()
	defer l.mu.Unlock()

	if time.Since(l.checkedAt) > watcherCheckInterval {
		l.reopenIfWatched()
	}
	if l.file != nil {
		// The note goes in one write, so that those of several processes do not mix.
		_, _ = fmt.Fprintf(l.file, "%d %c%s%c", os.Getpid(), side, path, noteEnd)
	}
}

// Close releases the ledger.
func (l *Ledger) Close() {
	l.mu.Lock()
	defer l.mu.Unlock()

	l.closeFile()
}

func (l *Ledger) reopenIfWatched() {
	l.closeFile()
	l.checkedAt = time.Now()
	if !isRunning(l.stateDir, watchRecorder) {
		return
	}

	file, err := os.OpenFile(filepath.Join(l.stateDir, ledgerFile), os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o600)
	if err == nil {
		l.file = file
	}
}

func (l *Ledger) closeFile() {
	if l.file != nil {
		_ = l.file.Close() // At worst, notes are lost.
		l.file = nil
	}
}

// parseNote reads what Note wrote, less its last byte.
func parseNote(note string) (key fileKey, process int32, ok bool) {
	number, sideAndPath, found := strings.Cut(note, " ")
	if !found || sideAndPath == "" {
		return fileKey{}, 0, false
	}

	// A note whose number is damaged still accounts for an open of its file.
	parsed, _ := strconv.ParseInt(number, 10, 32)
	key = fileKey{side: Side(sideAndPath[0]), path: sideAndPath[1:]}
	return key, int32(parsed), true
}
