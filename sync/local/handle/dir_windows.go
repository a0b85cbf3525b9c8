package local

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"golang.org/x/sys/windows"

	"hoard/internal/tree"
	"hoard/sync/state"
)

// dir is a folder's full path, each part of which below the top was seen not to be a link. It holds
// nothing open, so unlike on Unix a link that appears after that check would be followed.
type dir struct {
	top  string
	path string
}

// noDir is returned beside an error.
var noDir dir

// Windows takes nothing from a mode but whether the file may be written.
const (
	newFileMode   = 0o666
	readOnlyMode  = 0o444
	newFolderMode = 0o777
)

// openTop checks a folder by its full path. That is the user's own choice, so it may follow links.
func openTop(path string) (dir, error) {
	stat, err := os.Stat(path)
	if err != nil {
		return noDir, err
	}
	if !stat.IsDir() {
		return noDir, syscall.ENOTDIR
	}
	return dir{top: path, path: path}, nil
}

// whyNotOnThisSystem returns the objection to a name that Windows has on any file system, or "".
func whyNotOnThisSystem(name string) string {
	return whyNotOnWindows(name, func(name string) bool { return !filepath.IsLocal(name) })
}

func (d dir) join(name string) string {
	return filepath.Join(d.path, name)
}

func (d dir) close() {}

// flush has nothing to do, because renames are written through.
func (d dir) flush() error { return nil }

// walk returns the folder at path below d, or d itself for "". It follows no link.
func (d dir) walk(path string) (dir, error) {
	isSlash := func(r rune) bool { return r == '/' }
	for name := range strings.FieldsFuncSeq(path, isSlash) {
		found, err := d.stat(name)
		switch {
		case err != nil:
			return noDir, err
		case found.kind == regular:
			return noDir, syscall.ENOTDIR
		case found.kind != directory:
			return noDir, errSymlink
		}
		d.path = d.join(name)
	}
	return d, nil
}

// names returns the names in the folder, in no order.
func (d dir) names() ([]string, error) {
	folder, err := os.Open(d.path)
	if err != nil {
		return nil, d.confirmAbsence(err)
	}
	defer folder.Close()

	return folder.Readdirnames(-1)
}

// open opens a file in the folder, and returns errSymlink if it is a link.
func (d dir) open(name string, flags int) (*os.File, error) {
	found, err := d.stat(name)
	if err == nil && found.kind == symlink {
		return nil, errSymlink
	}
	file, err := openShared(d.join(name), flags)
	return file, d.confirmAbsence(err)
}

// readsLinks is false, because an ordinary user cannot make a link on Windows.
const readsLinks = false

func (d dir) readlink(string) (string, error) { return "", errors.ErrUnsupported }

func (d dir) symlink(_, _ string) error { return errors.ErrUnsupported }

// Go makes up a file's mode from its read-only attribute.
func (d dir) mayKeepModes() bool { return false }

func (d dir) isKnownToKeepModes() bool { return false }

func (d dir) mkdir(name string) error {
	if err := os.Mkdir(d.join(name), newFolderMode); err != nil {
		return d.confirmAbsence(err)
	}
	if name == tree.Reserved {
		// A dot hides nothing here. The folder works as well if it stays in view.
		_ = windows.SetFileAttributes(windows.StringToUTF16Ptr(d.join(name)), windows.FILE_ATTRIBUTE_HIDDEN)
	}
	return nil
}

// rmdir avoids os.Remove, which would also remove a file that has taken the folder's place.
func (d dir) rmdir(name string) error {
	err := syscall.Rmdir(d.join(name))
	switch {
	case errors.Is(err, windows.ERROR_DIRECTORY):
		return syscall.ENOTDIR
	case errors.Is(err, windows.ERROR_SHARING_VIOLATION):
		return syscall.EBUSY // It is some program's working directory.
	default:
		return d.confirmAbsence(err)
	}
}

func (d dir) unlink(name string) error {
	return d.confirmAbsence(os.Remove(d.join(name)))
}

// setModTime sets the access time to the same value.
func (d dir) setModTime(name string, modTime time.Time) error {
	return os.Chtimes(d.join(name), modTime, modTime)
}

// setModTimeOfOpen goes through the handle, or Windows could set the time again when that is closed.
func (d dir) setModTimeOfOpen(file *os.File, _ string, modTime time.Time) error {
	ticks := windows.NsecToFiletime(modTime.UnixNano())
	return windows.SetFileTime(windows.Handle(file.Fd()), nil, &ticks, &ticks)
}

// rename moves an entry to target, durably. It returns state.ErrInUse if a program has it open.
func (d dir) rename(from string, target dir, to string, mode renameMode) error {
	if err := emulateRenameMode(target, to, mode); err != nil {
		return err
	}

	source, sourceErr := windows.UTF16PtrFromString(d.join(from))
	destination, destinationErr := windows.UTF16PtrFromString(target.join(to))
	if err := errors.Join(sourceErr, destinationErr); err != nil {
		return err
	}

	flags := uint32(windows.MOVEFILE_WRITE_THROUGH)
	if mode == renameReplace {
		flags |= windows.MOVEFILE_REPLACE_EXISTING
	}
	err := windows.MoveFileEx(source, destination, flags)
	switch {
	case errors.Is(err, windows.ERROR_SHARING_VIOLATION):
		return state.ErrInUse
	case errors.Is(err, windows.ERROR_ACCESS_DENIED):
		// This is also the answer for a folder that holds an open file, and for an open file that would be replaced.
		return fmt.Errorf("%w (a program may have it open)", syscall.ERROR_ACCESS_DENIED)
	default:
		return d.confirmAbsence(err)
	}
}

func (d dir) space() (Space, error) {
	path, err := windows.UTF16PtrFromString(d.path)
	if err != nil {
		return Space{}, err
	}

	var free, total uint64
	if err := windows.GetDiskFreeSpaceEx(path, &free, &total, nil); err != nil {
		return Space{}, err
	}
	return Space{Total: int64(total), Free: int64(free)}, nil
}
