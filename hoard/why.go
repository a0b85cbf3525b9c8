package hoard

import (
	"cmp"
	"fmt"
	"iter"
	"path"
	"slices"
	"strings"
	"time"

	"golang.org/x/text/unicode/norm"

	"hoard/cluster"
	"hoard/internal/text"
	"hoard/internal/tree"
	"hoard/profiles"
	hsync "hoard/sync"
)

// Explanation is why a file is in the hoard or out of it.
type Explanation struct {
	Planned
	QuotaNeeded int64    `json:"quota_needed"` // zero if no quota would bring it in
	Cluster     string   `json:"cluster,omitempty"`
	Reasons     []string `json:"reasons"`
}

// Why explains a file. For a folder it explains the most valuable file that it holds.
func (p *Plan) Why(path string) (Explanation, error) {
	r, best := p.ranking, -1
	r.each(path, func(i int) {
		if best < 0 || r.lotOf[i] < r.lotOf[best] {
			best = i
		}
	})
	if best < 0 {
		return Explanation{}, p.notFound(path)
	}
	e := Explanation{Planned: p.planned(best)}
	if e.Reason <= NeverUsed {
		for _, l := range r.lots[:r.lotOf[best]+1] {
			e.QuotaNeeded += l.size
		}
	}
	e.Reasons = slices.Concat(p.ruleReasons(best), p.useReasons(best))
	if group, ok := p.clusterOf(best); ok {
		e.Cluster = group.Name
		e.Reasons = append(e.Reasons, fmt.Sprintf("It belongs to the cluster %s, last used %s.", group.Name, text.Ago(group.LastUsed, p.now)))
	}
	if e.Reason.tier() == Habit {
		e.Reasons = append(e.Reasons, fmt.Sprintf("Its chance of being needed in a trip of %s is %s, and it takes %s.",
			profiles.Span(r.rules.Trip), percent(e.Chance), text.Size(e.Size)))
	}
	if !e.Chosen && e.QuotaNeeded > 0 {
		e.Reasons = append(e.Reasons, fmt.Sprintf("Other files are worth more for their size: it would fit in a quota of %s (now %s).",
			text.Size(e.QuotaNeeded), text.Size(p.selection.quota)))
	}
	return e, nil
}

func percent(chance float32) string {
	if chance < 0.01 {
		return "under 1%"
	}
	return fmt.Sprintf("about %.0f%%", 100*min(chance, 0.99))
}

func (p *Plan) ruleReasons(i int) (reasons []string) {
	r, file := p.ranking, &p.ranking.files[i]
	say := func(format string, args ...any) { reasons = append(reasons, fmt.Sprintf(format, args...)) }
	switch r.reasons[i] {
	case Unsent:
		say("It has changes that the remote does not hold yet, so it stays whatever the quota.")
	case Pinned:
		for _, pin := range r.rules.Pins {
			if pin.Covers(file.Path, time.Unix(0, file.FirstSeen)) {
				say("It is pinned by %q, with priority %d.", cmp.Or(pin.Path, "."), pin.Priority)
			}
		}
	case Requested:
		say("You asked for it, or it is part of an unresolved conflict.")
	case Missed:
		say("You missed it while offline.")
	case Relative:
		say("It goes with %s, which you missed.", r.files[r.beside[i]].Path)
	case Woken:
		say("Its project slept, and you have gone back to %s, which you used on the same days.", r.files[r.beside[i]].Path)
	case Habit:
		say("You use it on most days that you work.")
	case Excluded:
		say("Your profile excludes it. A pin would override that.")
	case Evicted:
		say("You evicted it, and have not used it since.")
	case Gone:
		if file.Presence == hsync.Deleted {
			say("You deleted or renamed it here, and the remote will hear of that at the next sync.")
		} else {
			say("It cannot be synced now; `hoard sync` says what is in the way.")
		}
	case Used, NeverUsed:
	}
	if l := r.lots[r.lotOf[i]]; r.next[l.first] >= 0 {
		unit, _ := tree.Unit(file.Path)
		say("It is part of %s (%s), which is kept whole or not at all.", unit, text.Size(l.size))
	}
	return reasons
}

func (p *Plan) useReasons(i int) (reasons []string) {
	r, file := p.ranking, &p.ranking.files[i]
	changed := ""
	if file.ModTime > 0 {
		changed = " It last changed " + text.Ago(time.Unix(0, file.ModTime), p.now) + "."
	}
	if r.scene == nil {
		return []string{"There is no history yet, so files are ranked by when they changed." + changed}
	}
	var in inputs
	var scratch []cluster.Neighbour
	r.scene.describe(i, &in, &scratch)
	if in[inDaysUsed] == 0 {
		reasons = append(reasons, "You have never been seen to use it."+changed)
	} else {
		reasons = append(reasons, fmt.Sprintf("You used it on %s, last %s.", text.Count(int(in[inDaysUsed]), "day"), text.Ago(time.Unix(0, r.lastUse(i)), p.now)))
	}
	if in[inChangedSinceUse] > 0 {
		reasons = append(reasons, "It has changed on the remote since then.")
	}
	if in[inFolderWeek]*in[inFolderFiles] >= 0.5 {
		reasons = append(reasons, "You have lately used other files in its folder.")
	}
	if len(scratch) > 0 && in[inNeighbourMean] >= 0.5 {
		nearest := slices.MaxFunc(scratch, func(a, b cluster.Neighbour) int { return cmp.Compare(a.Strength+a.Pairings, b.Strength+b.Pairings) })
		if other := r.fileOf[nearest.File]; other >= 0 {
			reasons = append(reasons, "It is most often opened close to "+r.files[other].Path+".")
		}
	}
	return reasons
}

// Find yields the files whose paths hold every word of a query, in any case. A word with * or ? is
// a glob on the last name.
func (p *Plan) Find(query string) iter.Seq[Planned] {
	fold := func(s string) string { return strings.ToLower(norm.NFC.String(s)) }
	words := strings.Fields(fold(query))
	return func(yield func(Planned) bool) {
		for i := range p.ranking.files {
			name := fold(p.ranking.files[i].Path)
			lacks := func(word string) bool {
				if strings.Contains(name, word) {
					return false
				}
				matched, _ := path.Match(word, tree.Base(name)) // a malformed glob matches nothing
				return !matched
			}
			if p.ranking.files[i].Presence != hsync.Deleted && !slices.ContainsFunc(words, lacks) && !yield(p.planned(i)) {
				return
			}
		}
	}
}

// Has reports whether a file or folder is on either side.
func (p *Plan) Has(path string) bool {
	for range p.Below(path) {
		return true
	}
	return false
}

func (p *Plan) notFound(path string) error {
	for like := range p.Find(tree.Base(path)) {
		return fmt.Errorf("%q is not on the remote or here; did you mean %q?", path, like.Path)
	}
	return fmt.Errorf("%q is not on the remote or here; `hoard find` searches by name, and `hoard plan` lists the remote again", path)
}
