package hoard

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"hoard/internal/access"
	"hoard/internal/runstate"
	"hoard/internal/tree"
	"hoard/sync/state"
)

// reconcileAlone is a whole run that only reconciles.
func (r *run) reconcileAlone(ctx context.Context) error {
	if err := r.reconcile(ctx); err != nil {
		return err
	}
	if err := r.evictLeaving(ctx); err != nil {
		return err
	}
	return r.finish(ctx, func(runs *runstate.State) { runs.Reconciled = r.hoard.Now() })
}

// reconcile carries changes both ways, or only to the remote for a run that may not download.
func (r *run) reconcile(ctx context.Context) error {
	s := r.session
	direction := state.BothWays
	if s.Options.SendOnly {
		direction = state.SendOnly
	}
	if err := r.carryChanges(ctx, direction); err != nil || s.Options.DryRun {
		return err
	}
	if err := r.markRemote(ctx); err != nil {
		return err
	}

	// The confirmed deletes have been carried out, so the guard counts any further ones there.
	if len(r.hoard.Runs.Read().Discarded) > 0 && r.heldDeletes == nil {
		if err := r.hoard.Runs.Update(func(runs *runstate.State) { runs.Discarded = nil }); err != nil {
			return err
		}
	}
	r.reportUpkeep(ctx, upkeep{hoard: r.hoard, session: s}.afterReconcile(ctx))
	return nil
}

// receive takes the remote's changes, and writes nothing to the remote.
func (r *run) receive(ctx context.Context) error {
	if err := r.carryChanges(ctx, state.ReceiveOnly); err != nil || r.session.Options.DryRun {
		return err
	}
	r.reportUpkeep(ctx, upkeep{hoard: r.hoard, session: r.session}.afterReceive(ctx))
	return nil
}

// carryChanges has the engine merge the two sides, and records what that shows of the user's work. If a guard only holds
// back deletes, the run does the rest of its work and ends with that error.
func (r *run) carryChanges(ctx context.Context, direction state.Direction) error {
	s := r.session
	// This is noted first, because it may be why a guard is about to stop the run.
	if problem, ok := runStateProblem(r.hoard.Runs.Read()); ok {
		r.problems = append(r.problems, problem)
	}
	if !s.Options.DryRun {
		s.Folder.SweepStaging(r.hoard.Now())
		r.covered = r.hoard.Now()
	}

	carryErr := s.Engine.Reconcile(ctx, direction, r.prepareRepositories)
	stopErr := carryErr
	if guard, ok := errors.AsType[*state.GuardError](carryErr); ok && guard.OnlyDeletes {
		r.heldDeletes, stopErr = carryErr, nil
	}
	if s.Options.DryRun {
		return stopErr
	}

	heldErr := r.rememberHeld(carryErr, direction)
	// A run that stopped part of the way has still made its renames, and no later run will see them.
	recordErr := r.recordActions()
	if stopErr == nil && recordErr == nil {
		recordErr = r.hoard.wishes.FollowRun(ctx, s.Engine)
	}
	return cmp.Or(stopErr, heldErr, recordErr)
}

// rememberHeld stores what the guards have shown, which is all that a later --allow-deletes allows.
func (r *run) rememberHeld(carryErr error, direction state.Direction) error {
	file := runstate.HeldIn(r.hoard.StateDir)
	before, wasStopped := file.Read()
	unattended := r.session.Options.Unattended

	if state.IsGuardError(carryErr) {
		// The user is most likely answering what they saw themselves, so a scheduled run must not widen that.
		if unattended && len(before.Steps) > 0 && !before.Unattended {
			return nil
		}
		approved, _ := r.session.Approved()
		return file.Write(runstate.Held{Steps: slices.Concat(approved, r.session.Engine.Report().Held), Unattended: unattended})
	}
	// A run that failed for another reason, which its caller reports, says nothing of what is held.
	if ranToTheEnd := carryErr == nil; !ranToTheEnd || !wasStopped {
		return nil
	}
	// A run in one direction says nothing of what is held in the other.
	before.Steps = slices.DeleteFunc(before.Steps, func(step state.Action) bool { return direction.Allows(step.Op) })
	return file.Write(before)
}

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
