package local

import (
	"cmp"
	"errors"
	"os"

	"golang.org/x/sys/unix"

	"hoard/internal/tree"
	"hoard/sync/state"
)

// walk opens the folder at path below d, or d itself again for "". It follows no link.
func (d dir) walk(path string) (dir, error) {
	return d.walkByName(cmp.Or(path, "."))
}

// stat describes an entry of the folder, or the folder itself for ".".
func (d dir) stat(name string) (info, error) {
	var stat unix.Stat_t
	err := retryInterrupted(func() error {
		return unix.Fstatat(int(d), name, &stat, unix.AT_SYMLINK_NOFOLLOW)
	})
	if err != nil {
		return info{}, err
	}
	return infoOf(&stat), nil
}

func statOpen(file *os.File) (info, error) {
	var stat unix.Stat_t
	if err := unix.Fstat(int(file.Fd()), &stat); err != nil {
		return info{}, err
	}
	return infoOf(&stat), nil
}

// infoOf leaves out the birth time, which macOS moves back whenever an older modification time is set.
func infoOf(stat *unix.Stat_t) info {
	return info{
		kind:          kindOf(uint32(stat.Mode)),
		mode:          permissionsOf(uint32(stat.Mode)),
		hasOtherNames: stat.Nlink > 1,
		device:        uint64(stat.Dev),
		stamp: state.Stamp{
			Size:       stat.Size,
			ModTime:    tree.UnixNanos(stat.Mtim.Unix()),
			ChangeTime: stat.Ctim.Nano(),
			Identity:   state.Identity{Inode: stat.Ino},
		},
	}.withLinkSize()
}

// mayKeepModes is false for the file systems that are known to have none.
func (d dir) mayKeepModes() bool {
	kind := d.fileSystemType()
	return kind != "msdos" && kind != "exfat"
}

func (d dir) isKnownToKeepModes() bool {
	kind := d.fileSystemType()
	return kind == "apfs" || kind == "hfs"
}

// fileSystemType returns "" if it cannot tell.
func (d dir) fileSystemType() string {
	var stat unix.Statfs_t
	if err := unix.Fstatfs(int(d), &stat); err != nil {
		return ""
	}
	return unix.ByteSliceToString(stat.Fstypename[:])
}

// renameWithFlags has the kernel refuse a taken name, or exchange two, as part of the rename.
func (d dir) renameWithFlags(from string, target dir, to string, mode renameMode) error {
	flag := uint32(unix.RENAME_EXCL)
	if mode == renameExchange {
		flag = unix.RENAME_SWAP
	}
	return unix.RenameatxNp(int(d), from, int(target), to, flag)
}

// flushDescriptor asks for F_FULLFSYNC, because fsync(2) on macOS leaves the data in the drive's cache. Shares and some
// other file systems have only the second.
func flushDescriptor(fd int) error {
	if _, err := unix.FcntlInt(uintptr(fd), unix.F_FULLFSYNC, 0); !isUnsupported(err) && !errors.Is(err, unix.ENOTTY) {
		return err
	}
	return unix.Fsync(fd)
}
