package local

import (
	"errors"
	"io/fs"
	"slices"
	"strings"
	"syscall"
	"unicode"

	"hoard/internal/tree"
	"hoard/sync/local/handle"
	"hoard/sync/state"
)

var errUnsafeName = errors.New("the name reaches outside the folder")

// root reaches paths from the top. It makes, renames and flushes entries, and knows nothing of stamps or of the trash.
type root struct {
	top handle.Dir
	// CanFlushAll is set if one call can flush the whole file system.
	canFlushAll bool
}

// statAt describes the entry at a path.
func (r *root) statAt(path string) (found handle.Info, err error) {
	err = r.inParent(path, func(parent handle.Dir, name string) (err error) {
		found, err = parent.Stat(name)
		return err
	})
	return found, err
}

// inParent calls use with the open folder that holds path, and with the last name in path.
func (r *root) inParent(path string, use func(parent handle.Dir, name string) error) error {
	if !isSafe(path) {
		return errUnsafeName
	}
	parent, err := r.top.Walk(tree.Parent(path))
	if err != nil {
		return err
	}
	defer parent.Close()

	return use(parent, tree.Base(path))
}

// inMadeParent is like inParent, but it makes the folders above path if they are missing.
func (r *root) inMadeParent(path string, use func(parent handle.Dir, name string) error) error {
	if !isSafe(path) {
		return errUnsafeName
	}
	parent, err := r.makeDir(tree.Parent(path))
	if err != nil {
		return err
	}
	defer parent.Close()

	return use(parent, tree.Base(path))
}

// isSafe reports whether path stays below the top and means to this system just what it says.
// Names come from the remote's listing, so they cannot be taken on trust.
func isSafe(path string) bool {
	for name := range strings.SplitSeq(path, "/") {
		if handle.WhyNotOnThisSystem(name) != "" {
			return false
		}
	}
	return tree.Valid(path)
}

// makeDir opens a folder, making it and those above it as needed.
func (r *root) makeDir(path string) (handle.Dir, error) {
	existing, err := r.top.Walk(path)
	if path == "" || !errors.Is(err, fs.ErrNotExist) {
		return existing, err
	}

	parent, err := r.makeDir(tree.Parent(path))
	if err != nil {
		return handle.NoDir, err
	}
	defer parent.Close()

	// Another transfer may have made the same folder since the walk.
	name := tree.Base(path)
	if err := parent.Mkdir(name); err != nil && !errors.Is(err, fs.ErrExist) {
		return handle.NoDir, err
	}
	return parent.Walk(name)
}

// MakeFolder implements state.Local.
func (r *root) MakeFolder(path string) error {
	// Reaching any name inside the folder makes it. The name itself is not created.
	inside := tree.Join(path, "_")
	return r.inMadeParent(inside, func(handle.Dir, string) error { return nil })
}

// RemoveFolder implements state.Local. The system refuses a folder that holds anything, so there is
// no race with a program that saves into it.
func (r *root) RemoveFolder(path string) error {
	err := r.inParent(path, handle.Dir.Rmdir)
	switch {
	case handle.IsMissing(err):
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
func (r *root) FoldsCase() bool {
	if folds, known := r.probeCase(tree.Reserved); known {
		return folds
	}

	// A top that cannot be listed fails the scan as well, so nothing is done on a wrong answer.
	names, _ := r.top.Names()
	for _, name := range names {
		if folds, known := r.probeCase(name); known {
			return folds
		}
	}
	return false
}

// probeCase reports whether name in the other case is the same file. That is not known if the name
// is missing or has no letters.
func (r *root) probeCase(name string) (folds, known bool) {
	swapped := strings.Map(swapASCIICase, name)
	original, err := r.top.Stat(name)
	if err != nil || swapped == name {
		return false, false
	}

	other, err := r.top.Stat(swapped)
	if err != nil || other.Stamp == original.Stamp {
		return err == nil, true
	}

	// Under FUSE, as with exFAT, each spelling may get an inode of its own.
	names, err := r.top.Names()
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

// Rename moves a file or folder to a free name, or to another spelling of its own. It returns
// fs.ErrExist if the name is taken.
func (r *root) Rename(from, to string) error {
	return r.inParent(from, func(source handle.Dir, fromName string) error {
		// This comes first, so that no folders are made for a file that has gone.
		if _, err := source.Stat(fromName); err != nil {
			return err
		}

		return r.inMadeParent(to, func(target handle.Dir, toName string) error {
			if strings.EqualFold(from, to) && r.FoldsCase() {
				return handle.Respell(source, fromName, target, toName)
			}
			return handle.Move(source, fromName, target, toName, handle.RenameNoReplace)
		})
	})
}

// Remove deletes a file for good, with no check. It is for hoard's own files, such as those that
// have had their time in the trash. It returns state.ErrAbsent if there is no such file.
func (r *root) Remove(path string) error {
	err := r.inParent(path, handle.Dir.Unlink)
	if handle.IsMissing(err) {
		return state.ErrAbsent
	}
	return err
}

// renameFolder is Rename, but gives errors.ErrUnsupported for a mount point too.
func (r *root) renameFolder(from, to string) error {
	err := r.Rename(from, to)
	if errors.Is(err, syscall.EBUSY) {
		return errors.Join(errors.ErrUnsupported, err)
	}
	return err
}
