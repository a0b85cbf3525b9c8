package overlay

import (
	"maps"
	"sync"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"hoard/cmd/internal/mount/background"
	"hoard/internal/tree"
)

// walkPause is how long a process must leave the mount alone for its walk to be over. Far longer than a copy takes between two
// files, and short enough to wait for.
const walkPause = 10 * time.Second

// Walks protects a program that copies a folder from what other machines' changes do to it meanwhile. The mount lists from
// stored state, so such a change may be minutes older than the copy, and the copy's own opens can bring it to light.
//
// To move a folder to another disk, mv copies what it lists, then lists again and deletes all that it finds. It would
// delete a file or a version that it never copied. And any copy would have only some files of a unit's new version. One
// failed call is enough to make such a program say so, and keep what it has not copied.
//
// It is safe for concurrent use.
type Walks struct {
	overlay  *Overlay
	warnings *background.Warnings

	mu        sync.Mutex
	byProcess map[int32]*walk
	// madeAt says when names were made through the mount. Those are the user's own doing, and never cause a refusal.
	madeAt map[string]time.Time
}

// NewWalks returns one that is following no process.
func NewWalks(shown *Overlay, warn *background.Warnings) *Walks {
	return &Walks{overlay: shown, warnings: warn, byProcess: map[int32]*walk{}, madeAt: map[string]time.Time{}}
}

// goOn returns a process's walk, or nil if it has none, and keeps that from ending. The caller holds mu.
func (ws *Walks) goOn(process int32) *walk {
	w := ws.byProcess[process]
	if w == nil || w.isOver() {
		return nil
	}
	w.lastActive = time.Now()
	return w
}

// Expire forgets the walks that are over, and the names that were made before any other began.
func (ws *Walks) Expire() {
	ws.mu.Lock()
	defer ws.mu.Unlock()

	maps.DeleteFunc(ws.byProcess, func(_ int32, w *walk) bool { return w.isOver() })
	earliest := time.Now()
	for _, w := range ws.byProcess {
		if w.began.Before(earliest) {
			earliest = w.began
		}
	}
	maps.DeleteFunc(ws.madeAt, func(_ string, at time.Time) bool { return at.Before(earliest) })
}

// Begin must come before a process is given a listing, so that no name that is made meanwhile passes for an arrival.
func (ws *Walks) Begin(process int32) {
	ws.mu.Lock()
	defer ws.mu.Unlock()

	if ws.goOn(process) == nil {
		ws.byProcess[process] = newWalk()
	}
}

// NoteListing keeps the entries, which must be sorted by name.
func (ws *Walks) NoteListing(process int32, folder string, entries []fuse.DirEntry) {
	ws.mu.Lock()
	defer ws.mu.Unlock()

	if w := ws.goOn(process); w != nil {
		w.noteListing(folder, entries)
	}
}

// NoteMade hears that a name has been made through the mount.
func (ws *Walks) NoteMade(path string) {
	ws.mu.Lock()
	defer ws.mu.Unlock()

	ws.madeAt[path] = time.Now()
}

// BeginRead keeps a process's walk going while it fetches and reads a file, however long that takes.
func (ws *Walks) BeginRead(process int32) (end func()) {
	ws.mu.Lock()
	defer ws.mu.Unlock()

	w := ws.goOn(process)
	if w == nil {
		return func() {}
	}
	w.openReads++
	return func() {
		ws.mu.Lock()
		defer ws.mu.Unlock()

		w.openReads--
		w.lastActive = time.Now()
	}
}

// NoteOpen hears that a process has opened a file to read it. describe is called only during a walk.
func (ws *Walks) NoteOpen(process int32, path string, inode uint64, describe func(*fuse.Attr) error) {
	ws.mu.Lock()
	defer ws.mu.Unlock()
	if w := ws.goOn(process); w != nil {
		var attr fuse.Attr
		_ = describe(&attr) // Without a size and a date, the inode still tells that the file is the same.
		w.noteOpen(path, openedFile{inode: inode, size: attr.Size, modified: attr.ModTime()})
	}
}

// AdmitUnit follows the fetch of a file's unit. It refuses the file if the process has listed another version of that.
func (ws *Walks) AdmitUnit(process int32, path string) error {
	ws.mu.Lock()
	defer ws.mu.Unlock()

	unit, _ := tree.Unit(path)
	w := ws.goOn(process)
	if w == nil || !ws.lacksPartOf(w, unit) {
		return nil
	}
	ws.warnings.AboutWalk(unit + " changed on the remote after a program listed it, so a copy would be incomplete; try again")
	return unix.EAGAIN
}

// AdmitDelete refuses a file to a process that has copied its folder without that version of it, or of all of its unit.
func (ws *Walks) AdmitDelete(process int32, path string) error {
	ws.mu.Lock()
	defer ws.mu.Unlock()

	w := ws.goOn(process)
	if w == nil || len(w.opened) == 0 || ws.isMadeDuring(w, path) {
		return nil
	}

	// A unit is judged before the first of its files goes, so that it goes whole or not at all.
	unit, isFolder := tree.Unit(path)
	isRefused, isJudged := w.refusedUnits[unit]
	if !isJudged {
		isRefused = ws.lacksPartOf(w, unit) && w.hasCopied(tree.Parent(path))
		if isFolder || isRefused {
			w.refusedUnits[unit] = isRefused
		}
	}
	if !isRefused {
		return nil
	}
	ws.warnings.AboutWalk(unit + " changed or arrived while its folder was being copied, and was not deleted; " +
		"move it again, or delete it with rm")
	return unix.EAGAIN
}

// lacksPartOf reports whether a walk has missed any file of a unit, which may be a single file. The caller holds mu.
func (ws *Walks) lacksPartOf(w *walk, unit string) bool {
	for _, path := range tree.DatabaseFiles(unit) {
		if ws.hasMissed(w, path) {
			return true
		}
	}
	if _, isFolder := tree.UnitOfFolder(unit); !isFolder {
		return false
	}

	for folder := range w.shown {
		if !tree.Within(folder, unit) {
			continue
		}
		names, _ := ws.overlay.List(folder) // What cannot be listed cannot be copied or deleted either.
		for name := range names {
			if ws.hasMissed(w, tree.Join(folder, name)) {
				return true
			}
		}
	}
	return false
}

// hasMissed reports whether what a path shows has come since a walk looked there. The caller holds mu.
func (ws *Walks) hasMissed(w *walk, path string) bool {
	var now fuse.Attr
	if ws.overlay.Stat(path, &now) != nil || ws.isMadeDuring(w, path) {
		return false
	}
	return w.hasMissed(path, &now)
}

// isMadeDuring covers the folders above a path too, since those may have been renamed. The caller holds mu.
func (ws *Walks) isMadeDuring(w *walk, path string) bool {
	for name := range tree.Lineage(path) {
		if ws.madeAt[name].After(w.began) {
			return true
		}
	}
	return false
}
