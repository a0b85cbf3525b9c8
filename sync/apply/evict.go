package apply

import (
	"cmp"
	"context"
	"errors"
	"io"
	"slices"

	"hoard/sync/apply/transfer"
	"hoard/sync/apply/worker"
	"hoard/sync/plan"
	"hoard/sync/state"
	"hoard/sync/verify"
)

var (
	errUnsent = errors.New("was not evicted, because the remote does not hold this version; run `hoard sync` first")
	errFrozen = errors.New("was not evicted, because it cannot be read or synced now; `hoard sync --verbose` says why")
)

// evictor removes local files that the remote holds. An evicted file does not go to the trash, so this is
// the one place where a wrong answer loses a user's data for good.
type evictor struct {
	worker.Env
	units  unitChecker
	dryRun bool
}

// Evict removes the files of some planned evictions, as far as the remote is seen to hold them.
func (x *Executor) Evict(ctx context.Context, steps []plan.Step) error {
	e := evictor{Env: x.Env, units: x.units()}
	approved, err := e.approve(ctx, steps)
	if err != nil {
		return err
	}
	return e.evict(ctx, approved)
}

// PreviewEvictions reports what Evict would do, as far as the snapshot can tell.
func (x *Executor) PreviewEvictions(ctx context.Context, steps []plan.Step) error {
	approved, err := evictor{Env: x.Env, dryRun: true}.approve(ctx, steps)
	x.Reporter.Add(plan.ActionsOf(approved)...)
	return err
}

// EvictFolders removes empty local folders, given sorted, which stay on the remote.
func (x *Executor) EvictFolders(folders []string) error {
	// The records go first. A folder that is recorded and missing would be taken for the user's delete.
	if err := x.Baseline.Drop(folders...); err != nil {
		return err
	}
	for _, folder := range slices.Backward(folders) {
		// A folder that has gained a file refuses to go. Any that stays is recorded again by the next run.
		_ = x.Local.RemoveFolder(folder)
	}
	return nil
}

// approve returns the evictions that are safe, and reports the others. If one file of a unit must stay,
// all of it stays.
func (e evictor) approve(ctx context.Context, steps []plan.Step) ([]plan.Step, error) {
	awaitingRename := e.Snapshot.PendingDestinations()
	unsynced := e.unsyncedUnits(steps)
	objections := make([]error, len(steps))
	err := e.Parallel(ctx, len(steps), func(ctx context.Context, i int) error {
		it := steps[i].Item
		switch {
		case e.Snapshot.Frozen.Covers(it.Path):
			objections[i] = errFrozen
		case !e.isSynced(it) || unsynced[steps[i].Unit] || awaitingRename.Covers(it.Path):
			objections[i] = errUnsent
		case !e.dryRun:
			// The listing may be old, so only the remote's own answer allows the unlink.
			objections[i] = e.confirmOnRemote(ctx, it)
		}
		return state.OnlyIfFatal(objections[i])
	})
	if err != nil {
		return nil, err
	}

	staying := map[*state.Unit]bool{}
	var approved []plan.Step
	for i, step := range steps {
		if objections[i] == nil {
			approved = append(approved, step)
			continue
		}
		// One reason is enough for a whole unit.
		if !staying[step.Unit] {
			if err := e.concludeEviction(step, objections[i]); err != nil {
				return nil, err
			}
		}
		staying[step.Unit] = step.Unit != nil
	}
	return slices.DeleteFunc(approved, func(step plan.Step) bool { return staying[step.Unit] }), nil
}

// unsyncedUnits returns the units that have something to send although each file here may be on the remote: the delete
// of a file, or the end of a change that was cut short.
func (e evictor) unsyncedUnits(steps []plan.Step) map[*state.Unit]bool {
	unsynced := map[*state.Unit]bool{}
	for _, step := range steps {
		u := step.Unit
		if _, known := unsynced[u]; u == nil || known {
			continue
		}
		lostFile := slices.ContainsFunc(u.Members, func(it *state.Item) bool {
			return it.Local == nil && it.HasBaseline() && it.Remote != nil
		})
		unsynced[u] = lostFile || e.Snapshot.IsBlocked(u) || e.Snapshot.Cordoned[u.Name]
	}
	return unsynced
}

// isSynced reports whether, as far as the snapshot can tell, the remote has all that the local file holds.
func (e evictor) isSynced(it *state.Item) bool {
	return it.HasNothingToSend() && it.Remote != nil && !e.Snapshot.Frozen.Covers(it.Path)
}

// confirmOnRemote returns an error unless the remote holds the local file's bytes right now.
func (e evictor) confirmOnRemote(ctx context.Context, it *state.Item) error {
	if e.Local.InUse(it.Path) {
		return state.ErrInUse
	}
	current, err := e.Remote.Stat(ctx, it.Remote.RemoteName())
	switch {
	case errors.Is(err, state.ErrAbsent):
		return errUnsent
	case err != nil:
		return err
	case current.Size != it.Local.Size:
		return errUnsent
	}

	var same bool
	_, err = e.Verifier.ReadLocal(it.Path, &it.Local.Stamp, func(content io.ReadSeeker) error {
		var err error
		same, err = e.sameContent(ctx, content, current, it.Remote.RemoteName())
		return err
	})
	if err != nil {
		return err
	}
	if !same {
		return verify.ErrUnseenChange
	}
	return nil
}

