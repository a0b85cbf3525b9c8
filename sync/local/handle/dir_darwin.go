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
	return d.walkByName(cmp.Or(path, "."))
}

// Stat describes an entry of the folder, or the folder itself for ".".
func (d Dir) Stat(name string) (Info, error) {
	var stat unix.Stat_t
	err := retryInterrupted(func() error {
		return unix.Fstatat(int(d), name, &stat, unix.AT_SYMLINK_NOFOLLOW)
	})
	if err != nil {
		return Info{}, err
	}
	return infoOf(&stat), nil
}

// StatOpen describes a file through its handle.
func StatOpen(file *os.File) (Info, error) {
	var stat unix.Stat_t
	if err := unix.Fstat(int(file.Fd()), &stat); err != nil {
		return Info{}, err
	}
	return infoOf(&stat), nil
}

// infoOf leaves out the birth time, which macOS moves back whenever an older modification time is set.
func infoOf(stat *unix.Stat_t) Info {
	return Info{
		Kind:          kindOf(uint32(stat.Mode)),
		Mode:          permissionsOf(uint32(stat.Mode)),
		HasOtherNames: stat.Nlink > 1,
		Device:        uint64(stat.Dev),
		Stamp: state.Stamp{
			Size:       stat.Size,
			ModTime:    tree.UnixNanos(stat.Mtim.Unix()),
			ChangeTime: stat.Ctim.Nano(),
			Identity:   state.Identity{Inode: stat.Ino},
		},
	}.withLinkSize()
}

// MayKeepModes is false for the file systems that are known to have none.
func (d Dir) MayKeepModes() bool {
	kind := d.fileSystemType()
	return kind != "msdos" && kind != "exfat"
}

// IsKnownToKeepModes is true only for the file systems that certainly have them.
func (d Dir) IsKnownToKeepModes() bool {
	kind := d.fileSystemType()
	return kind == "apfs" || kind == "hfs"
}

// fileSystemType returns "" if it cannot tell.
func (d Dir) fileSystemType() string {
	var stat unix.Statfs_t
	if err := unix.Fstatfs(int(d), &stat); err != nil {
		return ""
	}
	return unix.ByteSliceToString(stat.Fstypename[:])
}

// renameWithFlags has the kernel refuse a taken name, or exchange two, as part of the rename.
func (d Dir) renameWithFlags(from string, target Dir, to string, mode RenameMode) error {
	flag := uint32(unix.RENAME_EXCL)
	if mode == RenameExchange {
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
