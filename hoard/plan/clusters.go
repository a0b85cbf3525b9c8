package plan

import (
	"slices"
	"time"

	"hoard/cluster"
)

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
	for _, members := range p.Ranking.Clusters() {
		clusters = append(clusters, p.describeCluster(members))
	}
	return clusters
}

// clusterOf returns the largest group that holds a file, if any does.
func (p *Plan) clusterOf(i int) (Cluster, bool) {
	var largest []int
	for _, members := range p.Ranking.Clusters() {
		_, isMember := slices.BinarySearch(members, i)
		if isMember && len(members) > len(largest) {
			largest = members
		}
	}
	if largest == nil {
		return Cluster{}, false
	}
	return p.describeCluster(largest), true
}

func (p *Plan) describeCluster(members []int) Cluster {
	var described Cluster
	var lastUse int64
	for _, i := range members {
		file := p.file(i)
		described.Files = append(described.Files, file.Path)
		described.Bytes += file.Size
		if p.selection.Has(i) {
			described.Chosen.Add(file.Size)
		}
		lastUse = max(lastUse, p.Ranking.LastUse(i))
	}

	described.Name = cluster.Name(described.Files)
	described.LastUsed = time.Unix(0, lastUse)
	return described
}
