package localfs

import (
	"cmp"
	"os"

	"golang.org/x/sys/unix"

	hsync "hoard/sync"
)

func (d dir) walk(path string) (dir, error) { return d.walkByName(cmp.Or(path, ".")) }

func (d dir) stat(name string) (info, error) {
	var stat unix.Stat_t
	err := retry(func() error { return unix.Fstatat(int(d), name, &stat, unix.AT_SYMLINK_NOFOLLOW) })
	return infoOf(&stat), err
}

func statOpen(file *os.File) (info, error) {
	var stat unix.Stat_t
	err := unix.Fstat(int(file.Fd()), &stat)
	return infoOf(&stat), err
}

// infoOf leaves out the birth time, which macOS moves back whenever an older mtime is set.
func infoOf(stat *unix.Stat_t) (found info) {
	found.kind, found.mode = describe(uint32(stat.Mode))
	found.device = uint64(stat.Dev)
	found.stamp = hsync.Stamp{Size: stat.Size, ModTime: stat.Mtim.Nano(), ChangeTime: stat.Ctim.Nano(), Identity: hsync.Identity{Inode: stat.Ino}}
	return found
}

func (d dir) renameAided(from string, target dir, to string, mode renameMode) error {
	flag := uint32(unix.RENAME_EXCL)
	if mode == exchange {
		flag = unix.RENAME_SWAP
	}
	return unix.RenameatxNp(int(d), from, int(target), to, flag)
}
