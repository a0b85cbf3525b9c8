package handle

import (
	"cmp"
	"errors"
	"os"

	"golang.org/x/sys/unix"

	"hoard/internal/tree"
	"hoard/sync/state"
)

// Walk opens the folder at path below d, or d itself again for "". It follows no link.
func (d Dir) Walk(path string) (Dir, error) {
	path = cmp.Or(path, ".")

	// openat2 checks the whole path in one call.
	fd, err := unix.Openat2(int(d), path, &unix.OpenHow{
		Flags:   dirFlags,
		Resolve: unix.RESOLVE_NO_SYMLINKS | unix.RESOLVE_BENEATH,
	})
	if err == nil || errors.Is(err, unix.ENOENT) {
		return Dir(fd), err
	}

	// The kernel is too old for it, the path is too long, or the error needs a better name.
	return d.walkByName(path)
}

// Stat describes an entry of the folder, or the folder itself for ".".
func (d Dir) Stat(name string) (Info, error) {
	return statx(int(d), name, unix.AT_SYMLINK_NOFOLLOW)
}

// StatOpen describes a file through its handle.
func StatOpen(file *os.File) (Info, error) {
	return statx(int(file.Fd()), "", unix.AT_EMPTY_PATH)
}

// statx is used in place of stat for the birth time, which tells a file from a later one that was
// given the same inode.
func statx(at int, name string, flags int) (Info, error) {
	var stat unix.Statx_t
	err := retryInterrupted(func() error {
		return unix.Statx(at, name, flags, unix.STATX_BASIC_STATS|unix.STATX_BTIME, &stat)
	})
	if err != nil {
		return Info{}, err
	}

	identity := state.Identity{Inode: stat.Ino}
	if stat.Mask&unix.STATX_BTIME != 0 {
		identity.Born = unixNanos(stat.Btime)
	}
	return Info{
		Kind:          kindOf(uint32(stat.Mode)),
		Mode:          permissionsOf(uint32(stat.Mode)),
		HasOtherNames: stat.Nlink > 1,
		Device:        unix.Mkdev(stat.Dev_major, stat.Dev_minor),
		Stamp: state.Stamp{
			Size:       int64(stat.Size),
			ModTime:    unixNanos(stat.Mtime),
			ChangeTime: unixNanos(stat.Ctime),
			Identity:   identity,
		},
	}.withLinkSize(), nil
}

func unixNanos(t unix.StatxTimestamp) int64 {
	return tree.UnixNanos(t.Sec, int64(t.Nsec))
}

// renameWithFlags has the kernel refuse a taken name, or exchange two, as part of the rename.
func (d Dir) renameWithFlags(from string, target Dir, to string, mode RenameMode) error {
	flag := uint(unix.RENAME_NOREPLACE)
	if mode == RenameExchange {
		flag = unix.RENAME_EXCHANGE
	}
	return unix.Renameat2(int(d), from, int(target), to, flag)
}

// MayKeepModes is false for the file systems that are known to have none.
func (d Dir) MayKeepModes() bool {
	var stat unix.Statfs_t
	if err := unix.Fstatfs(int(d), &stat); err != nil {
		return true
	}
	kind := uint32(stat.Type)
	return kind != unix.MSDOS_SUPER_MAGIC && kind != unix.EXFAT_SUPER_MAGIC
}

// IsKnownToKeepModes is true only for the file systems that certainly have them.
func (d Dir) IsKnownToKeepModes() bool {
	return isLocalFileSystem(int(d))
}

func flushDescriptor(fd int) error {
	return unix.Fsync(fd)
}

// CanFlushAll reports whether syncfs is known to make this file system durable. On FUSE it is not.
func (d Dir) CanFlushAll() bool {
	return isLocalFileSystem(int(d))
}

// FlushAll makes every write to the folder's file system durable.
func (d Dir) FlushAll() error {
	return unix.Syncfs(int(d))
}

// isLocalFileSystem reports whether an open file or folder is on one of the common file systems that
// this kernel has to itself. Any other gets the slower and more cautious treatment.
func isLocalFileSystem(fd int) bool {
	var stat unix.Statfs_t
	if err := unix.Fstatfs(fd, &stat); err != nil {
		return false
	}

	switch uint32(stat.Type) {
	case unix.EXT4_SUPER_MAGIC,
		unix.XFS_SUPER_MAGIC,
		unix.BTRFS_SUPER_MAGIC,
		unix.F2FS_SUPER_MAGIC,
		unix.TMPFS_MAGIC,
		unix.OVERLAYFS_SUPER_MAGIC:
		return true
	default:
		return false
	}
}
