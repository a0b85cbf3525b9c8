package sync

import (
	"maps"
	"slices"
	"strings"

	"hoard/internal/tree"
)

// pairRemoteRenames follows the renames that were made elsewhere, by moving the local files, edits and all. The
// evidence is that a hoarded file is gone from the remote, and its baseline's content has appeared under a new name.
func (p *plan) pairRemoteRenames(v *view, canMoveFolders bool) {
	if len(v.renameTargets) == 0 {
		return
	}
	if canMoveFolders {
		p.followUnits(v)
	}

	targets := slices.DeleteFunc(slices.Sorted(maps.Keys(v.renameTargets)), func(path string) bool {
		return v.inUnit(path) || v.localObstacle(path) || v.scan.file(path) != nil
	})
	targets = p.followWithEdits(v, targets)
	p.followUnedited(v, targets)
	p.followFolders(v)
}

// followUnedited turns local deletes into moves. Among files that are alike, one that kept its name or its folder gets the first
// pick, since a program may have it open and go on writing to it.
func (p *plan) followUnedited(v *view, targets []string) {
	sources := newRenameSources()
	for i := range p.actions {
		if p.actions[i].Op == DeleteLocal && p.actions[i].unit == nil {
			sources.addByContent(&p.actions[i])
		}
	}

	for match := range contentMatches {
		var unmatched []string
		for _, path := range targets {
			deletion := sources.takeByContent(contentKeys(path, v.renameTargets[path])[match])
			switch {
			case deletion == nil:
				unmatched = append(unmatched, path)
			case !isNewCopyOf(path, deletion.Path):
				deletion.Op = MoveLocal
				deletion.To = path
			}
		}
		targets = unmatched
	}
}

// isGoneFromRemote reports whether a step concerns a local file that the remote had and has no more.
func isGoneFromRemote(action Action) bool {
	it := action.item
	if action.Op != Send && action.Op != DeleteLocal {
		return false
	}
	return it.remote == nil && it.hasBaseline() && !it.uploadUnconfirmed() && !it.record.WasIgnored
}

// followWithEdits moves edited files, and returns the targets that are left. The edit will replace what is at the new
// name, so a file is moved only if it and the target are each the other's single best match.
func (p *plan) followWithEdits(v *view, targets []string) []string {
	targetsByContent := map[Digest][]string{}
	for _, path := range targets {
		sum := v.renameTargets[path]
		targetsByContent[sum] = append(targetsByContent[sum], path)
	}
	sourcesByContent := map[Digest][]string{}
	for _, action := range p.actions {
		if action.unit == nil && isGoneFromRemote(action) {
			sum := action.item.record.Sum
			sourcesByContent[sum] = append(sourcesByContent[sum], action.Path)
		}
	}

	taken := map[string]bool{}
	for i := range p.actions {
		action := &p.actions[i]
		if action.Op != Send || action.unit != nil || !isGoneFromRemote(*action) {
			continue
		}
		sum := action.item.record.Sum
		if receiving := action.item.record.Receiving; receiving.known() && receiving != sum {
			// A refresh was cut short, so the edit may be of a later version than the one that was renamed.
			continue
		}
		target := closestName(action.Path, targetsByContent[sum])
		if target == "" || isNewCopyOf(target, action.Path) || closestName(target, sourcesByContent[sum]) != action.Path {
			continue
		}
		action.Op = MoveLocal
		action.To = target
		taken[target] = true
	}
	return slices.DeleteFunc(targets, func(path string) bool { return taken[path] })
}

// closestName returns the candidate that ends in the most names that path ends in, or nothing if there is a tie.
func closestName(path string, candidates []string) string {
	best := ""
	bestShared := -1
	for _, candidate := range candidates {
		shared := 0
		for a, b := path, candidate; a != "" && tree.Base(a) == tree.Base(b); a, b = tree.Parent(a), tree.Parent(b) {
			shared++
		}
		switch {
		case shared > bestShared:
			best = candidate
			bestShared = shared
		case shared == bestShared:
			best = ""
		}
	}
	return best
}

