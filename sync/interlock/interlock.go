// Package interlock keeps a run from undoing what the user does in the mount while the run is going.
//
// A run plans from what it observed. If the user then renames or deletes an unhoarded file, nothing in the hoard folder
// shows that, and the run would put the file under its old name. So the mount notes each such name in a file, and the run
// looks there before it makes a name appear. Both hold the file's lock meanwhile. A new mode or date of an unhoarded file
// is guarded in the same way.
package interlock

import (
	"errors"
	"io"
	"math"
	"os"
	"strings"
	"sync"

	"hoard/internal/tree"
	"hoard/sync/state"
)

// separator ends each path in the file. No path can hold it.
const separator = "\x00"

// File is one party's hold on the interlock. It is safe for concurrent use.
type File struct {
	mu   sync.Mutex
	file *os.File

	// These are what a run has read of the file.
	readUpTo    int64
	edited      tree.Set
	aboveEdited tree.Set
}

// Open makes the file if it is missing.
func Open(path string) (*File, error) {
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return nil, err
	}
	return &File{file: file, edited: tree.Set{}, aboveEdited: tree.Set{}}, nil
}

// Close cannot lose anything, since the file matters only while a run is going.
func (f *File) Close() {
	_ = f.file.Close()
}

func (f *File) whileLocked(do func() error) error {
	f.mu.Lock()
	defer f.mu.Unlock()

	if err := lockFile(f.file); err != nil {
		return err
	}
	defer unlockFile(f.file)
	return do()
}

// Edit is for the mount. It notes the paths, and makes the change while no run can make a name appear.
func (f *File) Edit(paths []string, change func() error) error {
	return f.whileLocked(func() error {
		if len(paths) == 0 {
			return change()
		}
		if _, err := f.file.Seek(0, io.SeekEnd); err != nil {
			return err
		}
		// On a full disk the note cannot be written. The user must still be able to delete, and no run can fetch then.
		_, _ = f.file.WriteString(strings.Join(paths, separator) + separator)
		return change()
	})
}

// Forget is for a run that is about to observe, and so will see every edit that has been made so far.
func (f *File) Forget() error {
	return f.whileLocked(func() error {
		f.readUpTo = 0
		clear(f.edited)
		clear(f.aboveEdited)
		return f.file.Truncate(0)
	})
}

// UnlessEdited is for a run. It makes a change, or returns state.ErrEdited if the user has since touched the path, or
// something above or below it.
func (f *File) UnlessEdited(path string, change func() error) error {
	return f.WithEdits(func(isEdited func(path string) bool) error {
		if isEdited(path) {
			return state.ErrEdited
		}
		return change()
	})
}

// WithEdits is UnlessEdited for a change of many paths, which must itself leave out those that were edited.
func (f *File) WithEdits(change func(isEdited func(path string) bool) error) error {
	return f.whileLocked(func() error {
		if err := f.readNewEdits(); err != nil {
			return err
		}
		return change(func(path string) bool { return f.edited.Covers(path) || f.aboveEdited[path] })
	})
}

func (f *File) readNewEdits() error {
	var first [1]byte
	if _, err := f.file.ReadAt(first[:], f.readUpTo); errors.Is(err, io.EOF) {
		return nil
	}

	added, err := io.ReadAll(io.NewSectionReader(f.file, f.readUpTo, math.MaxInt64-f.readUpTo))
	if err != nil {
		return err
	}
	f.readUpTo += int64(len(added))
	for path := range strings.SplitSeq(strings.TrimSuffix(string(added), separator), separator) {
		f.edited[path] = true
		f.aboveEdited.AddParents(path)
	}
	return nil
}
