package plan

import (
	"hoard/internal/tree"
	"hoard/sync/state"
)

// renameEnd is a file or unit that has gone from its path, or has arrived at one.
type renameEnd struct {
	path     string
	sum      state.Digest   // zero if its content is no evidence
	identity state.Identity // zero if that is no evidence
}

// evidence gives what the two ends of a rename must have in common. The zero key matches nothing.
type evidence func(renameEnd) evidenceKey

type evidenceKey struct {
	sum      state.Digest
	identity state.Identity
	name     string
}

func sameIdentity(end renameEnd) evidenceKey { return evidenceKey{identity: end.identity} }

func sameContent(end renameEnd) evidenceKey { return evidenceKey{sum: end.sum} }

// sameContentAnd also asks for the same part of the path, such as the last name.
func sameContentAnd(part func(path string) string) evidence {
	return func(end renameEnd) evidenceKey {
		if !end.sum.IsKnown() {
			return evidenceKey{}
		}
		return evidenceKey{sum: end.sum, name: part(end.path)}
	}
}

// byContent prefers, among files that are alike, one that kept its name or its folder. A program may have that one open,
// and go on writing to it.
var byContent = []evidence{sameContentAnd(tree.Base), sameContentAnd(tree.Parent), sameContent}

// matcher pairs what has gone with what has arrived. It serves both directions, and files as well as units.
type matcher struct {
	evidence []evidence // the strongest gets the first pick among all the ends
	// fits is for a match on whose strength something is replaced. If it is set, it must pass both ends, and each must be
	// the other's single closest name. Otherwise ends that are alike are paired in order.
	fits func(from, to string) bool
}

// match returns the new path of each of the gone ends that it can pair.
func (m matcher) match(gone, arrived []renameEnd) map[string]string {
	renamed := map[string]string{}
	isTaken := map[string]bool{}
	for _, keyOf := range m.evidence {
		sources := groupEnds(gone, keyOf, func(path string) bool { return renamed[path] == "" })
		targets := groupEnds(arrived, keyOf, func(path string) bool { return !isTaken[path] })
		for key, alike := range sources {
			for i, from := range alike {
				if to := m.partner(i, alike, targets[key]); to != "" {
					renamed[from], isTaken[to] = to, true
				}
			}
		}
	}
	return renamed
}

func groupEnds(ends []renameEnd, keyOf evidence, isFree func(path string) bool) map[evidenceKey][]string {
	groups := map[evidenceKey][]string{}
	for _, end := range ends {
		if key := keyOf(end); key != (evidenceKey{}) && isFree(end.path) {
			groups[key] = append(groups[key], end.path)
		}
	}
	return groups
}

// partner returns the target for one of some sources that are alike, or nothing.
func (m matcher) partner(i int, sources, targets []string) string {
	if m.fits == nil {
		if i < len(targets) {
			return targets[i]
		}
		return ""
	}
	from := sources[i]
	to := closestName(from, targets, func(to string) bool { return m.fits(from, to) })
	if to == "" || closestName(to, sources, func(from string) bool { return m.fits(from, to) }) != from {
		return ""
	}
	return to
}

// closestName returns the fitting candidate that ends in the most names that path ends in, or nothing if there is a tie.
func closestName(path string, candidates []string, fits func(candidate string) bool) string {
	best, bestShared := "", -1
	for _, candidate := range candidates {
		shared := 0
		for a, b := path, candidate; a != "" && tree.Base(a) == tree.Base(b); a, b = tree.Parent(a), tree.Parent(b) {
			shared++
		}
		switch {
		case shared < bestShared || !fits(candidate):
		case shared == bestShared:
			best = ""
		default:
			best, bestShared = candidate, shared
		}
	}
	return best
}

// foldersOf returns the folders whose moved files have all gone, under their own names, to one other folder.
func foldersOf(moves map[string]string) map[string]string {
	folders := map[string]string{}
	for from, to := range moves {
		for tree.Base(from) == tree.Base(to) && tree.Parent(from) != "" && tree.Parent(to) != "" {
			from, to = tree.Parent(from), tree.Parent(to)
			if earlier, ok := folders[from]; ok && earlier != to {
				folders[from] = ""
			} else {
				folders[from] = to
			}
		}
	}
	for from, to := range moves {
		for folder := range tree.Lineage(tree.Parent(from)) {
			if folders[folder] == "" || !tree.Within(to, folders[folder]) {
				delete(folders, folder)
			}
		}
	}
	return folders
}
