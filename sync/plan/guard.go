package plan

import (
	"hoard/internal/tree"
	"hoard/sync/state"
)

// A change is taken for an accident if it is large in itself, or large for the hoard. Ordinary tidying should pass unasked, and
// a lost or restored folder should not.
const (
	// massChangeFiles is the most files that may change in one way, however large the hoard.
	massChangeFiles = 1000

	// More than smallChangeFiles is too many if it is also more than massChangeShare of the hoard.
	smallChangeFiles = 20
	massChangeShare  = 0.25

	// tinyHoardFiles is the largest hoard that can plausibly lose every file to ordinary deletes.
	tinyHoardFiles = 2
)

// Guard names a reason to stop and ask.
type Guard uint8

// The guards.
const (
	LocalEmpty     Guard = iota // every hoarded file is gone from the local folder
	RemoteEmpty                 // every hoarded file is gone from the remote
	LocalDeletes                // many files were deleted here
	RemoteDeletes               // many files were deleted on the remote
	RemoteRollback              // many remote files went back to older versions
	LocalRollback               // many local ones did
)

// alarm is a guard that has tripped, and what it saw.
type alarm struct {
	guard   Guard
	files   int    // how many files changed in that way
	hoarded int    // how many the hoard held
	example string // the path of one of them
}

// stopsEverything reports whether a guard doubts the whole of one side. The others hold back only deletes.
func (g Guard) stopsEverything() bool {
	return g != LocalDeletes && g != RemoteDeletes
}

// applyGuards holds back what looks like an accident. Renames are paired already, so they do not count as deletes. A
// new guard needs a Guard, its words in guard_words.go, and a case in guardFor or trippedGuards.
func (p *Plan) applyGuards(v *state.Snapshot, confirmed tree.Set, approved []state.Action) {
	watched := watchedSteps(p, confirmed, copiesOfLiveConflicts(v), approved)
	tripped := trippedGuards(v, watched)

	holds := map[Guard]bool{}
	for _, guard := range tripped {
		p.alarms = append(p.alarms, guard)
		p.Stopped = p.Stopped || guard.guard.stopsEverything()
		holds[guard.guard] = true
	}
	// A side that has lost many files may have been restored, so its older versions wait as well.
	holds[LocalRollback] = holds[LocalDeletes]
	holds[RemoteRollback] = holds[RemoteDeletes]

	for _, guard := range countingGuards {
		if p.Stopped || holds[guard] {
			p.Withheld = append(p.Withheld, ActionsOf(watched[guard])...)
		}
	}
	p.dropWithheldSteps()
}

// dropWithheldSteps drops the held steps, with the rest of their units and whatever needs their names or their folders.
func (p *Plan) dropWithheldSteps() {
	if len(p.Withheld) == 0 {
		return
	}
	held := tree.Set{}
	aboveHeld := tree.Set{}
	for _, step := range p.Withheld {
		held[step.Path] = true
		aboveHeld.AddParents(step.Path)
	}
	p.dropStepsAndTheirUnits(func(step Step) bool {
		needsEmptyFolder := aboveHeld[step.Path] && !step.Op.MakesFolder() && step.Op != state.MoveRemoteFolder
		return needsEmptyFolder || held.Covers(step.Path) && !step.Op.Reshapes()
	})
}

// countingGuards are those that count steps, in the order in which they are reported.
var countingGuards = []Guard{LocalDeletes, RemoteDeletes, RemoteRollback, LocalRollback}

func trippedGuards(v *state.Snapshot, watched map[Guard][]Step) []alarm {
	hoarded := countHoarded(v)
	lostHere := len(watched[LocalDeletes])
	lostThere := len(watched[RemoteDeletes])
	localIsEmpty := lostHere > 0 && hoarded > 0 && len(v.Scan.Files) == 0
	remoteIsEmpty := lostThere > 0 && len(v.Listing.Files) == 0
	remoteWasSwapped := lostThere == hoarded && lostThere > tinyHoardFiles

	var tripped []alarm
	for _, guard := range countingGuards {
		steps := watched[guard]
		switch {
		case guard == LocalDeletes && localIsEmpty:
			tripped = append(tripped, alarm{guard: LocalEmpty, files: hoarded, hoarded: hoarded})
		case guard == RemoteDeletes && (remoteIsEmpty || remoteWasSwapped):
			tripped = append(tripped, alarm{guard: RemoteEmpty, files: hoarded, hoarded: hoarded})
		case isMassChange(len(steps), hoarded):
			tripped = append(tripped, alarm{guard: guard, files: len(steps), hoarded: hoarded, example: steps[0].Path})
		}
	}
	return tripped
}

func isMassChange(files, hoarded int) bool {
	if files > massChangeFiles {
		return true
	}
	return files > smallChangeFiles && float64(files) > massChangeShare*float64(hoarded)
}

func countHoarded(v *state.Snapshot) int {
	count := 0
	for i := range v.Items {
		if v.Items[i].HasBaseline() {
			count++
		}
	}
	return count
}

// copiesOfLiveConflicts returns the copies of the conflicts whose paths are still on the remote. If such a copy goes from
// there, another machine has resolved its conflict, however many files it had.
func copiesOfLiveConflicts(v *state.Snapshot) tree.Set {
	copies := tree.Set{}
	for _, conflict := range v.Conflicts {
		if v.Listing.Has(conflict.Path) {
			for _, path := range tree.DatabaseFiles(conflict.Copy) {
				copies[path] = true
			}
		}
	}
	return copies
}

// watchedSteps returns, for each guard, the steps that it counts.
func watchedSteps(p *Plan, confirmed, conflictCopies tree.Set, approved []state.Action) map[Guard][]Step {
	isApproved := map[state.Action]bool{}
	for _, step := range approved {
		isApproved[state.Action{Op: step.Op, Path: step.Path}] = true
	}
	housekept := housekeptUnits(p.Steps)

	watched := map[Guard][]Step{}
	for _, step := range p.Steps {
		guard, isWatched := guardFor(step)
		switch {
		case !isWatched, housekept[step.Unit]:
		case isApproved[state.Action{Op: step.Op, Path: step.Path}]:
		case step.Op.WritesRemote() && confirmed.Covers(step.Path):
		case step.Op == state.DeleteLocal && conflictCopies.Covers(step.Path):
		default:
			watched[guard] = append(watched[guard], step)
		}
	}
	return watched
}

// guardFor returns the guard that counts a step, if any does.
func guardFor(step Step) (Guard, bool) {
	switch step.Op {
	case state.DeleteRemote:
		return LocalDeletes, true
	case state.DeleteLocal:
		return RemoteDeletes, true
	case state.Send:
		return LocalRollback, step.Item.LocalRolledBack()
	case state.Refresh:
		// Both times are from the remote's clock.
		return RemoteRollback, step.Item.Remote.ModTime < step.Item.Record.Remote.ModTime
	default:
		return 0, false
	}
}
