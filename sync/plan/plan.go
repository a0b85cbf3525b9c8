// Package plan decides what a run does: a snapshot goes in, and steps come out. It holds the three-way merge, the matching
// of renames, and the guards on changes. It touches no disk, network or clock.
package plan

import (
	"math"
	"slices"

	"hoard/internal/tree"
	"hoard/sync/state"
)

// maxConflictFetch is the largest conflict copy that is fetched unasked. A document should be at hand to compare, but a video
// should not use up the quota or a metered link.
const maxConflictFetch = 100 << 20

// Options is all that the planner is given besides the snapshot.
type Options struct {
	Direction state.Direction
	Deletes   state.Deletes
	Confirmed []string       // subtrees whose deletes the user has agreed to
	Approved  []state.Action // steps that a guard held back, and that the user has seen and allowed
	Failed    tree.Set       // the paths at which a step of this run has failed

	// IsPrepared reports whether the files that a repository's new version tracks have been seen to. If it is nil, no
	// repository waits for that.
	IsPrepared func(repository string) bool
}

// Plan is what one pass should do.
type Plan struct {
	Steps    []Step
	Records  []state.Record  // baseline updates that need no work on either side
	Drops    []string        // records of paths that are gone from both sides
	Freed    []state.Action  // local deletes that were read as evictions, which are only reported
	Problems []state.Problem // paths that the planner will not act on

	RenamedFolders []state.Rename // those whose files the steps move one by one
	Unprepared     []string       // repositories whose update waits for the files that they track
	leftAlone      tree.Set       // subtrees that are not frozen, but in which nothing may be done

	Withheld []state.Action // steps that a guard holds back
	alarms   []alarm        // the reasons to hold them
	Stopped  bool           // the guards hold back every step

	AdoptedCordons  []string      // units whose cordons become this machine's
	FinishedCordons []string      // units whose cordons this machine can take away
	WholeUnits      []*state.Unit // units of which both sides hold one version, and whose records do not describe it
	ForgottenUnits  []string      // units whose records are no longer needed
}

// Make decides what to do about a snapshot whose content has been identified.
func Make(v *state.Snapshot, options Options) *Plan {
	p := merge(v)

	confirmed := confirmedSubtrees(v, options.Confirmed)
	vanishedDrives := v.VanishedDrives()
	if options.Deletes == state.FreeingSpace || len(vanishedDrives) > 0 {
		p.readDeletesAsEvictions(v, func(path string) bool {
			return options.Deletes == state.FreeingSpace && !confirmed.Covers(path) || vanishedDrives.Covers(path)
		})
	}
	p.restrictTo(options.Direction)
	if options.Deletes != state.AllowDeletes {
		p.applyGuards(v, confirmed, options.Approved)
	}
	p.holdUpPending(v, options.Failed)
	if options.IsPrepared != nil {
		p.postponeRepositories(v, options.IsPrepared)
	}
	p.planUnitRecords(v, options.Direction)
	return p
}

// IsEmpty reports whether the plan changes neither a side nor the baseline.
func (p *Plan) IsEmpty() bool {
	upkeep := len(p.AdoptedCordons) + len(p.FinishedCordons) + len(p.WholeUnits) + len(p.ForgottenUnits)
	return len(p.Steps)+len(p.Records)+len(p.Drops)+upkeep == 0
}

// Reshaping returns the steps that change which paths correspond. If there are any, a pass takes only those, and both sides
// are then observed again. The pending steps go first and alone, since the rest was planned on the strength of them. So do
// the renames of whole units.
func (p *Plan) Reshaping() []Step {
	if pending := selectSteps(p.Steps, func(step Step) bool { return step.Queued != nil }); len(pending) > 0 {
		return pending
	}
	if units := SelectOps(p.Steps, state.MoveRemoteFolder); len(units) > 0 {
		return units
	}
	return selectSteps(p.Steps, func(step Step) bool { return step.Op.Reshapes() })
}

