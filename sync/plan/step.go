package plan

import (
	"cmp"
	"slices"

	"hoard/sync/state"
)

// FetchOf returns the step that downloads a file of which there is no local copy and no record.
func FetchOf(file *state.RemoteFile) Step {
	return Step{
		Op:   state.Fetch,
		Path: file.Path,
		Size: file.Size,
		Item: &state.Item{Path: file.Path, Remote: file},
	}
}

// SortSteps orders steps by kind and then by path, except that a folder is removed after the
// folders inside it.
func SortSteps(steps []Step) {
	slices.SortStableFunc(steps, func(a, b Step) int {
		switch {
		case a.Op != b.Op:
			return cmp.Compare(a.Op, b.Op)
		case a.Op.RemovesFolder():
			return cmp.Compare(b.Path, a.Path)
		default:
			return cmp.Compare(a.Path, b.Path)
		}
	})
}

// selectSteps returns a new slice of the steps that are wanted.
func selectSteps(steps []Step, wanted func(Step) bool) []Step {
	var selected []Step
	for _, step := range steps {
		if wanted(step) {
			selected = append(selected, step)
		}
	}
	return selected
}

// SelectOps returns a new slice of the steps of the given kinds.
func SelectOps(steps []Step, ops ...state.Op) []Step {
	return selectSteps(steps, func(step Step) bool {
		return slices.Contains(ops, step.Op)
	})
}

// Step is an action together with what it rests on. Its pointers lead into a snapshot, and are only for reading.
type Step struct {
	Op   state.Op
	Path string
	To   string
	Size int64

	Item   *state.Item   // the observations behind a step on one file
	Unit   *state.Unit   // what the file belongs to, if anything; for a step on a whole unit, that unit
	Queued *state.Queued // set for a pending step
	Set    *conflictSet  // what a SetAside moves; nil when it copies a single file
}

// Action returns the step without the observations behind it.
func (s Step) Action() state.Action {
	return state.Action{Op: s.Op, Path: s.Path, To: s.To, Size: s.Size}
}

// ActionsOf is Step.Action for each of some steps.
func ActionsOf(steps []Step) []state.Action {
	var actions []state.Action
	for _, step := range steps {
		actions = append(actions, step.Action())
	}
	return actions
}

// pendingStep returns the step that takes a pending rename or delete to the remote.
func pendingStep(q *state.Queued) Step {
	step := Step{Path: q.Path, To: q.To, Size: q.Version.Size, Queued: q}
	switch {
	case q.IsDelete() && q.IsFolder:
		step.Op = state.RemoveRemoteFolder
	case q.IsDelete():
		step.Op = state.DeleteRemote
	case q.IsFolder:
		step.Op = state.MoveRemoteFolder
	default:
		step.Op = state.MoveRemote
	}
	return step
}
