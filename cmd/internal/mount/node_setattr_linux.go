package mount

import (
	"context"
	"errors"
	iofs "io/fs"
	"syscall"
	"time"

	"github.com/hanwen/go-fuse/v2/fs"
	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"hoard/cmd/internal/mount/overlay"
	"hoard/internal/tree"
	"hoard/sync/state"
)

// Setattr changes any of a file's size, mode, owner and times.
func (n *node) Setattr(
	ctx context.Context, file fs.FileHandle, in *fuse.SetAttrIn, out *fuse.AttrOut,
) syscall.Errno {
	h, isOpen := file.(*handle)
	_, resizes := in.GetSize()

	// The file may have been unlinked, or lost its permissions, so it is changed through a descriptor where there is one.
	// The kernel names a descriptor only for a change of size.
	var err error
	switch {
	case isOpen && h.content.isLocal():
		if resizes {
			h.modified.Store(true)
		}
		err = setOpenAttributes(h.content.fd, in)
	case n.isUnlinked() && n.open.withLocalFile(func(fd int) { err = setOpenAttributes(fd, in) }):
	default:
		err = n.setAttributesByName(ctx, in)
	}
	if err != nil {
		return staleIfGone(errno(err))
	}
	n.folder.noteEdit()
	n.mount.reconciler.request()

	if !isOpen && n.isUnlinked() && n.open.withLocalFile(func(fd int) { err = content{fd: fd}.stat(&out.Attr) }) {
		return errno(err)
	}
	return n.Getattr(ctx, file, out)
}

func setOpenAttributes(fd int, in *fuse.SetAttrIn) error {
	rest := *in
	if size, resizes := in.GetSize(); resizes {
		if err := unix.Ftruncate(fd, int64(size)); err != nil {
			return err
		}
		rest.Valid &^= fuse.FATTR_SIZE
	}
	return setLocalAttributes(overlay.PathOfDescriptor(fd), &rest, false)
}

func (n *node) setAttributesByName(ctx context.Context, in *fuse.SetAttrIn) error {
	path := n.path()
	if !n.mount.overlay.IsLocal(path) {
		nowLocal, err := n.setUnhoardedAttributes(ctx, path, in)
		if err != nil || !nowLocal {
			return err
		}
	}

	isSymlink := n.Mode() == syscall.S_IFLNK
	return setLocalAttributes(n.mount.overlay.LocalPath(path), in, isSymlink)
}

// setUnhoardedAttributes handles a name that has no local copy. Where the change needs one, it makes one
// and returns true, and the attributes are then still to be set.
//
// A mode or a date is kept in the baseline. An owner or an access time is not worth a download, and is not kept.
func (n *node) setUnhoardedAttributes(
	ctx context.Context, path string, in *fuse.SetAttrIn,
) (nowLocal bool, err error) {
	m := n.mount
	entry, ok := m.overlay.Remote.Find(path)
	if !ok {
		return false, unix.ENOENT
	}
	if entry.IsFolder {
		return true, m.editor.makeLocalFolders(path)
	}

	if size, resizes := in.GetSize(); resizes {
		keepsNoContent := size == 0 || entry.File.Size == 0
		if keepsNoContent {
			return true, m.editor.replaceWithEmpty(path)
		}

		caller := m.recorder.caller(ctx)
		if !m.recorder.isIndexer(caller) {
			return true, m.opener.makeLocal(ctx, caller, path, entry)
		}
	}

	var set state.Attributes
	if mode, ok := in.GetMode(); ok {
		set.Mode = iofs.FileMode(mode).Perm()
		if set.Mode == 0 {
			// In the baseline, that stands for a mode that is not known.
			return true, m.opener.makeLocal(ctx, m.recorder.caller(ctx), path, entry)
		}
	}
	if date, ok := in.GetMTime(); ok {
		set.ModTime = tree.ClampDate(date).UnixNano()
	}
	if set == (state.Attributes{}) || entry.IsLink() {
		return false, nil
	}
	return m.editor.setUnhoardedAttributes(ctx, path, set)
}

// setLocalAttributes makes every change that it can, and returns the errors of the rest.
func setLocalAttributes(target string, in *fuse.SetAttrIn, isSymlink bool) error {
	flags := 0
	if isSymlink {
		flags = unix.AT_SYMLINK_NOFOLLOW
	}

	var errs []error
	if size, ok := in.GetSize(); ok {
		errs = append(errs, unix.Truncate(target, int64(size)))
	}

	// A symlink has no mode of its own, and chmod would change that of what it points to.
	if mode, ok := in.GetMode(); ok && !isSymlink {
		errs = append(errs, unix.Chmod(target, mode))
	}

	// An id that is not being set has all of its bits on. As a signed number, chown leaves that alone.
	user, setsUser := in.GetUID()
	group, setsGroup := in.GetGID()
	if setsUser || setsGroup {
		errs = append(errs, unix.Fchownat(unix.AT_FDCWD, target, int(int32(user)), int(int32(group)), flags))
	}

	// Times come last, since a change of size sets them too.
	accessed, setsAccessed := in.GetATime()
	modified, setsModified := in.GetMTime()
	if setsAccessed || setsModified {
		times := []unix.Timespec{timeOrOmit(accessed, setsAccessed), timeOrOmit(modified, setsModified)}
		errs = append(errs, unix.UtimesNanoAt(unix.AT_FDCWD, target, times, flags))
	}
	return errors.Join(errs...)
}

func timeOrOmit(when time.Time, isSet bool) unix.Timespec {
	if !isSet {
		return unix.Timespec{Nsec: unix.UTIME_OMIT}
	}
	return unix.Timespec{Sec: when.Unix(), Nsec: int64(when.Nanosecond())}
}
