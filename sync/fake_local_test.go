package sync

import (
	"bytes"
	"cmp"
	"context"
	"io"
	"io/fs"
	"strings"
	"time"

	"hoard/internal/tree"
	"hoard/sync/state"
)

type memStaged struct {
	bytes.Buffer
	mode    fs.FileMode
	modTime int64
	flushed bool
}

func (s *memStaged) ReadAt(p []byte, at int64) (int, error) {
	return bytes.NewReader(s.Bytes()).ReadAt(p, at)
}

func (s *memStaged) Size() int64 { return int64(s.Len()) }

func (s *memStaged) Release() {}

func (s *memStaged) Discard() {}

func (s *memStaged) Reset() error {
	s.Buffer.Reset()
	return nil
}

func (s *memStaged) Seal(mode fs.FileMode, modTime time.Time) error {
	s.mode = cmp.Or(mode, state.UsualMode)
	s.modTime = modTime.UnixNano()
	return nil
}

// memLocal is a device's disk.
type memLocal struct {
	w          *world
	tree       memTree
	trash      []string
	unreadable string // a path that scans report as opaque
}

func (l *memLocal) FoldsCase() bool { return false }

func (l *memLocal) InUse(string) bool { return false }

func (l *memLocal) Scan(context.Context) (scan state.Scan, err error) {
	for _, path := range l.tree.paths() {
		n := l.tree[path]
		switch {
		case l.unreadable != "" && tree.Within(path, l.unreadable):
			if path == l.unreadable {
				scan.Opaque = append(scan.Opaque, state.Opaque{Path: path})
			}
		case n.folder:
			scan.Folders = append(scan.Folders, state.LocalFolder{Path: path, Identity: n.stamp.Identity})
		default:
			scan.Files = append(scan.Files, n.localFile(path))
		}
	}
	return scan, nil
}

func (l *memLocal) Stat(path string) (state.LocalFile, error) {
	if err := l.w.step(); err != nil {
		return state.LocalFile{}, err
	}
	n := l.tree.file(path)
	if n == nil {
		return state.LocalFile{}, state.ErrAbsent
	}
	return n.localFile(path), nil
}

func (l *memLocal) StatFolder(path string) (state.LocalFolder, error) {
	if !l.tree.isFolder(path) {
		return state.LocalFolder{}, state.ErrAbsent
	}
	return state.LocalFolder{Path: path, Identity: l.tree[path].stamp.Identity}, nil
}

type memReader struct{ *strings.Reader }

func (memReader) Close() error { return nil }

func (l *memLocal) Open(path string) (io.ReadSeekCloser, state.LocalFile, error) {
	file, err := l.Stat(path)
	if err != nil {
		return nil, file, err
	}
	return memReader{strings.NewReader(l.tree[path].content)}, file, nil
}

func (l *memLocal) Stage(string, int64) (state.Staged, error) { return &memStaged{}, l.w.step() }

func (l *memLocal) FlushStaged(files []state.Staged) error {
	return l.w.do(func() error {
		for _, file := range files {
			file.(*memStaged).flushed = true
		}
		return nil
	})
}

func (l *memLocal) FlushNames(paths []string) error {
	return l.w.do(func() error {
		for _, path := range paths {
			if n, ok := l.tree[path]; ok {
				n.markFlushed()
			}
		}
		return nil
	})
}

// cutPower undoes whatever was not flushed.
func (l *memLocal) cutPower() {
	for path, n := range l.tree {
		switch {
		case n.contentUnflushed:
			n.content = ""
			n.stamp.Size = 0
		case n.nameUnflushed && n.replaced != nil:
			l.tree[path] = n.replaced
		case n.nameUnflushed:
			delete(l.tree, path)
		}
	}
}

// flushAll is what the kernel does in its own time after a run that did not lose power.
func (l *memLocal) flushAll() {
	for _, n := range l.tree {
		n.markFlushed()
		n.contentUnflushed = false
	}
}

func (l *memLocal) expect(path string, stamp state.Stamp) (*node, error) {
	n := l.tree.file(path)
	if n == nil || n.stamp != stamp {
		return nil, state.ErrChanged
	}
	return n, nil
}

func (l *memLocal) Install(file state.Staged, path string, replacing *state.Stamp) (installed state.LocalFile, err error) {
	staged := file.(*memStaged)
	err = l.w.do(func() error {
		var old *node
		if replacing != nil {
			old, err = l.expect(path, *replacing)
			if err != nil {
				return err
			}
			l.trash = append(l.trash, old.content)
		} else if l.tree[path] != nil {
			return state.ErrChanged
		}
		if err := l.tree.makeFolders(l.w, tree.Parent(path)); err != nil {
			return err
		}
		n := &node{
			content:          staged.String(),
			mode:             staged.mode,
			stamp:            state.Stamp{Size: staged.Size(), ModTime: staged.modTime, ChangeTime: l.w.tick(), Identity: l.w.newIdentity()},
			nameUnflushed:    true,
			contentUnflushed: !staged.flushed,
			replaced:         old,
		}
		l.tree[path] = n
		installed = n.localFile(path)
		return nil
	})
	return installed, err
}

func (l *memLocal) Trash(path string, expected state.Stamp) error {
	return l.w.do(func() error {
		n, err := l.expect(path, expected)
		if err == nil {
			l.w.deleted(n.content, "locally")
			l.trash = append(l.trash, n.content)
			delete(l.tree, path)
		}
		return err
	})
}

func (l *memLocal) Evict(path string, expected state.Stamp) error {
	return l.w.do(func() error {
		n, err := l.expect(path, expected)
		if err == nil {
			if !l.w.remote.tree.holds(n.content) && l.w.wanted[n.content] {
				l.w.violate("promise 3: evicted %q, which the remote does not hold", n.content)
			}
			delete(l.tree, path)
		}
		return err
	})
}

func (l *memLocal) Move(from, to string) (moved state.LocalFile, err error) {
	err = l.w.do(func() error {
		if l.tree.file(from) == nil || l.tree[to] != nil {
			return state.ErrChanged
		}
		return l.tree.rename(l.w, from, to)
	})
	return moved, err
}

func (l *memLocal) MakeFolder(path string) error {
	return l.w.do(func() error { return l.tree.makeFolders(l.w, path) })
}

func (l *memLocal) RemoveFolder(path string) error {
	return l.w.do(func() error { return l.tree.removeFolder(path) })
}

func (*memLocal) WhyNotStorable(string, bool) string { return "" }

func (l *memLocal) SetAttributes(path string, expected state.Stamp, wanted state.Attributes) (file state.LocalFile, err error) {
	err = l.w.do(func() error {
		n, err := l.expect(path, expected)
		if err != nil {
			return err
		}
		n.mode = cmp.Or(wanted.Mode, n.mode)
		n.stamp.ModTime = cmp.Or(wanted.ModTime, n.stamp.ModTime)
		n.stamp.ChangeTime = l.w.tick()
		file = n.localFile(path)
		return nil
	})
	return file, err
}
