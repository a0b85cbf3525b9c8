//go:build linux || darwin

package handle

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"hoard/internal/tree"
	"hoard/sync/state"
)

// Dir is the descriptor of an open folder. Every operation is relative to one and follows no link,
// so swapping a folder for a symlink in mid-run cannot lead hoard outside the top.
type Dir int

// NoDir is returned beside an error.
const NoDir Dir = -1

const dirFlags = unix.O_RDONLY | unix.O_DIRECTORY | unix.O_CLOEXEC

// New files and folders ask for every permission, as other programs' do. The umask narrows them.
const (
	newFileMode   = 0o666
	newFolderMode = 0o777
)

// retryInterrupted repeats a call that a signal cut short, as happens on network and FUSE mounts.
func retryInterrupted(call func() error) error {
	for {
		if err := call(); !errors.Is(err, unix.EINTR) {
			return err
		}
	}
}

func openAt(at int, name string, flags int) (int, error) {
	var fd int
	err := retryInterrupted(func() (err error) {
		fd, err = unix.Openat(at, name, flags, newFileMode)
		return err
	})
	return fd, err
}

// Open opens a folder by its full path. That is the user's own choice, so it may follow links.
func Open(path string) (Dir, error) {
	fd, err := openAt(unix.AT_FDCWD, path, dirFlags)
	return Dir(fd), err
}

// WhyNotOnThisSystem has no objection, since Unix gives no name a special meaning.
func WhyNotOnThisSystem(string) string { return "" }

// IsFull reports whether err means a full disk or an exhausted disk quota.
func IsFull(err error) bool {
	return errors.Is(err, unix.ENOSPC) || errors.Is(err, unix.EDQUOT)
}

// Close releases the folder.
func (d Dir) Close() {
	_ = unix.Close(int(d)) // Nothing is written through a folder's descriptor.
}

// walkByName opens a folder below d one name at a time, and returns ErrSymlink if one is a link.
func (d Dir) walkByName(path string) (Dir, error) {
	name, rest, more := strings.Cut(path, "/")
	fd, err := openAt(int(d), name, dirFlags|unix.O_NOFOLLOW)
	if err != nil {
		// The system may call a link "not a directory", which would pass for certain absence.
		found, statErr := d.Stat(name)
		if statErr == nil && found.Kind == Symlink {
			return NoDir, ErrSymlink
		}
		return NoDir, err
	}

	child := Dir(fd)
	if !more {
		return child, nil
	}
	defer child.Close()
	return child.walkByName(rest)
}

// direntBuffer takes a batch of a folder's entries. Most folders fit in one.
type direntBuffer [32 << 10]byte

var direntBuffers = sync.Pool{New: func() any { return new(direntBuffer) }}

// Names returns the names in the folder, in no order.
func (d Dir) Names() ([]string, error) {
	// The descriptor may have been read before.
	if _, err := unix.Seek(int(d), 0, io.SeekStart); err != nil {
		return nil, err
	}
	buffer := direntBuffers.Get().(*direntBuffer)
	defer direntBuffers.Put(buffer)

	const noLimit = -1
	var names []string
	for {
		var n int
		err := retryInterrupted(func() (err error) {
			n, err = unix.ReadDirent(int(d), buffer[:])
			return err
		})
		if err != nil || n <= 0 {
			return names, err
		}
		_, _, names = unix.ParseDirent(buffer[:n], noLimit, names)
	}
}

// Open opens a file in the folder, and returns ErrSymlink if it is a link.
func (d Dir) Open(name string, flags int) (*os.File, error) {
	// O_NONBLOCK keeps a pipe that took the file's place from hanging the run.
	fd, err := openAt(int(d), name, flags|unix.O_NOFOLLOW|unix.O_CLOEXEC|unix.O_NONBLOCK)
	if errors.Is(err, unix.ELOOP) {
		return nil, ErrSymlink
	}
	if errors.Is(err, unix.EWOULDBLOCK) {
		// Another program, such as a file server, has a lease on it.
		return nil, fmt.Errorf("%w: %w", state.ErrInUse, err)
	}
	if err != nil {
		return nil, err
	}
	return os.NewFile(uintptr(fd), name), nil
}

