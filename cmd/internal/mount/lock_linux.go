package mount

import (
	"context"
	"errors"
	"math"
	"strings"
	"syscall"
	"time"

	"github.com/hanwen/go-fuse/v2/fs"
	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"hoard/cmd/internal/mount/overlay"
	"hoard/internal/tree"
	"hoard/sync/state"
)

// A lock that is taken through the mount is taken on the file in the hoard folder, so it holds against programs there too.

const (
	// A lock that must be waited for is tried again and again, because the kernel's own wait could not be interrupted.
	firstLockPause = time.Millisecond
	lastLockPause  = 50 * time.Millisecond
)

var (
	_ fs.FileGetlker  = (*handle)(nil)
	_ fs.FileSetlker  = (*handle)(nil)
	_ fs.FileSetlkwer = (*handle)(nil)
)

// unlockingOnClose ends a process's locks on a file when it closes any descriptor for it, as POSIX asks. The kernel leaves
// that to the file system, and go-fuse does not pass on whose close it is.
type unlockingOnClose struct{ fuse.RawFileSystem }

func (u unlockingOnClose) Flush(cancel <-chan struct{}, in *fuse.FlushIn) fuse.Status {
	all := fuse.FileLock{End: math.MaxInt64, Typ: unix.F_UNLCK}
	return u.SetLk(cancel, &fuse.LkIn{InHeader: in.InHeader, Fh: in.Fh, Owner: in.LockOwner, Lk: all})
}

func (h *handle) Getlk(_ context.Context, owner uint64, wanted *fuse.FileLock, _ uint32, found *fuse.FileLock) syscall.Errno {
	return errno(h.withLockable(func(file lockable) error { return h.node.locks.test(file, owner, wanted, found) }))
}

func (h *handle) Setlk(_ context.Context, owner uint64, wanted *fuse.FileLock, flags uint32) syscall.Errno {
	isFlock := flags&fuse.FUSE_LK_FLOCK != 0
	if wanted.Typ == unix.F_UNLCK {
		return errno(h.node.locks.unlock(lockOwner{id: owner, isFlock: isFlock}, wanted))
	}
	return errno(h.withLockable(func(file lockable) error {
		hasGained, err := h.node.locks.lock(file, lockOwner{id: owner, isFlock: isFlock}, wanted)
		if hasGained {
			h.dropStalePages()
		}
		return err
	}))
}

func (h *handle) Setlkw(ctx context.Context, owner uint64, wanted *fuse.FileLock, flags uint32) syscall.Errno {
	for pause := firstLockPause; ; pause = min(2*pause, lastLockPause) {
		if failure := h.Setlk(ctx, owner, wanted, flags); failure != syscall.EAGAIN {
			return failure
		}
		select {
		case <-ctx.Done():
			return syscall.EINTR
		case <-time.After(pause):
		}
	}
}

// withLockable calls use with the file on disk that a handle reads. A download keeps its inode when it is installed. An
// empty unhoarded file has none, and is made local for the purpose.
func (h *handle) withLockable(use func(lockable) error) error {
	m, path := h.node.mount, h.node.path()
	file := lockable{handle: h, isSharedMemory: strings.HasSuffix(path, tree.SharedMemorySuffix)}
	switch {
	case h.content.isLocal():
		file.path = overlay.PathOfDescriptor(h.content.fd)
	case h.content.download != nil:
		file.path = overlay.PathOfDescriptor(int(h.content.download.Reader.Fd()))
	default:
		if err := m.editor.replaceWithEmpty(path); err != nil && !errors.Is(err, state.ErrChanged) {
			return err
		}
		file.path = m.overlay.LocalPath(path)
	}
	file.beforeOpen = func() { m.live.NoteOpen(path) }
	return use(file)
}

// dropStalePages follows the gain of a lock. Its last holder may have written through the hoard folder, of which the
// kernel's cache of the mount knows nothing.
func (h *handle) dropStalePages() {
	version, isSettled := h.content.version()
	// A second write within one tick of the clock need not change a file's times.
	isTooRecent := time.Since(time.Unix(version.changed.Unix())) < state.CoarsestTick
	if isSettled && (!h.node.checkKernelCache(version, isSettled) || isTooRecent) {
		_ = h.node.NotifyContent(0, 0) // That fails only if the kernel has nothing of the file.
	}
}