// merge is the three-way merge. It first decides each file or unit alone, and then revises those decisions wherever
// they bear on one another.
func merge(v *state.Snapshot) *Plan {
	p := &Plan{}
	for i := range v.Items {
		it := &v.Items[i]
		if !v.Frozen.Covers(it.Path) && !v.InUnit(it.Path) {
			p.mergeFile(it, v.ListedAt)
		}
	}
	for _, u := range v.KnownUnits() {
		p.mergeUnit(v, u)
	}
	p.noteIgnored(v)

	p.rescueCrossedDeletes()
	p.pairRenames(v)

	// What happens to a folder depends on what will be left in it, so folders come after all files.
	p.fetchConflictCopies(v)
	p.mergeFolders(v)
	p.separateFilesFromFolders(v)

	// The pending steps keep their own order and go first, since the snapshot assumes that they are done.
	SortSteps(p.Steps)
	var pending []Step
	for i := range v.Pending {
		pending = append(pending, pendingStep(&v.Pending[i]))
	}
	p.Steps = append(pending, p.Steps...)
	return p
}

// confirmedSubtrees returns where the user has asked for deletes by resolving a conflict.
func confirmedSubtrees(v *state.Snapshot, given []string) tree.Set {
	confirmed := tree.Set{}
	for _, top := range given {
		confirmed[top] = true
	}
	for _, conflict := range v.Conflicts {
		if conflict.Resolution == state.KeptOne {
			for _, path := range slices.Concat(tree.DatabaseFiles(conflict.Path), tree.DatabaseFiles(conflict.Copy)) {
				confirmed[path] = true
			}
		}
	}
	return confirmed
}

// leaveAlone keeps the planning of folders out of a subtree.
func (p *Plan) leaveAlone(top string) {
	if p.leftAlone == nil {
		p.leftAlone = tree.Set{}
	}
	p.leftAlone[top] = true
}

// addStep plans a step on one file.
func (p *Plan) addStep(op state.Op, it *state.Item, size int64) {
	p.Steps = append(p.Steps, Step{Op: op, Path: it.Path, Size: size, Item: it})
}

// dropSteps takes the steps that are not wanted out of the plan.
func (p *Plan) dropSteps(unwanted func(Step) bool) {
	p.Steps = slices.DeleteFunc(p.Steps, unwanted)
}

// dropStepsAndTheirUnits is dropSteps, except that a unit which loses one step loses them all.
func (p *Plan) dropStepsAndTheirUnits(unwanted func(Step) bool) {
	units := map[*state.Unit]bool{}
	names := tree.Set{}
	for _, step := range p.Steps {
		if step.Unit != nil && unwanted(step) {
			units[step.Unit] = true
			names[step.Unit.Name] = true
			p.leaveAlone(step.Unit.Name)
		}
	}
	p.dropSteps(func(step Step) bool {
		return unwanted(step) || units[step.Unit] || names.Covers(step.Path)
	})
	p.FinishedCordons = slices.DeleteFunc(p.FinishedCordons, names.Covers)
}

// recordAbsent plans to record that a path has no local file, unless that is recorded already.
func (p *Plan) recordAbsent(record *state.Record) {
	absent := record.AsAbsent()
	if absent != *record {
		p.Records = append(p.Records, absent)
	}
}