// ReadsLinks says that symlinks are synced on this system.
const ReadsLinks = true

// Readlink returns the target of a symlink, where ReadsLinks is true.
func (d Dir) Readlink(name string) (string, error) {
	target := make([]byte, tree.MaxLinkTarget+1)
	var length int
	err := retryInterrupted(func() (err error) {
		length, err = unix.Readlinkat(int(d), name, target)
		return err
	})
	return string(target[:max(length, 0)]), err
}

// Symlink makes a symlink, where ReadsLinks is true.
func (d Dir) Symlink(target, name string) error {
	return retryInterrupted(func() error { return unix.Symlinkat(target, int(d), name) })
}

// Mkdir makes a folder in this one.
func (d Dir) Mkdir(name string) error {
	return retryInterrupted(func() error { return unix.Mkdirat(int(d), name, newFolderMode) })
}

// Rmdir removes a folder, if it is empty.
func (d Dir) Rmdir(name string) error {
	return retryInterrupted(func() error { return unix.Unlinkat(int(d), name, unix.AT_REMOVEDIR) })
}

// Unlink removes a file.
func (d Dir) Unlink(name string) error {
	return retryInterrupted(func() error { return unix.Unlinkat(int(d), name, 0) })
}

// Rename moves an entry to target. It has the system enforce the mode where the file system can.
func (d Dir) Rename(from string, target Dir, to string, mode RenameMode) error {
	if mode != RenameReplace {
		err := retryInterrupted(func() error { return d.renameWithFlags(from, target, to, mode) })
		if !isUnsupported(err) {
			return err
		}
	}

	if err := emulateRenameMode(target, to, mode); err != nil {
		return err
	}
	return retryInterrupted(func() error { return unix.Renameat(int(d), from, int(target), to) })
}

// isUnsupported reports whether a file system lacks an operation. Many say so with EINVAL.
func isUnsupported(err error) bool {
	return errors.Is(err, unix.EINVAL) || errors.Is(err, errors.ErrUnsupported)
}

// SetModTime sets the modification time, and makes the access time a second earlier. APFS notes a read only while the
// access time is the earlier of the two, and a recorder that scans depends on that.
func (d Dir) SetModTime(name string, modTime time.Time) error {
	accessed, accessedErr := unix.TimeToTimespec(modTime.Add(-time.Second))
	modified, modifiedErr := unix.TimeToTimespec(modTime)
	if err := errors.Join(accessedErr, modifiedErr); err != nil {
		return err
	}
	return unix.UtimesNanoAt(int(d), name, []unix.Timespec{accessed, modified}, unix.AT_SYMLINK_NOFOLLOW)
}

// SetModTimeOfOpen is SetModTime for a file that is still open.
func (d Dir) SetModTimeOfOpen(_ *os.File, name string, modTime time.Time) error {
	return d.SetModTime(name, modTime)
}

// Flush makes the folder's entries durable, as far as its file system can.
func (d Dir) Flush() error {
	err := retryInterrupted(func() error { return flushDescriptor(int(d)) })
	if isUnsupported(err) {
		return nil
	}
	return err
}

// Space measures the file system that holds the folder.
func (d Dir) Space() (Space, error) {
	var stat unix.Statfs_t
	if err := unix.Fstatfs(int(d), &stat); err != nil {
		return Space{}, err
	}

	blockSize := int64(stat.Bsize) //nolint:unconvert // Its type differs by platform.
	return Space{
		Total: int64(stat.Blocks) * blockSize,
		Free:  int64(stat.Bavail) * blockSize,
	}, nil
}

// kindOf returns the type of entry that a Unix mode describes.
func kindOf(mode uint32) Kind {
	switch mode & unix.S_IFMT {
	case unix.S_IFREG:
		return Regular
	case unix.S_IFDIR:
		return Directory
	case unix.S_IFLNK:
		return Symlink
	default:
		return special
	}
}

func permissionsOf(mode uint32) fs.FileMode {
	return fs.FileMode(mode).Perm()
}

// OpenShared is os.OpenFile, which on Unix never keeps other programs out.
func OpenShared(path string, flags int) (*os.File, error) {
	return os.OpenFile(path, flags, newFileMode)
}
