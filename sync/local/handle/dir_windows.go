package handle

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

// Dir is a folder's full path, each part of which below the top was seen not to be a link. It holds
// nothing open, so unlike on Unix a link that appears after that check would be followed.
type Dir struct {
	top  string
	path string
}

// NoDir is returned beside an error.
var NoDir Dir

// Windows takes nothing from a mode but whether the file may be written.
const (
	newFileMode   = 0o666
	readOnlyMode  = 0o444
	newFolderMode = 0o777
)

// Open checks a folder by its full path. That is the user's own choice, so it may follow links.
func Open(path string) (Dir, error) {
	stat, err := os.Stat(path)
	if err != nil {
		return NoDir, err
	}
	if !stat.IsDir() {
		return NoDir, syscall.ENOTDIR
	}
	return Dir{top: path, path: path}, nil
}

// WhyNotOnThisSystem returns the objection to a name that Windows has on any file system, or "".
func WhyNotOnThisSystem(name string) string {
	return whyNotOnWindows(name, func(name string) bool { return !filepath.IsLocal(name) })
}

func (d Dir) join(name string) string {
	return filepath.Join(d.path, name)
}

// Close releases the folder.
func (d Dir) Close() {}

// Flush has nothing to do, because renames are written through.
func (d Dir) Flush() error { return nil }

// Walk returns the folder at path below d, or d itself for "". It follows no link.
func (d Dir) Walk(path string) (Dir, error) {
	isSlash := func(r rune) bool { return r == '/' }
	for name := range strings.FieldsFuncSeq(path, isSlash) {
		found, err := d.Stat(name)
		switch {
		case err != nil:
			return NoDir, err
		case found.Kind == Regular:
			return NoDir, syscall.ENOTDIR
		case found.Kind != Directory:
			return NoDir, ErrSymlink
		}
		d.path = d.join(name)
	}
	return d, nil
}

// Names returns the names in the folder, in no order.
func (d Dir) Names() ([]string, error) {
	folder, err := os.Open(d.path)
	if err != nil {
		return nil, d.confirmAbsence(err)
	}
	defer folder.Close()

	return folder.Readdirnames(-1)
}

// Open opens a file in the folder, and returns ErrSymlink if it is a link.
func (d Dir) Open(name string, flags int) (*os.File, error) {
	found, err := d.Stat(name)
	if err == nil && found.Kind == Symlink {
		return nil, ErrSymlink
	}
	file, err := OpenShared(d.join(name), flags)
	return file, d.confirmAbsence(err)
}

// ReadsLinks is false, because an ordinary user cannot make a link on Windows.
const ReadsLinks = false

// Readlink returns the target of a symlink, where ReadsLinks is true.
func (d Dir) Readlink(string) (string, error) { return "", errors.ErrUnsupported }

// Symlink makes a symlink, where ReadsLinks is true.
func (d Dir) Symlink(_, _ string) error { return errors.ErrUnsupported }

// MayKeepModes is false, since Go makes up a file's mode from its read-only attribute.
func (d Dir) MayKeepModes() bool { return false }

// IsKnownToKeepModes is true only for the file systems that certainly have them.
func (d Dir) IsKnownToKeepModes() bool { return false }

// Mkdir makes a folder in this one.
func (d Dir) Mkdir(name string) error {
	if err := os.Mkdir(d.join(name), newFolderMode); err != nil {
		return d.confirmAbsence(err)
	}
	if name == tree.Reserved {
		// A dot hides nothing here. The folder works as well if it stays in view.
		_ = windows.SetFileAttributes(windows.StringToUTF16Ptr(d.join(name)), windows.FILE_ATTRIBUTE_HIDDEN)
	}
	return nil
}

// Rmdir avoids os.Remove, which would also remove a file that has taken the folder's place.
func (d Dir) Rmdir(name string) error {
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

// Unlink removes a file.
func (d Dir) Unlink(name string) error {
	return d.confirmAbsence(os.Remove(d.join(name)))
}

// SetModTime sets the access time to the same value.
func (d Dir) SetModTime(name string, modTime time.Time) error {
	return os.Chtimes(d.join(name), modTime, modTime)
}

// SetModTimeOfOpen goes through the handle, or Windows could set the time again when that is closed.
func (d Dir) SetModTimeOfOpen(file *os.File, _ string, modTime time.Time) error {
	ticks := windows.NsecToFiletime(modTime.UnixNano())
	return windows.SetFileTime(windows.Handle(file.Fd()), nil, &ticks, &ticks)
}

// Rename moves an entry to target, durably. It returns state.ErrInUse if a program has it open.
func (d Dir) Rename(from string, target Dir, to string, mode RenameMode) error {
	if err := emulateRenameMode(target, to, mode); err != nil {
		return err
	}

	source, sourceErr := windows.UTF16PtrFromString(d.join(from))
	destination, destinationErr := windows.UTF16PtrFromString(target.join(to))
	if err := errors.Join(sourceErr, destinationErr); err != nil {
		return err
	}

	flags := uint32(windows.MOVEFILE_WRITE_THROUGH)
	if mode == RenameReplace {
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

// Space measures the file system that holds the folder.
func (d Dir) Space() (Space, error) {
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
