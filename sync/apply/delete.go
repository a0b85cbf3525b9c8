package apply

import (
	"context"
	"errors"

	"hoard/sync/apply/worker"
	"hoard/sync/plan"
	"hoard/sync/state"
)

// deleter moves to the trash, on one side, the files that were deleted on the other.
type deleter struct {
	worker.Env
	changes *worker.ListingChanges
}

func (d deleter) deleteFile(ctx context.Context, step plan.Step) error {
	if step.Op == state.DeleteLocal {
		return d.deleteLocalFile(ctx, step.Item)
	}
	return d.deleteRemoteFile(ctx, step.Item)
}

// deleteLocalFile carries a remote delete here, if the remote still lacks the file and the local one
// still holds nothing new.
func (d deleter) deleteLocalFile(ctx context.Context, it *state.Item) error {
	if err := d.Verifier.ConfirmNoRemoteFile(ctx, d.Snapshot.Unchanged.NameOf(it.Path)); err != nil {
		return err
	}
	file, err := d.Verifier.ConfirmLocal(it)
	if err != nil {
		return err
	}

	if err := d.Baseline.SaveLeaving(*it.Record, file.Stamp); err != nil {
		return err
	}
	if err := d.Local.Trash(it.Path, file.Stamp); err != nil {
		return errors.Join(err, d.Baseline.Save(*it.Record))
	}
	return d.Baseline.Save(it.Record.AsAbsent())
}

// deleteRemoteFile carries a local delete to the remote, if the remote still holds the version that the
// user had and the user has not put the file back.
func (d deleter) deleteRemoteFile(ctx context.Context, it *state.Item) error {
	if err := d.confirmRemoteDelete(ctx, it); err != nil {
		return err
	}
	return d.trashRemoteFile(ctx, it)
}

func (d deleter) confirmRemoteDelete(ctx context.Context, it *state.Item) error {
	if _, err := d.Verifier.ConfirmRemote(ctx, it.Remote.RemoteName(), it.RemoteVersion(), it.Record.Sum); err != nil {
		return err
	}
	return d.Verifier.ConfirmNoLocalFile(it.Path)
}

func (d deleter) trashRemoteFile(ctx context.Context, it *state.Item) error {
	if err := d.Remote.Trash(ctx, it.Remote.RemoteName()); err != nil {
		return err
	}
	d.changes.DeleteFile(it.Path)
	return d.Baseline.Save(it.Record.AsAbsent())
}
