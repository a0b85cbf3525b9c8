package cluster

import (
	"cmp"
	"slices"
	"strings"
)

const (
	nearShare  = 0.4  // of a file's strongest link, from which a neighbour counts as near
	mergeAt    = 0.65 // the affinity from which two files' clusters become one
	overlapAt  = 0.45 // and from which each only joins the other's
	pairBonus  = 0.15
	stepCost   = 0.03 // of affinity, for each step between the files' folders
	maxSteps   = 5
	maxMembers = 400 // merging stops here, or one chain of links would swallow everything
	hubDegree  = 5 * maxNeighbours
)

type edge struct {
	a, b     File
	affinity float32
}

// Clusters returns the groups that were known before the given day, each sorted. They may overlap.
// path gives a file's present name, or "" for one that is gone.
func (g *Graph) Clusters(path func(File) string, before int32) [][]File {
	edges := g.edges(g.near(path, before), path)
	slices.SortFunc(edges, func(x, y edge) int {
		return cmp.Or(cmp.Compare(y.affinity, x.affinity), cmp.Compare(x.a, y.a), cmp.Compare(x.b, y.b))
	})
	sets := newPartition(len(g.links))
	for _, e := range edges {
		if e.affinity >= mergeAt {
			sets.merge(e.a, e.b)
		}
	}
	members := make([][]File, len(g.links))
	for file := range File(len(g.links)) {
		if root := sets.root(file); sets.size[root] > 1 {
			members[root] = append(members[root], file)
		}
	}
	for _, e := range edges {
		for _, ends := range [2][2]File{{e.a, e.b}, {e.b, e.a}} {
			host := sets.root(ends[0])
			if size := int(sets.size[host]); size > 1 && host != sets.root(ends[1]) && len(members[host]) < size+(size+1)/2 && !slices.Contains(members[host][size:], ends[1]) {
				members[host] = append(members[host], ends[1])
			}
		}
	}
	members = slices.DeleteFunc(members, func(files []File) bool { return files == nil })
	for _, files := range members {
		slices.Sort(files)
	}
	return slices.Clone(members)
}

// near returns each file's near neighbours. A file that everything touches has none and is none.
func (g *Graph) near(path func(File) string, before int32) [][]File {
	degree := make([]int32, len(g.links))
	for _, links := range g.links {
		for i := range links {
			if int(links[i].to) < len(degree) {
				degree[links[i].to]++
			}
		}
	}
	counts := func(file File) bool { return int(file) < len(degree) && degree[file] < hubDegree && path(file) != "" }
	near := make([][]File, len(g.links))
	var strengths [maxNeighbours]float32
	for file, links := range g.links {
		if len(links) == 0 || !counts(File(file)) {
			continue
		}
		for i := range links {
			if strengths[i] = 0; links[i].born < before && counts(links[i].to) {
				strengths[i] = links[i].strength(before)
			}
		}
		least := nearShare * slices.Max(strengths[:len(links)])
		for i := range links {
			if strengths[i] > 0 && (strengths[i] >= least || links[i].pairings > 0) {
				near[file] = append(near[file], links[i].to)
			}
		}
	}
	return near
}

// edges scores each pair of files that are near each other by the neighbours that they share.
func (g *Graph) edges(near [][]File, path func(File) string) (edges []edge) {
	marks := make([]File, len(near))
	for index, mine := range near {
		a := File(index)
		for _, file := range mine {
			marks[file] = a + 1
		}
		for _, b := range mine {
			if b < a || !slices.Contains(near[b], a) {
				continue
			}
			shared := 2 // each other
			for _, file := range near[b] {
				if marks[file] == a+1 {
					shared++
				}
			}
			affinity := 2 * float32(shared) / float32(len(mine)+len(near[b])+2)
			if affinity+pairBonus < overlapAt {
				continue
			}
			if slices.ContainsFunc(g.links[a], func(l link) bool { return l.to == b && l.pairings > 0 }) {
				affinity += pairBonus
			}
			if affinity -= stepCost * float32(min(folderSteps(path(a), path(b)), maxSteps)); affinity >= overlapAt {
				edges = append(edges, edge{a, b, affinity})
			}
		}
	}
	return edges
}

// folderSteps counts the moves up and down from one file's folder to another's.
func folderSteps(a, b string) int {
	common := 0
	for i := 0; i < min(len(a), len(b)) && a[i] == b[i]; i++ {
		if a[i] == '/' {
			common = i + 1
		}
	}
	return strings.Count(a[common:], "/") + strings.Count(b[common:], "/")
}

// partition is a union-find over files.
type partition struct {
	parent []File
	size   []int32
}

func newPartition(files int) *partition {
	p := &partition{make([]File, files), make([]int32, files)}
	for i := range p.parent {
		p.parent[i], p.size[i] = File(i), 1
	}
	return p
}

func (p *partition) root(file File) File {
	for p.parent[file] != file {
		p.parent[file] = p.parent[p.parent[file]]
		file = p.parent[file]
	}
	return file
}

func (p *partition) merge(a, b File) {
	if a, b = p.root(a), p.root(b); a != b && p.size[a]+p.size[b] <= maxMembers {
		p.parent[max(a, b)], p.size[min(a, b)] = min(a, b), p.size[a]+p.size[b]
	}
}
