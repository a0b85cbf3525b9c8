package plan

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"hoard/cluster/projects"
	"hoard/hoard/choose"
	"hoard/internal/text"
	"hoard/internal/tree"
	"hoard/profiles"
	"hoard/sync/state"
)

// Explanation is why a file is in the hoard or out of it.
type Explanation struct {
	Planned
	QuotaNeeded int64    `json:"quota_needed"` // zero if no quota would bring it in
	Cluster     string   `json:"cluster,omitempty"`
	Project     string   `json:"project,omitempty"`
	Reasons     []string `json:"reasons"`
}

// Why explains a file. For a folder it explains the most valuable file that it holds.
func (p *Plan) Why(path string) (Explanation, error) {
	best := -1
	for i := range p.Ranking.Within(path) {
		if best < 0 || p.Ranking.Place(i) < p.Ranking.Place(best) {
			best = i
		}
	}
	if best < 0 {
		return Explanation{}, p.NotFound(path)
	}
	return explainer{p}.explain(best), nil
}

// explainer words what a plan does with single files.
type explainer struct{ *Plan }

// explain gives the sentences about a file in order: its rule, unit, project, use, cluster, chance and quota.
func (p explainer) explain(i int) Explanation {
	e := Explanation{Planned: p.planned(i)}
	reason := p.Ranking.Reason(i)
	if reason.Eligible() {
		e.QuotaNeeded = p.Ranking.QuotaFor(i)
	}

	e.Reasons = p.ruleSentences(i)
	if p.Ranking.SharesUnit(i) {
		unit, _ := tree.Unit(e.Path)
		e.addReason("It is part of %s (%s), which is kept whole or not at all.",
			unit, text.Size(p.Ranking.UnitSize(i)))
	}
	if project := p.projectOf(i); project != nil {
		e.Project = project.Path
		e.Reasons = append(e.Reasons, p.projectSentences(i, project)...)
	}
	e.Reasons = append(e.Reasons, p.useSentences(i)...)

	if group, ok := p.clusterOf(i); ok {
		e.Cluster = group.Name
		e.addReason("It belongs to the cluster %s, last used %s.", group.Name, text.Ago(group.LastUsed, p.Time))
	}
	if reason.Competes() && reason != choose.InProject {
		e.addReason("Its chance of being needed in a trip of %s is %s, and it takes %s.",
			profiles.Span(p.rules.Trip), chanceInWords(e.Chance), text.Size(e.Size))
	}
	if !e.Chosen && e.QuotaNeeded > 0 {
		e.Reasons = append(e.Reasons, p.quotaSentence(e.QuotaNeeded))
	}
	return e
}

// quotaSentence says why a file that could be hoarded is not. It may be out although the quota is large enough for
// its place in the order, because the knapsack may trade it for others that together are worth more.
func (p explainer) quotaSentence(needed int64) string {
	if needed <= p.Quota() {
		return fmt.Sprintf("The quota of %s is better spent on other files. `hoard get` or a pin would bring it in.",
			text.Size(p.Quota()))
	}
	return fmt.Sprintf("Other files are worth more for their size: it would fit in a quota of %s (now %s).",
		text.SizeAtLeast(needed), text.Size(p.Quota()))
}

func (e *Explanation) addReason(format string, args ...any) {
	e.Reasons = append(e.Reasons, fmt.Sprintf(format, args...))
}

// chanceInWords never says 0% or 100%, since an estimate is never certain.
func chanceInWords(chance float32) string {
	const lowest, highest = 0.01, 0.99
	if chance < lowest {
		return "under 1%"
	}
	return fmt.Sprintf("about %.0f%%", 100*min(chance, highest))
}

