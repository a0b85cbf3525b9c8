package local

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"sync/atomic"

	"hoard/sync/local/handle"
	"hoard/sync/state"
)

// reader describes, opens and scans files, and finds out who else has them open. It changes nothing.
type reader struct {
	// BeforeOpen, if set, is called with each file that is about to be opened. It lets a recorder tell hoard's own accesses
	// from the user's.
	BeforeOpen func(path string)

	root       *root
	keepsModes atomic.Bool
}

func (r *reader) describe(i handle.Info, path string) state.LocalFile {
	file := state.LocalFile{Path: path, Stamp: i.Stamp, HasOtherNames: i.HasOtherNames}
	switch {
	case i.Kind == handle.Symlink:
		file.Mode = fs.ModeSymlink
	case r.keepsModes.Load():
		file.Mode = i.Mode
	}
	return file
}

func asFolder(i handle.Info, path string, parent handle.Info) state.LocalFolder {
	const groupAndOthers = 0o077
	return state.LocalFolder{
		Path:       path,
		Identity:   i.Stamp.Identity,
		MountPoint: i.Device != parent.Device,
		IsPrivate:  parent.Mode&^i.Mode&groupAndOthers != 0,
	}
}

// Stat implements state.Local.
func (r *reader) Stat(path string) (state.LocalFile, error) {
	found, err := r.root.statAt(path)
	if err == nil && found.IsFile() {
		return r.describe(found, path), nil
	}
	return state.LocalFile{}, requireKind(handle.Regular, found, err)
}

// StatFolder implements state.Local.
func (r *root) StatFolder(path string) (state.LocalFolder, error) {
	var found, above handle.Info
	err := r.inParent(path, func(parent handle.Dir, name string) (err error) {
		found, err = parent.Stat(name)
		if err != nil {
			return err
		}
		// If this fails the folder passes for a mount point, which only makes a sync more careful.
		above, _ = parent.Stat(".")
		return nil
	})

	// Only empty folders are ever removed on the strength of this, so what lies beyond a link can count as absent.
	err = requireKind(handle.Directory, found, err)
	if errors.Is(err, handle.ErrSymlink) {
		err = state.ErrAbsent
	}
	return asFolder(found, path, above), err
}

// requireKind turns the outcome of a stat into the errors of state.Local. Absence can become a delete,
// so only certain absence is ErrAbsent. A symlink on the way is not that: it may lead to the file.
func requireKind(want handle.Kind, found handle.Info, statErr error) error {
	switch {
	case handle.IsMissing(statErr):
		return state.ErrAbsent
	case statErr != nil:
		return statErr
	case found.Kind == handle.Symlink:
		return handle.ErrSymlink
	case found.Kind != want:
		return state.ErrAbsent
	default:
		return nil
	}
}

// Open implements state.Local. It describes the file through the open handle, so the stamp belongs
// to the bytes that will be read even if the name is replaced meanwhile.
func (r *reader) Open(path string) (io.ReadSeekCloser, state.LocalFile, error) {
	var content io.ReadSeekCloser
	var found handle.Info
	err := r.root.inParent(path, func(parent handle.Dir, name string) (err error) {
		content, found, err = r.openRegular(parent, name, path)
		if errors.Is(err, handle.ErrSymlink) && handle.ReadsLinks {
			content, found, err = openLink(parent, name)
		}
		return err
	})
	if handle.IsMissing(err) {
		return nil, state.LocalFile{}, state.ErrAbsent
	}
	if err != nil {
		return nil, state.LocalFile{}, err
	}
	return content, r.describe(found, path), nil
}

func (r *reader) openRegular(parent handle.Dir, name, path string) (io.ReadSeekCloser, handle.Info, error) {
	file, err := r.openToRead(parent, name, path)
	if err != nil {
		return nil, handle.Info{}, err
	}

	found, err := handle.StatOpen(file)
	if err == nil && found.Kind != handle.Regular {
		err = state.ErrAbsent
	}
	if err != nil {
		_ = file.Close() // Nothing was written.
		return nil, handle.Info{}, err
	}
	return file, found, nil
}

// openToRead opens the file at path, which is called name in parent, after telling BeforeOpen.
func (r *reader) openToRead(parent handle.Dir, name, path string) (*os.File, error) {
	if r.BeforeOpen != nil {
		r.BeforeOpen(path)
	}
	return parent.Open(name, os.O_RDONLY)
}
