package local

import (
	"crypto/rand"
	"errors"
	"io"
	"io/fs"
	"os"
	"strings"
	"syscall"
	"time"

	"hoard/sync/state"
)

// renameMode says what a rename does about a file at its destination.
type renameMode uint8

const (
	renameReplace   renameMode = iota // it is replaced
	renameNoReplace                   // the rename fails with fs.ErrExist
	renameExchange                    // the two swap names, in one step
)

// detourLetters makes a clash of a detour with a real name unlikely.
const detourLetters = 6

// Move implements state.Local.
func (f *Folder) Move(from, to string) (state.LocalFile, error) {
	if f.BeforeMove != nil {
		f.BeforeMove(to)
	}
	if err := f.Rename(from, to); err != nil {
		return state.LocalFile{}, markChanged(err)
	}
	return f.Stat(to)
}

// Rename moves a file or folder to a free name, or to another spelling of its own. It returns
// fs.ErrExist if the name is taken.
func (f *Folder) Rename(from, to string) error {
	return f.inParent(from, func(source dir, fromName string) error {
		// This comes first, so that no folders are made for a file that has gone.
		if _, err := source.stat(fromName); err != nil {
			return err
		}

		return f.inMadeParent(to, func(target dir, toName string) error {
			if strings.EqualFold(from, to) && f.FoldsCase() {
				return respell(source, fromName, target, toName)
			}
			return move(source, fromName, target, toName, renameNoReplace)
		})
	})
}

// respell renames an entry to another spelling of its name, which seems to be taken by the entry itself. Some file
// systems do nothing if they are asked for that directly, so it goes by way of a third name beside the first.
func respell(source dir, from string, target dir, to string) error {
	detour := to + "." + rand.Text()[:detourLetters]
	if err := source.rename(from, source, detour, renameNoReplace); err != nil {
		return err
	}
	if err := source.rename(detour, target, to, renameReplace); err != nil {
		return errors.Join(err, source.rename(detour, source, from, renameNoReplace))
	}
	return nil
}

// move renames, or copies where a nested mount puts the two folders on different file systems. Only
// a file or a link can be copied; for anything else the error is then errors.ErrUnsupported.
func move(source dir, from string, target dir, to string, mode renameMode) error {
	renameErr := source.rename(from, target, to, mode)
	if !errors.Is(renameErr, syscall.EXDEV) {
		return renameErr
	}

	original, err := source.stat(from)
	if err != nil || !original.isFile() {
		return errors.Join(errors.ErrUnsupported, renameErr)
	}

	// The copy gets its real name only once it is whole.
	temporary := temporaryName()
	err = copyUnchanged(source, from, original, target, temporary)
	if err == nil {
		err = target.rename(temporary, target, to, mode)
	}
	if err != nil {
		_ = target.unlink(temporary) // The original is untouched, so a stray copy only takes up room.
		return err
	}

	// The new name must be durable before the old one goes, or a power cut could leave neither.
	if err := target.flush(); err != nil {
		return err
	}
	return source.unlink(from)
}

// temporaryName returns a new name of the kind that is never synced.
func temporaryName() string {
	return ".hoard-" + rand.Text() + ".partial"
}

// copyUnchanged is copyFile, but returns state.ErrChanged if the original is then not as it was.
func copyUnchanged(source dir, from string, original info, target dir, to string) error {
	duplicate := copyFile
	if original.kind == symlink {
		duplicate = copyLink
	}
	if err := duplicate(source, from, original, target, to); err != nil {
		return err
	}

	after, err := source.stat(from)
	if err != nil || after.stamp != original.stamp {
		return state.ErrChanged
	}
	return nil
}

// copyFile makes a flushed copy under a new name, with the mode and time of the original.
func copyFile(source dir, from string, original info, target dir, to string) error {
	in, err := source.open(from, os.O_RDONLY)
	if err != nil {
		return err
	}
	defer in.Close()

	out, err := target.open(to, os.O_WRONLY|os.O_CREATE|os.O_EXCL)
	if err != nil {
		return err
	}
	_ = out.Chmod(original.mode) // A file system that keeps no modes is no reason to fail.

	_, copyErr := io.Copy(out, in)
	timeErr := target.setModTimeOfOpen(out, to, time.Unix(0, original.stamp.ModTime))
	syncErr := out.Sync()
	closeErr := out.Close()
	return errors.Join(copyErr, timeErr, syncErr, closeErr)
}

// emulateRenameMode checks, ahead of a plain rename, what the system cannot check as part of it.
// That leaves an instant in which the name could be taken. An exchange cannot be emulated.
func emulateRenameMode(target dir, to string, mode renameMode) error {
	switch mode {
	case renameExchange:
		return errors.ErrUnsupported
	case renameNoReplace:
		if _, err := target.stat(to); err == nil {
			return fs.ErrExist
		}
		return nil
	default:
		return nil
	}
}
