package hoard

import (
	"math"
	"slices"

	"hoard/internal/history"
	"hoard/internal/tree"
	hsync "hoard/sync"
)

// recordedRenames holds both ends of the renames that a recorder has seen, and that a run may now be sending. To add one
// to the history again would take the history from any file that has been given the old name since.
type recordedRenames struct {
	vacated tree.Set
	filled  tree.Set
}

// accountFor judges each end of a step by itself, because a run takes a chain of renames for one, and may move a folder
// file by file.
func (rs recordedRenames) accountFor(step hsync.Action) bool {
	return rs.vacated.Covers(step.Path) && rs.filled.Covers(step.To)
}

// recordedRenames reads the history since the last reconcile, unless none of a run's actions has sent a rename.
func (r *run) recordedRenames(actions []hsync.Action) (recordedRenames, error) {
	h := r.hoard
	found := recordedRenames{vacated: tree.Set{}, filled: tree.Set{}}
	hasSentRename := slices.ContainsFunc(actions, func(action hsync.Action) bool {
		return action.Op == hsync.MoveRemote || action.Op == hsync.MoveRemoteFolder
	})
	if !hasSentRename {
		return found, nil
	}
	if err := h.history.drain(); err != nil {
		return found, err
	}

	err := h.store.Events(r.unsentFrom(), math.MaxInt64, func(batch []history.Event) error {
		for _, event := range eventsOfKind(history.Rename, batch) {
			found.vacated[event.Path] = true
			found.filled[event.To] = true
		}
		return nil
	})
	return found, err
}

// unsentFrom returns the time, in Unix nanoseconds, from which the user's changes were left for this run. That is when the last
// reconcile began, or when it ended if a pull has come since.
func (r *run) unsentFrom() int64 {
	state := r.hoard.runs.Read()
	switch {
	case state.Reconciled.IsZero():
		return 0
	case state.Covered.IsZero() || state.Covered.After(state.Reconciled):
		return state.Reconciled.UnixNano()
	default:
		return state.Covered.UnixNano()
	}
}
