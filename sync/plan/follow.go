package plan

import (
	"maps"
	"slices"
	"strings"

	"hoard/internal/tree"
	"hoard/sync/conflict"
	"hoard/sync/state"
)

// followRenames follows the renames that were made elsewhere, by moving the local files, edits and all. The evidence is
// that a hoarded file is gone from the remote, and its baseline's content has appeared under a new name. It returns the
// folders that have been renamed whole.
func (p *Plan) followRenames(v *state.Snapshot) map[string]string {
	if len(v.RenameTargets) == 0 {
		return nil
	}
	p.followUnits(v)
	p.followFiles(v)

	moves := map[string]string{}
	for _, step := range SelectOps(p.Steps, state.MoveLocal) {
		moves[step.Path] = step.To
	}
	folders := foldersOf(moves)
	isOld := func(file state.RemoteFile) bool { return !v.IsNewOnRemote(file) }
	maps.DeleteFunc(folders, func(from, to string) bool {
		return v.Listing.HasFolder(from) || slices.ContainsFunc(v.Listing.FilesBelow(to), isOld)
	})
	p.followFolders(v, folders)
	return folders
}

func (p *Plan) followFiles(v *state.Snapshot) {
	var arrived, gone, unedited []renameEnd
	for _, path := range slices.Sorted(maps.Keys(v.RenameTargets)) {
		if !v.InUnit(path) && !v.HasLocalObstacle(path) && v.Scan.FileAt(path) == nil {
			arrived = append(arrived, renameEnd{path: path, sum: v.RenameTargets[path]})
		}
	}
	editedContent := map[state.Digest]bool{}
	for _, step := range p.Steps {
		if step.Unit == nil && step.Op == state.Send && isGoneFromRemote(step) {
			editedContent[step.Item.Record.Sum] = true
		}
	}
	for _, step := range p.Steps {
		if step.Unit != nil || !isGoneFromRemote(step) {
			continue
		}
		end := renameEnd{path: step.Path, sum: step.Item.Record.Sum}
		if editedContent[end.sum] {
			gone = append(gone, end)
		}
		if step.Op == state.DeleteLocal {
			unedited = append(unedited, end)
		}
	}

	// An edit will replace what is at the new name, so its match must be beyond doubt.
	moves := matcher{evidence: []evidence{sameContent}, fits: func(string, string) bool { return true }}.match(gone, arrived)
	taken := p.moveLocally(state.Send, moves)
	arrived = slices.DeleteFunc(arrived, func(end renameEnd) bool { return taken[end.path] })
	p.moveLocally(state.DeleteLocal, matcher{evidence: byContent}.match(unedited, arrived))
}

// moveLocally turns the steps of one kind into the moves that have been found for them, and returns the new paths.
func (p *Plan) moveLocally(op state.Op, moves map[string]string) tree.Set {
	taken := tree.Set{}
	for i := range p.Steps {
		step := &p.Steps[i]
		to := moves[step.Path]
		if step.Op != op || to == "" || conflict.IsNewCopyOf(to, step.Path) {
			continue
		}
		// If a refresh was cut short, an edit may be of a later version than the one that was renamed.
		record := step.Item.Record
		if op != state.Send || !record.Receiving.IsKnown() || record.Receiving == record.Sum {
			step.Op, step.To, taken[to] = state.MoveLocal, to, true
		}
	}
	return taken
}

