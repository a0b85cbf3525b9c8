package apply

import (
	"context"
	"errors"

	"hoard/sync/plan"
	"hoard/sync/state"
)

// deleter moves to the trash, on one side, the files that were deleted on the other.
type deleter struct {
	env
	changes *listingChanges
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
	if err := d.verifier.ConfirmNoRemoteFile(ctx, d.snapshot.Unchanged.NameOf(it.Path)); err != nil {
		return err
	}
	file, err := d.verifier.ConfirmLocal(it)
	if err != nil {
		return err
	}

	if err := d.baseline.saveLeaving(*it.Record, file.Stamp); err != nil {
		return err
	}
	if err := d.local.Trash(it.Path, file.Stamp); err != nil {
		return errors.Join(err, d.baseline.save(*it.Record))
	}
	return d.baseline.save(it.Record.AsAbsent())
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
	if _, err := d.verifier.ConfirmRemote(ctx, it.Remote.RemoteName(), it.RemoteVersion(), it.Record.Sum); err != nil {
		return err
	}
	return d.verifier.ConfirmNoLocalFile(it.Path)
}

func (d deleter) trashRemoteFile(ctx context.Context, it *state.Item) error {
	if err := d.remote.Trash(ctx, it.Remote.RemoteName()); err != nil {
		return err
	}
	d.changes.deleteFile(it.Path)
	return d.baseline.save(it.Record.AsAbsent())
}
