package sync

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"slices"
	"strings"
	"time"

	"hoard/internal/tree"
)

// The fakes hold a disk, a remote and a journal in memory. Each call first passes through
// world.step, which may fail it, crash the run, or let a user act.

type node struct {
	folder  bool
	content string
	stamp   Stamp
	mode    fs.FileMode

	nameUnflushed, contentUnflushed bool
	replaced                        *node // what a power cut brings back
}

type memTree map[string]*node

func (t memTree) paths() []string { return slices.Sorted(maps.Keys(t)) }

func (t memTree) files() []string {
	return slices.DeleteFunc(t.paths(), func(p string) bool { return t[p].folder })
}

func (t memTree) file(path string) *node {
	if n := t[path]; n != nil && !n.folder {
		return n
	}
	return nil
}

func (t memTree) holds(content string) bool {
	for _, n := range t {
		if !n.folder && n.content == content {
			return true
		}
	}
	return false
}

func (t memTree) hasChildren(folder string) bool {
	for path := range t {
		if path != folder && tree.Within(path, folder) {
			return true
		}
	}
	return false
}

var errInTheWay = errors.New("a file or folder is in the way")

func (t memTree) makeFolders(w *world, folder string) error {
	for path := range tree.Lineage(folder) {
		if t.file(path) != nil {
			return errInTheWay
		}
	}
	for path := range tree.Lineage(folder) {
		if t[path] == nil {
			t[path] = &node{folder: true, stamp: Stamp{Identity: w.newIdentity()}}
		}
	}
	return nil
}

func (t memTree) rename(w *world, from, to string) error {
	if t[to] != nil || tree.Within(to, from) {
		return errInTheWay
	}
	if err := t.makeFolders(w, tree.Parent(to)); err != nil {
		return err
	}
	t[from].stamp.ChangeTime = w.tick()
	for _, path := range t.paths() {
		if tree.Within(path, from) {
			t[tree.Rebase(path, from, to)] = t[path]
			delete(t, path)
		}
	}
	return nil
}

type memStaged struct {
	bytes.Buffer
	mode    fs.FileMode
	modTime int64
	flushed bool
}

func (s *memStaged) ReadAt(p []byte, at int64) (int, error) {
	return bytes.NewReader(s.Bytes()).ReadAt(p, at)
}
func (s *memStaged) Size() int64  { return int64(s.Len()) }
func (s *memStaged) Reset() error { s.Buffer.Reset(); return nil }
func (s *memStaged) Release()     {}
func (s *memStaged) Discard()     {}

func (s *memStaged) Seal(mode fs.FileMode, modTime time.Time) error {
	s.mode, s.modTime = mode, modTime.UnixNano()
	return nil
}

type memLocal struct {
	w          *world
	tree       memTree
	trash      []string
	unreadable string
}

func (l *memLocal) FoldsCase() bool { return false }

func (l *memLocal) Scan(context.Context) (scan Scan, err error) {
	for _, path := range l.tree.paths() {
		switch n := l.tree[path]; {
		case l.unreadable != "" && tree.Within(path, l.unreadable):
			if path == l.unreadable {
				scan.Opaque = append(scan.Opaque, Opaque{Path: path})
			}
		case n.folder:
			scan.Folders = append(scan.Folders, LocalFolder{Path: path, Identity: n.stamp.Identity})
		default:
			scan.Files = append(scan.Files, LocalFile{path, n.stamp, n.mode})
		}
	}
	return scan, nil
}

func (l *memLocal) Stat(path string) (LocalFile, error) {
	if err := l.w.step(); err != nil {
		return LocalFile{}, err
	}
	if n := l.tree.file(path); n != nil {
		return LocalFile{path, n.stamp, n.mode}, nil
	}
	return LocalFile{}, ErrAbsent
}

func (l *memLocal) StatFolder(path string) (LocalFolder, error) {
	if n := l.tree[path]; n != nil && n.folder {
		return LocalFolder{Path: path, Identity: n.stamp.Identity}, nil
	}
	return LocalFolder{}, ErrAbsent
}

type memReader struct{ *strings.Reader }

func (memReader) Close() error { return nil }

func (l *memLocal) Open(path string) (io.ReadSeekCloser, LocalFile, error) {
	file, err := l.Stat(path)
	if err != nil {
		return nil, file, err
	}
	return memReader{strings.NewReader(l.tree[path].content)}, file, nil
}

func (l *memLocal) Stage(string, int64) (Staged, error) { return &memStaged{}, l.w.step() }

func (l *memLocal) FlushStaged(files []Staged) error {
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
			if n := l.tree[path]; n != nil {
				n.nameUnflushed, n.replaced = false, nil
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
			n.content, n.stamp.Size = "", 0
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
		n.nameUnflushed, n.contentUnflushed, n.replaced = false, false, nil
	}
}

