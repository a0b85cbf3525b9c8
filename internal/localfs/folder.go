// Package localfs is a folder on this machine, reached without ever following a symlink below it.
package localfs

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"unicode"

	"hoard/internal/tree"
	hsync "hoard/sync"
)

// Folder implements hsync.Local. It holds its top open, so it stays in the same folder even if that
// is moved or something is mounted over it.
type Folder struct {
	// Floor is the free space, in bytes, that staging must leave on the disk.
	Floor int64
	// BeforeOpen, if set, hears of each file that is about to be opened.
	BeforeOpen func(path string)
	// BeforeInstall, if set, hears of each file that is about to be put in place.
	BeforeInstall func(path string)

	top        dir
	groupFlush bool // one call can flush the whole file system
	reserved   atomic.Int64
	staging    func() (dir, error)
	stagingDir atomic.Pointer[dir]

	mu    sync.Mutex
	batch string // where this run's trash goes
}

// Open opens an existing folder.
func Open(path string) (*Folder, error) {
	top, err := openTop(path)
	if err != nil {
		return nil, &fs.PathError{Op: "open", Path: path, Err: err}
	}
	f := &Folder{top: top, groupFlush: top.canFlushAll()}
	f.staging = sync.OnceValues(func() (dir, error) {
		staging, err := f.makeDir(stagingFolder)
		if err == nil {
			f.stagingDir.Store(&staging)
		}
		return staging, err
	})
	return f, nil
}

// Close releases the folder.
func (f *Folder) Close() {
	if staging := f.stagingDir.Load(); staging != nil {
		staging.close()
	}
	f.top.close()
}

var (
	errSymlink = errors.New("a symlink is in the way, and is never followed")
	errUnsafe  = errors.New("the name reaches outside the folder")
)

type kind uint8

const (
	regular kind = iota
	directory
	symlink
	special
)

// info is what lstat says.
type info struct {
	kind   kind
	stamp  hsync.Stamp
	mode   fs.FileMode
	device uint64
}

// within calls use with the open folder that holds path, and path's last name.
func (f *Folder) within(path string, create bool, use func(parent dir, name string) error) error {
	if !tree.Valid(path) || !storable(path) {
		return errUnsafe
	}
	parent, err := f.top.walk(tree.Parent(path))
	if create && errors.Is(err, fs.ErrNotExist) {
		parent, err = f.makeDir(tree.Parent(path))
	}
	if err != nil {
		return err
	}
	defer parent.close()
	return use(parent, tree.Base(path))
}

// makeDir opens a folder, making it and those above it as needed.
func (f *Folder) makeDir(path string) (dir, error) {
	if made, err := f.top.walk(path); !errors.Is(err, fs.ErrNotExist) || path == "" {
		return made, err
	}
	parent, err := f.makeDir(tree.Parent(path))
	if err != nil {
		return parent, err
	}
	defer parent.close()
	if err := parent.mkdir(tree.Base(path)); err != nil && !errors.Is(err, fs.ErrExist) {
		return parent, err
	}
	return parent.walk(tree.Base(path))
}

func missing(err error) bool {
	return errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR)
}

func (f *Folder) lookup(path string, want kind) (found info, parentDevice uint64, err error) {
	err = f.within(path, false, func(parent dir, name string) (err error) {
		if found, err = parent.stat(name); err == nil && want == directory {
			self, _ := parent.stat(".")
			parentDevice = self.device
		}
		return err
	})
	switch {
	case missing(err):
		err = hsync.ErrAbsent
	case err == nil && found.kind == symlink:
		err = errSymlink
	case err == nil && found.kind != want:
		err = hsync.ErrAbsent
	}
	return found, parentDevice, err
}

// Stat implements hsync.Local.
func (f *Folder) Stat(path string) (hsync.LocalFile, error) {
	found, _, err := f.lookup(path, regular)
	return found.file(path), err
}

func (i info) file(path string) hsync.LocalFile {
	return hsync.LocalFile{Path: path, Stamp: i.stamp, Mode: i.mode}
}

func (i info) folder(path string, parentDevice uint64) hsync.LocalFolder {
	return hsync.LocalFolder{Path: path, Identity: i.stamp.Identity, MountPoint: i.device != parentDevice}
}

// StatFolder implements hsync.Local.
func (f *Folder) StatFolder(path string) (hsync.LocalFolder, error) {
	found, parentDevice, err := f.lookup(path, directory)
	return found.folder(path, parentDevice), err
}

// Open implements hsync.Local.
func (f *Folder) Open(path string) (io.ReadSeekCloser, hsync.LocalFile, error) {
	var file *os.File
	err := f.within(path, false, func(parent dir, name string) (err error) {
		file, err = f.openIn(parent, name, path)
		return err
	})
	if missing(err) {
		err = hsync.ErrAbsent
	}
	if err != nil {
		return nil, hsync.LocalFile{}, err
	}
	found, err := statOpen(file)
	if err == nil && found.kind != regular {
		err = hsync.ErrAbsent
	}
	if err != nil {
		_ = file.Close()
		return nil, hsync.LocalFile{}, err
	}
	return file, found.file(path), nil
}

func (f *Folder) openIn(parent dir, name, path string) (*os.File, error) {
	if f.BeforeOpen != nil {
		f.BeforeOpen(path)
	}
	return parent.open(name, os.O_RDONLY)
}

// MakeFolder implements hsync.Local.
func (f *Folder) MakeFolder(path string) error {
	return f.within(tree.Join(path, "_"), true, func(dir, string) error { return nil })
}

// RemoveFolder implements hsync.Local.
func (f *Folder) RemoveFolder(path string) error {
	err := f.within(path, false, func(parent dir, name string) error { return parent.rmdir(name) })
	switch {
	case missing(err):
		return nil
	case errors.Is(err, fs.ErrExist), errors.Is(err, syscall.EBUSY): // ErrExist covers ENOTEMPTY
		return hsync.ErrNotEmpty
	}
	return err
}

// Remove deletes a file for good.
func (f *Folder) Remove(path string) error {
	return f.within(path, false, func(parent dir, name string) error { return parent.unlink(name) })
}

// FoldsCase implements hsync.Local, by asking for a name at the top in the other case.
func (f *Folder) FoldsCase() bool {
	probe := func(name string) (folds, sure bool) {
		swapped := strings.Map(func(r rune) rune {
			if r < unicode.MaxASCII && unicode.IsLetter(r) {
				return r ^ ' '
			}
			return r
		}, name)
		own, err := f.top.stat(name)
		if err != nil || swapped == name {
			return false, false
		}
		other, err := f.top.stat(swapped)
		return err == nil && other.stamp == own.stamp, true
	}
	if folds, sure := probe(tree.Reserved); sure {
		return folds
	}
	names, _ := f.top.names()
	for _, name := range names {
		if folds, sure := probe(name); sure {
			return folds
		}
	}
	return false
}

// Space is the size of a file system and how much of it this user may still fill.
type Space struct{ Total, Free int64 }

// SpaceAt measures the file system that holds a folder.
func SpaceAt(path string) (Space, error) {
	top, err := openTop(path)
	if err != nil {
		return Space{}, fmt.Errorf("measuring the disk of %s: %w", path, err)
	}
	defer top.close()
	return top.space()
}
