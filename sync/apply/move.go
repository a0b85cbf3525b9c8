package apply

import (
	"context"
	"errors"
	"strings"

	"hoard/internal/tree"
	"hoard/sync/apply/worker"
	"hoard/sync/plan"
	"hoard/sync/state"
	"hoard/sync/verify"
)

// mover carries renames to either side.
//
// Every move ends the old path's record before it starts the new one. If a crash left both, and the user
// then renamed the file back, that would read as a delete on each side.
type mover struct {
	worker.Env
	cordons   cordons
	units     unitChecker
	changes   *worker.ListingChanges
	logWriter *logWriter

	// keepCordoned is a unit whose cordon outlasts the move, because more is still to be done there.
	keepCordoned string
}

// rename takes one MoveRemote or MoveLocal step.
func (m mover) rename(ctx context.Context, step plan.Step) error {
	if step.Op == state.MoveLocal {
		return m.renameLocalFile(ctx, &m.Snapshot.Listing, step)
	}
	return m.renameRemoteFile(ctx, &m.Snapshot.Listing, step)
}

// renameRemoteFile repeats on the remote the rename of a hoarded file.
func (m mover) renameRemoteFile(ctx context.Context, listing *state.Listing, step plan.Step) error {
	it := step.Item
	from := it.Remote.RemoteName()
	to := listing.NameOf(step.To)

	// A move keeps whatever content is there, so a look at the metadata is check enough.
	before, err := m.Remote.Stat(ctx, from)
	if err != nil {
		return verify.ChangedIfAbsent(err)
	}
	if before.Size != it.Remote.Size {
		return state.ErrChanged
	}
	if err := m.moveIfFree(ctx, from, to); err != nil {
		if mayHaveHappened(err) && it.RemoteUnchanged() {
			return errors.Join(err, m.saveUnconfirmedMove(*it.Record, step.To))
		}
		return err
	}

	moved := *it.Record
	moved.Path = step.To
	moved.RecheckLocal = true

	// A move alters the change time. If anything else differs, or the look fails, the record keeps the old
	// version, and the next pass compares the file by content.
	after, err := m.Remote.Stat(ctx, to)
	isBaseline := it.RemoteUnchanged() && before.LooksLike(it.Remote.Version)
	if err == nil && isBaseline && sameButForChangeTime(before.Version, after.Version) {
		moved.Remote = after.Version
	}
	if err != nil {
		after = before
		after.Path = to
	}
	m.changes.DeleteFile(it.Path)
	m.changes.PutFile(step.To, &after)

	if err := m.Baseline.Save(it.Record.AsVacated(), moved); err != nil {
		return err
	}
	return m.moveConflicts(it.Path, step.To)
}

// saveUnconfirmedMove records a move that may have happened as an unconfirmed upload at each end. The next run then knows
// the file at the new name for this machine's own, and does not take its absence from the old one for somebody's delete.
func (m mover) saveUnconfirmedMove(record state.Record, to string) error {
	record.Sending = record.Sum
	return m.Baseline.Save(record, state.Record{Path: to, Mode: record.Mode, Sending: record.Sum})
}

// moveConflicts has the open conflicts of a renamed file go with it. Their copies keep their names.
func (m mover) moveConflicts(from, to string) error {
	for _, conflict := range m.Snapshot.Conflicts {
		if conflict.Path != from || conflict.Copy == to || !conflict.Settled || conflict.Resolution != state.Unresolved {
			continue
		}
		conflict.Path = to
		if err := m.Baseline.SaveConflict(conflict); err != nil {
			return err
		}
	}
	return nil
}

func sameButForChangeTime(a, b state.Version) bool {
	a.ChangeTime = b.ChangeTime
	return a == b
}