// ruleSentences words the rule that gave a file its own reason. Mere use, or the lack of it, has none.
func (p explainer) ruleSentences(i int) []string {
	if leader, ok := p.Ranking.Leader(i); ok {
		unit, _ := tree.Unit(p.file(leader).Path)
		stays := "which you asked for"
		if p.Ranking.OwnReason(leader) == choose.Unsent {
			stays = "which has changes that the remote does not hold yet"
		}
		return []string{fmt.Sprintf("It must be beside %s, %s.", unit, stays)}
	}

	var sentence string
	switch p.Ranking.OwnReason(i) {
	case choose.Used, choose.NeverUsed, choose.InProject:
		return nil
	case choose.Pinned:
		return p.pinSentences(p.file(i))
	case choose.Unsent:
		sentence = "It has changes that the remote does not hold yet, so it stays whatever the quota."
	case choose.Requested:
		sentence = "You asked for it, or it is part of an unresolved conflict."
	case choose.Missed:
		sentence = "You missed it while offline."
	case choose.Relative:
		sentence = fmt.Sprintf("It goes with %s, which you missed.", p.sourcePath(i))
	case choose.Woken:
		sentence = fmt.Sprintf("Its project slept, and you have gone back to %s, "+
			"which you used on the same days.", p.sourcePath(i))
	case choose.Referenced:
		sentence = fmt.Sprintf("It is named in %s, which you are likely to use.", p.sourcePath(i))
	case choose.NextInSeries:
		const daysInWeek = 7
		sentence = fmt.Sprintf("It comes after %s, in a series that you go through at about %.0f a week.",
			p.sourcePath(i), max(daysInWeek*p.Ranking.Pace(i), 1))
	case choose.Companion:
		sentence = fmt.Sprintf("It goes with %s, which you are working on.", p.sourcePath(i))
	case choose.Finished:
		sentence = "It is part of a series, and you have moved past it."
	case choose.Habit:
		sentence = "You use it on most days that you work."
	case choose.Excluded:
		sentence = "Your profile excludes it. A pin would override that."
	case choose.Evicted:
		sentence = "You evicted it, and have not used it since."
	case choose.Gone:
		if p.file(i).Presence == state.Deleted {
			sentence = "You deleted or renamed it here, and the remote will hear of that at the next sync."
		} else {
			sentence = "It cannot be synced now; `hoard sync --verbose` says what is in the way."
		}
	}
	return []string{sentence}
}

// projectSentences says what a file's project is, and what the plan does with it.
func (p explainer) projectSentences(i int, project *projects.Project) []string {
	d := p.describeProject(project)
	age := "dormant"
	if d.Current {
		age = "current"
	}
	name := fmt.Sprintf("the %s %s %s, of %s", age, d.Kind, cmp.Or(d.Path, "."), FormatFiles(d.Amount))

	if _, isExtra := slices.BinarySearch(project.Extras, int32(i)); isExtra {
		return []string{fmt.Sprintf("It lies in %s, which is whole without it: it is outsize, untracked and unused.", name)}
	}
	switch {
	case d.State == Whole:
		return []string{fmt.Sprintf("It is part of %s, which the plan holds whole.", name)}
	case d.Current && d.Lacking.Files > 0:
		return []string{fmt.Sprintf("It is part of %s, which %s.", name, d.Lack())}
	case p.Ranking.IsBound(i):
		return []string{fmt.Sprintf("It is part of %s, which comes whole or not at all.", name)}
	default:
		return []string{fmt.Sprintf("It is part of %s.", name)}
	}
}

// sourcePath returns the path of the file that brought one in.
func (p explainer) sourcePath(i int) string { return p.file(p.Ranking.Source(i)).Path }

// pinSentences names each pin that covers a file.
func (p explainer) pinSentences(file *state.Entry) []string {
	var sentences []string
	for _, pin := range p.rules.Pins {
		if coversFile(pin, file) {
			sentence := fmt.Sprintf("It is pinned by %q, with priority %d.", cmp.Or(pin.Path, "."), pin.Priority)
			sentences = append(sentences, sentence)
		}
	}
	return sentences
}

// useSentences words what a file's chance rests on. There is always a first, which sums up its own use.
func (p explainer) useSentences(i int) []string {
	lastChanged := ""
	if modTime := p.file(i).ModTime; modTime > 0 {
		lastChanged = " It last changed " + text.Ago(time.Unix(0, modTime), p.Time) + "."
	}
	if !p.Ranking.HasHistory() {
		return []string{"There is no history yet, so files are ranked by when they changed." + lastChanged}
	}

	evidence := p.Ranking.Evidence(i)
	ownUse := "You have never been seen to use it." + lastChanged
	if evidence.DaysUsed > 0 {
		lastUsed := text.Ago(time.Unix(0, p.Ranking.LastUse(i)), p.Time)
		ownUse = fmt.Sprintf("You used it on %s, last %s.", text.Count(evidence.DaysUsed, "day"), lastUsed)
	}

	sentences := []string{ownUse}
	if evidence.ChangedSinceUse {
		sentences = append(sentences, "It has changed on the remote since then.")
	}
	if evidence.FolderInUse {
		sentences = append(sentences, "You have lately used other files in its folder.")
	}
	if evidence.UsedWith != "" {
		sentences = append(sentences, "It is most often opened close to "+evidence.UsedWith+".")
	}
	return sentences
}
