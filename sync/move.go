package sync

import (
	"context"
	"errors"
	"slices"
	"strings"

	"hoard/internal/tree"
)

// mover carries renames to either side, and the queued steps to the remote.
//
// Every move ends the old path's record before it starts the new one. If a crash left both, and the user
// then renamed the file back, that would read as a delete on each side.
type mover struct {
	*executor

	// keepMarked is a unit whose marker outlasts the move, because more is still to be done there.
	keepMarked string
}

// renameRemoteFile repeats on the remote the rename of a hoarded file.
func (m mover) renameRemoteFile(ctx context.Context, listing *Listing, action Action) error {
	it := action.item
	from := it.remote.name()
	to := listing.nameOf(action.To)

	// A move keeps whatever content is there, so a look at the metadata is check enough.
	before, err := m.remote.Stat(ctx, from)
	if err != nil {
		return changedIfAbsent(err)
	}
	if before.Size != it.remote.Size {
		return ErrChanged
	}
	if err := m.moveIfFree(ctx, from, to); err != nil {
		if mayHaveHappened(err) && it.remoteUnchanged() {
			return errors.Join(err, m.saveUnconfirmedMove(*it.record, action.To))
		}
		return err
	}

	moved := *it.record
	moved.Path = action.To
	moved.RecheckLocal = true

	// A move alters the change time. If anything else differs, or the look fails, the record keeps the old
	// version, and the next pass compares the file by content.
	after, err := m.remote.Stat(ctx, to)
	isBaseline := it.remoteUnchanged() && before.looksLike(it.remote.Version)
	if err == nil && isBaseline && sameButForChangeTime(before.Version, after.Version) {
		moved.Remote = after.Version
	}
	if err != nil {
		after = before
		after.Path = to
	}
	m.changes.deleteFile(it.path)
	m.changes.putFile(action.To, &after)

	if err := m.baseline.save(it.record.vacated(), moved); err != nil {
		return err
	}
	return m.moveConflicts(it.path, action.To)
}

// saveUnconfirmedMove records a move that may have happened as an unconfirmed upload at each end. The next run then knows
// the file at the new name for this machine's own, and does not take its absence from the old one for somebody's delete.
func (m mover) saveUnconfirmedMove(record Record, to string) error {
	record.Sending = record.Sum
	return m.baseline.save(record, Record{Path: to, Mode: record.Mode, Sending: record.Sum})
}

// moveConflicts has the open conflicts of a renamed file go with it. Their copies keep their names.
func (m mover) moveConflicts(from, to string) error {
	for _, conflict := range m.view.Conflicts {
		if conflict.Path != from || conflict.Copy == to || !conflict.Settled || conflict.Resolution != Unresolved {
			continue
		}
		conflict.Path = to
		if err := m.baseline.saveConflict(conflict); err != nil {
			return err
		}
	}
	return nil
}

func sameButForChangeTime(a, b Version) bool {
	a.ChangeTime = b.ChangeTime
	return a == b
}

// renameLocalFile repeats here a rename that was made on the remote.
func (m mover) renameLocalFile(ctx context.Context, listing *Listing, action Action) error {
	if action.unit != nil {
		return m.renameLocalUnit(ctx, listing, action)
	}
	it := action.item
	if err := m.verifier.confirmNoRemoteFile(ctx, listing.nameOf(it.path)); err != nil {
		return err
	}

	if it.hasBaseline() {
		if err := m.baseline.saveLeaving(*it.record, it.local.Stamp); err != nil {
			return err
		}
	}
	if _, err := m.local.Move(it.path, action.To); err != nil {
		if it.hasBaseline() {
			err = errors.Join(err, m.baseline.save(*it.record))
		}
		return err
	}
	if err := m.local.FlushNames([]string{it.path, action.To}); err != nil {
		return err
	}
	if !it.hasBaseline() {
		return nil
	}

	if err := m.baseline.save(it.record.absent(), followedRecord(*it.record, listing, action.To)); err != nil {
		return err
	}
	return m.moveConflicts(it.path, action.To)
}

// followedRecord returns a file's record at the path to which the remote has moved it.
func followedRecord(record Record, listing *Listing, to string) Record {
	record.Path = to
	record.State = Present
	record.RecheckLocal = true
	record.RecheckRemote = true
	if listing.file(to) == nil {
		// The remote has no such file, so the local one must count as new and not as deleted there.
		return record.absent()
	}
	return record
}