// renameLocalFile repeats here a rename that was made on the remote.
func (m mover) renameLocalFile(ctx context.Context, listing *state.Listing, step plan.Step) error {
	if step.Unit != nil {
		return m.renameLocalUnit(ctx, listing, step)
	}
	it := step.Item
	if err := m.Verifier.ConfirmNoRemoteFile(ctx, listing.NameOf(it.Path)); err != nil {
		return err
	}

	if it.HasBaseline() {
		if err := m.Baseline.SaveLeaving(*it.Record, it.Local.Stamp); err != nil {
			return err
		}
	}
	if _, err := m.Local.Move(it.Path, step.To); err != nil {
		if it.HasBaseline() {
			err = errors.Join(err, m.Baseline.Save(*it.Record))
		}
		return err
	}
	if err := m.Local.FlushNames([]string{it.Path, step.To}); err != nil {
		return err
	}
	if !it.HasBaseline() {
		return nil
	}

	if err := m.Baseline.Save(it.Record.AsAbsent(), followedRecord(*it.Record, listing, step.To)); err != nil {
		return err
	}
	return m.moveConflicts(it.Path, step.To)
}

// followedRecord returns a file's record at the path to which the remote has moved it.
func followedRecord(record state.Record, listing *state.Listing, to string) state.Record {
	record.Path = to
	record.State = state.Present
	record.RecheckLocal = true
	record.RecheckRemote = true
	if listing.FileAt(to) == nil {
		// The remote has no such file, so the local one must count as new and not as deleted there.
		return record.AsAbsent()
	}
	return record
}

// renameLocalUnit repeats here, in one step, the rename of a repository or bundle.
func (m mover) renameLocalUnit(ctx context.Context, listing *state.Listing, step plan.Step) error {
	u := step.Unit
	if err := m.units.confirmRemoteUnit(ctx, u); err != nil {
		return err
	}

	var before, leaving, after []state.Record
	for _, it := range u.Members {
		if !it.HasBaseline() {
			continue
		}
		intent := *it.Record
		intent.State = state.Evicting
		before = append(before, *it.Record)
		leaving = append(leaving, intent)
		after = append(after, it.Record.AsAbsent(), followedRecord(*it.Record, listing, step.To+u.Suffix(it.Path)))
	}
	for _, folder := range m.Snapshot.Records {
		if folder.State == state.Folder && tree.Within(folder.Path, u.Name) {
			// With no record, the folder's new place is not taken for a rename that was made here.
			before = append(before, folder)
			leaving = append(leaving, folder.AsAbsent())
		}
	}

	if err := m.Baseline.Save(leaving...); err != nil {
		return err
	}
	if err := m.Local.MoveFolder(u.Name, step.To); err != nil {
		return errors.Join(err, m.Baseline.Save(before...))
	}
	return m.Baseline.Save(after...)
}

// moveIfFree moves a remote file, or returns ErrChanged if the destination is taken.
func (m mover) moveIfFree(ctx context.Context, from, to string) error {
	// In a rename that changes only the case, the destination would look taken by the file itself.
	if !m.isSameName(from, to) {
		if err := m.Verifier.ConfirmNoRemoteFile(ctx, to); err != nil {
			return err
		}
	}
	err := m.Remote.Move(ctx, from, to)
	if mayHaveHappened(err) {
		m.logWriter.carryAttributes(from, to)
	}
	return err
}

// mayHaveHappened reports whether a change to the remote succeeded, or the run was cut short before its answer came.
func mayHaveHappened(outcome error) bool {
	return outcome == nil || state.IsFatal(outcome)
}

// isSameName reports whether the remote takes two different names for one.
func (m mover) isSameName(a, b string) bool {
	return m.Remote.Traits().FoldsCase && strings.EqualFold(a, b)
}

// deleteIfAsSeen moves a remote file to the trash, or returns ErrChanged if it is no longer the version
// that was seen. There is no local copy to compare it with, so its metadata must do.
func (m mover) deleteIfAsSeen(ctx context.Context, name string, seen state.Version) error {
	current, err := m.Remote.Stat(ctx, name)
	if errors.Is(err, state.ErrAbsent) {
		return nil
	}
	if err != nil {
		return err
	}

	if !current.IsStill(seen) {
		return state.ErrChanged
	}
	return m.Remote.Trash(ctx, name)
}
