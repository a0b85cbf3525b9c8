// Package overlay says what a mount shows, and what is in use there. An Overlay lays the hoard folder over the tree of the
// remote. A Cache knows which local files are open or have just been. Walks keep a copy of a folder from missing, or
// deleting, what arrives there meanwhile. Nothing here uses the network.
package overlay

import (
	"cmp"
	"errors"
	"io/fs"
	"os"
	"strconv"
	"sync"
	"syscall"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"

	"hoard/internal/tree"
)

const (
	// These are shown where the remote keeps no modes. They are what the usual umask gives.
	shownFileMode   = 0o644
	shownFolderMode = 0o755
	shownLinkMode   = 0o777
	// writableByAll is never shown on the remote's word alone.
	writableByAll = 0o002

	// statBlockSize is the unit in which stat counts the space that a file takes.
	statBlockSize = 512
)

// Overlay is what the mount shows: the hoard folder, laid over the tree of the remote.
type Overlay struct {
	folder string
	Remote remoteTree

	// Changing is held by whatever changes names, so that the folder, the sync queue and the remote tree
	// move together. Reading needs no lock.
	Changing sync.Mutex
}

// New returns the overlay of a hoard folder, with nothing of the remote yet.
func New(folder string) *Overlay {
	return &Overlay{folder: folder}
}

// LocalPath returns where a path is, or would be, in the hoard folder.
func (o *Overlay) LocalPath(path string) string {
	return o.folder + "/" + path
}

// IsLocal reports whether the hoard folder has anything at path.
func (o *Overlay) IsLocal(path string) bool {
	var stat syscall.Stat_t
	return syscall.Lstat(o.LocalPath(path), &stat) == nil
}

// Stat fills in the attributes of what a path shows: its local file, or else its remote entry.
func (o *Overlay) Stat(path string, attr *fuse.Attr) error {
	if tree.IsReserved(path) {
		return syscall.ENOENT
	}

	var stat syscall.Stat_t
	err := syscall.Lstat(o.LocalPath(path), &stat)
	if err == nil {
		attr.FromStat(&stat)
		if attr.IsDir() {
			// One link means "unknown". The true count leaves out subfolders that are only on the remote,
			// and find would believe it and skip them.
			attr.Nlink = 1
		}
		return nil
	}

	entry, ok := o.Remote.Find(path)
	if !ok || !errors.Is(err, syscall.ENOENT) {
		return err
	}
	entry.Stat(attr)
	return nil
}

// Stat fills in the attributes that an entry shows while it has no local copy.
func (e *Entry) Stat(attr *fuse.Attr) {
	mode := syscall.S_IFREG | uint32(cmp.Or(e.File.Mode.Perm()&^writableByAll, shownFileMode))
	size := e.File.Size
	switch {
	case e.IsFolder:
		mode = syscall.S_IFDIR | shownFolderMode
	case e.IsLink():
		mode = syscall.S_IFLNK | shownLinkMode
		size -= tree.LinkOverhead
	}

	*attr = fuse.Attr{
		Mode:   mode,
		Size:   uint64(size),
		Blocks: uint64(size+statBlockSize-1) / statBlockSize,
		Nlink:  1,
		Owner:  *fuse.CurrentOwner(),
	}
	modified := time.Unix(0, max(cmp.Or(e.File.Dated, e.File.ModTime), 0))
	attr.SetTimes(&modified, &modified, &modified)
}

// List returns the names that show in a folder, with the type of each as in a file's mode.
func (o *Overlay) List(path string) (map[string]uint32, error) {
	// A folder that is only on the remote has no local entries.
	local, err := os.ReadDir(o.LocalPath(path))
	if err != nil && !errors.Is(err, syscall.ENOENT) {
		return nil, err
	}

	types := o.Remote.list(path)
	for _, entry := range local {
		types[entry.Name()] = typeOf(entry)
	}
	if path == "" {
		delete(types, tree.Reserved)
	}
	return types, nil
}

// typeOf returns zero, which means "unknown", for sockets, pipes and devices.
func typeOf(entry fs.DirEntry) uint32 {
	switch entry.Type() {
	case 0:
		return syscall.S_IFREG
	case fs.ModeDir:
		return syscall.S_IFDIR
	case fs.ModeSymlink:
		return syscall.S_IFLNK
	default:
		return 0
	}
}

// FlushFolder makes the names in a local folder durable.
func (o *Overlay) FlushFolder(path string) error {
	folder, err := os.Open(o.LocalPath(path))
	if err != nil {
		return err
	}
	return errors.Join(folder.Sync(), folder.Close())
}

// PathOfDescriptor names an open file for the calls that take no descriptor.
func PathOfDescriptor(fd int) string {
	return "/proc/self/fd/" + strconv.Itoa(fd)
}
