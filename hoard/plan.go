package hoard

import (
	"cmp"
	"iter"
	"maps"
	"slices"
	"strings"
	"time"

	"hoard/cluster"
	"hoard/internal/tree"
	hsync "hoard/sync"
)

// Plan is what a quota would hold, and why.
type Plan struct {
	Offline bool      // it was made from the stored listing
	Listed  time.Time // when the remote was listed

	ranking   *Ranking
	selection *Selection
	now       time.Time
}

// At returns the same plan for another quota.
func (p *Plan) At(quota int64) *Plan {
	other := *p
	other.selection = p.ranking.Choose(quota)
	return &other
}

// Files returns every file of both sides, sorted by path.
func (p *Plan) Files() []File { return p.ranking.files }

// Planned is one file's place in a plan.
type Planned struct {
	Path     string         `json:"path"`
	Size     int64          `json:"size"`
	Chance   float32        `json:"chance"`
	Reason   Reason         `json:"reason"`
	Presence hsync.Presence `json:"state"`
	Local    bool           `json:"local"`
	Chosen   bool           `json:"chosen"`
}

func (p *Plan) planned(i int) Planned {
	file := &p.ranking.files[i]
	return Planned{file.Path, file.Size, p.ranking.chances[i], p.ranking.lots[p.ranking.lotOf[i]].reason, file.Presence, file.IsLocal, p.selection.Has(i)}
}

// Ranked yields every file, the most valuable first.
func (p *Plan) Ranked() iter.Seq[Planned] {
	return func(yield func(Planned) bool) {
		for _, l := range p.ranking.lots {
			for i := l.first; i >= 0; i = p.ranking.next[i] {
				if !yield(p.planned(int(i))) {
					return
				}
			}
		}
	}
}

// Below yields the file at path or the files under it, in order of name.
func (p *Plan) Below(path string) iter.Seq[Planned] {
	return func(yield func(Planned) bool) {
		more := true
		p.ranking.each(path, func(i int) { more = more && yield(p.planned(i)) })
	}
}

// Amount is a number of files and their size.
type Amount struct {
	Files int   `json:"files"`
	Bytes int64 `json:"bytes"`
}

func (a *Amount) add(size int64) { a.Files, a.Bytes = a.Files+1, a.Bytes+size }

// Group is an amount under one folder.
type Group struct {
	Path string `json:"path"` // a folder with a slash, or a lone file
	Amount
}

// Movement is files that a plan treats alike, in all and by folder.
type Movement struct {
	Amount
	Groups []Group `json:"groups"`
}

// Summary is a plan that fits a screen.
type Summary struct {
	Quota       int64    `json:"quota"`
	TripHours   float64  `json:"trip_hours"`
	All         Amount   `json:"all"`
	Chosen      Amount   `json:"chosen"`
	Fetch       Movement `json:"fetch"`
	Evict       Movement `json:"evict"`
	JustOut     Movement `json:"just_out"`        // the best of what did not fit
	PinsOver    int64    `json:"pins_over_quota"` // bytes
	HasHistory  bool     `json:"has_history"`
	Coverage    float64  `json:"coverage"`
	ForCoverage []Point  `json:"quota_for_coverage"`
}

// Summary sums the plan up.
func (p *Plan) Summary() Summary {
	const justOut = 50
	r := p.ranking
	s := Summary{Quota: p.selection.quota, TripHours: r.rules.Trip.Hours(), HasHistory: r.scene != nil,
		Coverage: p.selection.Coverage(), ForCoverage: r.QuotasFor(0.90, 0.95, 0.99), PinsOver: p.pinsOver()}
	var fetch, evict, out []Group
	for file := range p.Ranked() {
		if file.Reason == Gone {
			continue
		}
		one := Group{file.Path, Amount{1, file.Size}}
		if s.All.add(file.Size); file.Chosen {
			s.Chosen.add(file.Size)
		}
		switch {
		case file.Chosen && !file.Local:
			fetch = append(fetch, one)
		case !file.Chosen && file.Local:
			evict = append(evict, one)
		}
		if !file.Chosen && file.Reason <= NeverUsed && len(out) < justOut {
			out = append(out, one)
		}
	}
	s.Fetch, s.Evict, s.JustOut = movement(fetch), movement(evict), movement(out)
	return s
}

