package mount

import (
	"maps"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"hoard/internal/tree"
)

// walkPause is how long a process must leave the mount alone for its walk to be over. It is a judgement: far longer than
// a copy takes between two files, and short enough to wait for.
const walkPause = 10 * time.Second

// walks protects a program that copies a folder from the names that arrive after it has listed that folder. The mount
// lists from stored state, so such a name may be minutes older than the copy, and the copy's own opens can bring it to light.
//
// To move a folder to another disk, mv copies what it lists, then lists again and deletes all that it finds. It would
// delete an arrival that it never copied. And any copy would have only some files of a unit's new version. One failed
// call is enough to make such a program say so, and keep what it has not copied.
//
// It is safe for concurrent use.
type walks struct {
	warnings *warnings

	mu        sync.Mutex
	byProcess map[int32]*walk
}

// walk is what one process has done since it began to list folders.
type walk struct {
	listed tree.Set
	// unlisted and unopened are the arrivals in those folders that it has yet to be shown, and to open.
	unlisted tree.Set
	unopened tree.Set

	hasRead    bool
	openReads  int
	lastActive time.Time
}

func (w *walk) isOver() bool {
	return w.openReads == 0 && time.Since(w.lastActive) > walkPause
}

func newWalks(warnings *warnings) *walks {
	return &walks{warnings: warnings, byProcess: map[int32]*walk{}}
}

// goOn returns a process's walk, or nil if it has none, and keeps that from ending. The caller holds mu.
func (ws *walks) goOn(process int32) *walk {
	w := ws.byProcess[process]
	if w == nil || w.isOver() {
		return nil
	}
	w.lastActive = time.Now()
	return w
}

// forgetThoseOver bounds the memory that walks take. The caller holds mu.
func (ws *walks) forgetThoseOver() {
	maps.DeleteFunc(ws.byProcess, func(_ int32, w *walk) bool { return w.isOver() })
}

// noteListing must come before the folder is read, so that no arrival falls in between.
func (ws *walks) noteListing(process int32, folder string) {
	ws.mu.Lock()
	defer ws.mu.Unlock()

	w := ws.goOn(process)
	if w == nil {
		ws.forgetThoseOver()
		w = &walk{listed: tree.Set{}, unlisted: tree.Set{}, unopened: tree.Set{}, lastActive: time.Now()}
		ws.byProcess[process] = w
	}
	w.listed[folder] = true
	maps.DeleteFunc(w.unlisted, func(path string, _ bool) bool { return tree.Parent(path) == folder })
}

// noteArrivals takes the function that says which paths are new in a folder.
func (ws *walks) noteArrivals(arrivalsIn func(folder string) []string) {
	ws.mu.Lock()
	defer ws.mu.Unlock()

	ws.forgetThoseOver()
	for _, w := range ws.byProcess {
		for folder := range w.listed {
			for _, path := range arrivalsIn(folder) {
				w.unlisted[path] = true
				w.unopened[path] = true
			}
		}
	}
}

// beginRead keeps a process's walk going while it fetches and reads a file, however long that takes.
func (ws *walks) beginRead(process int32) (end func()) {
	ws.mu.Lock()
	defer ws.mu.Unlock()

	w := ws.goOn(process)
	if w == nil {
		return func() {}
	}
	w.hasRead = true
	w.openReads++
	return func() {
		ws.mu.Lock()
		defer ws.mu.Unlock()

		w.openReads--
		w.lastActive = time.Now()
	}
}

// admitOpen refuses, once, a file whose unit has gained a name since the process listed it.
func (ws *walks) admitOpen(process int32, path string) error {
	ws.mu.Lock()
	defer ws.mu.Unlock()

	w := ws.goOn(process)
	if w == nil || len(w.unopened) == 0 {
		return nil
	}
	for name := range tree.Lineage(path) {
		delete(w.unlisted, name)
		delete(w.unopened, name)
	}

	unit, _ := tree.Unit(path)
	before := len(w.unlisted)
	maps.DeleteFunc(w.unlisted, func(arrival string, _ bool) bool {
		other, _ := tree.Unit(arrival)
		return other == unit
	})
	if len(w.unlisted) == before {
		return nil
	}
	ws.warnings.aboutWalk(unit + " changed on the remote after a program listed it, so a copy would be incomplete; try again")
	return unix.EAGAIN
}

// admitDelete refuses an arrival to a process that has read other files and not that one.
func (ws *walks) admitDelete(process int32, path string) error {
	ws.mu.Lock()
	defer ws.mu.Unlock()

	w := ws.goOn(process)
	if w == nil || !w.hasRead || !w.unopened.Covers(path) {
		return nil
	}
	ws.warnings.aboutWalk(path + " came from the remote while its folder was being copied, and was not deleted; " +
		"move it, or delete it with rm")
	return unix.EAGAIN
}