func (l *memLocal) expect(path string, stamp Stamp) (*node, error) {
	if n := l.tree.file(path); n != nil && n.stamp == stamp {
		return n, nil
	}
	return nil, ErrChanged
}

func (l *memLocal) Install(file Staged, path string, replacing *Stamp) (installed LocalFile, err error) {
	staged := file.(*memStaged)
	err = l.w.do(func() error {
		var old *node
		if replacing != nil {
			if old, err = l.expect(path, *replacing); err != nil {
				return err
			}
			l.trash = append(l.trash, old.content)
		} else if l.tree[path] != nil {
			return ErrChanged
		}
		if err := l.tree.makeFolders(l.w, tree.Parent(path)); err != nil {
			return err
		}
		n := &node{content: staged.String(), mode: staged.mode, nameUnflushed: true, contentUnflushed: !staged.flushed, replaced: old,
			stamp: Stamp{staged.Size(), staged.modTime, l.w.tick(), l.w.newIdentity()}}
		l.tree[path], installed = n, LocalFile{path, n.stamp, n.mode}
		return nil
	})
	return installed, err
}

func (l *memLocal) Trash(path string, expected Stamp) error {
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

func (l *memLocal) Evict(path string, expected Stamp) error {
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

func (l *memLocal) Move(from, to string) (moved LocalFile, err error) {
	err = l.w.do(func() error {
		if l.tree.file(from) == nil || l.tree[to] != nil {
			return ErrChanged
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

func (t memTree) removeFolder(path string) error {
	if t.hasChildren(path) {
		return ErrNotEmpty
	}
	if t.file(path) == nil {
		delete(t, path)
	}
	return nil
}

type memRemote struct {
	w                       *world
	tree                    memTree
	traits                  Traits
	hashes, times, dirMoves bool
	trash                   []string
	uploads                 int
	hidden                  string // left out of listings
}

func (r *memRemote) Traits() Traits { return r.traits }

// prune removes the folders that a bucket does not have.
func (r *memRemote) prune() {
	for _, path := range slices.Backward(r.tree.paths()) {
		if !r.traits.EmptyFolders && r.tree[path].folder {
			_ = r.tree.removeFolder(path)
		}
	}
}

func (r *memRemote) describe(path string) RemoteFile {
	n := r.tree[path]
	file := RemoteFile{Path: path, Version: Version{Size: int64(len(n.content))}}
	if r.times {
		file.ModTime = n.stamp.ModTime / 1e9 * 1e9
	}
	if r.hashes {
		file.Hash = "#" + n.content
	}
	return file
}

// List runs beside the local scan, so it must not draw on the world's randomness.
func (r *memRemote) List(_ context.Context, folder string) (listing Listing, err error) {
	if r.w.crashed {
		return listing, errCrash
	}
	if n := r.tree[folder]; folder != "" && (n == nil || !n.folder) {
		return listing, ErrAbsent
	}
	for _, path := range r.tree.paths() {
		switch {
		case path == folder || !tree.Within(path, folder) || folder == "" && path == r.hidden && !r.tree[path].folder:
		case r.tree[path].folder:
			listing.Folders = append(listing.Folders, path)
		default:
			listing.Files = append(listing.Files, r.describe(path))
		}
	}
	return listing, nil
}

func (r *memRemote) Stat(_ context.Context, name string) (RemoteFile, error) {
	r.w.interfereRemotely()
	if err := r.w.step(); err != nil {
		return RemoteFile{}, err
	}
	if r.tree.file(name) == nil {
		return RemoteFile{}, ErrAbsent
	}
	return r.describe(name), nil
}

func (r *memRemote) Open(_ context.Context, name string, offset int64) (Download, error) {
	if err := r.w.step(); err != nil {
		return Download{}, err
	}
	n := r.tree.file(name)
	if n == nil {
		return Download{}, ErrAbsent
	}
	content := n.content[min(int(offset), len(n.content)):]
	if r.w.fault(0.05) {
		content = content[:len(content)/2] // the connection drops with no error
	}
	return Download{io.NopCloser(strings.NewReader(content)), r.describe(name), time.Unix(0, n.stamp.ModTime)}, nil
}

func (r *memRemote) Matches(_ context.Context, file RemoteFile, content io.Reader, _ bool) (bool, error) {
	if file.Hash == "" {
		return false, errors.ErrUnsupported
	}
	all, err := io.ReadAll(content)
	return file.Hash == "#"+string(all), err
}

func (r *memRemote) set(name, content string, modTime int64) error {
	if n := r.tree[name]; n != nil && n.folder {
		return errInTheWay
	}
	if err := r.tree.makeFolders(r.w, tree.Parent(name)); err != nil {
		return err
	}
	r.tree[name] = &node{content: content, stamp: Stamp{ModTime: modTime}}
	return nil
}

func (r *memRemote) Put(_ context.Context, name string, upload Upload) (stored RemoteFile, err error) {
	err = r.w.do(func() error {
		content, err := io.ReadAll(upload.Content)
		if err != nil {
			return err
		}
		if r.traits.TearsUploads && r.w.fault(0.15) {
			if half := string(content[:len(content)/2]); r.w.random.IntN(2) == 0 && r.set(name, half, r.w.tick()) == nil {
				r.w.torn[half] = true
			} else if r.tree.file(name) != nil {
				delete(r.tree, name) // as rclone's WebDAV backend does
			}
			return errFault
		}
		r.uploads++
		if err := r.set(name, string(content), upload.Modified.UnixNano()); err != nil {
			return err
		}
		stored = r.describe(name)
		return nil
	})
	return stored, err
}

func (r *memRemote) Copy(_ context.Context, from, to string) error {
	return r.w.do(func() error {
		if n := r.tree.file(from); n != nil {
			return r.set(to, n.content, n.stamp.ModTime)
		}
		return ErrAbsent
	})
}

func (r *memRemote) Move(_ context.Context, from, to string) error {
	return r.w.do(func() error {
		if r.tree.file(from) == nil {
			return ErrAbsent
		}
		defer r.prune()
		return r.tree.rename(r.w, from, to)
	})
}

func (r *memRemote) MoveFolder(_ context.Context, from, to string) error {
	return r.w.do(func() error {
		if n := r.tree[from]; !r.dirMoves || n == nil || !n.folder || r.tree[to] != nil {
			return errors.ErrUnsupported
		}
		defer r.prune()
		return r.tree.rename(r.w, from, to)
	})
}

func (r *memRemote) Trash(_ context.Context, name string) error {
	return r.w.do(func() error {
		n := r.tree.file(name)
		if n == nil {
			return ErrAbsent
		}
		delete(r.tree, name)
		r.prune()
		r.trash = append(r.trash, n.content)
		r.w.deleted(n.content, "on the remote")
		return nil
	})
}

func (r *memRemote) Archive(context.Context, string) error { return r.w.step() }

func (l *memLocal) InUse(string) bool { return false }

func (r *memRemote) MakeFolder(_ context.Context, name string) error {
	return r.w.do(func() error { return r.tree.makeFolders(r.w, name) })
}

func (r *memRemote) RemoveFolder(_ context.Context, name string) error {
	return r.w.do(func() error { return r.tree.removeFolder(name) })
}

type memJournal struct {
	w          *world
	records    map[string]Record
	listing    Listing
	queue      []Queued
	conflicts  map[string]Conflict
	reconciled int64
}

func newJournal(w *world) *memJournal {
	return &memJournal{w: w, records: map[string]Record{}, conflicts: map[string]Conflict{}}
}

func (j *memJournal) Baseline() (Baseline, error) {
	b := Baseline{Listing: j.listing, Queue: slices.Clone(j.queue), Reconciled: j.reconciled}
	b.Listing.Files = slices.Clone(b.Listing.Files)
	for _, path := range slices.Sorted(maps.Keys(j.records)) {
		b.Records = append(b.Records, j.records[path])
	}
	for _, name := range slices.Sorted(maps.Keys(j.conflicts)) {
		b.Conflicts = append(b.Conflicts, j.conflicts[name])
	}
	return b, nil
}

func (j *memJournal) write(change func()) error {
	return j.w.do(func() error {
		change()
		return nil
	})
}

// SaveRecords can die between any two records, as a batch too large for one transaction can.
func (j *memJournal) SaveRecords(records ...Record) error {
	for _, record := range records {
		if err := j.write(func() { j.records[record.Path] = record }); err != nil {
			return err
		}
	}
	return nil
}

func (j *memJournal) DropRecords(paths ...string) error {
	return j.write(func() { maps.DeleteFunc(j.records, func(p string, _ Record) bool { return slices.Contains(paths, p) }) })
}

func (j *memJournal) SaveListing(listing Listing) error {
	return j.write(func() { j.listing = listing })
}

func (j *memJournal) SaveConflict(c Conflict) error {
	return j.write(func() { j.conflicts[c.Copy] = c })
}

func (j *memJournal) Dequeue(id uint64) error {
	return j.write(func() { j.queue = slices.DeleteFunc(j.queue, func(q Queued) bool { return q.ID == id }) })
}

func (j *memJournal) SaveReconciled(at int64) error { return j.write(func() { j.reconciled = at }) }

func (t memTree) String() string {
	var out strings.Builder
	for _, path := range t.paths() {
		if t[path].folder {
			fmt.Fprintf(&out, " %s/", path)
		} else {
			fmt.Fprintf(&out, " %s=%s", path, t[path].content)
		}
	}
	return strings.TrimSpace(out.String())
}
