package predict

import "hoard/internal/tree"

// Catalog is the files that exist, for the predictors that guess at files never yet opened.
// The zero value is empty.
type Catalog struct {
	folders map[string]*folder
	files   map[string]place
}

type folder struct{ files, folders []string }

type place struct {
	size  int64
	index int // among its folder's files
}

// Add lists a file, or updates its size.
func (c *Catalog) Add(path string, size int64) {
	if c.files == nil {
		c.files, c.folders = map[string]place{}, map[string]*folder{"": {}}
	}
	at, known := c.files[path]
	if at.size = size; !known {
		parent := c.folder(tree.Parent(path))
		at.index, parent.files = len(parent.files), append(parent.files, path)
	}
	c.files[path] = at
}

func (c *Catalog) folder(path string) *folder {
	if c.folders[path] == nil {
		parent := c.folder(tree.Parent(path))
		c.folders[path], parent.folders = &folder{}, append(parent.folders, path)
	}
	return c.folders[path]
}

// maxVisits bounds the work of one prediction in a very large folder or tree.
const maxVisits = 512

// picker gathers the files of one prediction.
type picker struct {
	catalog *Catalog
	from    string // the file just opened, which is never picked
	wants   func(path string) bool
	limit   int
	visits  int
	picked  []string
}

func (p *picker) done() bool { return len(p.picked) >= p.limit || p.visits >= maxVisits }

// pickIn takes a folder's files, starting after the one just opened, since people work through
// a folder in order.
func (p *picker) pickIn(path string) {
	f := p.catalog.folders[path]
	if p.visits++; f == nil {
		return
	}
	start := 0
	if at, ok := p.catalog.files[p.from]; ok && tree.Parent(p.from) == path {
		start = at.index + 1
	}
	for i := 0; i < len(f.files) && !p.done(); i++ {
		file := f.files[(start+i)%len(f.files)]
		if p.visits++; file != p.from && (p.wants == nil || p.wants(file)) {
			p.picked = append(p.picked, file)
		}
	}
}

// pickOutward takes files by how many steps their folder is from that of the file just opened.
func (p *picker) pickOutward() {
	start := tree.Parent(p.from)
	seen := map[string]bool{start: true}
	for queue := []string{start}; len(queue) > 0 && !p.done(); queue = queue[1:] {
		p.pickIn(queue[0])
		steps := []string{tree.Parent(queue[0])}
		if f := p.catalog.folders[queue[0]]; f != nil && !p.done() {
			steps = append(f.folders[:min(len(f.folders), maxVisits):min(len(f.folders), maxVisits)], steps...)
		}
		for _, next := range steps {
			if !seen[next] {
				seen[next], queue = true, append(queue, next)
			}
		}
	}
}

// spread shares a chance evenly among paths.
func spread(paths []string, chance float64) []Guess {
	list := make([]Guess, len(paths))
	for i, path := range paths {
		list[i] = Guess{path, chance / float64(len(paths))}
	}
	return list
}
