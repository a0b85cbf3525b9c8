package overlay

import (
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"

	"hoard/internal/tree"
)

// walk is what one process has seen since it began to list folders. It is guarded by Walks.mu.
type walk struct {
	began      time.Time
	lastActive time.Time
	openReads  int

	// shown has the first listing of each folder, sorted by name.
	shown  map[string][]fuse.DirEntry
	opened map[string]openedFile
	// readIn is the folders above the opened files.
	readIn       tree.Set
	refusedUnits map[string]bool
}

// openedFile tells the version that was opened from a later one.
type openedFile struct {
	inode    uint64
	size     uint64
	modified time.Time
}

func newWalk() *walk {
	now := time.Now()
	return &walk{
		began:        now,
		lastActive:   now,
		shown:        map[string][]fuse.DirEntry{},
		opened:       map[string]openedFile{},
		readIn:       tree.Set{},
		refusedUnits: map[string]bool{},
	}
}

func (w *walk) isOver() bool {
	return w.openReads == 0 && time.Since(w.lastActive) > walkPause
}

func (w *walk) noteListing(folder string, entries []fuse.DirEntry) {
	if _, isListed := w.shown[folder]; !isListed {
		w.shown[folder] = entries
	}
}

func (w *walk) noteOpen(path string, file openedFile) {
	w.opened[path] = file
	w.readIn.AddParents(path)
	unit, _ := tree.Unit(path)
	delete(w.refusedUnits, unit)
}

// hasCopied reports whether the process has opened each file that it was shown in a folder, or in one above it. That
// sets a copy apart from a program that tidies up.
func (w *walk) hasCopied(folder string) bool {
	for above := range tree.Lineage(folder) {
		entries, isListed := w.shown[above]
		isUnopened := func(entry fuse.DirEntry) bool {
			_, isOpened := w.opened[tree.Join(above, entry.Name)]
			return entry.Mode == syscall.S_IFREG && !isOpened
		}
		if isListed && w.readIn[above] && !slices.ContainsFunc(entries, isUnopened) {
			return true
		}
	}
	return false
}

// hasMissed reports whether the file or folder that is now at a path is not one that the process was shown, or opened.
func (w *walk) hasMissed(path string, now *fuse.Attr) bool {
	if opened, isOpened := w.opened[path]; isOpened {
		return opened.isReplacedBy(now)
	}
	if w.readIn[path] {
		return false
	}

	byName := func(entry fuse.DirEntry, name string) int { return strings.Compare(entry.Name, name) }
	for above := range tree.Lineage(path) {
		entries, isListed := w.shown[tree.Parent(above)]
		_, isShown := slices.BinarySearchFunc(entries, tree.Base(above), byName)
		if isListed && !isShown {
			return true
		}
	}
	return false
}

// isReplacedBy is false for an edit in place, and for the same version after an eviction or another fetch.
func (f openedFile) isReplacedBy(now *fuse.Attr) bool {
	isHoarded := now.Ino != 0
	switch {
	case isHoarded && now.Ino == f.inode:
		return false
	case now.Size != f.size:
		return true
	default:
		// An unhoarded file may show the time of its upload, and an empty one is opened without a fetch.
		return isHoarded && f.size > 0 && !now.ModTime().Equal(f.modified)
	}
}
