// Package local reads and changes a folder on this machine without risking the files in it. It
// serves as the local side of every hoard, and as the remote when that is a plain path.
//
// Three rules hold throughout, and docs/promises.md gives the promises that rest on them.
//
//   - It stays in its folder. Every path is opened from the top, and a symlink on the way is refused. One at the
//     end of a path is treated as a small file.
//   - A path holds its old content or its new. Content is written to a staging folder, flushed, and
//     renamed into place. The folder that holds the new name is flushed before anything is recorded.
//   - No edit is lost. A program could save over a file between a check and an unlink, so a file is
//     renamed into the trash first, checked again there, and put back if it differs.
//
// The type dir hides the differences between systems. It has a file for each.
package local

import (
	"errors"
	"io/fs"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"unicode"

	"hoard/internal/tree"
	"hoard/sync/state"
)

var (
	errSymlink    = errors.New("a symlink is in the way, and is never followed")
	errUnsafeName = errors.New("the name reaches outside the folder")
)

// Folder implements state.Local. It holds its top open, so it stays in the same folder even if that
// is moved or something is mounted over it.
//
// Paths are relative to the top and separated by slashes. Set the callbacks before the first
// call; the methods are then safe for concurrent use.
type Folder struct {
	// Floor is the free space, in bytes, that staging must leave on the disk.
	Floor atomic.Int64
	// BeforeOpen, if set, is called with each file that is about to be opened. It lets a recorder
	// tell hoard's own accesses from the user's.
	BeforeOpen func(path string)
	// BeforeInstall, if set, is called with each file that is about to be put in place.
	BeforeInstall func(path string)
	// BeforeMove, if set, is called with the new path of each file or folder that is about to be moved.
	BeforeMove func(to string)

	top dir
	// canFlushAll is set if one call can flush the whole file system.
	canFlushAll bool
	keepsModes  atomic.Bool
	// refusedNames maps each name that has been tried to whether the file system refused it.
	refusedNames sync.Map
	// reserved is how many bytes staged files have been promised and have not yet written.
	reserved atomic.Int64
	// reserving is held from checking that there is room until that room is added to reserved.
	reserving sync.Mutex

	// staging opens the staging folder on first use, so that a run that only reads creates nothing.
	// openedStaging is nil until then.
	staging       func() (dir, error)
	openedStaging atomic.Pointer[dir]

	// Each batch is empty until one is needed. Evicted files pass through their own, as their names could
	// otherwise collide with a trashed file's and split the run's trash in two.
	trashMu       sync.Mutex
	trashBatch    string
	evictionBatch string
	batches       []string // every batch that this run began
}

var (
	_ state.Local  = (*Folder)(nil)
	_ state.Staged = (*Staged)(nil)
)

// Open opens an existing folder. The path itself may lead through symlinks.
func Open(path string) (*Folder, error) {
	top, err := openTop(path)
	if err != nil {
		return nil, &fs.PathError{Op: "open", Path: path, Err: explainDenial(err)}
	}

	f := &Folder{top: top, canFlushAll: top.canFlushAll()}
	f.staging = sync.OnceValues(f.openStaging)
	f.keepsModes.Store(f.probeModes())
	return f, nil
}

// Close releases the folder.
func (f *Folder) Close() {
	if staging := f.openedStaging.Load(); staging != nil {
		staging.close()
	}
	f.top.close()
}

// inParent calls use with the open folder that holds path, and with the last name in path.
func (f *Folder) inParent(path string, use func(parent dir, name string) error) error {
	if !isSafe(path) {
		return errUnsafeName
	}
	parent, err := f.top.walk(tree.Parent(path))
	if err != nil {
		return err
	}
	defer parent.close()

	return use(parent, tree.Base(path))
}

// inMadeParent is like inParent, but it makes the folders above path if they are missing.
func (f *Folder) inMadeParent(path string, use func(parent dir, name string) error) error {
	if !isSafe(path) {
		return errUnsafeName
	}
	parent, err := f.makeDir(tree.Parent(path))
	if err != nil {
		return err
	}
	defer parent.close()

	return use(parent, tree.Base(path))
}

// isSafe reports whether path stays below the top and means to this system just what it says.
// Names come from the remote's listing, so they cannot be taken on trust.
func isSafe(path string) bool {
	for name := range strings.SplitSeq(path, "/") {
		if whyNotOnThisSystem(name) != "" {
			return false
		}
	}
	return tree.Valid(path)
}

// makeDir opens a folder, making it and those above it as needed.
func (f *Folder) makeDir(path string) (dir, error) {
	existing, err := f.top.walk(path)
	if path == "" || !errors.Is(err, fs.ErrNotExist) {
		return existing, err
	}

	parent, err := f.makeDir(tree.Parent(path))
	if err != nil {
		return noDir, err
	}
	defer parent.close()

	// Another transfer may have made the same folder since the walk.
	name := tree.Base(path)
	if err := parent.mkdir(name); err != nil && !errors.Is(err, fs.ErrExist) {
		return noDir, err
	}
	return parent.walk(name)
}

// isMissing reports whether err shows for certain that a path does not exist. A file in the place of
// one of its folders shows that too.
func isMissing(err error) bool {
	return errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR)
}

// MakeFolder implements state.Local.
func (f *Folder) MakeFolder(path string) error {
	// Reaching any name inside the folder makes it. The name itself is not created.
	inside := tree.Join(path, "_")
	return f.inMadeParent(inside, func(dir, string) error { return nil })
}

// RemoveFolder implements state.Local. The system refuses a folder that holds anything, so there is
// no race with a program that saves into it.
func (f *Folder) RemoveFolder(path string) error {
	err := f.inParent(path, dir.rmdir)
	switch {
	case isMissing(err):
		return nil
	case errors.Is(err, fs.ErrExist), errors.Is(err, syscall.EBUSY):
		// fs.ErrExist covers ENOTEMPTY, and EBUSY is the answer for a mount point.
		return state.ErrNotEmpty
	default:
		return err
	}
}

// FoldsCase implements state.Local. It asks for a name at the top in the other case, so it needs no
// write. With no name to try it reports false.
func (f *Folder) FoldsCase() bool {
	if folds, known := f.probeCase(tree.Reserved); known {
		return folds
	}

	// A top that cannot be listed fails the scan as well, so nothing is done on a wrong answer.
	names, _ := f.top.names()
	for _, name := range names {
		if folds, known := f.probeCase(name); known {
			return folds
		}
	}
	return false
}

// probeCase reports whether name in the other case is the same file. That is not known if the name
// is missing or has no letters.
func (f *Folder) probeCase(name string) (folds, known bool) {
	swapped := strings.Map(swapASCIICase, name)
	original, err := f.top.stat(name)
	if err != nil || swapped == name {
		return false, false
	}

	other, err := f.top.stat(swapped)
	if err != nil || other.stamp == original.stamp {
		return err == nil, true
	}

	// Under FUSE, as with exFAT, each spelling may get an inode of its own.
	names, err := f.top.names()
	return err == nil && slices.Contains(names, swapped) != slices.Contains(names, name), true
}

// swapASCIICase leaves other letters alone, because file systems disagree on how they fold.
func swapASCIICase(r rune) rune {
	const caseBit = 'a' - 'A'
	if r < unicode.MaxASCII && unicode.IsLetter(r) {
		return r ^ caseBit
	}
	return r
}
