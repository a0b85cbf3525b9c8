// Package plan gathers what the chooser needs, and answers questions from its choice: what to fetch and evict, why a file is
// in or out, and what current work lacks. A plan changes nothing in the hoard folder or on the remote.
package plan

import (
	"iter"
	"time"

	"hoard/hoard/choose"
	"hoard/sync/state"
)

// Plan is what a quota would hold, and why.
type Plan struct {
	Time    time.Time // the moment that it was made for, from which explanations count
	Offline bool      // it was made from the stored listing
	Listed  time.Time // when the remote was listed

	rules     *Rules
	Ranking   *choose.Ranking
	selection *choose.Selection
}

// AssumesSent reports whether the plan is for an adopted folder, and shows it as the first sync will leave it: with all
// that it holds on the remote, and free to be evicted.
func (p *Plan) AssumesSent() bool { return p.rules.assumeSent }

// At returns the same plan for another quota.
func (p *Plan) At(quota int64) *Plan {
	other := *p
	other.selection = p.Ranking.Choose(quota)
	return &other
}

// Files returns every file of both sides, sorted by path.
func (p *Plan) Files() []state.Entry { return p.Ranking.Files() }

// Planned is one file's place in a plan.
type Planned struct {
	Path     string         `json:"path"`
	Size     int64          `json:"size"`
	Chance   float32        `json:"chance"`
	Reason   choose.Reason  `json:"reason"`
	Presence state.Presence `json:"state"`
	Local    bool           `json:"local"`
	Chosen   bool           `json:"chosen"`
}

// file returns the file at a position among Files.
func (p *Plan) file(i int) *state.Entry { return &p.Ranking.Files()[i] }

// planned returns the place of the file at a position among Files.
func (p *Plan) planned(i int) Planned {
	file := p.file(i)
	return Planned{
		Path:     file.Path,
		Size:     file.Size,
		Chance:   p.Ranking.Chance(i),
		Reason:   p.Ranking.Reason(i),
		Presence: file.Presence,
		Local:    file.IsLocal,
		Chosen:   p.selection.Has(i),
	}
}

// Ranked yields every file, the most valuable first.
func (p *Plan) Ranked() iter.Seq[Planned] { return p.eachPlanned(p.Ranking.BestFirst()) }

// Below yields the file at path or the files under it, in order of name.
func (p *Plan) Below(path string) iter.Seq[Planned] { return p.eachPlanned(p.Ranking.Within(path)) }

func (p *Plan) eachPlanned(positions iter.Seq[int]) iter.Seq[Planned] {
	return func(yield func(Planned) bool) {
		for i := range positions {
			if !yield(p.planned(i)) {
				return
			}
		}
	}
}

// Has reports whether a file or folder is on either side.
func (p *Plan) Has(path string) bool {
	for range p.Ranking.Within(path) {
		return true
	}
	return false
}
