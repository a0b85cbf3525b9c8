package plan

import (
	"time"

	"hoard/hoard/choose"
	"hoard/profiles"
)

// newPlan fills a quota from a ranking.
func newPlan(ranking *choose.Ranking, inForce Rules, quota int64, now time.Time) *Plan {
	return &Plan{
		rules:     &inForce,
		Ranking:   ranking,
		selection: ranking.Choose(quota),
		Time:      now,
	}
}

// Quota returns the quota that the plan was made for.
func (p *Plan) Quota() int64 { return p.selection.Quota() }

// PinsOver returns by how many bytes the pins exceed the quota.
func (p *Plan) PinsOver() int64 { return p.selection.PinsOver() }

// Pins returns those that are in force.
func (p *Plan) Pins() []profiles.Pin { return p.rules.Pins }

// IsAccepted reports whether the user has agreed to leave without all of a path.
func (p *Plan) IsAccepted(path string) bool { return p.rules.accepted[path] }

// IsFile reports whether path names a file of either side, and not a folder.
func (p *Plan) IsFile(path string) bool { return p.Ranking.Index(path) >= 0 }

// isStale reports whether the remote has a newer version of a file, which must be in the plan.
func (p *Plan) isStale(path string) bool { return p.file(p.Ranking.Index(path)).Stale }

// PlaceOf returns the place of a file, which must be in the plan.
func (p *Plan) PlaceOf(path string) Planned { return p.planned(p.Ranking.Index(path)) }

// WithUnits returns the files at or below paths, together with the rest of their units, each once.
func (p *Plan) WithUnits(paths []string) []string {
	var files []string
	seen := map[int]bool{} // by place in the ranking, which the files of a unit share
	for _, path := range paths {
		for i := range p.Ranking.Within(path) {
			place := p.Ranking.Place(i)
			if seen[place] {
				continue
			}
			seen[place] = true
			for member := range p.Ranking.Unit(i) {
				files = append(files, p.file(member).Path)
			}
		}
	}
	return files
}

// WithCompanions returns a file together with its cluster, or with its relatives if it has no cluster.
// Any other path is returned alone.
func (p *Plan) WithCompanions(path string) []string {
	paths := []string{path}
	i := p.Ranking.Index(path)
	if i < 0 {
		return paths
	}
	if group, ok := p.clusterOf(i); ok {
		return group.Files
	}
	for _, relative := range p.Ranking.Relatives(i) {
		paths = append(paths, p.file(relative).Path)
	}
	return paths
}