// renameLocalUnit repeats here, in one step, the rename of a repository or bundle.
func (m mover) renameLocalUnit(ctx context.Context, listing *Listing, action Action) error {
	u := action.unit
	if err := m.confirmRemoteUnit(ctx, u); err != nil {
		return err
	}

	var before, leaving, after []Record
	for _, it := range u.members {
		if !it.hasBaseline() {
			continue
		}
		intent := *it.record
		intent.State = Evicting
		before = append(before, *it.record)
		leaving = append(leaving, intent)
		after = append(after, it.record.absent(), followedRecord(*it.record, listing, action.To+u.suffix(it.path)))
	}
	for _, folder := range m.view.Records {
		if folder.State == Folder && tree.Within(folder.Path, u.name) {
			// With no record, the folder's new place is not taken for a rename that was made here.
			before = append(before, folder)
			leaving = append(leaving, folder.absent())
		}
	}

	if err := m.baseline.save(leaving...); err != nil {
		return err
	}
	if err := m.unitLocal.MoveFolder(u.name, action.To); err != nil {
		return errors.Join(err, m.baseline.save(before...))
	}
	return m.baseline.save(after...)
}

// moveIfFree moves a remote file, or returns ErrChanged if the destination is taken.
func (m mover) moveIfFree(ctx context.Context, from, to string) error {
	// In a rename that changes only the case, the destination would look taken by the file itself.
	if !m.isSameName(from, to) {
		if err := m.verifier.confirmNoRemoteFile(ctx, to); err != nil {
			return err
		}
	}
	err := m.remote.Move(ctx, from, to)
	if mayHaveHappened(err) {
		m.carryAttributes(from, to)
	}
	return err
}

// mayHaveHappened reports whether a change to the remote succeeded, or the run was cut short before its answer came.
func mayHaveHappened(outcome error) bool {
	return outcome == nil || isFatal(outcome)
}

// isSameName reports whether the remote takes two different names for one.
func (m mover) isSameName(a, b string) bool {
	return m.remote.Traits().FoldsCase && strings.EqualFold(a, b)
}

// runPendingStep carries out a folder rename or a queued step. Each can be repeated after a crash.
func (m mover) runPendingStep(ctx context.Context, listing *Listing, action Action) error {
	err := m.applyPendingStep(ctx, listing, action)
	if err == nil {
		m.cache.unlistedSteps = append(m.cache.unlistedSteps, action.asQueued())
	}
	if action.queued == nil {
		return err
	}
	if err == nil && !action.queued.isDelete() {
		m.cache.renamedTo[action.To] = true
	}

	switch {
	case err == nil, errors.Is(err, ErrNotEmpty):
		// A folder that has gained a file rightly stays.
		return m.baseline.dequeue(action.queued)
	case errors.Is(err, ErrChanged):
		// An edit on the remote has overtaken the step, and beats it.
		return errors.Join(m.baseline.dequeue(action.queued), err)
	case isFatal(err):
		return err
	default:
		return m.keepOrGiveUp(ctx, *action.queued, err)
	}
}

func (m mover) applyPendingStep(ctx context.Context, listing *Listing, action Action) error {
	move := remoteMove{
		from:     action.Path,
		to:       action.To,
		fromName: listing.nameOf(action.Path),
		toName:   listing.nameOf(action.To),

		isByContent: action.queued == nil && !slices.Contains(m.view.pending, action),
	}
	switch action.Op {
	case MoveRemoteFolder:
		if err := m.clearForFolder(ctx, listing, action); err != nil {
			return err
		}
		if err := m.moveFolder(ctx, move.fromName, move.toName); err != nil {
			return err
		}
		return m.moveRecords(ctx, move)

	case MoveRemote:
		source, err := m.remote.Stat(ctx, move.fromName)
		if err == nil {
			err = m.clearDestination(ctx, listing, action, source.Version)
		}
		if err == nil {
			err = m.moveIfFree(ctx, move.fromName, move.toName)
		}
		// If the file is absent, an earlier run may have moved it and died before the records followed.
		if err != nil && !errors.Is(err, ErrAbsent) {
			return err
		}
		return m.moveRecords(ctx, move)

	case DeleteRemote:
		return m.deleteIfAsSeen(ctx, move.fromName, action.queued.Version)

	default:
		return m.remote.RemoveFolder(ctx, move.fromName)
	}
}

// deleteIfAsSeen moves a remote file to the trash, or returns ErrChanged if it is no longer the version
// that was seen. There is no local copy to compare it with, so its metadata must do.
func (m mover) deleteIfAsSeen(ctx context.Context, name string, seen Version) error {
	current, err := m.remote.Stat(ctx, name)
	if errors.Is(err, ErrAbsent) {
		return nil
	}
	if err != nil {
		return err
	}

	// The change time is missing if it was never known, or if a queued rename has moved the file since.
	if seen.ChangeTime == 0 {
		current.ChangeTime = 0
	}
	if !current.provesEqual(seen) && !current.looksLike(seen) {
		return ErrChanged
	}
	return m.remote.Trash(ctx, name)
}
