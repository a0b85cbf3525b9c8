package state

import (
	"cmp"
	"iter"
	"maps"
	"slices"
	"strings"

	"hoard/internal/tree"
)

// Tree is a listing, and the records that go with it, in the form in which a rename or a delete costs by what it moves.
// The mount holds one, the observer replays the queue on one, and the executor follows its own steps on one. Each can
// keep a Note of its own with a file or folder. It is not safe for concurrent use.
type Tree[Note any] struct {
	top    treeNode[Note]
	listed Listing // for its opaque paths and its spelling, which no step changes
}

// TreeEntry is what a Tree has at one path. Some remotes allow a file and a folder of one name.
type TreeEntry[Note any] struct {
	File     RemoteFile // of a folder, only the path
	IsFile   bool
	IsFolder bool
	Record   *Record // may be nil, and may be all that is there
	Note     Note
}

// IsListed reports whether the remote has something there.
func (e *TreeEntry[Note]) IsListed() bool {
	return e != nil && (e.IsFile || e.IsFolder)
}

type treeNode[Note any] struct {
	TreeEntry[Note]
	children map[string]*treeNode[Note]
}

// NewTree copies a listing. It takes the records over, and changes their paths as they move.
func NewTree[Note any](listing Listing, records []Record) *Tree[Note] {
	t := &Tree[Note]{listed: Listing{Opaque: listing.Opaque, Spelling: listing.Spelling}}
	t.top.IsFolder = true
	for _, folder := range listing.Folders {
		t.Add(folder).IsFolder = true
	}
	for _, file := range listing.Files {
		entry := t.Add(file.Path)
		entry.File, entry.IsFile = file, true
	}
	for i := range records {
		t.Add(records[i].Path).Record = &records[i]
	}
	return t
}

func (t *Tree[Note]) node(path string) *treeNode[Note] {
	node := &t.top
	for name := range strings.SplitSeq(path, "/") {
		if node != nil && name != "" {
			node = node.children[name]
		}
	}
	return node
}

// At returns the entry at a path, or nil.
func (t *Tree[Note]) At(path string) *TreeEntry[Note] {
	if node := t.node(path); node != nil {
		return &node.TreeEntry
	}
	return nil
}

// Add is At, but makes an empty entry if there is none.
func (t *Tree[Note]) Add(path string) *TreeEntry[Note] {
	node := &t.top
	for end := 0; end < len(path); end++ {
		name, _, _ := strings.Cut(path[end:], "/")
		end += len(name)
		child := node.children[name]
		if child == nil {
			if node.children == nil {
				node.children = map[string]*treeNode[Note]{}
			}
			child = &treeNode[Note]{}
			child.File.Path = path[:end]
			node.children[name] = child
		}
		node = child
	}
	return &node.TreeEntry
}

// Children yields the entries directly in a folder, by their last names and in no order.
func (t *Tree[Note]) Children(folder string) iter.Seq2[string, *TreeEntry[Note]] {
	return func(yield func(string, *TreeEntry[Note]) bool) {
		for name, child := range cmp.Or(t.node(folder), &treeNode[Note]{}).children {
			if !yield(name, &child.TreeEntry) {
				return
			}
		}
	}
}

// Within yields the entries at and below a path. A folder comes before what it holds, and there is no other order.
func (t *Tree[Note]) Within(top string) iter.Seq[*TreeEntry[Note]] {
	return func(yield func(*TreeEntry[Note]) bool) {
		if node := t.node(top); node != nil {
			node.walk(yield)
		}
	}
}

func (n *treeNode[Note]) walk(yield func(*TreeEntry[Note]) bool) bool {
	if !yield(&n.TreeEntry) {
		return false
	}
	for _, child := range n.children {
		if !child.walk(yield) {
			return false
		}
	}
	return true
}

// HasFile reports whether the remote has a file at a path.
func (t *Tree[Note]) HasFile(path string) bool {
	entry := t.At(path)
	return entry != nil && entry.IsFile
}

// HasFolder reports whether the remote has a folder at a path.
func (t *Tree[Note]) HasFolder(path string) bool {
	entry := t.At(path)
	return entry != nil && entry.IsFolder
}

// HasFileAtOrAbove reports whether a file stands at a path, or where one of its folders would.
func (t *Tree[Note]) HasFileAtOrAbove(path string) bool {
	return slices.ContainsFunc(slices.Collect(tree.Lineage(path)), t.HasFile)
}

// Blocks reports whether something is in the way of a new file at a path.
func (t *Tree[Note]) Blocks(path string) bool {
	return t.HasFolder(path) || t.HasFileAtOrAbove(path)
}

// Flatten returns the listing and the records as they now are, sorted.
func (t *Tree[Note]) Flatten() (Listing, []Record) {
	listing := t.listed
	var records []Record
	for entry := range t.Within("") {
		if entry.IsFile {
			listing.Files = append(listing.Files, entry.File)
		}
		if entry.IsFolder && entry != &t.top.TreeEntry {
			listing.Folders = append(listing.Folders, entry.File.Path)
		}
		if entry.Record != nil {
			records = append(records, *entry.Record)
		}
	}
	listing.Sort()
	tree.Sort(records, RecordPath)
	return listing, records
}

// prune drops the nodes at and below a path that hold nothing, so that later steps need not walk them.
func (t *Tree[Note]) prune(path string) {
	if node := t.node(path); node != nil && path != "" && node.pruneChildren() {
		delete(t.node(tree.Parent(path)).children, tree.Base(path))
	}
}

// pruneChildren reports whether the node itself is left with nothing.
func (n *treeNode[Note]) pruneChildren() bool {
	maps.DeleteFunc(n.children, func(_ string, child *treeNode[Note]) bool { return child.pruneChildren() })
	return len(n.children) == 0 && !n.IsListed() && n.Record == nil
}
