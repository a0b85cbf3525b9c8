//go:build linux || darwin

package localfs

import (
	"errors"
	"io/fs"
	"os"
	"strings"
	"sync"
	"time"

	"golang.org/x/sys/unix"
)

// dir is an open folder. Every operation is relative to one, and follows no link.
type dir int

const dirFlags = unix.O_RDONLY | unix.O_DIRECTORY | unix.O_CLOEXEC

// retry repeats a call that a signal cut short, as happens on network and FUSE mounts.
func retry(call func() error) error {
	for {
		if err := call(); !errors.Is(err, unix.EINTR) {
			return err
		}
	}
}

func openAt(at int, name string, flags int) (fd int, err error) {
	err = retry(func() (err error) {
		fd, err = unix.Openat(at, name, flags, 0o666)
		return err
	})
	return fd, err
}

func openTop(path string) (dir, error) {
	fd, err := openAt(unix.AT_FDCWD, path, dirFlags)
	return dir(fd), err
}

func storable(string) bool { return true }

func (d dir) close() { _ = unix.Close(int(d)) }

// walkByName opens a folder below d one name at a time.
func (d dir) walkByName(path string) (dir, error) {
	name, rest, more := strings.Cut(path, "/")
	fd, err := openAt(int(d), name, dirFlags|unix.O_NOFOLLOW)
	if err != nil {
		if found, statErr := d.stat(name); statErr == nil && found.kind == symlink {
			err = errSymlink
		}
		return -1, err
	}
	if !more {
		return dir(fd), nil
	}
	defer dir(fd).close()
	return dir(fd).walkByName(rest)
}

var direntBuffers = sync.Pool{New: func() any { return new([32 << 10]byte) }}

func (d dir) names() (names []string, err error) {
	if _, err := unix.Seek(int(d), 0, 0); err != nil {
		return nil, err
	}
	buffer, _ := direntBuffers.Get().(*[32 << 10]byte)
	defer direntBuffers.Put(buffer)
	for {
		var n int
		err := retry(func() (err error) {
			n, err = unix.ReadDirent(int(d), buffer[:])
			return err
		})
		if err != nil || n <= 0 {
			return names, err
		}
		_, _, names = unix.ParseDirent(buffer[:n], -1, names)
	}
}

func (d dir) open(name string, flags int) (*os.File, error) {
	// O_NONBLOCK keeps a pipe that took the file's place from hanging the run.
	fd, err := openAt(int(d), name, flags|unix.O_NOFOLLOW|unix.O_CLOEXEC|unix.O_NONBLOCK)
	if errors.Is(err, unix.ELOOP) {
		return nil, errSymlink
	} else if err != nil {
		return nil, err
	}
	return os.NewFile(uintptr(fd), name), nil
}

func (d dir) mkdir(name string) error {
	return retry(func() error { return unix.Mkdirat(int(d), name, 0o777) })
}

func (d dir) rmdir(name string) error {
	return retry(func() error { return unix.Unlinkat(int(d), name, unix.AT_REMOVEDIR) })
}

func (d dir) unlink(name string) error {
	return retry(func() error { return unix.Unlinkat(int(d), name, 0) })
}

func (d dir) rename(from string, target dir, to string, mode renameMode) error {
	if mode != replace {
		err := retry(func() error { return d.renameAided(from, target, to, mode) })
		if !errors.Is(err, unix.EINVAL) && !errors.Is(err, errors.ErrUnsupported) {
			return err
		}
	}
	return renameUnaided(target, to, mode, func() error {
		return retry(func() error { return unix.Renameat(int(d), from, int(target), to) })
	})
}

func (d dir) setTime(name string, modTime time.Time) error {
	stamp, err := unix.TimeToTimespec(modTime)
	if err != nil {
		return err
	}
	return unix.UtimesNanoAt(int(d), name, []unix.Timespec{stamp, stamp}, unix.AT_SYMLINK_NOFOLLOW)
}

func (d dir) flush() error {
	err := retry(func() error { return unix.Fsync(int(d)) })
	if errors.Is(err, unix.EINVAL) || errors.Is(err, errors.ErrUnsupported) {
		return nil // this file system cannot flush a folder
	}
	return err
}

func (d dir) space() (Space, error) {
	var stat unix.Statfs_t
	err := unix.Fstatfs(int(d), &stat)
	block := int64(stat.Bsize) //nolint:unconvert // its type differs by platform
	return Space{Total: int64(stat.Blocks) * block, Free: int64(stat.Bavail) * block}, err
}

func describe(mode uint32) (kind, fs.FileMode) {
	perm := fs.FileMode(mode).Perm()
	switch mode & unix.S_IFMT {
	case unix.S_IFREG:
		return regular, perm
	case unix.S_IFDIR:
		return directory, perm
	case unix.S_IFLNK:
		return symlink, perm
	}
	return special, perm
}
