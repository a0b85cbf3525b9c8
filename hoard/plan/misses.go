package plan

import (
	"cmp"
	"fmt"
	"time"

	"hoard/hoard/wishes"
	"hoard/internal/tree"
	"hoard/sync/state"
)

// Judge fills in why the miss happened, and the quota and the pin that would have prevented it. The plan
// must be made as things stood at departure. A folder is judged by its least valuable file.
func (p *Plan) Judge(m *wishes.Miss) {
	m.Judged = true
	m.Pin = m.Path

	worst := p.leastValuable(m.Path)
	if worst < 0 || appearedAfterDeparture(m, p.file(worst), p.Listed) {
		m.Why = "It was not on the remote when you last pulled."
		// Only a pin on the folder could have covered a file that did not exist yet.
		m.Pin = cmp.Or(tree.Parent(m.Path), m.Path)
		return
	}

	explanation := explainer{p}.explain(worst)
	m.Project = explanation.Project
	if explanation.Chosen {
		m.Why = "The plan had it, but no pull had fetched it."
		return
	}

	m.QuotaNeeded = explanation.QuotaNeeded
	reason := p.Ranking.Reason(worst)
	switch {
	case reason.Competes():
		ownUse := explainer{p}.useSentences(worst)[0]
		m.Why = fmt.Sprintf("%s Its chance was %s.", ownUse, chanceInWords(explanation.Chance))
	case reason.Eligible():
		m.Why = "It was wanted, but did not fit."
	default:
		// The first sentence names the rule that kept it out.
		m.Why = explanation.Reasons[0]
	}
}

// appearedAfterDeparture reports whether a file was first listed during the trip. That is believed only
// if the remote has not been listed since the miss.
func appearedAfterDeparture(m *wishes.Miss, file *state.Entry, listed time.Time) bool {
	if m.Departure.IsZero() || m.Time.Before(listed) {
		return false
	}
	return file.FirstSeen > m.Departure.UnixNano()
}

// leastValuable returns the position of the lowest ranked file at or below path, or -1.
func (p *Plan) leastValuable(path string) int {
	worst := -1
	for i := range p.Ranking.Within(path) {
		if worst < 0 || p.Ranking.Place(i) > p.Ranking.Place(worst) {
			worst = i
		}
	}
	return worst
}
