package predict

import "hoard/internal/tree"

// maxVisits is how many files and folders one prediction may look at. It bounds the work in a very large folder or tree.
const maxVisits = 512

// picker gathers the files of one prediction from a catalogue.
type picker struct {
	catalog *Catalog
	opened  string                 // the file just opened, which is never picked
	accepts func(path string) bool // nil to accept any file
	limit   int

	visits int
	picked []string
}

func (p *picker) done() bool {
	return len(p.picked) >= p.limit || p.visits >= maxVisits
}

// pickIn takes a folder's files. It starts after the one just opened and wraps round, since people work
// through a folder in order.
func (p *picker) pickIn(path string) {
	p.visits++
	folder := p.catalog.folders[path]
	if folder == nil {
		return
	}

	start := 0
	opened, isListed := p.catalog.files[p.opened]
	if isListed && tree.Parent(p.opened) == path {
		start = opened.index + 1
	}

	for i := 0; i < len(folder.files) && !p.done(); i++ {
		p.visits++
		file := folder.files[(start+i)%len(folder.files)]
		if file != p.opened && (p.accepts == nil || p.accepts(file)) {
			p.picked = append(p.picked, file)
		}
	}
}

// pickOutward takes files by how many steps their folder is from that of the file just opened. Of folders
// that are one step from another, its subfolders come before its parent.
func (p *picker) pickOutward() {
	start := tree.Parent(p.opened)
	queue := []string{start}
	queued := map[string]bool{start: true}

	for len(queue) > 0 && !p.done() {
		path := queue[0]
		queue = queue[1:]
		p.pickIn(path)
		if p.done() {
			return
		}

		for _, subfolder := range p.subfolders(path) {
			if !queued[subfolder] {
				queued[subfolder] = true
				queue = append(queue, subfolder)
			}
		}
		parent := tree.Parent(path)
		if !queued[parent] {
			queued[parent] = true
			queue = append(queue, parent)
		}
	}
}

// subfolders returns no more of a folder's subfolders than could ever be visited.
func (p *picker) subfolders(path string) []string {
	folder := p.catalog.folders[path]
	if folder == nil {
		return nil
	}
	return folder.subfolders[:min(len(folder.subfolders), maxVisits)]
}