// pinsOver returns by how many bytes the pins exceed the quota.
func (p *Plan) pinsOver() int64 {
	var pinned, unsent int64
	for _, l := range p.ranking.lots {
		if l.reason > Pinned {
			break
		}
		if l.reason == Pinned {
			pinned += l.size
		} else {
			unsent += l.size
		}
	}
	return min(max(pinned+min(unsent, p.selection.quota/2)-p.selection.quota, 0), pinned)
}

// movement groups files by folder, splitting the largest folders for as long as they fit a few lines.
func movement(files []Group) Movement {
	const lines = 6
	m := Movement{Groups: []Group{}}
	for _, file := range files {
		m.add(file.Bytes)
	}
	for depth := 1; depth <= 4 && len(files) > 0; depth++ {
		groups := groupAt(files, depth)
		if depth > 1 && len(groups) > lines {
			break
		}
		m.Groups = groups
	}
	slices.SortFunc(m.Groups, func(a, b Group) int { return cmp.Or(cmp.Compare(b.Bytes, a.Bytes), cmp.Compare(a.Path, b.Path)) })
	return m
}

func groupAt(files []Group, depth int) []Group {
	groups := map[string]Group{}
	for _, file := range files {
		end := 0
		for range depth {
			end += strings.IndexByte(file.Path[end:], '/') + 1
		}
		key := cmp.Or(file.Path[:end], "./")
		group, seen := groups[key]
		if group.Path = key; !seen {
			group.Path = file.Path
		}
		group.add(file.Bytes)
		groups[key] = group
	}
	return slices.Collect(maps.Values(groups))
}

// Cluster is a group of files that are used together.
type Cluster struct {
	Name     string    `json:"name"`
	Bytes    int64     `json:"bytes"`
	Chosen   Amount    `json:"chosen"`
	LastUsed time.Time `json:"last_used"`
	Files    []string  `json:"files"`
}

// Clusters returns the groups, the most recently used first.
func (p *Plan) Clusters() []Cluster {
	clusters := []Cluster{}
	for _, members := range p.ranking.Clusters() {
		clusters = append(clusters, p.describeCluster(members))
	}
	return clusters
}

func (p *Plan) describeCluster(members []int) (c Cluster) {
	var last int64
	for _, i := range members {
		file := &p.ranking.files[i]
		if c.Files, c.Bytes, last = append(c.Files, file.Path), c.Bytes+file.Size, max(last, p.ranking.lastUse(i)); p.selection.Has(i) {
			c.Chosen.add(file.Size)
		}
	}
	c.Name, c.LastUsed = cluster.Name(c.Files), time.Unix(0, last)
	return c
}

// clusterOf returns the largest group that holds a file.
func (p *Plan) clusterOf(i int) (c Cluster, ok bool) {
	var largest []int
	for _, members := range p.ranking.Clusters() {
		if _, in := slices.BinarySearch(members, i); in && len(members) > len(largest) {
			largest = members
		}
	}
	if largest == nil {
		return c, false
	}
	return p.describeCluster(largest), true
}

// Child is a file or folder directly inside a folder.
type Child struct {
	Path     string         `json:"path"`
	IsFolder bool           `json:"is_folder"`
	Presence hsync.Presence `json:"state"` // for a folder: unsent if any file is, else hoarded if all are
	Amount
	Local  Amount `json:"local"`
	Chosen Amount `json:"chosen"`
}

// Children lists a folder, or a single file.
func (p *Plan) Children(folder string) []Child {
	children := []Child{}
	for file := range p.Below(folder) {
		if file.Presence == hsync.Deleted {
			continue
		}
		name, _, deeper := strings.Cut(tree.Rebase(file.Path, folder, ""), "/")
		path := tree.Join(folder, name)
		if n := len(children); n == 0 || children[n-1].Path != path {
			children = append(children, Child{Path: path, IsFolder: deeper, Presence: file.Presence})
		}
		child := &children[len(children)-1]
		if child.add(file.Size); file.Local {
			child.Local.add(file.Size)
		}
		if file.Chosen {
			child.Chosen.add(file.Size)
		}
		if file.Presence == hsync.Unsent || child.Presence == hsync.Hoarded {
			child.Presence = file.Presence
		}
	}
	return children
}
