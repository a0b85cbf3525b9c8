package localfs

import (
	"crypto/rand"
	"errors"
	"io"
	"io/fs"
	"os"
	"syscall"
	"time"

	"hoard/internal/trash"
	"hoard/internal/tree"
	hsync "hoard/sync"
)

// Nothing here unlinks a name in the synced tree: a program could save over it between the check
// and the unlink. The file is renamed into the trash, checked there, and put back if it differs.

type renameMode uint8

const (
	replace renameMode = iota
	noReplace
	exchange
)

// sameFile compares stamps across a rename, which moves the change time.
func sameFile(a, b hsync.Stamp) bool {
	a.ChangeTime = b.ChangeTime
	return a == b
}

// Install implements hsync.Local.
func (f *Folder) Install(file hsync.Staged, path string, replacing *hsync.Stamp) (installed hsync.LocalFile, err error) {
	staged := own(file)
	before, err := staged.dir.stat(staged.name)
	if err != nil {
		return installed, err
	}
	if f.BeforeInstall != nil {
		f.BeforeInstall(path)
	}
	err = f.within(path, replacing == nil, func(parent dir, name string) error {
		if replacing == nil {
			err = move(staged.dir, staged.name, parent, name, noReplace)
		} else {
			err = f.swap(staged, parent, path, *replacing)
		}
		if err != nil {
			return err
		}
		staged.gone = true
		after, err := parent.stat(name)
		installed = after.file(path)
		if err == nil && (after.stamp.Size != before.stamp.Size || after.stamp.ModTime != before.stamp.ModTime) {
			installed.Stamp = before.stamp // edited already: the stamp must not vouch for the new bytes
		}
		return err
	})
	return installed, changed(err)
}

// changed reads a path that turned out to be taken, or gone, as a change.
func changed(err error) error {
	if errors.Is(err, fs.ErrExist) || errors.Is(err, fs.ErrNotExist) {
		return hsync.ErrChanged
	}
	return noSpace(err)
}

// Overwrite puts a staged file at path, whatever is there.
func (f *Folder) Overwrite(file hsync.Staged, path string) error {
	staged := own(file)
	return f.within(path, true, func(parent dir, name string) error {
		err := move(staged.dir, staged.name, parent, name, replace)
		staged.gone = err == nil
		return noSpace(err)
	})
}

func (f *Folder) swap(staged *Staged, parent dir, path string, expected hsync.Stamp) error {
	name := tree.Base(path)
	return f.claimed(parent, path, expected, noWriters, func(c claim) error {
		return f.inTrash(path, func(bin dir) error {
			if err := move(staged.dir, staged.name, bin, name, noReplace); err != nil {
				return err
			}
			err := bin.rename(name, parent, name, exchange)
			if err == nil {
				if old, statErr := bin.stat(name); statErr != nil || !sameFile(old.stamp, expected) || c.contested() {
					return errors.Join(hsync.ErrChanged, bin.rename(name, parent, name, exchange))
				}
				return nil
			}
			if err := move(bin, name, staged.dir, staged.name, replace); err != nil {
				return err
			}
			// Without an exchange the path is empty for an instant. A crash then is harmless:
			// the remote has an edit, which beats the seeming delete.
			if err := displace(parent, bin, name, expected, c); err != nil {
				return err
			}
			return move(staged.dir, staged.name, parent, name, noReplace)
		})
	})
}

// displace moves a file to the bin, and back if it is not the expected one.
func displace(parent, bin dir, name string, expected hsync.Stamp, c claim) error {
	if err := move(parent, name, bin, name, noReplace); err != nil {
		return err
	}
	moved, err := bin.stat(name)
	if !sameDevice(parent, bin) {
		moved.stamp.Identity = expected.Identity // it had to be copied
	}
	if err != nil || !sameFile(moved.stamp, expected) || c.contested() {
		return errors.Join(hsync.ErrChanged, move(bin, name, parent, name, noReplace))
	}
	return nil
}

func sameDevice(a, b dir) bool {
	first, _ := a.stat(".")
	second, _ := b.stat(".")
	return first.device == second.device
}

// exclusion says which other users of a file make it busy.
type exclusion uint8

const (
	noWriters exclusion = iota
	noOthers
)

// claimed calls use if the file is as expected and not busy. A program that kept it open would go
// on writing to a file that has no name.
func (f *Folder) claimed(parent dir, path string, expected hsync.Stamp, rule exclusion, use func(claim) error) error {
	c, err := claimFile(func() (*os.File, error) { return f.openIn(parent, tree.Base(path), path) }, rule)
	if err != nil {
		return err
	}
	defer c.release()
	if found, err := parent.stat(tree.Base(path)); err != nil {
		return err
	} else if found.kind != regular || found.stamp != expected {
		return hsync.ErrChanged
	}
	return use(c)
}

