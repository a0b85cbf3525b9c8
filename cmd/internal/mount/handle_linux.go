package mount

import (
	"context"
	"sync/atomic"
	"syscall"

	"github.com/hanwen/go-fuse/v2/fs"
	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"hoard/cmd/internal/mount/fetch"
	"hoard/cmd/internal/mount/overlay"
	"hoard/internal/access"
)

// handle is one open of a file. It keeps the content that it opened, whatever happens to the name.
type handle struct {
	node     *node
	content  content
	writable bool
	modified atomic.Bool

	// caller is who opened it. The kernel does not say who closes.
	caller access.Event
	// cached is the file's place in the cache, which keeps it from eviction while it is open.
	cached *overlay.CachedFile
	// endRead tells the caller's walk of the close. It is nil for a writer.
	endRead func()
}

var (
	_ fs.FileReader    = (*handle)(nil)
	_ fs.FileWriter    = (*handle)(nil)
	_ fs.FileAllocater = (*handle)(nil)
	_ fs.FileLseeker   = (*handle)(nil)
	_ fs.FileReleaser  = (*handle)(nil)
)

func (n *node) Open(ctx context.Context, flags uint32) (fs.FileHandle, uint32, syscall.Errno) {
	m := n.mount
	request := openRequest{flags: flags, caller: m.recorder.caller(ctx)}

	// The file counts as open from here, or it could be evicted between arriving and being opened.
	h := &handle{
		node:     n,
		writable: request.writes(),
		caller:   request.caller,
		cached:   m.cache.Opened(n.path(), m.recorder.showsUse(request.caller)),
	}
	h.modified.Store(request.truncates())
	if !h.writable {
		h.endRead = m.walks.BeginRead(h.caller.PID)
	}

	content, source, err := m.opener.open(ctx, n.path, request)
	h.content = content
	if err != nil {
		h.abandon()
		return nil, 0, staleIfGone(errno(err))
	}

	version, isSettled := content.version()
	if !n.open.admit(h, version, request.truncates()) {
		h.abandon()
		return nil, 0, syscall.ESTALE
	}

	if !h.writable {
		m.walks.NoteOpen(h.caller.PID, n.path(), version.inode, content.stat)
	}

	// Writes go straight to the local file, so a close has nothing to flush. That of a writer is asked for all the same,
	// because it ends the caller's locks at once.
	var reply uint32
	if !h.writable {
		reply = fuse.FOPEN_NOFLUSH
	}
	if n.checkKernelCache(version, isSettled) {
		reply |= fuse.FOPEN_KEEP_CACHE
	}

	event := m.recorder.record(h.caller, access.Open, n.path(), version.size)
	if m.recorder.showsUse(h.caller) {
		m.prefetcher.Opened(event, source)
	}
	return h, reply, 0
}

// abandon closes a handle that the kernel will not be given.
func (h *handle) abandon() {
	_ = h.closeContent() // Nothing has been written through it.
	h.node.mount.cache.Closed(h.cached)
}

// checkKernelCache reports whether the pages that the kernel has cached for the node came from the version that has just
// been opened.
func (n *node) checkKernelCache(version localVersion, isSettled bool) bool {
	if !isSettled {
		n.cachedVersion.Store(nil)
		return false
	}

	previous := n.cachedVersion.Swap(&version)
	if previous != nil && *previous == version {
		return true
	}

	// The times that the kernel remembers may be those of an older version too. A negative offset drops only
	// the attributes. That fails if the kernel has forgotten the node, and then it has none to drop.
	_ = n.NotifyContent(-1, 0)
	return false
}

func (h *handle) Read(ctx context.Context, dest []byte, offset int64) (fuse.ReadResult, syscall.Errno) {
	if h.content.isLocal() {
		return fuse.ReadResultFd(uintptr(h.content.fd), offset, len(dest)), 0
	}

	download := h.content.download
	if download == nil {
		return fuse.ReadResultData(nil), 0
	}

	end := offset + int64(len(dest))
	waiting, stop := fetch.Killable(ctx)
	defer stop()
	if err := h.node.mount.downloads.AwaitBytes(waiting, download, end); err != nil {
		h.node.mount.editor.noteRefused(h.node.path())
		// Whatever the cause, EIO is the error that programs expect from a read.
		return nil, syscall.EIO
	}
	return fuse.ReadResultFd(download.Reader.Fd(), offset, len(dest)), 0
}

func (h *handle) Write(_ context.Context, data []byte, offset int64) (uint32, syscall.Errno) {
	h.modified.Store(true)
	written, err := unix.Pwrite(h.content.fd, data, offset)
	return uint32(max(written, 0)), errno(err)
}

func (h *handle) Allocate(_ context.Context, offset, size uint64, mode uint32) syscall.Errno {
	h.modified.Store(true)
	return errno(unix.Fallocate(h.content.fd, mode, int64(offset), int64(size)))
}

// Lseek finds the holes of a sparse file. A file that is still arriving has none.
func (h *handle) Lseek(_ context.Context, offset uint64, whence uint32) (uint64, syscall.Errno) {
	if h.content.isLocal() {
		found, err := unix.Seek(h.content.fd, int64(offset), int(whence))
		return uint64(max(found, 0)), errno(err)
	}

	size := uint64(h.content.remoteSize())
	switch {
	case offset >= size:
		return 0, syscall.ENXIO
	case whence == unix.SEEK_HOLE:
		return size, 0
	default:
		return offset, 0
	}
}

// Release is called when the last descriptor of an open has been closed.
func (h *handle) Release(context.Context) syscall.Errno {
	m := h.node.mount
	h.node.locks.release(h)
	h.node.open.release(h)

	// A file that has been unlinked or superseded has no name to record, and nothing to send.
	hasName := !h.node.isUnlinked()
	if hasName && h.modified.Load() {
		return errno(h.releaseModified())
	}
	if hasName {
		m.recorder.record(h.caller, access.Close, h.node.path(), 0)
	}

	err := h.closeContent()
	m.cache.Closed(h.cached)
	return errno(err)
}

func (h *handle) releaseModified() error {
	m := h.node.mount

	// Without its size the file counts as empty, but only until the reconcile that follows.
	var attr fuse.Attr
	_ = h.content.stat(&attr)
	size := int64(attr.Size)
	h.node.open.noteShown(&attr)

	m.recorder.record(h.caller, access.Write, h.node.path(), size)
	m.reconciler.request()

	err := h.closeContent()
	m.cache.ClosedAfterWrite(h.cached, size)
	return err
}

// closeContent must come before the cache hears of the close, or an eviction would find the file in use.
func (h *handle) closeContent() error {
	if h.endRead != nil {
		h.endRead()
	}
	if h.content.isLocal() {
		return unix.Close(h.content.fd)
	}
	if h.content.download != nil {
		h.node.mount.downloads.Release(h.content.download)
	}
	return nil
}
