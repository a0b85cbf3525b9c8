package sync

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"

	"hoard/internal/tree"
	"hoard/sync/state"
)

// version makes new content, most often of the same size as all the rest.
func (w *world) version() string {
	w.serial++
	padding := pick(w, []int{0, 0, 0, 0, 4, 8})
	content := fmt.Sprintf("v%05d%s.", w.serial, strings.Repeat("+", padding))
	w.wanted[content] = true
	w.whole[content] = true
	return content
}

func (w *world) randomPath() string {
	folder := pick(w, []string{"", "", "a", "a", "b", "a/b", "c", "r/.git"})
	return tree.Join(folder, pick(w, []string{"x", "y", "z", "a", "b", "d.db", "d.db-wal"}))
}

// editRemote saves a file straight on the remote, and sometimes keeps its time.
func (w *world) editRemote(path string) {
	modTime := w.tick()
	old := w.remote.tree.file(path)
	if !w.calm && old != nil && w.random.IntN(4) == 0 {
		modTime = old.stamp.ModTime
	}
	content := w.version()
	if w.remote.set(path, content, modTime) != nil {
		delete(w.wanted, content)
		return
	}
	if old != nil {
		delete(w.wanted, old.content)
	}
	w.noteUnits(w.remote.tree)
	w.note("remote: write %s=%s", path, content)
}

// write saves a file as a user would, in place or by way of a new file.
func (w *world) write(d *device, path, content string, inPlace bool) *node {
	t := d.local.tree
	if t.isFolder(path) || t.makeFolders(w, tree.Parent(path)) != nil {
		delete(w.wanted, content)
		return nil
	}
	n := &node{content: content, mode: 0o644, stamp: state.Stamp{
		Size:       int64(len(content)),
		ModTime:    w.tick() + d.skew,
		ChangeTime: w.tick(),
		Identity:   w.newIdentity(),
	}}
	if old, ok := t[path]; ok {
		delete(w.wanted, old.content)
		if inPlace {
			n.stamp.Identity = old.stamp.Identity
		}
	}
	t[path] = n
	w.note("%s: write %s=%s", d.name, path, content)
	return n
}

func (w *world) remove(d *device, top string) {
	for path, n := range d.local.tree {
		if tree.Within(path, top) {
			delete(w.wanted, n.content)
			delete(d.local.tree, path)
		}
	}
	w.note("%s: remove %s", d.name, top)
}

// act is one thing that a user does on a device. The numbers are cumulative percentages.
func (w *world) act(d *device) {
	defer w.noteUnits(d.local.tree)
	paths := slices.DeleteFunc(d.local.tree.paths(), isOwnFile)
	files := d.local.tree.usersFiles()
	choice := w.random.IntN(100)
	switch {
	case choice < 25 || len(files) == 0:
		w.write(d, w.randomPath(), w.version(), false)
	case choice < 45 || choice < 58 && w.calm:
		w.write(d, pick(w, files), w.version(), w.coin())
	case choice < 52:
		w.retag(d, pick(w, files), true)
	case choice < 58:
		w.retag(d, pick(w, files), false)
	case choice < 62:
		w.chmod(d, pick(w, files), pick(w, []fs.FileMode{0o600, 0o644, 0o755}))
	case choice < 72:
		w.remove(d, pick(w, paths))
	case choice < 95:
		w.renameSomewhere(d, pick(w, paths))
	default:
		folder := pick(w, []string{"a", "e", "b/e", "x"})
		err := d.local.tree.makeFolders(w, folder)
		w.note("%s: mkdir %s: %v", d.name, folder, err)
	}
}

// retag edits a file as a tag editor does, which keeps its modification time. Between runs, it can keep
// the whole stamp, as on a disk that has no change times.
func (w *world) retag(d *device, path string, keepStamp bool) {
	old := d.local.tree[path].stamp
	n := w.write(d, path, w.version(), true)
	n.stamp.ModTime = old.ModTime
	if keepStamp && w.running == nil && n.stamp.Size == old.Size {
		n.stamp = old
	}
}

func (w *world) renameSomewhere(d *device, from string) {
	if _, isUnit := tree.UnitOfFolder(from); isUnit && w.calm {
		// That would make ordinary files of a unit's, including some that this device has not seen.
		return
	}
	to := w.randomPath()
	if d.local.tree.isFolder(from) {
		to = pick(w, []string{"a", "b", "c", "e", "f", "a/b", "c/e"})
	}
	if d.local.tree.rename(w, from, to) == nil {
		d.local.flushAll()
		w.note("%s: rename %s %s", d.name, from, to)
	}
}

// enqueue renames or deletes an unhoarded file, as a user of the mount would.
func (w *world) enqueue(d *device) {
	offline := w.config(d)
	offline.Remote = nil
	e := New(offline)
	listing, listingErr := e.Listing(context.Background())
	entries, surveyErr := e.Survey(context.Background())
	if err := errors.Join(listingErr, surveyErr); err != nil {
		w.violate("%s could not look at its files offline: %v", d.name, err)
	}
	unhoarded := map[string]bool{}
	for _, entry := range entries {
		unhoarded[entry.Path] = entry.Presence == state.RemoteOnly && !isOwnFile(entry.Path)
	}
	listing.Files = slices.DeleteFunc(listing.Files, func(file state.RemoteFile) bool { return !unhoarded[file.Path] })
	if len(listing.Files) == 0 {
		return
	}
	file := pick(w, listing.Files)
	w.serial++
	queued := state.Queued{ID: w.serial, Path: file.Path, Version: file.Version}
	if w.remote.hashes && w.coin() {
		delete(w.wanted, strings.TrimPrefix(file.Hash, "#"))
	} else {
		queued.To = fmt.Sprintf("moved%d", w.serial)
	}
	d.store.queue = append(d.store.queue, queued)
	w.note("%s: queue %s -> %q", d.name, queued.Path, queued.To)
}

func (w *world) chmod(d *device, path string, mode fs.FileMode) {
	n := d.local.tree[path]
	n.mode = mode
	n.stamp.ChangeTime = w.tick()
	w.note("%s: chmod %o %s", d.name, mode, path)
}
