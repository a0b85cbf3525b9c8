package sync

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"strings"

	"hoard/internal/tree"
	"hoard/sync/apply"
	"hoard/sync/state"
)

// The fakes hold a disk, a remote and a journal in memory. Each call first passes through
// world.step, which may fail it, crash the run, or let a user act.

// node is a file or folder in memory.
type node struct {
	folder  bool
	content string
	stamp   state.Stamp
	mode    fs.FileMode

	// A power cut undoes what was not flushed, and brings back the file that this one replaced.
	nameUnflushed    bool
	contentUnflushed bool
	replaced         *node
}

func (n *node) localFile(path string) state.LocalFile {
	return state.LocalFile{Path: path, Stamp: n.stamp, Mode: n.mode}
}

func (n *node) markFlushed() {
	n.nameUnflushed = false
	n.replaced = nil
}

// memTree is a tree of files and folders, by path.
type memTree map[string]*node

func (t memTree) paths() []string { return slices.Sorted(maps.Keys(t)) }

func (t memTree) files() []string {
	return slices.DeleteFunc(t.paths(), func(p string) bool { return t[p].folder })
}

// isOwnFile reports whether the engine made a file for its own purposes.
func isOwnFile(path string) bool {
	return tree.IsReserved(path) || tree.IsOwn(path) || tree.Base(path) == apply.GitIgnoreName
}

func (t memTree) usersFiles() []string {
	return slices.DeleteFunc(t.files(), isOwnFile)
}

func (t memTree) file(path string) *node {
	n := t[path]
	if n == nil || n.folder {
		return nil
	}
	return n
}

func (t memTree) isFolder(path string) bool {
	return t[path] != nil && t[path].folder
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
			t[path] = &node{folder: true, stamp: state.Stamp{Identity: w.newIdentity()}}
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

func (t memTree) removeFolder(path string) error {
	if t.hasChildren(path) {
		return state.ErrNotEmpty
	}
	if t.file(path) == nil {
		delete(t, path)
	}
	return nil
}

func (t memTree) String() string {
	var out strings.Builder
	for _, path := range t.paths() {
		switch {
		case tree.IsReserved(path):
		case t[path].folder:
			fmt.Fprintf(&out, " %s/", path)
		case isOwnFile(path):
			fmt.Fprintf(&out, " %s", path)
		default:
			fmt.Fprintf(&out, " %s=%s", path, t[path].content)
		}
	}
	return strings.TrimSpace(out.String())
}
