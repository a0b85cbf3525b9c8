package likelihood

import (
	"strings"

	"hoard/cluster/usage"
	"hoard/internal/tree"
)

// Candidates is the files to estimate, sorted into groups by their names. Making it is costly for a
// large remote, so one serves both Model.Refit and Model.Estimate.
type Candidates struct {
	catalog *usage.Catalog

	groups  []groupNumbers // by file; nil when there is no history
	parents []int32        // by folder; the top is 0, and a folder comes after its parent

	typeCount, kindCount, namesakeCount int
}

// groupNumbers says which groups a file is in.
type groupNumbers struct {
	folder    int32
	fileType  int32 // the same extension
	kind      int32 // the same folder and extension
	namesakes int32 // the same folder and first word
}

// NewCandidates groups the files of a catalog.
func NewCandidates(catalog *usage.Catalog) *Candidates {
	c := &Candidates{catalog: catalog}
	if catalog.HasHistory() {
		c.group()
	}
	return c
}

// Catalog returns the files with their histories.
func (c *Candidates) Catalog() *usage.Catalog { return c.catalog }

func (c *Candidates) group() {
	type inFolder struct {
		folder int32
		name   string
	}
	folders := folderNumbering{numbers: map[string]int32{"": 0}, parents: []int32{0}}
	types := numbering[string]{}
	kinds := numbering[inFolder]{}
	namesakes := numbering[inFolder]{}

	files := c.catalog.Files()
	c.groups = make([]groupNumbers, len(files))
	folderPath := ""
	var folder int32
	for file := range files {
		path := files[file].Path
		// Sorted files mostly share the folder of the one before, which spares a look-up.
		if parent := tree.Parent(path); parent != folderPath {
			folderPath = parent
			folder = folders.number(parent)
		}

		extension := tree.Ext(path)
		c.groups[file] = groupNumbers{
			folder:    folder,
			fileType:  types.number(extension),
			kind:      kinds.number(inFolder{folder: folder, name: extension}),
			namesakes: namesakes.number(inFolder{folder: folder, name: firstWord(tree.Base(path))}),
		}
	}

	c.parents = folders.parents
	c.typeCount = len(types)
	c.kindCount = len(kinds)
	c.namesakeCount = len(namesakes)
}

// firstWord returns a name up to its first separator. One at the very start, as in .profile, is kept.
func firstWord(name string) string {
	if end := strings.IndexAny(name[1:], "._- "); end >= 0 {
		return name[:end+1]
	}
	return name
}

// numbering numbers keys from zero, in the order in which they are first seen.
type numbering[K comparable] map[K]int32

func (n numbering[K]) number(key K) int32 {
	number, seen := n[key]
	if !seen {
		number = int32(len(n))
		n[key] = number
	}
	return number
}

// folderNumbering numbers folders so that each comes after its parent.
type folderNumbering struct {
	numbers map[string]int32
	parents []int32
}

func (n *folderNumbering) number(path string) int32 {
	if number, seen := n.numbers[path]; seen {
		return number
	}
	parent := n.number(tree.Parent(path))
	number := int32(len(n.parents))
	n.numbers[path] = number
	n.parents = append(n.parents, parent)
	return number
}