// fetchConflictCopies brings the other side of each conflict, so that the user can compare the two
// offline. A copy that has a record was here before, and was evicted or deleted on purpose.
func (p *Plan) fetchConflictCopies(v *state.Snapshot) {
	for _, conflict := range v.Conflicts {
		parent := tree.Parent(conflict.Copy)
		parentIsHere := parent == "" || v.Scan.FolderAt(parent) != nil
		isComplete := conflict.Settled || !conflict.Whole
		if conflict.Resolution != state.Unresolved || !isComplete || !parentIsHere || v.Scan.Has(conflict.Copy) {
			continue
		}

		version := v.VersionAt(conflict.Copy)
		var size int64
		for _, it := range version.Members {
			if it.Remote == nil || it.Record != nil || it.Local != nil {
				size = math.MaxInt64
				break
			}
			size += it.Remote.Size
		}
		if size > maxConflictFetch || v.IsBlocked(version) || v.PendingDestinations().Covers(conflict.Copy) {
			continue
		}
		for _, it := range version.Members {
			p.Steps = append(p.Steps, Step{Op: state.Fetch, Path: it.Path, Size: it.Remote.Size, Item: it, Unit: v.UnitOf(it.Path)})
		}
	}
}

// restrictTo drops the steps that would change a side that the run must leave alone.
func (p *Plan) restrictTo(direction state.Direction) {
	if direction == state.BothWays {
		return
	}

	// A side that yields but is not changed in this run keeps its baseline, by which the next run finds the same.
	stillYielding := tree.Set{}
	for _, step := range p.Steps {
		if !direction.Allows(step.Op) && step.Unit != nil && step.Unit.Yielding != state.NeitherSide {
			for _, path := range tree.DatabaseFiles(step.Unit.Name) {
				stillYielding[path] = true
			}
		}
	}
	p.Records = slices.DeleteFunc(p.Records, func(record state.Record) bool { return stillYielding.Covers(record.Path) })

	if direction == state.ReceiveOnly {
		p.dropDependentsOf(selectSteps(p.Steps, func(step Step) bool {
			return step.Op.WritesRemote() && step.Op.Reshapes()
		}))
	}
	p.dropSteps(func(step Step) bool { return !direction.Allows(step.Op) })
}

// dropDependentsOf drops moves that will not happen, and whatever was planned on the strength of them.
func (p *Plan) dropDependentsOf(moves []Step) {
	affected := tree.Set{}
	aboveDestinations := tree.Set{}
	for _, move := range moves {
		affected[move.Path] = true
		affected[move.To] = true
		aboveDestinations.AddParents(move.To)
	}

	p.dropStepsAndTheirUnits(func(step Step) bool {
		return affected.Covers(step.Path) || affected.Covers(step.To) || aboveDestinations[step.Path]
	})
	p.Records = slices.DeleteFunc(p.Records, func(record state.Record) bool {
		return affected.Covers(record.Path)
	})
	p.Drops = slices.DeleteFunc(p.Drops, affected.Covers)
	p.FinishedCordons = slices.DeleteFunc(p.FinishedCordons, affected.Covers)
}

// readDeletesAsEvictions keeps on the remote what is missing here, wherever wasEvicted says that the
// user did not mean to delete it.
func (p *Plan) readDeletesAsEvictions(v *state.Snapshot, wasEvicted func(path string) bool) {
	housekept := tree.Set{}
	for u, isHousekept := range housekeptUnits(p.Steps) {
		for _, path := range tree.DatabaseFiles(u.Name) {
			housekept[path] = housekept[path] || isHousekept
		}
	}
	stillNeeded := deletesOfUnreplacedData(p.Steps)
	p.dropSteps(func(step Step) bool {
		// A Fetch of a file that has a baseline is a local delete that lost to a remote edit.
		deletedHere := step.Op == state.DeleteRemote ||
			step.Op == state.RemoveRemoteFolder ||
			step.Op == state.Fetch && step.Item.HasBaseline()
		deletedByProgram := housekept.Covers(step.Path) && !stillNeeded[step.Path]
		if !deletedHere || step.Queued != nil || deletedByProgram || !wasEvicted(step.Path) {
			return false
		}

		if step.Item == nil {
			p.recordAbsent(v.RecordAt(step.Path))
			return true
		}
		p.recordAbsent(step.Item.Record)
		p.Freed = append(p.Freed, state.Action{Op: state.Evict, Path: step.Path, Size: step.Size})
		return true
	})
}
