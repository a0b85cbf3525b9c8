package localfs

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"golang.org/x/sys/windows"

	hsync "hoard/sync"
)

// dir is a folder's path, each part of which was seen not to be a link.
type dir string

func openTop(path string) (dir, error) {
	stat, err := os.Stat(path)
	if err == nil && !stat.IsDir() {
		err = syscall.ENOTDIR
	}
	return dir(path), err
}

// storable refuses backslashes, drive letters and device names, and names that Windows would trim.
func storable(path string) bool {
	_, err := filepath.Localize(path)
	return err == nil && !strings.Contains(path+"/", "./") && !strings.Contains(path+"/", " /")
}

func (d dir) at(name string) string { return filepath.Join(string(d), name) }
func (d dir) close()                {}
func (d dir) flush() error          { return nil } // renames are written through

func (d dir) walk(path string) (dir, error) {
	for name := range strings.FieldsFuncSeq(path, func(r rune) bool { return r == '/' }) {
		switch found, err := d.stat(name); {
		case err != nil:
			return d, err
		case found.kind == regular:
			return d, syscall.ENOTDIR
		case found.kind != directory:
			return d, errSymlink
		}
		d = dir(d.at(name))
	}
	return d, nil
}

func (d dir) names() ([]string, error) {
	folder, err := os.Open(string(d))
	if err != nil {
		return nil, err
	}
	defer folder.Close()
	return folder.Readdirnames(-1)
}

func (d dir) stat(name string) (info, error) { return infoOf(os.Lstat(d.at(name))) }
func statOpen(file *os.File) (info, error)   { return infoOf(file.Stat()) }

func infoOf(stat fs.FileInfo, err error) (found info, _ error) {
	if err != nil {
		return found, err
	}
	switch {
	case stat.Mode()&(fs.ModeSymlink|fs.ModeIrregular) != 0: // junctions count as irregular
		found.kind = symlink
	case stat.IsDir():
		found.kind = directory
	case !stat.Mode().IsRegular():
		found.kind = special
	}
	found.mode, found.stamp = stat.Mode().Perm(), hsync.Stamp{Size: stat.Size(), ModTime: stat.ModTime().UnixNano()}
	return found, nil
}

func (d dir) open(name string, flags int) (*os.File, error) {
	if found, err := d.stat(name); err == nil && found.kind == symlink {
		return nil, errSymlink
	}
	return os.OpenFile(d.at(name), flags, 0o666)
}

func (d dir) mkdir(name string) error  { return os.Mkdir(d.at(name), 0o777) }
func (d dir) rmdir(name string) error  { return syscall.Rmdir(d.at(name)) }
func (d dir) unlink(name string) error { return os.Remove(d.at(name)) }

func (d dir) setTime(name string, modTime time.Time) error {
	return os.Chtimes(d.at(name), modTime, modTime)
}

func (d dir) rename(from string, target dir, to string, mode renameMode) error {
	return renameUnaided(target, to, mode, func() error {
		source, sourceErr := windows.UTF16PtrFromString(d.at(from))
		destination, destinationErr := windows.UTF16PtrFromString(target.at(to))
		if err := errors.Join(sourceErr, destinationErr); err != nil {
			return err
		}
		flags := uint32(windows.MOVEFILE_WRITE_THROUGH)
		if mode == replace {
			flags |= windows.MOVEFILE_REPLACE_EXISTING
		}
		err := windows.MoveFileEx(source, destination, flags)
		if errors.Is(err, windows.ERROR_SHARING_VIOLATION) {
			return hsync.ErrInUse
		}
		return err
	})
}

func (d dir) space() (Space, error) {
	path, err := windows.UTF16PtrFromString(string(d))
	if err != nil {
		return Space{}, err
	}
	var free, total uint64
	err = windows.GetDiskFreeSpaceEx(path, &free, &total, nil)
	return Space{Total: int64(total), Free: int64(free)}, err
}
