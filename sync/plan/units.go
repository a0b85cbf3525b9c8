package plan

import (
	"fmt"
	"maps"
	"slices"
	gosync "sync"

	"hoard/internal/tree"
	"hoard/sync/state"
)

// UnitChanges is what has happened to a unit since the two sides agreed on it.
type UnitChanges struct {
	plan   *Plan // what its files would need if each stood alone
	local  bool
	remote bool

	// These are on the remote only. The added ones are changes that were made elsewhere. The unfetched ones
	// were there all along, and belong to both sides' versions.
	added     []*state.Item
	Unfetched []*state.Item
}

// Diverged reports whether both sides have changed the unit.
func (c UnitChanges) Diverged() bool {
	return c.local && c.remote
}

// conflictSet is the remote's side of a conflict that is moved away whole.
type conflictSet struct {
	IsFolder bool
	Members  []string // its files on the remote
	Shared   []string // the members that belong to the local side's version too, but were never fetched
}

// CompareUnit finds which sides have changed a unit.
func CompareUnit(v *state.Snapshot, u *state.Unit) UnitChanges {
	changes := UnitChanges{plan: &Plan{}}
	var missing []*state.Item
	for _, it := range u.Members {
		if v.Frozen.Covers(it.Path) {
			continue
		}
		if it.Local != nil || it.Record != nil {
			changes.plan.mergeFile(it, v.ListedAt)
		}
		if it.Remote != nil && !it.BelongsHere() {
			missing = append(missing, it)
		}
	}
	for _, step := range changes.plan.Steps {
		changes.noteStep(step)
	}

	mayBePartial := len(missing) > 0 && mayBePartial(v, u)
	for _, it := range missing {
		wasEvicted := u.IsFolder && u.HasBaseline() && it.Record != nil && *it.Record == it.Record.AsAbsent()
		if (mayBePartial || wasEvicted) && !v.IsNewOnRemote(*it.Remote) && u.Yielding != state.LocalSide {
			changes.Unfetched = append(changes.Unfetched, it)
			continue
		}
		changes.added = append(changes.added, it)
		// New objects alone change nothing in a repository, so they are no reason to hold back our own changes. They do hold
		// back its delete, which would leave a folder of nothing but objects.
		isHarmless := changes.local && u.IsLocal() && u.IsInObjectStore(it.Path)
		changes.remote = changes.remote || !isHarmless
	}
	return changes
}

// noteStep learns from a file's step which sides changed that file.
func (c *UnitChanges) noteStep(step Step) {
	it := step.Item
	switch step.Op {
	case state.SetAside, state.Fetch:
		// A Fetch here is a local delete against a remote edit.
		c.local = true
		c.remote = true
	case state.Send:
		c.local = true
		deletedThere := it.Remote == nil && it.HasBaseline() && !it.UploadUnconfirmed()
		c.remote = c.remote || deletedThere
	case state.DeleteRemote:
		c.local = true
	default:
		c.remote = true
	}
}

// mayBePartial reports whether this side may hold only some files of the version that it last synced, as it
// does when the mount has fetched them one by one. A journal that we lack always holds changes that we lack.
func mayBePartial(v *state.Snapshot, u *state.Unit) bool {
	if !u.IsFolder || !u.HasBaseline() {
		return false
	}
	wasWhole := v.UnitRecordOf(u.Name).Baseline == u.Identify(u.BaselineRecords())
	return !wasWhole && !u.WasBeingReceived()
}

// mergeUnit decides a unit as one thing.
func (p *Plan) mergeUnit(v *state.Snapshot, u *state.Unit) {
	if v.IsBlocked(u) {
		p.leaveUnit(v, u)
		return
	}
	changes := CompareUnit(v, u)
	p.Records = append(p.Records, changes.plan.Records...)
	p.Drops = append(p.Drops, changes.plan.Drops...)

	switch {
	case !u.BelongsHere():
		// It is not hoarded. Whether it comes is the chooser's business.

	case len(changes.plan.Problems) > 0:
		// A file of it is held back, and the rest is of no use without that file.
		p.Problems = append(p.Problems, changes.plan.Problems...)
		p.leaveUnit(v, u)

	case changes.Diverged() && !u.IsLocal():
		// It was deleted here and edited there. The edit wins, and it needs all of the unit, so none of the
		// deletes go. The unit now counts as evicted.
		for _, it := range u.Members {
			if it.Record != nil {
				p.recordAbsent(it.Record)
			}
		}

	case changes.Diverged(), isHalfSetAside(v, u):
		// Both sides worked on it, perhaps in different files. Each version is kept whole.
		p.Steps = append(p.Steps, Step{Op: state.SetAside, Path: u.Name, Unit: u, Set: changes.conflictSet(u)})

	case changes.remote:
		// Only the remote changed it, so this side becomes all of the remote's version.
		p.addUnitSteps(u, changes.plan.Steps)
		if u.IsLocal() {
			p.addUnitFetches(u, slices.Concat(changes.added, changes.Unfetched))
		}

	case changes.local:
		p.addUnitSteps(u, changes.plan.Steps)

	case u.IsLocal() && len(changes.Unfetched) == 0:
		if _, baseline := u.AgreedVersion(nil); baseline.IsKnown() && baseline != v.UnitRecordOf(u.Name).Baseline {
			p.WholeUnits = append(p.WholeUnits, u)
		}
	}
}

