package mount

import (
	"context"
	"syscall"

	"github.com/hanwen/go-fuse/v2/fs"
	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"hoard/internal/access"
	"hoard/internal/tree"
)

func (n *node) Create(
	ctx context.Context, name string, flags, mode uint32, out *fuse.EntryOut,
) (*fs.Inode, fs.FileHandle, uint32, syscall.Errno) {
	path := n.childPath(name)
	caller := n.mount.recorder.caller(ctx)

	fd, err := n.mount.editor.createFile(path, flags, mode)
	if err != nil {
		return nil, nil, 0, errno(err)
	}

	inode, failure := n.lookUpNew(ctx, name, out)
	if failure != 0 {
		_ = unix.Close(fd) // Nothing has been written through it.
		return nil, nil, 0, failure
	}

	child := nodeOf(inode)
	h := &handle{
		node:     child,
		content:  content{fd: fd},
		writable: true,
		caller:   caller,
		cached:   n.mount.cache.Opened(path, n.mount.recorder.showsUse(caller)),
	}
	h.modified.Store(true)

	// The kernel takes the size of a file that it has created from this reply, so only another version can be in the way.
	version, _ := h.content.version()
	if !child.open.admit(h, version, true) {
		h.abandon()
		return nil, nil, 0, syscall.ESTALE
	}
	return inode, h, 0, 0
}

// lookUpNew ends a request that has added a name to a folder.
func (n *node) lookUpNew(ctx context.Context, name string, out *fuse.EntryOut) (*fs.Inode, syscall.Errno) {
	n.folder.noteEdit()
	n.mount.walks.NoteMade(n.childPath(name))
	return n.Lookup(ctx, name, out)
}

func (n *node) Mkdir(
	ctx context.Context, name string, mode uint32, out *fuse.EntryOut,
) (*fs.Inode, syscall.Errno) {
	if err := n.mount.editor.makeFolder(n.childPath(name), mode); err != nil {
		return nil, errno(err)
	}
	return n.lookUpNew(ctx, name, out)
}

func (n *node) Symlink(
	ctx context.Context, target, name string, out *fuse.EntryOut,
) (*fs.Inode, syscall.Errno) {
	if err := n.mount.editor.makeSymlink(n.childPath(name), target); err != nil {
		return nil, errno(err)
	}
	return n.lookUpNew(ctx, name, out)
}

// Mknod makes a named pipe, a socket or an empty file.
func (n *node) Mknod(
	ctx context.Context, name string, mode, device uint32, out *fuse.EntryOut,
) (*fs.Inode, syscall.Errno) {
	if err := n.mount.editor.makeNode(n.childPath(name), mode, device); err != nil {
		return nil, errno(err)
	}
	return n.lookUpNew(ctx, name, out)
}

// Link refuses as FAT does, so that programs fall back on a copy or a rename. A hard link would not be safe: a sync
// evicts and refreshes each name by itself, which would part the two without a word.
func (*node) Link(context.Context, fs.InodeEmbedder, string, *fuse.EntryOut) (*fs.Inode, syscall.Errno) {
	return nil, syscall.EPERM
}

func (n *node) Unlink(ctx context.Context, name string) syscall.Errno {
	m := n.mount
	path := n.childPath(name)
	caller := m.recorder.caller(ctx)
	if err := m.walks.AdmitDelete(caller.PID, path); err != nil {
		return errno(err)
	}
	if err := m.editor.removeFile(path); err != nil {
		return staleIfGone(errno(err))
	}

	n.folder.noteEdit()
	m.recorder.record(caller, access.Delete, path, 0)
	return 0
}

func (n *node) Rmdir(_ context.Context, name string) syscall.Errno {
	if err := n.mount.editor.removeFolder(n.childPath(name)); err != nil {
		return staleIfGone(errno(err))
	}
	n.folder.noteEdit()
	return 0
}

// Rename does not support exchanging two names, for which the sync queue has no step.
func (n *node) Rename(
	ctx context.Context, name string, newParent fs.InodeEmbedder, newName string, flags uint32,
) syscall.Errno {
	if flags&^unix.RENAME_NOREPLACE != 0 {
		return syscall.EINVAL
	}
	mayReplace := flags&unix.RENAME_NOREPLACE == 0

	from := n.childPath(name)
	to := tree.Join(newParent.EmbeddedInode().Path(n.Root()), newName)
	caller := n.mount.recorder.caller(ctx)

	// What gets an ignored name is never fetched again, so it must be here first. That may be only part of a folder.
	editor := n.mount.editor
	ignored := n.mount.live.Ignored()
	leavesSync := editor.isIgnored(to)
	release, err := n.mount.opener.holdLocally(ctx, caller, from, func(path string) bool {
		return leavesSync || ignored.Covers(tree.Rebase(path, from, to), false)
	})
	defer release()
	if err != nil {
		return errno(err)
	}
	if err := editor.rename(from, to, mayReplace); err != nil {
		return staleIfGone(errno(err))
	}

	n.folder.noteEdit()
	nodeOf(newParent.EmbeddedInode()).folder.noteEdit()
	n.mount.walks.NoteMade(to)
	n.mount.recorder.recordRename(caller, from, to)
	return 0
}
