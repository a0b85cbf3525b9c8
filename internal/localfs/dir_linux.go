package localfs

import (
	"cmp"
	"errors"
	"os"

	"golang.org/x/sys/unix"

	hsync "hoard/sync"
)

func (d dir) walk(path string) (dir, error) {
	path = cmp.Or(path, ".")
	fd, err := unix.Openat2(int(d), path, &unix.OpenHow{Flags: dirFlags, Resolve: unix.RESOLVE_NO_SYMLINKS | unix.RESOLVE_BENEATH})
	if err == nil || errors.Is(err, unix.ENOENT) {
		return dir(fd), err
	}
	return d.walkByName(path) // an old kernel, a very long path, or an error that needs a better name
}

func (d dir) stat(name string) (info, error) { return statx(int(d), name, unix.AT_SYMLINK_NOFOLLOW) }

func statOpen(file *os.File) (info, error) { return statx(int(file.Fd()), "", unix.AT_EMPTY_PATH) }

func statx(at int, name string, flags int) (found info, err error) {
	var stat unix.Statx_t
	if err := retry(func() error { return unix.Statx(at, name, flags, unix.STATX_BASIC_STATS|unix.STATX_BTIME, &stat) }); err != nil {
		return found, err
	}
	nanos := func(t unix.StatxTimestamp) int64 { return t.Sec*1e9 + int64(t.Nsec) }
	found.kind, found.mode = describe(uint32(stat.Mode))
	found.device = unix.Mkdev(stat.Dev_major, stat.Dev_minor)
	found.stamp = hsync.Stamp{Size: int64(stat.Size), ModTime: nanos(stat.Mtime), ChangeTime: nanos(stat.Ctime)}
	if found.stamp.Inode = stat.Ino; stat.Mask&unix.STATX_BTIME != 0 {
		found.stamp.Born = nanos(stat.Btime)
	}
	return found, nil
}

func (d dir) renameAided(from string, target dir, to string, mode renameMode) error {
	flag := uint(unix.RENAME_NOREPLACE)
	if mode == exchange {
		flag = unix.RENAME_EXCHANGE
	}
	return unix.Renameat2(int(d), from, int(target), to, flag)
}

// canFlushAll reports whether syncfs is known to make this file system durable. On FUSE it is not.
func (d dir) canFlushAll() bool {
	var stat unix.Statfs_t
	if unix.Fstatfs(int(d), &stat) != nil {
		return false
	}
	switch uint32(stat.Type) {
	case unix.EXT4_SUPER_MAGIC, unix.XFS_SUPER_MAGIC, unix.BTRFS_SUPER_MAGIC, unix.F2FS_SUPER_MAGIC, unix.TMPFS_MAGIC, unix.OVERLAYFS_SUPER_MAGIC:
		return true
	}
	return false
}

func (d dir) flushAll() error { return unix.Syncfs(int(d)) }

// claim is a lease: the kernel grants it only if nobody else has the file open, and marks it if
// somebody tries while it is held.
type claim struct {
	file  *os.File
	lease int
}

func claimFile(open func() (*os.File, error), rule exclusion) (claim, error) {
	file, err := open()
	if err != nil {
		return claim{}, err
	}
	c := claim{file, unix.F_RDLCK}
	if rule == noOthers {
		c.lease = unix.F_WRLCK
	}
	if _, err = unix.FcntlInt(file.Fd(), unix.F_SETLEASE, c.lease); errors.Is(err, unix.EAGAIN) && dir(file.Fd()).canFlushAll() {
		c.release() // network file systems say EAGAIN for other reasons, so only local ones are believed
		return claim{}, hsync.ErrInUse
	} else if err != nil {
		c.lease = unix.F_UNLCK // not our file, or no leases here: the stamps must do
	}
	return c, nil
}

func (c claim) contested() bool {
	held, err := unix.FcntlInt(c.file.Fd(), unix.F_GETLEASE, 0)
	return c.lease != unix.F_UNLCK && err == nil && held != c.lease
}

func (c claim) release() { _ = c.file.Close() }
