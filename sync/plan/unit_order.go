package plan

import (
	"slices"
	"strings"

	"hoard/internal/tree"
	"hoard/sync/state"
)

// StepRank places a step among those that change one unit. Nothing is changed until all transfers are
// complete, so only a crash or a fault in the last instant can stop between two ranks. The order then leaves a
// repository or database that its program can still open: whatever a file refers to is there before it, and
// goes after it.
type StepRank uint8

// The ranks, in order.
const (
	AddObjects   StepRank = iota // harmless until something refers to them
	clearFiles                   // deletes of files whose names are needed, and of a changing database's journals
	clearFolders                 // removals of folders whose names are needed
	makeFolders
	addData       // a database itself, and the stores and indexes of a repository
	addReferences // a database's journals, and a repository's branches
	addEntryPoint // the file from which a repository's program starts
	dropReferences
	dropData
	dropObjects
	dropFolders
	rankCount
)

// UnitSteps is the steps that change one unit, by rank.
type UnitSteps [rankCount][]Step

// entryPoints are the files that say which version a repository is at.
var entryPoints = map[tree.RepositoryKind][]string{
	tree.Git:        {"/HEAD"},
	tree.Mercurial:  {"/store/00changelog.i", "/dirstate"},
	tree.Subversion: {"/wc.db"},
}

// OrderUnitSteps ranks the steps on a unit's files and folders, and keeps their order within each rank.
func OrderUnitSteps(u *state.Unit, steps []Step) UnitSteps {
	arrivingFiles := tree.Set{}
	neededFolders := tree.Set{}
	for _, step := range steps {
		switch {
		case step.Op.Transfers():
			arrivingFiles[step.Path] = true
			neededFolders.AddParents(step.Path)
		case step.Op.MakesFolder():
			neededFolders.AddParents(step.Path)
			neededFolders[step.Path] = true
		}
	}

	var ranked UnitSteps
	for _, step := range steps {
		// A folder that is made, perhaps on the other side, needs its own name and none of those inside it.
		nameIsNeeded := neededFolders[step.Path] || arrivingFiles.Covers(step.Path)
		rank := rankOf(u, step, nameIsNeeded)
		ranked[rank] = append(ranked[rank], step)
	}
	return ranked
}

func rankOf(u *state.Unit, step Step, nameIsNeeded bool) StepRank {
	switch {
	case step.Op.MakesFolder():
		return makeFolders
	case step.Op.RemovesFolder() && nameIsNeeded:
		return clearFolders
	case step.Op.RemovesFolder():
		return dropFolders
	case step.Op.Transfers():
		return RankOfTransfer(u, step.Path)
	case nameIsNeeded, !u.IsFolder && step.Path != u.Name:
		return clearFiles
	case u.IsObject(step.Path):
		return dropObjects
	case u.HoldsData(step.Path):
		return dropData
	default:
		return dropReferences
	}
}

// RankOfTransfer says when a file of a unit may arrive.
func RankOfTransfer(u *state.Unit, path string) StepRank {
	suffix := u.Suffix(path)
	switch {
	case u.IsObject(path):
		return AddObjects
	case slices.Contains(entryPoints[u.Repository()], suffix):
		return addEntryPoint
	case u.Repository() == tree.Git && strings.Contains(suffix, "/objects/info/"):
		// These list the packs and commits, and so refer to what the packs' own indexes make readable.
		return addReferences
	case u.HoldsData(path):
		return addData
	default:
		return addReferences
	}
}

// Files returns the steps on files, in order.
func (s *UnitSteps) Files() []Step {
	return selectSteps(slices.Concat(s[:]...), func(step Step) bool { return step.Item != nil })
}

// Transfers returns the uploads or downloads, in order.
func (s *UnitSteps) Transfers() []Step {
	return SelectOps(slices.Concat(s[:]...), state.Send, state.Refresh, state.Fetch)
}

// OutdatedJournals returns the steps that replace a journal of a database which is replaced too. The old journal
// must go before the database changes, because SQLite would apply it to the new one.
func (s *UnitSteps) OutdatedJournals(u *state.Unit) []Step {
	if u.IsFolder || len(s[addData]) == 0 {
		return nil
	}
	return selectSteps(s[addReferences], func(step Step) bool {
		return step.Item.Local != nil && step.Item.Remote != nil
	})
}

// UnitBatch is the steps of a plan that change one unit.
type UnitBatch struct {
	Unit  *state.Unit
	Steps []Step
}

// WritesRemote reports whether the batch changes the unit on the remote, and not here.
func (b UnitBatch) WritesRemote() bool {
	return slices.ContainsFunc(b.Steps, func(step Step) bool {
		return step.Item != nil && step.Op.WritesRemote()
	})
}

// Transfers reports whether the batch moves any content.
func (b UnitBatch) Transfers() bool {
	return slices.ContainsFunc(b.Steps, func(step Step) bool { return step.Op.Transfers() })
}

// Clone returns the same steps on a copy of their unit.
func (b UnitBatch) Clone() UnitBatch {
	copied := UnitBatch{Unit: b.Unit.Clone(), Steps: slices.Clone(b.Steps)}
	for i := range copied.Steps {
		step := &copied.Steps[i]
		member := tree.Find(copied.Unit.Members, step.Path, func(it **state.Item) string { return (*it).Path })
		if member != nil && step.Item != nil {
			step.Item, step.Unit = *member, copied.Unit
		}
	}
	return copied
}

// SplitByUnit separates the steps on each unit from the rest. A unit's steps include those on its folders, if
// its files change too.
func SplitByUnit(steps []Step) (plain []Step, batches []UnitBatch) {
	position := map[*state.Unit]int{}
	folderUnits := map[string]*state.Unit{}
	for _, step := range steps {
		u := step.Unit
		if _, seen := position[u]; u == nil || seen {
			continue
		}
		position[u] = len(batches)
		batches = append(batches, UnitBatch{Unit: u})
		if u.IsFolder {
			folderUnits[u.Name] = u
		}
	}

	for _, step := range steps {
		u := step.Unit
		if step.Op.MakesFolder() || step.Op.RemovesFolder() {
			name, _ := tree.UnitOfFolder(step.Path)
			u = folderUnits[name]
		}
		if u == nil {
			plain = append(plain, step)
		} else {
			batch := &batches[position[u]]
			batch.Steps = append(batch.Steps, step)
		}
	}
	return plain, batches
}
