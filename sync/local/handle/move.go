package handle

import (
	"crypto/rand"
	"errors"
	"io"
	"io/fs"
	"os"
	"syscall"
	"time"

	"hoard/sync/state"
)

// MakeLink makes a symlink, with a date unless that is zero.
func MakeLink(parent Dir, name, target string, modTime time.Time) error {
	if err := parent.Symlink(target, name); err != nil {
		return err
	}
	if !modTime.IsZero() {
		_ = parent.SetModTime(name, modTime) // Nothing goes by the date of a link.
	}
	return nil
}

// copyLink is copyFile for a link.
func copyLink(source Dir, from string, original Info, target Dir, to string) error {
	leadsTo, err := source.Readlink(from)
	if err != nil {
		return err
	}
	return MakeLink(target, to, leadsTo, time.Unix(0, original.Stamp.ModTime))
}

// RenameMode says what a rename does about a file at its destination.
type RenameMode uint8

// The modes of a rename.
const (
	RenameReplace   RenameMode = iota // it is replaced
	RenameNoReplace                   // the rename fails with fs.ErrExist
	RenameExchange                    // the two swap names, in one step
)

// detourLetters makes a clash of a detour with a real name unlikely.
const detourLetters = 6

// Respell renames an entry to another spelling of its name, which seems to be taken by the entry itself. Some file
// systems do nothing if they are asked for that directly, so it goes by way of a third name beside the first.
func Respell(source Dir, from string, target Dir, to string) error {
	detour := to + "." + rand.Text()[:detourLetters]
	if err := source.Rename(from, source, detour, RenameNoReplace); err != nil {
		return err
	}
	if err := source.Rename(detour, target, to, RenameReplace); err != nil {
		return errors.Join(err, source.Rename(detour, source, from, RenameNoReplace))
	}
	return nil
}

// Move renames, or copies where a nested mount puts the two folders on different file systems. Only
// a file or a link can be copied; for anything else the error is then errors.ErrUnsupported.
func Move(source Dir, from string, target Dir, to string, mode RenameMode) error {
	renameErr := source.Rename(from, target, to, mode)
	if !errors.Is(renameErr, syscall.EXDEV) {
		return renameErr
	}

	original, err := source.Stat(from)
	if err != nil || !original.IsFile() {
		return errors.Join(errors.ErrUnsupported, renameErr)
	}

	// The copy gets its real name only once it is whole.
	temporary := TemporaryName()
	err = CopyUnchanged(source, from, original, target, temporary)
	if err == nil {
		err = target.Rename(temporary, target, to, mode)
	}
	if err != nil {
		_ = target.Unlink(temporary) // The original is untouched, so a stray copy only takes up room.
		return err
	}

	// The new name must be durable before the old one goes, or a power cut could leave neither.
	if err := target.Flush(); err != nil {
		return err
	}
	return source.Unlink(from)
}

// TemporaryName returns a new name of the kind that is never synced.
func TemporaryName() string {
	return ".hoard-" + rand.Text() + ".partial"
}

// CopyUnchanged is copyFile, but returns state.ErrChanged if the original is then not as it was.
func CopyUnchanged(source Dir, from string, original Info, target Dir, to string) error {
	duplicate := copyFile
	if original.Kind == Symlink {
		duplicate = copyLink
	}
	if err := duplicate(source, from, original, target, to); err != nil {
		return err
	}

	after, err := source.Stat(from)
	if err != nil || after.Stamp != original.Stamp {
		return state.ErrChanged
	}
	return nil
}

// copyFile makes a flushed copy under a new name, with the mode and time of the original.
func copyFile(source Dir, from string, original Info, target Dir, to string) error {
	in, err := source.Open(from, os.O_RDONLY)
	if err != nil {
		return err
	}
	defer in.Close()

	out, err := target.Open(to, os.O_WRONLY|os.O_CREATE|os.O_EXCL)
	if err != nil {
		return err
	}
	_ = out.Chmod(original.Mode) // A file system that keeps no modes is no reason to fail.

	_, copyErr := io.Copy(out, in)
	timeErr := target.SetModTimeOfOpen(out, to, time.Unix(0, original.Stamp.ModTime))
	syncErr := out.Sync()
	closeErr := out.Close()
	return errors.Join(copyErr, timeErr, syncErr, closeErr)
}

// emulateRenameMode checks, ahead of a plain rename, what the system cannot check as part of it.
// That leaves an instant in which the name could be taken. An exchange cannot be emulated.
func emulateRenameMode(target Dir, to string, mode RenameMode) error {
	switch mode {
	case RenameExchange:
		return errors.ErrUnsupported
	case RenameNoReplace:
		if _, err := target.Stat(to); err == nil {
			return fs.ErrExist
		}
		return nil
	default:
		return nil
	}
}

// OnDifferentDevices reports whether two folders are known to be on different file systems. Its
// callers skip a check when they are, so a folder that cannot be examined counts as on the same one.
func OnDifferentDevices(a, b Dir) bool {
	first, err := a.Stat(".")
	if err != nil {
		return false
	}
	second, err := b.Stat(".")
	if err != nil {
		return false
	}
	return first.Device != second.Device
}
