package plan

import (
	"slices"

	"hoard/hoard/choose"
)

// tolerableShortfall is the share of the plan's expected use that may be absent from a hoard that is ready. Every use
// shifts the tail of the plan a little, and that alone is no reason to stay.
const tolerableShortfall = 0.02

// Gap is how far the folder falls short of its plan.
type Gap struct {
	Used, Unsent, ToFetch Amount
	Coverage              float64 // of the plan; zero with no history

	NeedsFetch bool     // what is still to fetch matters
	Stale      int      // hoarded files that have changed on the remote
	Torn       []string // checkouts whose repository is here without all of its tracked files
}

// Gap compares the folder with the plan.
func (p *Plan) Gap() Gap {
	gap := Gap{Torn: p.Checkouts().lacking(func(i int) bool { return p.file(i).IsLocal })}
	if p.Ranking.HasHistory() {
		gap.Coverage = p.selection.Coverage()
	}
	gap.NeedsFetch = slices.ContainsFunc(p.CurrentProjects(), func(project Project) bool { return project.Absent.Files > 0 })

	var chosenChance, absentChance float64
	for i := range p.Files() {
		file := p.file(i)
		if file.IsLocal {
			gap.Used.Add(file.LocalSize)
		}
		if IsUnsent(file.Presence) {
			gap.Unsent.Add(file.LocalSize)
		}
		if file.Stale {
			gap.Stale++
		}
		if !p.selection.Has(i) {
			continue
		}
		chosenChance += float64(p.Ranking.Chance(i))
		if !file.IsLocal {
			gap.ToFetch.Add(file.Size)
			absentChance += float64(p.Ranking.Chance(i))
			// The strongest reasons come first: what was asked for, and what is used on most days.
			gap.NeedsFetch = gap.NeedsFetch || p.Ranking.Reason(i) <= choose.Habit || p.Ranking.IsLedTo(i)
		}
	}
	gap.NeedsFetch = gap.NeedsFetch || absentChance > tolerableShortfall*chosenChance
	return gap
}
