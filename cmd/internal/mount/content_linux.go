package mount

import (
	"syscall"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"hoard/cmd/internal/mount/fetch"
	"hoard/cmd/internal/mount/overlay"
)

const noDescriptor = -1

// content is where the bytes of an open file come from. It is a local file, or a download that can be
// read as it grows, or neither for an unhoarded file that is empty. Only a local file can be written.
type content struct {
	fd       int
	download *fetch.Download
}

// noContent is that of an empty unhoarded file.
var noContent = content{fd: noDescriptor}

func (c content) isLocal() bool {
	return c.fd != noDescriptor
}

// remoteSize returns the size of content that is not local.
func (c content) remoteSize() int64 {
	if c.download == nil {
		return 0
	}
	return c.download.File.Size
}

// stat describes what is open, whatever its name has come to show.
func (c content) stat(attr *fuse.Attr) error {
	if !c.isLocal() {
		var entry overlay.Entry
		if c.download != nil {
			entry.File = c.download.File
		}
		entry.Stat(attr)
		return nil
	}

	var stat syscall.Stat_t
	if err := syscall.Fstat(c.fd, &stat); err != nil {
		return err
	}
	attr.FromStat(&stat)
	return nil
}

func (c content) sync() error {
	if !c.isLocal() {
		return nil
	}
	return unix.Fsync(c.fd)
}

// localVersion tells one version of a local file from another.
type localVersion struct {
	inode    uint64
	size     int64
	modified syscall.Timespec
	changed  syscall.Timespec
}

// version returns false, and no more than an inode and a size, if the content is still being downloaded or cannot be
// examined. A download keeps its inode when it is installed.
func (c content) version() (version localVersion, isSettled bool) {
	if !c.isLocal() {
		var stat syscall.Stat_t
		if c.download != nil {
			// If this fails the inode stays zero, which binds no node.
			_ = syscall.Fstat(int(c.download.Reader.Fd()), &stat)
		}
		return localVersion{inode: stat.Ino, size: c.remoteSize()}, false
	}

	var stat syscall.Stat_t
	if err := syscall.Fstat(c.fd, &stat); err != nil {
		return localVersion{}, false
	}
	return localVersion{
		inode:    stat.Ino,
		size:     stat.Size,
		modified: stat.Mtim,
		changed:  stat.Ctim,
	}, true
}
