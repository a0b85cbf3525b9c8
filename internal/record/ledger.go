package record

import (
	"bytes"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"time"

	"hoard/internal/lock"
)

// inotify does not say who opened a file, and a server that reads for this tool is another process
// anyway. So every hoard process writes down each file just before it opens it, and the watcher
// strikes one open off for each note.
const ledgerFile = "own-opens"

// Side is where one of the tool's own accesses happens.
type Side byte

// The sides.
const (
	Near      Side = 'n' // an open in the hoard folder
	Far       Side = 'f' // an open on the remote, which a mapped folder may show
	Installed Side = 'i' // a fetched file put in place
)

// Ledger is the writing end. It is safe for concurrent use, and costs nothing while no watcher runs.
type Ledger struct {
	stateDir string
	mu       sync.Mutex
	file     *os.File
	checked  time.Time
}

// NewLedger returns the ledger of the hoard with that state folder.
func NewLedger(stateDir string) *Ledger { return &Ledger{stateDir: stateDir} }

// Note says that this process is about to open or install a file.
func (l *Ledger) Note(side Side, path string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if time.Since(l.checked) > time.Second/4 {
		l.closeFile()
		if l.checked = time.Now(); lock.Held(filepath.Join(l.stateDir, "watch.lock")) {
			l.file, _ = os.OpenFile(filepath.Join(l.stateDir, ledgerFile), os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o600)
		}
	}
	if l.file != nil {
		_, _ = fmt.Fprintf(l.file, "%d %c%s\x00", os.Getpid(), side, path) // a lost note costs one false use
	}
}

func (l *Ledger) closeFile() {
	if l.file != nil {
		_ = l.file.Close()
		l.file = nil
	}
}

// Close releases the ledger.
func (l *Ledger) Close() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.closeFile()
}

type noteKey struct {
	side Side
	path string
}

type notes struct {
	opens, closes int
	at            time.Time
}

// follower is the reading end.
type follower struct {
	file      *os.File
	partial   []byte
	notes     map[noteKey]*notes
	processes map[int32]time.Time
	life      time.Duration // of a note that no open answers
	pruned    time.Time
}

func followLedger(stateDir string) *follower {
	f := &follower{notes: map[noteKey]*notes{}, processes: map[int32]time.Time{}, life: 5 * time.Second}
	f.file, _ = os.OpenFile(filepath.Join(stateDir, ledgerFile), os.O_RDWR|os.O_CREATE|os.O_TRUNC, 0o600) // a nil file reads nothing
	return f
}

func (f *follower) close() {
	_ = f.file.Truncate(0)
	_ = f.file.Close()
}

// catchUp reads the notes written so far. Call it after reading events and before judging them.
func (f *follower) catchUp(now time.Time) {
	if now.Sub(f.pruned) > f.life {
		f.pruned = now
		maps.DeleteFunc(f.notes, func(_ noteKey, n *notes) bool {
			return now.Sub(n.at) > f.life && (n.closes == 0 || now.Sub(n.at) > time.Hour)
		})
		maps.DeleteFunc(f.processes, func(_ int32, at time.Time) bool { return now.Sub(at) > time.Minute })
	}
	read, _ := io.ReadAll(f.file)
	if len(read) == 0 && len(f.processes) == 0 {
		if offset, _ := f.file.Seek(0, io.SeekCurrent); offset > 0 && f.file.Truncate(0) == nil {
			_, _ = f.file.Seek(0, io.SeekStart)
		}
	}
	for f.partial = append(f.partial, read...); ; {
		note, rest, whole := bytes.Cut(f.partial, []byte{0})
		if !whole {
			return
		}
		f.partial = rest
		if number, named, ok := strings.Cut(string(note), " "); ok && named != "" {
			process, _ := strconv.ParseInt(number, 10, 32)
			key := noteKey{Side(named[0]), named[1:]}
			if f.notes[key] == nil {
				f.notes[key] = &notes{}
			}
			f.notes[key].opens++
			f.notes[key].at, f.processes[int32(process)] = now, now
		}
	}
}

// ownOpen reports whether an open was the tool's. The process is zero where it is not known.
func (f *follower) ownOpen(key noteKey, process int32, now time.Time) bool {
	_, ours := f.processes[process]
	n := f.notes[key]
	if n == nil || n.opens == 0 || now.Sub(n.at) > f.life || process != 0 && !ours && key.side == Near {
		return ours
	}
	n.opens, n.closes = n.opens-1, n.closes+1
	return true
}

// ownClose reports whether a close ended one of those opens.
func (f *follower) ownClose(key noteKey, process int32) bool {
	_, ours := f.processes[process]
	n := f.notes[key]
	if n == nil || n.closes == 0 || process != 0 && !ours && key.side == Near {
		return ours
	}
	n.closes--
	return true
}