// sameContent compares local content with a remote file: by checksum if the remote can give one, and
// otherwise by downloading it.
func (e evictor) sameContent(ctx context.Context, content io.ReadSeeker, remote state.RemoteFile, name string) (bool, error) {
	same, err := e.Remote.Matches(ctx, remote, content, true)
	if !errors.Is(err, errors.ErrUnsupported) {
		return same, err
	}

	if _, err := content.Seek(0, io.SeekStart); err != nil {
		return false, err
	}
	localSum, err := verify.DigestOf(content)
	if err != nil {
		return false, err
	}
	remoteSum, err := e.Verifier.DigestRemote(ctx, name)
	if err != nil {
		return false, err
	}
	return localSum == remoteSum, nil
}

// evict unlinks files that approve has passed.
func (e evictor) evict(ctx context.Context, steps []plan.Step) error {
	plain, units := plan.SplitByUnit(steps)
	for _, batch := range units {
		if err := e.evictUnit(ctx, batch); err != nil {
			return err
		}
	}
	for group := range slices.Chunk(plain, transfer.MaxGroupFiles) {
		if err := e.evictGroup(group); err != nil {
			return err
		}
		if err := ctx.Err(); err != nil {
			return err
		}
	}
	return nil
}

// evictUnit removes a unit in one step where it can. Otherwise it goes in the reverse of the order in which it would
// arrive, so that what is left at any time refers to nothing that has gone.
func (e evictor) evictUnit(ctx context.Context, batch plan.UnitBatch) error {
	u := batch.Unit
	if err := e.units.confirmLocalUnit(ctx, u); err != nil {
		return e.concludeEviction(plan.Step{Op: state.Evict, Path: u.Name}, err)
	}
	if u.IsFolder {
		err := e.evictFolder(batch)
		if !errors.Is(err, errors.ErrUnsupported) {
			return e.concludeUnitEviction(batch, err)
		}
	}
	slices.SortStableFunc(batch.Steps, func(a, b plan.Step) int {
		return cmp.Compare(plan.RankOfTransfer(u, b.Path), plan.RankOfTransfer(u, a.Path))
	})
	return e.evictGroup(batch.Steps)
}

func (e evictor) evictFolder(batch plan.UnitBatch) error {
	intents, err := e.saveIntents(batch.Steps)
	if err != nil {
		return err
	}
	var files []state.LocalFile
	var before, after []state.Record
	for i, step := range batch.Steps {
		files = append(files, *step.Item.Local)
		before = append(before, *step.Item.Record)
		after = append(after, intents[i].AsEvicted())
	}

	err = e.Local.EvictFolder(batch.Unit.Name, files)
	switch {
	case err == nil:
		return e.Baseline.Save(after...)
	case errors.Is(err, state.ErrChanged), errors.Is(err, state.ErrInUse):
		return errors.Join(err, e.Baseline.Save(before...))
	default:
		return err
	}
}

func (e evictor) concludeUnitEviction(batch plan.UnitBatch, outcome error) error {
	if outcome != nil {
		return e.concludeEviction(plan.Step{Op: state.Evict, Path: batch.Unit.Name}, outcome)
	}
	for _, step := range batch.Steps {
		if err := e.Conclude(step, nil); err != nil {
			return err
		}
	}
	return nil
}

// saveIntents stores the intent to evict before anything is unlinked. Whenever the run then stops, a missing file is
// known to be evicted, and is never taken for the user's delete.
func (e evictor) saveIntents(steps []plan.Step) ([]state.Record, error) {
	intents := make([]state.Record, len(steps))
	for i, step := range steps {
		intent := *step.Item.Record
		intent.State = state.Evicting
		intent.Local = step.Item.Local.Stamp
		intent.Unsent = step.Item.UnsentAttributes()
		intent.Mode = step.Item.Local.Mode
		intents[i] = intent
	}
	return intents, e.Baseline.Save(intents...)
}

// evictGroup unlinks files one by one. They are all of one unit, or of none.
func (e evictor) evictGroup(steps []plan.Step) error {
	intents, err := e.saveIntents(steps)
	if err != nil {
		return err
	}

	records := make([]state.Record, len(steps))
	outcomes := make([]error, len(steps))
	for i, step := range steps {
		if step.Unit != nil && i > 0 && outcomes[i-1] != nil {
			// The rest of the unit stays with the file that could not go.
			records[i] = *step.Item.Record
			outcomes[i] = outcomes[i-1]
			continue
		}
		err := e.Local.Evict(step.Path, intents[i].Local)
		switch {
		case err == nil:
			records[i] = intents[i].AsEvicted()
		case errors.Is(err, state.ErrChanged), errors.Is(err, state.ErrInUse):
			// The unlink certainly did not happen.
			records[i] = *step.Item.Record
		default:
			// The file may or may not be gone, and the intent is right in both cases.
			records[i] = intents[i]
		}
		outcomes[i] = err
	}
	if err := e.Baseline.Save(records...); err != nil {
		return err
	}

	for i, step := range steps {
		if err := e.concludeEviction(step, outcomes[i]); err != nil {
			return err
		}
	}
	return nil
}

// concludeEviction is conclude, except that a file in use is a reason to keep it and not a fault.
func (e evictor) concludeEviction(step plan.Step, outcome error) error {
	if errors.Is(outcome, state.ErrInUse) && !state.IsFatal(outcome) {
		e.Reporter.Notice(step.Path, "was not evicted, because a program has it open")
		return nil
	}
	return e.Conclude(step, outcome)
}
