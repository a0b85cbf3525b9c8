package mount

import (
	"context"
	"maps"
	"slices"
	"sync"
	"syscall"

	"github.com/hanwen/go-fuse/v2/fs"
	"github.com/hanwen/go-fuse/v2/fuse"
)

func (n *node) Readdir(ctx context.Context) (fs.DirStream, syscall.Errno) {
	m := n.mount
	m.reloader.catchUp(ctx)
	process := m.recorder.caller(ctx).PID
	m.walks.Begin(process)
	types, err := m.overlay.List(n.path())
	if err != nil {
		return nil, errno(err)
	}

	entries := []fuse.DirEntry{
		{Name: ".", Mode: syscall.S_IFDIR},
		{Name: "..", Mode: syscall.S_IFDIR},
	}
	firstName := len(entries)
	for _, name := range slices.Sorted(maps.Keys(types)) {
		entries = append(entries, fuse.DirEntry{Name: name, Mode: types[name]})
	}

	m.walks.NoteListing(process, n.path(), entries[firstName:])
	m.overlay.Remote.NoteListed(n.path())
	n.folder.addListings(1)
	return &listing{DirStream: fs.NewListDirStream(entries), folder: &n.folder}, 0
}

// listing is the names of a folder, for as long as a program has that open.
type listing struct {
	fs.DirStream
	folder *openFolder
}

var _ fs.FileSeekdirer = (*listing)(nil)

func (l *listing) Seekdir(ctx context.Context, offset uint64) syscall.Errno {
	seeker, ok := l.DirStream.(fs.FileSeekdirer)
	if !ok {
		return syscall.ENOTSUP
	}
	return seeker.Seekdir(ctx, offset)
}

func (l *listing) Close() {
	l.DirStream.Close()
	l.folder.addListings(-1)
}

// openFolder keeps a folder's size and times steady while it is being listed. Fetches and evictions alter those of the local
// folder, and tar would report that the folder changed as it was read. It is safe for concurrent use.
type openFolder struct {
	mu       sync.Mutex
	listings int
	// shown is what the kernel was last given, or nil if the folder has been edited since.
	shown *fuse.Attr
}

func (f *openFolder) addListings(count int) {
	f.mu.Lock()
	defer f.mu.Unlock()

	f.listings += count
}

// noteEdit must follow each change to the folder that is made through the mount, which has to show.
func (f *openFolder) noteEdit() {
	f.mu.Lock()
	defer f.mu.Unlock()

	f.shown = nil
}

// steady must be applied to all attributes of the folder that the kernel is given.
func (f *openFolder) steady(attr *fuse.Attr) {
	f.mu.Lock()
	defer f.mu.Unlock()

	if f.listings == 0 || f.shown == nil {
		f.shown = new(*attr)
		return
	}
	attr.Size = f.shown.Size
	attr.SetTimes(nil, new(f.shown.ModTime()), new(f.shown.ChangeTime()))
}
