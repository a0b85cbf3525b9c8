package usage

import (
	"iter"
	"slices"

	"hoard/cluster"
	"hoard/internal/tree"
	"hoard/sync/state"
)

// File is a file of either side.
type File = state.Entry

// absent stands for the number of a file that has no history, and the position of one that is not listed.
const absent = -1

// Catalog ties the files that exist to their histories.
//
// Throughout the chooser a file has two names. An int is its position among the sorted files, and a
// cluster.File is its number in the log. A file may lack either.
type Catalog struct {
	log      *Log
	files    []File
	tomorrow int32
	clusters [][]cluster.File

	// Both are nil when there is no history.
	ids       []cluster.File // by position
	positions []int32        // by number
}

// NewCatalog ties files, which must be sorted by path, to a settled log. It changes neither.
func NewCatalog(log *Log, files []File) *Catalog {
	c := &Catalog{log: log, files: files, tomorrow: log.Today() + 1}
	if !c.HasHistory() {
		return c
	}

	c.clusters = log.Clusters(c.tomorrow)
	c.ids = make([]cluster.File, len(files))
	c.positions = slices.Repeat([]int32{absent}, log.FileCount())
	for file := range files {
		id, known := log.Find(files[file].Path)
		if known {
			c.ids[file] = id
			c.positions[id] = int32(file)
		} else {
			c.ids[file] = absent
		}
	}
	return c
}

// Log returns the log that the catalog was made from.
func (c *Catalog) Log() *Log { return c.log }

// Files returns the files, sorted by path.
func (c *Catalog) Files() []File { return c.files }

// HasHistory reports whether the log holds any use.
func (c *Catalog) HasHistory() bool { return c.tomorrow > 0 }

// Tomorrow returns the number of the next active day. All use so far comes before it.
func (c *Catalog) Tomorrow() int32 { return c.tomorrow }

// Clusters returns the groups of files that are used together, each sorted. They may overlap, and may
// hold files that no longer exist.
func (c *Catalog) Clusters() [][]cluster.File { return c.clusters }

// ID returns a file's number in the log, if it has a history.
func (c *Catalog) ID(file int) (cluster.File, bool) {
	if c.ids == nil {
		return absent, false
	}
	id := c.ids[file]
	return id, id != absent
}

// Position returns where a file of the log is among the files, if it exists.
func (c *Catalog) Position(id cluster.File) (int, bool) {
	file := c.positions[id]
	return int(file), file != absent
}

// Uses returns a file's latest days of use, oldest first.
func (c *Catalog) Uses(file int) []Use {
	id, known := c.ID(file)
	if !known {
		return nil
	}
	return c.log.Uses(id)
}

// LastUse returns when a file was last used, in Unix nanoseconds, or zero.
func (c *Catalog) LastUse(file int) int64 {
	id, known := c.ID(file)
	if !known {
		return 0
	}
	return c.log.LastUse(id)
}

// Index returns the position of the file at path, or -1.
func (c *Catalog) Index(path string) int {
	file := tree.Index(c.files, path, pathOfFile)
	if file < len(c.files) && c.files[file].Path == path {
		return file
	}
	return -1
}

// Within yields the position of the file at path, or else those of the files below it, in order.
func (c *Catalog) Within(path string) iter.Seq[int] {
	first := c.Index(path)
	end := first + 1
	if first < 0 {
		first, end = c.Span(path)
	}

	return func(yield func(int) bool) {
		for file := first; file < end; file++ {
			if !yield(file) {
				return
			}
		}
	}
}

// Span returns the position of the first file below a folder, and the position after the last.
func (c *Catalog) Span(folder string) (first, end int) {
	// No name sorts before a zero byte, so this is where the folder's files begin.
	first = tree.Index(c.files, tree.Join(folder, "\x00"), pathOfFile)
	return first, first + len(tree.Below(c.files, folder, pathOfFile))
}

func pathOfFile(file *File) string { return file.Path }
