// Package attributes keeps the modes and dates of files for remotes that cannot hold them.
//
// They are kept in a log, which lies on the remote as segments. A segment is written once under a random name and never
// changed, so any number of machines can write at once. Of two entries for a path, the one with the higher sequence
// counts, and no clock is involved. Any machine may replace the segments that it has read by one that holds them all.
package attributes

import (
	"io/fs"
	"iter"
	"maps"
	"slices"
	"strings"
	"sync"

	"hoard/internal/tree"
)

// Set is a file's permission bits and its modification time. Either is zero if it is not known.
type Set struct {
	Mode    fs.FileMode
	ModTime int64 // Unix nanoseconds
}

// Fingerprint is the start of a file's digest. It only has to tell versions apart, and is zero if it is not known.
type Fingerprint uint64

// Content says which version of a file is meant.
type Content struct {
	Size        int64
	Fingerprint Fingerprint
}

func (c Content) mayEqual(other Content) bool {
	return c.Size == other.Size && (c.Fingerprint == other.Fingerprint || c.Fingerprint == 0 || other.Fingerprint == 0)
}

// Entry gives the attributes of one version of a file.
type Entry struct {
	Path string
	Content
	Set
	Sequence int64 // above that of every entry which its writer had read
	Written  int64 // Unix seconds; it is used only to prune the entries of files that are long gone
}

// supersedes breaks a tie by the attributes themselves, so that every machine picks the same entry.
func (e Entry) supersedes(other Entry) bool {
	switch {
	case e.Sequence != other.Sequence:
		return e.Sequence > other.Sequence
	case e.ModTime != other.ModTime:
		return e.ModTime > other.ModTime
	default:
		return e.Mode > other.Mode
	}
}

// Table is the entries that count. It does not change once it is made, and a nil one is empty.
type Table struct {
	byPath      map[string]Entry
	pathsBySize map[int64][]string
	last        int64
	sorted      func() []Entry // by path
}

// NewTable takes the entries of any number of segments, in any order.
func NewTable(entries []Entry) *Table {
	t := &Table{byPath: make(map[string]Entry, len(entries)), pathsBySize: map[int64][]string{}}
	for _, entry := range entries {
		if current, ok := t.byPath[entry.Path]; !ok || entry.supersedes(current) {
			t.byPath[entry.Path] = entry
		}
		t.last = max(t.last, entry.Sequence)
	}
	for path, entry := range t.byPath {
		t.pathsBySize[entry.Size] = append(t.pathsBySize[entry.Size], path)
	}
	t.sorted = sync.OnceValue(func() []Entry {
		return slices.SortedFunc(t.Entries(), func(a, b Entry) int { return strings.Compare(a.Path, b.Path) })
	})
	return t
}

// NextSequence returns the sequence for new entries.
func (t *Table) NextSequence() int64 {
	if t == nil {
		return 1
	}
	return t.last + 1
}

// Entries yields them in no order.
func (t *Table) Entries() iter.Seq[Entry] {
	if t == nil {
		return maps.Values(map[string]Entry{})
	}
	return maps.Values(t.byPath)
}

// IsEmpty reports whether there is no entry.
func (t *Table) IsEmpty() bool {
	return t == nil || len(t.byPath) == 0
}

// At returns the entry for a path, whichever version it is of. It is empty if there is none.
func (t *Table) At(path string) Entry {
	if t.IsEmpty() {
		return Entry{}
	}
	return t.byPath[path]
}

// Exact returns the attributes that were logged for this very version at this path.
func (t *Table) Exact(path string, content Content) Set {
	if t.IsEmpty() {
		return Set{}
	}
	if entry, ok := t.byPath[path]; ok && entry.mayEqual(content) {
		return entry.Set
	}
	return Set{}
}

// Likely is for a file that is about to be fetched, which may have been moved or edited by a program that writes no log.
// isVacated reports whether the file of an entry has left its path.
func (t *Table) Likely(path string, content Content, isVacated func(Entry) bool) Set {
	if t.IsEmpty() {
		return Set{}
	}
	atPath, hasEntry := t.byPath[path]
	if hasEntry && atPath.mayEqual(content) {
		return atPath.Set
	}
	if moved, ok := t.findMoved(path, content, isVacated); ok {
		return moved.Set
	}

	// An edit keeps a file's mode, and gives it a new date.
	return Set{Mode: atPath.Mode}
}

// maxCandidates bounds the search among entries of one size. Sizes that are so common are tiny.
const maxCandidates = 10_000

// findMoved prefers an entry with the same last name. Only that can tell for an empty file, or one that was not read.
func (t *Table) findMoved(path string, content Content, isVacated func(Entry) bool) (best Entry, found bool) {
	name := tree.Base(path)
	candidates := t.pathsBySize[content.Size]
	bestHasName := false

	for _, other := range candidates[:min(len(candidates), maxCandidates)] {
		entry := t.byPath[other]
		if entry.Fingerprint == 0 && entry.Size > 0 {
			// Its file was never read, so not even a download could tell that from another of its name and size.
			continue
		}
		hasName := tree.Base(other) == name
		isProven := content.Size > 0 && content.Fingerprint != 0 && content == entry.Content
		if !entry.mayEqual(content) || !hasName && !isProven || !isVacated(entry) {
			continue
		}
		if !found || hasName && !bestHasName || hasName == bestHasName && entry.supersedes(best) {
			best = entry
			bestHasName = hasName
			found = true
		}
	}
	return best, found
}

// Below returns the entries inside a folder, at any depth.
func (t *Table) Below(folder string) []Entry {
	if t == nil {
		return nil
	}
	return tree.Below(t.sorted(), folder, func(entry *Entry) string { return entry.Path })
}