// followFolders takes along the files that have no content to be recognised by, because they are new or empty, when all
// the other files of their folder are following it to one new place.
func (p *Plan) followFolders(v *state.Snapshot, renamed map[string]string) {
	doubtful := tree.Set{}
	for _, step := range p.Steps {
		if isGoneFromRemote(step) && step.Item.Record.Local.Size > 0 {
			doubtful.AddParents(step.Path)
		}
	}
	for i := range p.Steps {
		step := &p.Steps[i]
		it := step.Item
		isNew := step.Op == state.Send && it.Remote == nil && !it.HasBaseline()
		wasEmpty := isGoneFromRemote(*step) && it.Record.Local.Size == 0
		if step.Unit != nil || !isNew && !wasEmpty {
			continue
		}
		for folder := range tree.Lineage(tree.Parent(step.Path)) {
			if renamed[folder] == "" || doubtful[folder] {
				continue
			}
			to := tree.Rebase(step.Path, folder, renamed[folder])
			fitsThere := isNew && !v.Listing.Blocks(to) || wasEmpty && v.Listing.FileAt(to) != nil
			if fitsThere && v.ItemAt(to) == nil && !v.HasLocalObstacle(to) && !v.Frozen.Covers(to) {
				step.Op, step.To = state.MoveLocal, to
			}
			break
		}
	}
}

// followUnits moves each repository or bundle that is gone from the remote, if it is there under a new name.
func (p *Plan) followUnits(v *state.Snapshot) {
	var gone, arrived []renameEnd
	_, batches := SplitByUnit(p.Steps)
	for _, batch := range batches {
		if u := batch.Unit; u.IsFolder && u.IsLocal() && !u.IsRemote() {
			gone = append(gone, renameEnd{path: u.Name})
		}
	}
	for _, name := range RenamedUnitCandidates(v) {
		arrived = append(arrived, renameEnd{path: name})
	}
	// A repository may have gained commits since, so no digest of it can serve as a key.
	anyUnit := func(renameEnd) evidenceKey { return evidenceKey{name: "unit"} }
	holdsBaseline := func(from, to string) bool { return HoldsBaselineOf(v, to, v.UnitAt(from, true)) }
	moves := matcher{evidence: []evidence{anyUnit}, fits: holdsBaseline}.match(gone, arrived)
	for _, from := range slices.Sorted(maps.Keys(moves)) {
		p.replaceUnitSteps(Step{Op: state.MoveLocal, Path: from, To: moves[from], Unit: v.UnitAt(from, true)})
	}
}

// isGoneFromRemote reports whether a step concerns a local file that the remote had and has no more.
func isGoneFromRemote(step Step) bool {
	it := step.Item
	if step.Op != state.Send && step.Op != state.DeleteLocal {
		return false
	}
	return it.Remote == nil && it.HasBaseline() && !it.UploadUnconfirmed() && !it.Record.WasIgnored
}

// RenamedUnitCandidates returns the sorted names of the remote's repositories and bundles that hold a rename's target.
func RenamedUnitCandidates(v *state.Snapshot) []string {
	candidates := map[string]bool{}
	for path := range v.RenameTargets {
		if name, isFolder := tree.Unit(path); isFolder {
			candidates[name] = true
		}
	}
	return slices.Sorted(maps.Keys(candidates))
}

// HoldsBaselineOf reports whether the remote has, under a name that is free here, the version of a unit that the two
// sides last agreed on. A git repository may have been committed to since its rename. It is then known by its objects,
// which never change, so long as it has lost no file.
func HoldsBaselineOf(v *state.Snapshot, name string, u *state.Unit) bool {
	isTaken := len(tree.Below(v.Scan.Files, name, state.LocalPath)) > 0 || v.Scan.HasFileAtOrAbove(name)
	if isTaken || conflict.IsNewCopyOf(name, u.Name) || strings.Contains(name, tree.RestoredMark) || v.Frozen.Covers(name) {
		return false
	}
	hasObjects := slices.ContainsFunc(u.Members, func(it *state.Item) bool {
		return it.Local != nil && it.HasBaseline() && u.IsObject(it.Path)
	})

	matched := 0
	for _, it := range u.Members {
		if it.Local == nil || !it.HasBaseline() || it.Record.Remote.Size == 0 {
			continue
		}
		newPath := name + u.Suffix(it.Path)
		mayHaveChanged := hasObjects && !u.IsObject(it.Path) && v.Listing.FileAt(newPath) != nil
		switch {
		case v.RenameTargets[newPath] == it.Record.Sum:
			matched++
		case !mayHaveChanged:
			return false
		}
	}
	return matched > 0
}
