package record

import (
	"bytes"
	"io"
	"maps"
	"os"
	"path/filepath"
	"time"
)

// What the ledger says is forgotten in time.
const (
	// defaultNoteLife is how long a note waits for its open. The open may never be seen, and then the
	// note must not hide a later one of the user's.
	defaultNoteLife = 5 * time.Second
	// openLife is how long an open of hoard's waits for its close, which a large transfer delays.
	openLife = time.Hour
	// processLife is how long after its last note a process is taken for hoard's, as numbers are reused.
	processLife = time.Minute
)

// unknownProcess stands for the process of an access where the method does not tell it.
const unknownProcess = 0

// expected is what hoard has said that it will do to one file, and the watcher has yet to see.
type expected struct {
	opens   int
	closes  int
	notedAt time.Time
}

// ownAccesses is the reading end of the ledger. It tells which accesses were hoard's own. It is not safe
// for concurrent use.
type ownAccesses struct {
	ledger   *os.File // It is nil if the ledger could not be opened.
	unparsed []byte   // This is the start of a note whose end has not been read.

	files     map[fileKey]*expected
	processes map[int32]time.Time // It has the time of each hoard process's last note.
	noteLife  time.Duration
	prunedAt  time.Time
}

func newOwnAccesses() *ownAccesses {
	return &ownAccesses{
		files:     map[fileKey]*expected{},
		processes: map[int32]time.Time{},
		noteLife:  defaultNoteLife,
	}
}

// follow opens the ledger, and discards the notes that were left for an earlier watcher. If it fails,
// every access is taken for the user's.
func (o *ownAccesses) follow(stateDir string) error {
	ledger, err := os.OpenFile(filepath.Join(stateDir, ledgerFile), os.O_RDWR|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	o.ledger = ledger
	return nil
}

// close empties the ledger. A failure does no harm, because the next watcher empties it too.
func (o *ownAccesses) close() {
	if o.ledger != nil {
		_ = o.ledger.Truncate(0)
		_ = o.ledger.Close()
	}
}

// catchUp reads the notes written so far. A note is written before its open, so call this after reading
// events and before judging them.
func (o *ownAccesses) catchUp(now time.Time) {
	if o.ledger == nil {
		return
	}
	if now.Sub(o.prunedAt) > o.noteLife {
		o.prune(now)
	}

	fresh, _ := io.ReadAll(o.ledger) // What a failed read leaves is read next time.
	if len(fresh) == 0 && len(o.processes) == 0 {
		o.emptyLedger()
	}

	o.unparsed = append(o.unparsed, fresh...)
	for {
		note, rest, complete := bytes.Cut(o.unparsed, []byte{noteEnd})
		if !complete {
			return
		}
		o.unparsed = rest

		if key, process, ok := parseNote(string(note)); ok {
			o.expectOpen(key, process, now)
		}
	}
}

func (o *ownAccesses) prune(now time.Time) {
	o.prunedAt = now

	maps.DeleteFunc(o.files, func(_ fileKey, file *expected) bool {
		age := now.Sub(file.notedAt)
		stillOpen := file.closes > 0 && age <= openLife
		return age > o.noteLife && !stillOpen
	})
	maps.DeleteFunc(o.processes, func(_ int32, notedAt time.Time) bool {
		return now.Sub(notedAt) > processLife
	})
}

// emptyLedger keeps the file from growing for ever. It is for when no hoard process has written of late,
// so that no note is likely to be lost. If it fails, the next call of catchUp tries again.
func (o *ownAccesses) emptyLedger() {
	offset, err := o.ledger.Seek(0, io.SeekCurrent)
	if err != nil || offset == 0 {
		return
	}
	if err := o.ledger.Truncate(0); err == nil {
		_, _ = o.ledger.Seek(0, io.SeekStart)
	}
}

func (o *ownAccesses) expectOpen(key fileKey, process int32, now time.Time) {
	file := o.files[key]
	if file == nil {
		file = &expected{}
		o.files[key] = file
	}
	file.opens++
	file.notedAt = now
	o.processes[process] = now
}

// claimOpen reports whether an open was hoard's. If a note accounts for it, that note is used up.
func (o *ownAccesses) claimOpen(key fileKey, process int32, now time.Time) bool {
	file := o.files[key]
	if !o.isAwaited(file, now) || !o.mayActForHoard(key.side, process) {
		return o.isHoard(process)
	}

	file.opens--
	file.closes++
	return true
}

// claimRename reports whether hoard itself gave a file or folder a name within a root. If so, the note is used up.
func (o *ownAccesses) claimRename(root *Root, to string, now time.Time) bool {
	file := o.files[fileKey{side: Renamed, path: to}]
	if root.Side != Local || !o.isAwaited(file, now) {
		return false
	}

	file.opens--
	return true
}

// isAwaited reports whether a file, which may be nil, has a note that is neither used up nor too old.
func (o *ownAccesses) isAwaited(file *expected, now time.Time) bool {
	return file != nil && file.opens > 0 && now.Sub(file.notedAt) <= o.noteLife
}

// claimClose reports whether a close was hoard's, as it is if it ends an open that was claimed.
func (o *ownAccesses) claimClose(key fileKey, process int32) bool {
	file := o.files[key]
	stillOpen := file != nil && file.closes > 0
	if !stillOpen || !o.mayActForHoard(key.side, process) {
		return o.isHoard(process)
	}

	file.closes--
	return true
}

// mayActForHoard reports whether a process can be the one that a note foretold. In the hoard folder,
// hoard opens files itself. On the remote's side, any process may be a server that reads for it.
func (o *ownAccesses) mayActForHoard(side Side, process int32) bool {
	return side != Local || process == unknownProcess || o.isHoard(process)
}

func (o *ownAccesses) isHoard(process int32) bool {
	_, ok := o.processes[process]
	return ok
}

// isActive reports whether any hoard process has written a note of late.
func (o *ownAccesses) isActive() bool {
	return len(o.processes) > 0
}

// isNoted reports whether hoard has noted a file of late.
func (o *ownAccesses) isNoted(key fileKey) bool {
	_, ok := o.files[key]
	return ok
}

// takeNotes is isNoted, but uses up all of the file's notes.
func (o *ownAccesses) takeNotes(key fileKey) bool {
	noted := o.isNoted(key)
	delete(o.files, key)
	return noted
}
