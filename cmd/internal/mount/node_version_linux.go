package mount

import (
	"slices"
	"sync"
	"syscall"

	"github.com/hanwen/go-fuse/v2/fuse"
)

// The kernel keeps one size and one set of cached pages for each node. So all that is open on a node must be one version of
// its file, and that version must have the size that the kernel was told. An open that would break either rule fails with
// ESTALE, upon which the kernel looks the name up again, gets a new node or a new size, and repeats the open.

// staleIfGone turns the absence of a file that the kernel still remembers into ESTALE. The kernel then looks the name up
// again and repeats the call, so an open that may create the file does so, and a file that has just been evicted is found.
func staleIfGone(failure syscall.Errno) syscall.Errno {
	if failure == syscall.ENOENT {
		return syscall.ESTALE
	}
	return failure
}

// openVersion is what a node has open. It is safe for concurrent use.
type openVersion struct {
	mu      sync.Mutex
	handles []*handle
	// inode is that of the file on disk which the handles read, staged or installed. It is zero if they read nothing.
	inode uint64
	// shownSize is the size that the kernel was last given.
	shownSize uint64
}

// noteShown must hear of all attributes that the kernel is given.
func (v *openVersion) noteShown(attr *fuse.Attr) {
	v.mu.Lock()
	defer v.mu.Unlock()

	v.shownSize = attr.Size
}

// admit adds a handle, unless its content is not what the kernel knows of the node. A writer changes the size, which the
// kernel then follows by itself.
func (v *openVersion) admit(h *handle, opened localVersion, isEmptied bool) bool {
	v.mu.Lock()
	defer v.mu.Unlock()

	hasWriter := slices.ContainsFunc(v.handles, func(other *handle) bool { return other.writable })
	isOtherFile := v.inode != 0 && v.inode != opened.inode
	isOtherSize := !isEmptied && !hasWriter && v.shownSize != uint64(opened.size)
	if isOtherFile || isOtherSize {
		return false
	}

	v.inode = opened.inode
	v.handles = append(v.handles, h)
	return true
}

func (v *openVersion) release(h *handle) {
	v.mu.Lock()
	defer v.mu.Unlock()

	v.handles = slices.DeleteFunc(v.handles, func(other *handle) bool { return other == h })
	if len(v.handles) == 0 {
		v.inode = 0
	}
}

// isSuperseded reports whether the node has a version open that its name no longer shows. An unhoarded file has no inode,
// and is the open one only while that is still being downloaded.
func (v *openVersion) isSuperseded(shown *fuse.Attr) bool {
	v.mu.Lock()
	defer v.mu.Unlock()

	if v.inode == 0 || shown.Ino != 0 {
		return v.inode != 0 && v.inode != shown.Ino
	}
	return !slices.ContainsFunc(v.handles, func(h *handle) bool {
		return !h.content.isLocal() && uint64(h.content.remoteSize()) == shown.Size
	})
}

// withLocalFile calls use with the descriptor of a local file that is open, and reports whether there is one.
func (v *openVersion) withLocalFile(use func(fd int)) bool {
	v.mu.Lock()
	defer v.mu.Unlock()

	for _, h := range v.handles {
		if h.content.isLocal() {
			use(h.content.fd)
			return true
		}
	}
	return false
}
