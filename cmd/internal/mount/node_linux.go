package mount

import (
	"context"
	"errors"
	"os"
	"sync/atomic"
	"syscall"

	"github.com/hanwen/go-fuse/v2/fs"
	"github.com/hanwen/go-fuse/v2/fuse"

	"hoard/internal/tree"
)

// node is a file, folder or symlink as the kernel knows it. What its name shows is looked up at each call, because syncs
// fetch, refresh and evict files beneath it. While a file is open, its node stays with that version, and a newer one gets
// a node of its own; node_version_linux.go says how.
//
// This file has the requests that only look. Those that open are in handle_linux.go and node_folder_linux.go, and those
// that change something are in node_edit_linux.go and node_setattr_linux.go.
type node struct {
	fs.Inode
	mount  *mount
	open   openVersion
	folder openFolder
	locks  fileLocks

	// cachedVersion is the local file from which the kernel's cached pages came, or nil if that is unknown.
	cachedVersion atomic.Pointer[localVersion]
}

// go-fuse finds each operation by its interface, and silently leaves out one whose signature is wrong.
var (
	_ fs.NodeLookuper   = (*node)(nil)
	_ fs.NodeGetattrer  = (*node)(nil)
	_ fs.NodeReaddirer  = (*node)(nil)
	_ fs.NodeStatfser   = (*node)(nil)
	_ fs.NodeReadlinker = (*node)(nil)
	_ fs.NodeFsyncer    = (*node)(nil)
	_ fs.NodeOpener     = (*node)(nil)
	_ fs.NodeCreater    = (*node)(nil)
	_ fs.NodeMkdirer    = (*node)(nil)
	_ fs.NodeSymlinker  = (*node)(nil)
	_ fs.NodeMknoder    = (*node)(nil)
	_ fs.NodeLinker     = (*node)(nil)
	_ fs.NodeUnlinker   = (*node)(nil)
	_ fs.NodeRmdirer    = (*node)(nil)
	_ fs.NodeRenamer    = (*node)(nil)
	_ fs.NodeSetattrer  = (*node)(nil)
)

// path returns the node's path in the hoard. A rename can change it between two calls.
func (n *node) path() string {
	return n.Path(n.Root())
}

func (n *node) childPath(name string) string {
	return tree.Join(n.path(), name)
}

func (n *node) localPath() string {
	return n.mount.overlay.LocalPath(n.path())
}

// isUnlinked reports whether a file has lost its name, and lives on only because it is open.
func (n *node) isUnlinked() bool {
	_, parent := n.Parent()
	return parent == nil
}

// Lookup returns the node of a child, which is the same one for as long as the kernel knows it, its type stays the same,
// and no other version of it is open.
func (n *node) Lookup(ctx context.Context, name string, out *fuse.EntryOut) (*fs.Inode, syscall.Errno) {
	if err := n.statPath(ctx, n.childPath(name), &out.Attr); err != nil {
		return nil, errno(err)
	}

	fileType := out.Mode & syscall.S_IFMT
	inode := n.GetChild(name)
	if inode == nil || inode.Mode() != fileType || nodeOf(inode).open.isSuperseded(&out.Attr) {
		inode = n.NewInode(ctx, &node{mount: n.mount}, fs.StableAttr{Mode: fileType})
	}
	nodeOf(inode).show(&out.Attr)
	return inode, 0
}

// statPath makes sure that a path is not missing only because another process has just sent and evicted it.
func (n *node) statPath(ctx context.Context, path string, attr *fuse.Attr) error {
	err := n.mount.overlay.Stat(path, attr)
	if errors.Is(err, syscall.ENOENT) && n.mount.reloader.catchUp(ctx) {
		return n.mount.overlay.Stat(path, attr)
	}
	return err
}

// show readies the node's attributes for the kernel.
func (n *node) show(attr *fuse.Attr) {
	if n.IsDir() {
		n.folder.steady(attr)
	}
	n.open.noteShown(attr)
}

func nodeOf(inode *fs.Inode) *node {
	n, _ := inode.Operations().(*node) // Every inode of the mount is a node.
	return n
}

// Getattr describes the version that is open, if there is one, and otherwise what the name shows.
func (n *node) Getattr(ctx context.Context, file fs.FileHandle, out *fuse.AttrOut) syscall.Errno {
	h, isOpen := file.(*handle)
	var err error
	if isOpen && (h.content.isLocal() || n.isUnlinked()) {
		err = h.content.stat(&out.Attr)
	} else {
		err = n.statPath(ctx, n.path(), &out.Attr)
		if isOpen && (err != nil || n.open.isSuperseded(&out.Attr)) {
			err = h.content.stat(&out.Attr)
		}
	}

	if isOpen && !h.content.isLocal() {
		// It keeps the change time of an unhoarded file, or its install would look like an edit to the reader.
		out.SetTimes(nil, nil, new(out.ModTime()))
	}
	if err == nil {
		n.show(&out.Attr)
	}
	if n.IsDir() {
		// It may be a program's working directory, which has no name to look up again.
		return errno(err)
	}
	return staleIfGone(errno(err))
}

// Statfs describes the disk of the hoard folder, since that is where writes go.
func (n *node) Statfs(_ context.Context, out *fuse.StatfsOut) syscall.Errno {
	var stat syscall.Statfs_t
	if err := syscall.Statfs(n.mount.overlay.LocalPath(""), &stat); err != nil {
		return errno(err)
	}
	out.FromStatfsT(&stat)
	return 0
}

// Readlink fetches a link that is not hoarded, since a listing does not have its target.
func (n *node) Readlink(ctx context.Context) ([]byte, syscall.Errno) {
	m := n.mount
	target, err := os.Readlink(n.localPath())
	if !errors.Is(err, syscall.ENOENT) {
		return []byte(target), errno(err)
	}

	release, err := m.opener.holdLocally(ctx, m.recorder.caller(ctx), n.path(), func(string) bool { return true })
	defer release()
	if err == nil {
		target, err = os.Readlink(n.localPath())
	}
	return []byte(target), staleIfGone(errno(err))
}

// Fsync flushes an open file, or the names in a folder.
func (n *node) Fsync(_ context.Context, file fs.FileHandle, _ uint32) syscall.Errno {
	if h, ok := file.(*handle); ok {
		return errno(h.content.sync())
	}

	err := n.mount.overlay.FlushFolder(n.path())
	if errors.Is(err, syscall.ENOENT) {
		// The folder is only on the remote. Changes to it are in the sync queue, which is always flushed.
		return 0
	}
	return errno(err)
}
