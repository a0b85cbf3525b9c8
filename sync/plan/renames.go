package plan

import (
	"maps"
	"slices"
	"strconv"

	"hoard/internal/tree"
	"hoard/sync/state"
)

// A rename looks like a delete and a new file. Carrying it as those two would lose nothing, so a wrong
// guess here costs only a transfer. Pairing them saves that transfer, keeps the file's history on the
// remote, and keeps a large rename from tripping the guard on deletes.

// pairRenames finds the renames that were made here, and those that were made elsewhere.
func (p *Plan) pairRenames(v *state.Snapshot) {
	p.pairLocalUnitRenames(v)
	ours := foldersOf(p.pairLocalRenames(v))
	// A folder that was only emptied, or whose files joined an older one, has not been renamed.
	maps.DeleteFunc(ours, func(from, to string) bool {
		staysBehind := func(file state.RemoteFile) bool { return !v.BelongsHere(file.Path) }
		return v.Scan.Has(from) || slices.ContainsFunc(v.Listing.FilesBelow(from), staysBehind) || len(v.Listing.FilesBelow(to)) > 0
	})
	p.noteRenamedFolders(ours, true)
	p.noteRenamedFolders(p.followRenames(v), false)
}

// noteRenamedFolders keeps the topmost, which take the others along.
func (p *Plan) noteRenamedFolders(folders map[string]string, isOurs bool) {
	noted := tree.Set{}
	for _, from := range slices.Sorted(maps.Keys(folders)) {
		if !noted.Covers(from) {
			noted[from] = true
			p.RenamedFolders = append(p.RenamedFolders, state.Rename{From: from, To: folders[from], IsOurs: isOurs})
		}
	}
}

// pairLocalRenames turns a local delete and a new local file into a move on the remote, and returns those moves.
func (p *Plan) pairLocalRenames(v *state.Snapshot) map[string]string {
	var gone, arrived []renameEnd
	for _, step := range p.Steps {
		it := step.Item
		switch {
		case it == nil || step.Unit != nil:
		// A unit's files are not renamed one by one.
		case step.Op == state.DeleteRemote, step.Op == state.Fetch && it.HasBaseline():
			// A Fetch is a delete that lost to an edit on the remote. If it was a rename, the edit follows it.
			gone = append(gone, localEnd(it.Path, it.Record.Sum, it.Record.Local))
		case step.Op == state.Send && it.Remote == nil && !it.HasBaseline() && !v.Listing.Blocks(it.Path):
			arrived = append(arrived, localEnd(it.Path, it.LocalSum, it.Local.Stamp))
		}
	}
	if len(gone) == 0 {
		return nil
	}

	// Two spellings of one name cannot both be on the remote, so that is a rename whatever the content.
	sameName := func(end renameEnd) evidenceKey { return evidenceKey{name: state.NameKey(end.path, v.FoldsCase)} }
	moves := matcher{evidence: slices.Concat([]evidence{sameName, sameIdentity}, byContent)}.match(gone, arrived)

	// A file that was edited as well as renamed keeps its upload, which follows the move.
	needsNoUpload := map[string]bool{}
	for i := range p.Steps {
		if step := &p.Steps[i]; step.Item != nil && moves[step.Path] != "" {
			step.Op, step.To = state.MoveRemote, moves[step.Path]
			needsNoUpload[step.To] = v.ItemAt(step.To).LocalSum == step.Item.Record.Sum
		}
	}
	p.dropSteps(func(step Step) bool { return step.Op == state.Send && needsNoUpload[step.Path] })
	return moves
}

// localEnd leaves out what is no evidence. All empty files are alike, and an inode is reused unless it has a birth time.
func localEnd(path string, sum state.Digest, stamp state.Stamp) renameEnd {
	end := renameEnd{path: path}
	if stamp.Size > 0 {
		end.sum = sum
	}
	if stamp.Born != 0 {
		end.identity = stamp.Identity
	}
	return end
}

// pairLocalUnitRenames finds a repository or bundle that was deleted here and has appeared, with the same files, under
// a new name, as when it is moved between two disks.
func (p *Plan) pairLocalUnitRenames(v *state.Snapshot) {
	var gone, arrived []renameEnd
	_, batches := SplitByUnit(p.Steps)
	for _, batch := range batches {
		u := batch.Unit
		switch {
		case !u.IsFolder || !batch.WritesRemote():
		case v.Listing.HasCordonOf(u.Name):
		// The cordon lies beside the unit, so a move would pass off a half-sent unit as whole.
		case !u.IsLocal():
			gone = append(gone, renameEnd{path: u.Name, sum: u.Identify(u.BaselineRecords())})
		case v.Listing.FileAtOrAbove(u.Name) != nil:
		// The remote has a file in the way of the move. That is a conflict, which a plain upload brings out.
		case !u.IsRemote() && !u.HasBaseline():
			arrived = append(arrived, renameEnd{path: u.Name, sum: u.IdentifyLocal(u.Members)})
		}
	}
	kind := func(path string) string { return strconv.Itoa(int(tree.RepositoryKindOf(path))) }
	moves := matcher{evidence: []evidence{sameContentAnd(kind)}}.match(gone, arrived)
	for _, from := range slices.Sorted(maps.Keys(moves)) {
		p.replaceUnitSteps(Step{Op: state.MoveRemoteFolder, Path: from, To: moves[from]})
	}
}

// replaceUnitSteps plans the move of a whole unit in place of the steps on its files.
func (p *Plan) replaceUnitSteps(move Step) {
	p.dropSteps(func(step Step) bool {
		return tree.Within(step.Path, move.Path) || tree.Within(step.Path, move.To)
	})
	p.Steps = append(p.Steps, move)
	p.leaveAlone(move.Path)
	p.leaveAlone(move.To)
}
