//go:build linux || darwin

package local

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

// dir is the descriptor of an open folder. Every operation is relative to one and follows no link,
// so swapping a folder for a symlink in mid-run cannot lead hoard outside the top.
type dir int

// noDir is returned beside an error.
const noDir dir = -1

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

// openTop opens a folder by its full path. That is the user's own choice, so it may follow links.
func openTop(path string) (dir, error) {
	fd, err := openAt(unix.AT_FDCWD, path, dirFlags)
	return dir(fd), err
}

// whyNotOnThisSystem has no objection, since Unix gives no name a special meaning.
func whyNotOnThisSystem(string) string { return "" }

func isFull(err error) bool {
	return errors.Is(err, unix.ENOSPC) || errors.Is(err, unix.EDQUOT)
}

func (d dir) close() {
	_ = unix.Close(int(d)) // Nothing is written through a folder's descriptor.
}

// walkByName opens a folder below d one name at a time, and returns errSymlink if one is a link.
func (d dir) walkByName(path string) (dir, error) {
	name, rest, more := strings.Cut(path, "/")
	fd, err := openAt(int(d), name, dirFlags|unix.O_NOFOLLOW)
	if err != nil {
		// The system may call a link "not a directory", which would pass for certain absence.
		found, statErr := d.stat(name)
		if statErr == nil && found.kind == symlink {
			return noDir, errSymlink
		}
		return noDir, err
	}

	child := dir(fd)
	if !more {
		return child, nil
	}
	defer child.close()
	return child.walkByName(rest)
}

// direntBuffer takes a batch of a folder's entries. Its size is a judgement: most folders fit in one.
type direntBuffer [32 << 10]byte

var direntBuffers = sync.Pool{New: func() any { return new(direntBuffer) }}

// names returns the names in the folder, in no order.
func (d dir) names() ([]string, error) {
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

// open opens a file in the folder, and returns errSymlink if it is a link.
func (d dir) open(name string, flags int) (*os.File, error) {
	// O_NONBLOCK keeps a pipe that took the file's place from hanging the run.
	fd, err := openAt(int(d), name, flags|unix.O_NOFOLLOW|unix.O_CLOEXEC|unix.O_NONBLOCK)
	if errors.Is(err, unix.ELOOP) {
		return nil, errSymlink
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

// readsLinks says that symlinks are synced on this system.
const readsLinks = true

func (d dir) readlink(name string) (string, error) {
	target := make([]byte, tree.MaxLinkTarget+1)
	var length int
	err := retryInterrupted(func() (err error) {
		length, err = unix.Readlinkat(int(d), name, target)
		return err
	})
	return string(target[:max(length, 0)]), err
}

func (d dir) symlink(target, name string) error {
	return retryInterrupted(func() error { return unix.Symlinkat(target, int(d), name) })
}

func (d dir) mkdir(name string) error {
	return retryInterrupted(func() error { return unix.Mkdirat(int(d), name, newFolderMode) })
}

func (d dir) rmdir(name string) error {
	return retryInterrupted(func() error { return unix.Unlinkat(int(d), name, unix.AT_REMOVEDIR) })
}

func (d dir) unlink(name string) error {
	return retryInterrupted(func() error { return unix.Unlinkat(int(d), name, 0) })
}

// rename moves an entry to target. It has the system enforce the mode where the file system can.
func (d dir) rename(from string, target dir, to string, mode renameMode) error {
	if mode != renameReplace {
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

// setModTime sets the modification time, and makes the access time a second earlier. APFS notes a read only while the
// access time is the earlier of the two, and a recorder that scans depends on that.
func (d dir) setModTime(name string, modTime time.Time) error {
	accessed, accessedErr := unix.TimeToTimespec(modTime.Add(-time.Second))
	modified, modifiedErr := unix.TimeToTimespec(modTime)
	if err := errors.Join(accessedErr, modifiedErr); err != nil {
		return err
	}
	return unix.UtimesNanoAt(int(d), name, []unix.Timespec{accessed, modified}, unix.AT_SYMLINK_NOFOLLOW)
}

func (d dir) setModTimeOfOpen(_ *os.File, name string, modTime time.Time) error {
	return d.setModTime(name, modTime)
}

// flush makes the folder's entries durable, as far as its file system can.
func (d dir) flush() error {
	err := retryInterrupted(func() error { return flushDescriptor(int(d)) })
	if isUnsupported(err) {
		return nil
	}
	return err
}

func (d dir) space() (Space, error) {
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
func kindOf(mode uint32) kind {
	switch mode & unix.S_IFMT {
	case unix.S_IFREG:
		return regular
	case unix.S_IFDIR:
		return directory
	case unix.S_IFLNK:
		return symlink
	default:
		return special
	}
}

func permissionsOf(mode uint32) fs.FileMode {
	return fs.FileMode(mode).Perm()
}
