package choose

import (
	"iter"
	"maps"
	"slices"

	"hoard/cluster/contents"
	"hoard/cluster/projects"
	"hoard/cluster/usage"
	"hoard/hoard/choose/knapsack"
	"hoard/hoard/choose/likelihood"
)

// Ranking is every file in order of worth. It does not depend on the quota, and nothing changes it. Its
// methods know a file by its position among Files.
type Ranking struct {
	files    []File
	catalog  *usage.Catalog
	estimate *likelihood.Estimate

	chances []float32   // by file
	reasons []Reason    // by file
	sources map[int]int // for a file that another brought in by a lead, that other
	leaders map[int]int // for a file that must stay with another, that other

	projects []*projects.Project
	paces    map[int]float64 // by the last used file of a series

	units       *projects.Units
	unitReasons []Reason        // by file: the strongest reason in its unit, up to and including itself
	items       []knapsack.Item // one for each unit and bundle, the best first
	bundles     knapsack.Bundles
	order       *knapsack.Order
	places      []int32 // by file: where its unit is among the items
}

// ranker is a ranking while it is being made.
type ranker struct {
	*Ranking
	findings  *Findings
	meter     *usage.Meter
	against   valuation
	urgencies map[int]int16  // by file; few files have one
	torn      map[int32]bool // the files of the repositories that cannot come
}

// Rank orders the candidates that Update returned, with no knowledge of any file's contents. It is pure: it changes
// neither the model nor its arguments, and the same ones always give the same ranking.
func (m *Model) Rank(candidates *Candidates, rules Rules) *Ranking {
	draft := m.Draft(candidates, rules)
	return draft.Rank(draft.Investigate(contents.Nothing))
}

// Rank finishes a ranking with what Investigate found. It changes neither the draft nor the findings.
func (d *Draft) Rank(findings *Findings) *Ranking {
	r := &ranker{
		Ranking: &Ranking{
			files:    d.files,
			catalog:  d.catalog,
			estimate: d.estimate,
			chances:  make([]float32, len(d.files)),
			reasons:  slices.Clone(d.reasons),
			sources:  maps.Clone(d.sources),
			leaders:  map[int]int{},
			projects: findings.projects,
			paces:    findings.paces,
		},
		findings:  findings,
		meter:     d.meter,
		against:   d.newValuation(),
		urgencies: maps.Clone(d.urgencies),
	}
	for file := range d.files {
		r.chances[file] = d.estimate.Chance(file)
	}

	r.applyLeads()
	r.applyProjects()
	r.findTornRepositories()
	r.makeItems()
	completeClusters(d.catalog, r.ownItem)
	r.makeBundles()
	r.promoteCurrentFiles()
	r.defendLikelyFiles()
	r.sortItems()
	return r.Ranking
}

// Files returns the ranked files, sorted by path.
func (r *Ranking) Files() []File { return r.files }

// HasHistory reports whether any recorded use went into the ranking.
func (r *Ranking) HasHistory() bool { return r.catalog.HasHistory() }

// Index returns the position of the file at path, or -1.
func (r *Ranking) Index(path string) int { return r.catalog.Index(path) }

// Within yields the file at path, or else the files below it, in order of name.
func (r *Ranking) Within(path string) iter.Seq[int] { return r.catalog.Within(path) }

// BestFirst yields every file, the most valuable first.
func (r *Ranking) BestFirst() iter.Seq[int] {
	return func(yield func(int) bool) {
		for _, place := range r.order.Places() {
			// Ranging over filesAt inside another iterator would allocate for every item.
			file := int(r.items[place].ID)
			for {
				if !yield(file) {
					return
				}
				previous, hasPrevious := r.units.Previous(file)
				if !hasPrevious {
					break
				}
				file = previous
			}
		}
	}
}

// Place returns how many units outrank a file. The files of one unit share a place.
func (r *Ranking) Place(file int) int { return r.order.Rank(int(r.places[file])) }

// Chance returns a file's chance of being needed during the trip.
func (r *Ranking) Chance(file int) float32 { return r.chances[file] }

// Reason returns the ground on which a file is ranked, which is the strongest in its unit.
func (r *Ranking) Reason(file int) Reason { return r.reasonAt(int(r.places[file])) }

// OwnReason returns the ground on which a file would be ranked if it were alone.
func (r *Ranking) OwnReason(file int) Reason { return r.reasons[file] }

// Source returns the file that brought in one whose own reason is Relative, Woken, Referenced, NextInSeries or
// Companion.
func (r *Ranking) Source(file int) int { return r.sources[file] }

// Leader returns the file whose reason one has been given, because that file is useless or dangerous without it.
func (r *Ranking) Leader(file int) (leader int, ok bool) {
	leader, ok = r.leaders[file]
	return leader, ok
}

// Pace returns at how many files a day the series of a NextInSeries file is being followed.
func (r *Ranking) Pace(file int) float64 { return r.paces[r.sources[file]] }

// IsLedTo reports whether a reference or the like has made a file part of the current work.
func (r *Ranking) IsLedTo(file int) bool {
	_, hasSource := r.sources[file]
	return hasSource && r.items[r.places[file]].Class == knapsack.Current
}

// IsBound reports whether a file is hoarded only with the rest of its project.
func (r *Ranking) IsBound(file int) bool { return r.items[r.places[file]].Bound }

// Projects returns the sets of files that are worked on together. One that holds another comes before it. The caller must
// not change them.
func (r *Ranking) Projects() []*projects.Project { return r.projects }

// Evidence returns what a file's chance rests on. The ranking must have history.
func (r *Ranking) Evidence(file int) likelihood.Evidence { return r.estimate.Evidence(file) }

// LastUse returns when a file was last used, in Unix nanoseconds, or zero.
func (r *Ranking) LastUse(file int) int64 { return r.catalog.LastUse(file) }

// Unit yields the files that are taken or left together with one, itself included.
func (r *Ranking) Unit(file int) iter.Seq[int] { return r.filesAt(int(r.places[file])) }

// UnitSize returns the bytes of all the files of a file's unit.
func (r *Ranking) UnitSize(file int) int64 { return r.items[r.places[file]].Size }

// SharesUnit reports whether a file's unit has other files.
func (r *Ranking) SharesUnit(file int) bool {
	last := int(r.items[r.places[file]].ID)
	_, hasOthers := r.units.Previous(last)
	return hasOthers
}

// Clusters returns the groups of files that are used together, each sorted, the most recently used first.
func (r *Ranking) Clusters() [][]int { return projects.Clusters(r.catalog) }

// Relatives returns the files that a miss of one would bring in, the closest first.
func (r *Ranking) Relatives(file int) []int {
	var relatives []int
	for _, lead := range projects.Relatives(r.catalog, file) {
		relatives = append(relatives, lead.File)
	}
	return relatives
}

func (r *Ranking) filesAt(place int) iter.Seq[int] {
	return r.units.Members(int(r.items[place].ID))
}

func (r *Ranking) reasonAt(place int) Reason {
	return r.unitReasons[r.items[place].ID]
}