// InUse implements hsync.Local.
func (f *Folder) InUse(path string) bool {
	return errors.Is(f.within(path, false, func(parent dir, _ string) error {
		return f.claimed(parent, path, hsync.Stamp{}, noOthers, func(claim) error { return nil })
	}), hsync.ErrInUse)
}

// TrashName returns a free place in the trash for path.
func (f *Folder) TrashName(path string) string {
	f.mu.Lock()
	defer f.mu.Unlock()
	for ; ; f.batch = "" {
		if f.batch == "" {
			f.batch = trash.NewBatch(time.Now())
		}
		name := tree.Join(f.batch, path)
		err := f.within(name, false, func(bin dir, base string) error {
			_, err := bin.stat(base)
			return err
		})
		if err != nil && !errors.Is(err, syscall.ENOTDIR) {
			return name
		}
	}
}

func (f *Folder) inTrash(path string, use func(bin dir) error) error {
	return f.within(f.TrashName(path), true, func(bin dir, _ string) error { return use(bin) })
}

// Trash implements hsync.Local.
func (f *Folder) Trash(path string, expected hsync.Stamp) error {
	return changed(f.within(path, false, func(parent dir, name string) error {
		return f.claimed(parent, path, expected, noWriters, func(c claim) error {
			return f.inTrash(path, func(bin dir) error { return displace(parent, bin, name, expected, c) })
		})
	}))
}

// Evict implements hsync.Local. It passes through a flat corner of the trash, so that it needs no
// new folders on a full disk, and so that a crash cannot lose a last-instant edit.
func (f *Folder) Evict(path string, expected hsync.Stamp) error {
	return changed(f.within(path, false, func(parent dir, name string) error {
		return f.claimed(parent, path, expected, noOthers, func(c claim) error {
			err := f.inTrash(name, func(bin dir) error {
				if !sameDevice(parent, bin) {
					return syscall.EXDEV // copying it there would only waste time
				}
				if err := displace(parent, bin, name, expected, c); err != nil {
					return err
				}
				return bin.unlink(name)
			})
			if (errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EXDEV)) && !errors.Is(err, hsync.ErrChanged) && !c.contested() {
				return parent.unlink(name)
			}
			return err
		})
	}))
}

// Tidy removes this run's trash folder if evictions left it empty.
func (f *Folder) Tidy() {
	if f.batch != "" && f.RemoveFolder(f.batch) == nil {
		_ = f.RemoveFolder(trash.Folder)
	}
}

// Move implements hsync.Local.
func (f *Folder) Move(from, to string) (hsync.LocalFile, error) {
	if err := f.Rename(from, to); err != nil {
		return hsync.LocalFile{}, changed(err)
	}
	return f.Stat(to)
}

// Rename moves a file or folder to a free name, or to another spelling of its own.
func (f *Folder) Rename(from, to string) error {
	return f.within(from, false, func(source dir, fromName string) error {
		moving, err := source.stat(fromName)
		if err != nil {
			return err
		}
		return f.within(to, true, func(target dir, toName string) error {
			mode := noReplace
			if there, err := target.stat(toName); err == nil && there.stamp == moving.stamp && f.FoldsCase() {
				mode = replace
			}
			return move(source, fromName, target, toName, mode)
		})
	})
}

// move renames, or copies where a nested mount puts the two on different file systems.
func move(source dir, from string, target dir, to string, mode renameMode) error {
	err := source.rename(from, target, to, mode)
	if !errors.Is(err, syscall.EXDEV) {
		return err
	}
	before, statErr := source.stat(from)
	if statErr != nil || before.kind != regular {
		return errors.Join(errors.ErrUnsupported, err)
	}
	temporary := ".hoard-" + rand.Text() + ".partial" // a name that is never synced
	err = copyAcross(source, from, target, temporary, before)
	if after, _ := source.stat(from); err == nil && after.stamp != before.stamp {
		err = hsync.ErrChanged
	}
	if err == nil {
		err = target.rename(temporary, target, to, mode)
	}
	if err != nil {
		_ = target.unlink(temporary)
		return err
	}
	if err := target.flush(); err != nil {
		return err
	}
	return source.unlink(from)
}

func copyAcross(source dir, from string, target dir, to string, like info) error {
	in, err := source.open(from, os.O_RDONLY)
	if err != nil {
		return err
	}
	defer in.Close()
	out, err := target.open(to, os.O_WRONLY|os.O_CREATE|os.O_EXCL)
	if err != nil {
		return err
	}
	_ = out.Chmod(like.mode)
	_, err = io.Copy(out, in)
	return errors.Join(err, target.setTime(to, time.Unix(0, like.stamp.ModTime)), out.Sync(), out.Close())
}

// renameUnaided stands in where the system cannot refuse to replace, or exchange, by itself.
func renameUnaided(target dir, to string, mode renameMode, rename func() error) error {
	if mode == exchange {
		return errors.ErrUnsupported
	}
	if _, err := target.stat(to); mode == noReplace && err == nil {
		return fs.ErrExist
	}
	return rename()
}