// leaveUnit plans nothing for a unit, not even for its folders.
func (p *Plan) leaveUnit(v *state.Snapshot, u *state.Unit) {
	p.leaveAlone(u.Name)
	if v.HalfSent[u.Name] && u.LooksChangedHere() {
		p.Problems = append(p.Problems, state.Problem{Path: u.Name, Message: fmt.Sprintf(
			"was not sent, because another machine has not finished sending its own changes to it; sync that "+
				"machine, or if it is gone, delete %q on the remote", tree.CordonOf(u.Name))})
	}
}

func (p *Plan) addUnitSteps(u *state.Unit, steps []Step) {
	for _, step := range steps {
		step.Unit = u
		p.Steps = append(p.Steps, step)
	}
}

func (p *Plan) addUnitFetches(u *state.Unit, members []*state.Item) {
	for _, it := range members {
		p.Steps = append(p.Steps, Step{Op: state.Fetch, Path: it.Path, Size: it.Remote.Size, Item: it, Unit: u})
	}
}

func (c UnitChanges) conflictSet(u *state.Unit) *conflictSet {
	set := &conflictSet{IsFolder: u.IsFolder}
	for _, it := range u.Members {
		if it.Remote != nil {
			set.Members = append(set.Members, it.Path)
		}
	}
	for _, it := range c.Unfetched {
		set.Shared = append(set.Shared, it.Path)
	}
	return set
}

// isHalfSetAside reports whether a run stopped while it moved the remote's version of a unit away. What is
// left may equal the local files, but the copy is not whole without it.
func isHalfSetAside(v *state.Snapshot, u *state.Unit) bool {
	if !u.IsLocal() || !u.IsRemote() || u.HasBaseline() || !v.UnitRecordOf(u.Name).Sending {
		return false
	}
	return slices.ContainsFunc(v.Conflicts, func(conflict state.Conflict) bool {
		return conflict.Path == u.Name && conflict.Whole && !conflict.Settled
	})
}

// planUnitRecords plans the upkeep of the unit records: cordons that have served their purpose go, and so do
// the records of units that are no longer here.
func (p *Plan) planUnitRecords(v *state.Snapshot, direction state.Direction) {
	busy := map[string]bool{}
	for _, step := range p.Steps {
		if step.Unit != nil {
			busy[step.Unit.Name] = true
		}
	}
	p.AdoptedCordons = slices.Sorted(maps.Keys(v.TakenOver))
	owned := slices.Clone(p.AdoptedCordons)
	borrowed := gosync.OnceValue(v.BorrowedBaselines)
	// A side that yields has been given another baseline, so it no longer shows which record it borrows.
	anyYields := gosync.OnceValue(func() bool {
		return slices.ContainsFunc(v.KnownUnits(), func(u *state.Unit) bool { return u.Yielding != state.NeitherSide })
	})
	for _, record := range v.Units {
		switch {
		case record.Path == "":
		case record.Sending:
			owned = append(owned, record.Path)
		case record.IsHalfRestored(), len(v.Pending) > 0, v.UnitNamed(record.Path).BelongsHere():
			// The record is still needed.
		case !borrowed()[record.Baseline] && !anyYields():
			p.ForgottenUnits = append(p.ForgottenUnits, record.Path)
		}
	}

	if direction == state.ReceiveOnly {
		return
	}
	for _, name := range owned {
		u := v.UnitNamed(name)
		awaitsUndo := v.Begun[name] != "" && u.IsRemote() && !u.IsLocal()
		if !busy[name] && !awaitsUndo && !p.leftAlone.Covers(name) && !v.Frozen.Covers(name) {
			p.FinishedCordons = append(p.FinishedCordons, name)
		}
	}
}

// housekeptUnits returns the units whose missing files their own programs deleted: those that gain files too,
// as in git gc, and those that lose only references or journals. A user who frees space does neither.
func housekeptUnits(steps []Step) map[*state.Unit]bool {
	grows := map[*state.Unit]bool{}
	losesData := map[*state.Unit]bool{}
	for _, step := range steps {
		u := step.Unit
		if u == nil {
			continue
		}
		grows[u] = grows[u] || step.Op.Transfers()
		losesData[u] = losesData[u] || u.HoldsData(step.Path)
	}

	housekept := map[*state.Unit]bool{}
	for u := range grows {
		survives := u.IsLocal() && u.IsRemote()
		housekept[u] = grows[u] || survives && !losesData[u]
	}
	return housekept
}

// deletesOfUnreplacedData returns the files that a unit is to lose on the remote, although nothing is sent that could hold their
// data instead. Git drops objects when it has packed them, and SQLite drops a log when it has written the database. Leaving any
// other such file on the remote does no harm, and deleting it could ruin the unit.
func deletesOfUnreplacedData(steps []Step) tree.Set {
	isReplaced := map[*state.Unit]bool{}
	for _, step := range steps {
		if u := step.Unit; u != nil && step.Op == state.Send && (u.IsPack(step.Path) || step.Path == u.Name) {
			isReplaced[u] = true
		}
	}

	paths := tree.Set{}
	for _, step := range steps {
		u := step.Unit
		if u == nil || step.Op != state.DeleteRemote || isReplaced[u] {
			continue
		}
		if !u.IsFolder || u.IsInObjectStore(step.Path) {
			paths[step.Path] = true
		}
	}
	return paths
}
