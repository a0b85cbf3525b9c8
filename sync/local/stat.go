package local

import (
	"errors"
	"io"
	"io/fs"
	"os"

	"hoard/internal/tree"
	"hoard/sync/state"
)

// kind is the type of a folder's entry.
type kind uint8

const (
	regular kind = iota
	directory
	symlink
	special // a pipe, socket or device
)

// info describes an entry itself, and never what a symlink points to.
type info struct {
	kind          kind
	stamp         state.Stamp
	mode          fs.FileMode // the permission bits only
	hasOtherNames bool
	device        uint64 // the file system that holds it; zero on Windows
}

// isFile reports whether an entry is synced as a file, as a link is.
func (i info) isFile() bool {
	return i.kind == regular || i.kind == symlink && readsLinks
}

// withLinkSize gives a link the size of its content.
func (i info) withLinkSize() info {
	if i.kind == symlink {
		i.stamp.Size += tree.LinkOverhead
	}
	return i
}

func (f *Folder) describe(i info, path string) state.LocalFile {
	file := state.LocalFile{Path: path, Stamp: i.stamp, HasOtherNames: i.hasOtherNames}
	switch {
	case i.kind == symlink:
		file.Mode = fs.ModeSymlink
	case f.keepsModes.Load():
		file.Mode = i.mode
	}
	return file
}

func (i info) asFolder(path string, parent info) state.LocalFolder {
	const groupAndOthers = 0o077
	return state.LocalFolder{
		Path:       path,
		Identity:   i.stamp.Identity,
		MountPoint: i.device != parent.device,
		IsPrivate:  parent.mode&^i.mode&groupAndOthers != 0,
	}
}

// Stat implements state.Local.
func (f *Folder) Stat(path string) (state.LocalFile, error) {
	var found info
	err := f.inParent(path, func(parent dir, name string) (err error) {
		found, err = parent.stat(name)
		return err
	})
	if err == nil && found.isFile() {
		return f.describe(found, path), nil
	}
	return state.LocalFile{}, requireKind(regular, found, err)
}

// StatFolder implements state.Local.
func (f *Folder) StatFolder(path string) (state.LocalFolder, error) {
	var found, above info
	err := f.inParent(path, func(parent dir, name string) (err error) {
		found, err = parent.stat(name)
		if err != nil {
			return err
		}
		// If this fails the folder passes for a mount point, which only makes a sync more careful.
		above, _ = parent.stat(".")
		return nil
	})

	// Only empty folders are ever removed on the strength of this, so what lies beyond a link can count as absent.
	err = requireKind(directory, found, err)
	if errors.Is(err, errSymlink) {
		err = state.ErrAbsent
	}
	return found.asFolder(path, above), err
}

// requireKind turns the outcome of a stat into the errors of state.Local. Absence can become a delete,
// so only certain absence is ErrAbsent. A symlink on the way is not that: it may lead to the file.
func requireKind(want kind, found info, statErr error) error {
	switch {
	case isMissing(statErr):
		return state.ErrAbsent
	case statErr != nil:
		return statErr
	case found.kind == symlink:
		return errSymlink
	case found.kind != want:
		return state.ErrAbsent
	default:
		return nil
	}
}

// Open implements state.Local. It describes the file through the open handle, so the stamp belongs
// to the bytes that will be read even if the name is replaced meanwhile.
func (f *Folder) Open(path string) (io.ReadSeekCloser, state.LocalFile, error) {
	var content io.ReadSeekCloser
	var found info
	err := f.inParent(path, func(parent dir, name string) (err error) {
		content, found, err = f.openRegular(parent, name, path)
		if errors.Is(err, errSymlink) && readsLinks {
			content, found, err = openLink(parent, name)
		}
		return err
	})
	if isMissing(err) {
		return nil, state.LocalFile{}, state.ErrAbsent
	}
	if err != nil {
		return nil, state.LocalFile{}, err
	}
	return content, f.describe(found, path), nil
}

func (f *Folder) openRegular(parent dir, name, path string) (io.ReadSeekCloser, info, error) {
	file, err := f.openToRead(parent, name, path)
	if err != nil {
		return nil, info{}, err
	}

	found, err := statOpen(file)
	if err == nil && found.kind != regular {
		err = state.ErrAbsent
	}
	if err != nil {
		_ = file.Close() // Nothing was written.
		return nil, info{}, err
	}
	return file, found, nil
}

// openToRead opens the file at path, which is called name in parent, after telling BeforeOpen.
func (f *Folder) openToRead(parent dir, name, path string) (*os.File, error) {
	if f.BeforeOpen != nil {
		f.BeforeOpen(path)
	}
	return parent.open(name, os.O_RDONLY)
}
