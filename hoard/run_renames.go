package hoard

import (
	"slices"

	"hoard/internal/access"
	"hoard/internal/tree"
	"hoard/sync/state"
)

// renameEvents returns an event for each of a run's renames that no recorder has seen. To add one to the history again
// would take the history from any file that has been given the old name since.
func (r *run) renameEvents(renames []state.Rename) ([]access.Event, error) {
	vacated, filled := tree.Set{}, tree.Set{}
	if slices.ContainsFunc(renames, func(rename state.Rename) bool { return rename.IsOurs }) {
		recorded, err := r.hoard.History.RenamesSince(r.unsentFrom())
		if err != nil {
			return nil, err
		}
		for _, event := range recorded {
			vacated[event.Path], filled[event.To] = true, true
		}
	}

	var events []access.Event
	for _, rename := range renames {
		// Each end is judged by itself, because a run takes a chain of renames for one, and may move a folder file by file.
		if !rename.IsOurs || !vacated.Covers(rename.From) || !filled.Covers(rename.To) {
			events = append(events, access.Event{Time: r.hoard.Now().UnixNano(), Op: access.Rename, Path: rename.From, To: rename.To})
		}
	}
	return events, nil
}

// unsentFrom returns the time, in Unix nanoseconds, from which the user's changes were left for this run. That is when the last
// reconcile began, or when it ended if a pull has come since.
func (r *run) unsentFrom() int64 {
	runs := r.hoard.Runs.Read()
	switch {
	case runs.Reconciled.IsZero():
		return 0
	case runs.Covered.IsZero() || runs.Covered.After(runs.Reconciled):
		return runs.Reconciled.UnixNano()
	default:
		return runs.Covered.UnixNano()
	}
}