// followFolders takes along the files that have no content to be recognised by, because they are new or empty, when all
// the other files of their folder are following it to one new place.
func (p *plan) followFolders(v *view) {
	renamed := p.renamedFolders(v)
	if len(renamed) == 0 {
		return
	}
	for i := range p.actions {
		action := &p.actions[i]
		it := action.item
		isNew := action.Op == Send && it.remote == nil && !it.hasBaseline()
		wasEmpty := isGoneFromRemote(*action) && it.record.Local.Size == 0
		if action.unit != nil || !isNew && !wasEmpty {
			continue
		}

		for folder := range tree.Lineage(tree.Parent(action.Path)) {
			newFolder, ok := renamed[folder]
			if !ok {
				continue
			}
			to := tree.Rebase(action.Path, folder, newFolder)
			fitsThere := isNew && !v.Listing.blocks(to) || wasEmpty && v.Listing.file(to) != nil
			if fitsThere && v.item(to) == nil && !v.localObstacle(to) && !v.frozen.Covers(to) {
				action.Op = MoveLocal
				action.To = to
			}
			break
		}
	}
}

// renamedFolders returns the new names of the folders that are gone from the remote, and whose recognisable files have
// all moved, under their own names, into one folder that is new there.
func (p *plan) renamedFolders(v *view) map[string]string {
	renamed := map[string]string{}
	doubtful := tree.Set{}
	for _, action := range p.actions {
		if action.Op != MoveLocal {
			if isGoneFromRemote(action) && action.item.record.Local.Size > 0 {
				doubtful.AddParents(action.Path)
			}
			continue
		}
		from, to := action.Path, action.To
		for tree.Base(from) == tree.Base(to) && tree.Parent(from) != "" && tree.Parent(to) != "" {
			from, to = tree.Parent(from), tree.Parent(to)
			if earlier, ok := renamed[from]; ok && earlier != to {
				doubtful.AddParents(from + "/")
			}
			renamed[from] = to
		}
	}

	isOld := func(file RemoteFile) bool { return !v.isNewOnRemote(file) }
	maps.DeleteFunc(renamed, func(from, to string) bool {
		return doubtful[from] || v.Listing.hasFolder(from) || slices.ContainsFunc(v.Listing.filesBelow(to), isOld)
	})
	return renamed
}

// followUnits moves each repository or bundle that is gone from the remote, if it is there under a new name.
func (p *plan) followUnits(v *view) {
	candidates := v.renamedUnitCandidates()
	_, batches := splitByUnit(p.actions)
	for _, batch := range batches {
		u := batch.unit
		if !u.isFolder || !u.isLocal() || u.isRemote() {
			continue
		}
		matches := slices.DeleteFunc(slices.Clone(candidates), func(name string) bool {
			return !v.holdsBaselineOf(name, u)
		})
		to := closestName(u.name, matches)
		if to != "" {
			candidates = slices.DeleteFunc(candidates, func(name string) bool { return name == to })
			p.replaceUnitSteps(Action{Op: MoveLocal, Path: u.name, To: to, unit: u})
		}
	}
}

// renamedUnitCandidates returns the sorted names of the remote's repositories and bundles that hold a rename's target.
func (v *view) renamedUnitCandidates() []string {
	candidates := map[string]bool{}
	for path := range v.renameTargets {
		if name, isFolder := tree.Unit(path); isFolder {
			candidates[name] = true
		}
	}
	return slices.Sorted(maps.Keys(candidates))
}

// holdsBaselineOf reports whether the remote has, under a name that is free here, the version of a unit that the two
// sides last agreed on. A git repository may have been committed to since its rename. It is then known by its objects,
// which never change, so long as it has lost no file.
func (v *view) holdsBaselineOf(name string, u *unit) bool {
	isTaken := len(tree.Below(v.scan.Files, name, localPath)) > 0 || v.scan.hasFileAtOrAbove(name)
	if isTaken || isNewCopyOf(name, u.name) || strings.Contains(name, tree.RestoredMark) || v.frozen.Covers(name) {
		return false
	}
	hasObjects := slices.ContainsFunc(u.members, func(it *item) bool {
		return it.local != nil && it.hasBaseline() && u.isObject(it.path)
	})

	matched := 0
	for _, it := range u.members {
		if it.local == nil || !it.hasBaseline() || it.record.Remote.Size == 0 {
			continue
		}
		newPath := name + u.suffix(it.path)
		mayHaveChanged := hasObjects && !u.isObject(it.path) && v.Listing.file(newPath) != nil
		switch {
		case v.renameTargets[newPath] == it.record.Sum:
			matched++
		case !mayHaveChanged:
			return false
		}
	}
	return matched > 0
}
