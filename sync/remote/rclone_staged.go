package remote

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"

	"github.com/rclone/rclone/fs"

	"hoard/internal/tree"
	"hoard/sync/state"
)

// Staging is where uploads wait on a remote until they are whole and may be given their names.
const Staging = tree.Reserved + "/staging"

func (b *backend) StageUpload(ctx context.Context, upload state.Upload) (state.RemoteFile, error) {
	var name string
	nextName := func() string {
		// A later run sweeps up what an earlier try has left.
		name = Staging + "/" + rand.Text()
		return name
	}
	nextName()
	if err := b.makeParent(ctx, name); err != nil {
		return state.RemoteFile{}, err
	}
	staged, err := b.send(ctx, outgoing{name: name, upload: upload, nextName: nextName})
	if err != nil {
		return state.RemoteFile{}, err
	}

	b.objects.remember(name, staged)
	if staged.Size() != upload.Size {
		sizeErr := fmt.Errorf("the remote took %d of %d bytes", staged.Size(), upload.Size)
		return state.RemoteFile{}, errors.Join(sizeErr, b.Remove(ctx, name))
	}
	return b.describeWithChecksum(ctx, name, staged), nil
}

func (b *backend) CommitUpload(
	ctx context.Context, staged state.RemoteFile, name string, replacing *state.RemoteFile,
) (state.RemoteFile, error) {
	source, err := b.cachedObject(ctx, staged.Path)
	if err != nil {
		return state.RemoteFile{}, fmt.Errorf("finding the staged upload: %w", err)
	}
	b.announceOpen(name)

	var stored fs.Object
	if replacing == nil || isHoardsOwn(name) {
		stored, err = b.moveIfAsSeen(ctx, source, name, replacing)
	} else {
		stored, err = b.moveKeepingOld(ctx, source, name, replacing)
	}
	b.objects.forget(staged.Path)
	return b.describeStored(ctx, name, stored, err)
}

// moveIfAsSeen moves a file to a name, straight after a check that the name is as seen.
func (b *backend) moveIfAsSeen(
	ctx context.Context, source fs.Object, name string, seen *state.RemoteFile,
) (fs.Object, error) {
	return b.writeBelowParent(ctx, name, func(ctx context.Context) (fs.Object, error) {
		if _, err := b.lookUpAsSeen(ctx, name, seen); err != nil {
			return nil, err
		}
		moved, err := b.features.Move(ctx, source, b.names.encode(name))
		return withTime(ctx, moved, err)
	})
}

// moveKeepingOld moves a staged file over an old one, which ends up in the trash. Where the server can copy
// or link the old one there, the name is never empty.
func (b *backend) moveKeepingOld(
	ctx context.Context, staged fs.Object, name string, seen *state.RemoteFile,
) (fs.Object, error) {
	old, err := b.objectAsSeen(ctx, name, seen)
	if err != nil {
		return nil, err
	}
	kept := b.trash.placeFor(name)
	if !b.tryCopyToTrash(ctx, old, kept) {
		return b.moveInTwoSteps(ctx, staged, name, seen, kept)
	}

	stored, err := b.moveIfAsSeen(ctx, staged, name, seen)
	b.dropNeedlessCopy(ctx, kept, err)
	if err != nil && !errors.Is(err, state.ErrChanged) {
		// Some servers remove the destination first, and then fail to move.
		return nil, errors.Join(err, b.putBack(ctx, kept, name))
	}
	return stored, err
}

// tryCopyToTrash has the server copy or link a file that is about to be moved over, and reports whether it
// did. A link is as good as a copy here, because the move parts it from the name. No failure is reported,
// since moveInTwoSteps then either does without the copy or meets the same fault.
func (b *backend) tryCopyToTrash(ctx context.Context, old fs.Object, kept string) bool {
	if b.features.Copy == nil || !b.profile.movesOverFiles() || b.refusesCopies.Load() {
		return false
	}

	err := b.copyOnServer(ctx, old, kept)
	if errors.Is(err, fs.ErrorCantCopy) {
		b.refusesCopies.Store(true)
	}
	return err == nil
}

// moveInTwoSteps moves the old file to kept, and then the staged one to its name. The name is empty in
// between, and gets the old file back if the second step fails.
func (b *backend) moveInTwoSteps(
	ctx context.Context, staged fs.Object, name string, seen *state.RemoteFile, kept string,
) (fs.Object, error) {
	if err := b.makeParent(ctx, kept); err != nil {
		return nil, err
	}
	old, err := b.confirmAsSeen(ctx, name, seen)
	if err != nil {
		return nil, err
	}

	// An interrupt must not leave the name empty. The link still ends requests to a server that has gone.
	ctx = context.WithoutCancel(ctx)
	stored, err := b.swap(ctx, old, staged, name, seen, kept)
	if err != nil {
		return nil, errors.Join(err, b.putBack(ctx, kept, name))
	}
	return stored, nil
}

func (b *backend) swap(
	ctx context.Context, old, staged fs.Object, name string, seen *state.RemoteFile, kept string,
) (fs.Object, error) {
	trashed, err := b.moveOnServer(ctx, old, kept)
	if err != nil {
		return nil, err
	}

	// Somebody may have saved between the check and the move. What was moved can no longer be saved over.
	arrived := b.describeObject(ctx, kept, trashed).Version
	if !b.profile.movesKeepTimes() {
		arrived.ModTime = seen.ModTime
	}
	if !isSameVersion(arrived, seen.Version) {
		return nil, state.ErrChanged
	}
	return b.moveIfAsSeen(ctx, staged, name, nil)
}

// putBack moves an old version out of the trash, if it got there and its name is empty.
func (b *backend) putBack(ctx context.Context, kept, name string) error {
	ctx = context.WithoutCancel(ctx)
	old, err := b.freshObject(ctx, kept)
	if err == nil {
		_, err = b.moveIfAsSeen(ctx, old, name, nil)
	}
	b.objects.forget(kept)

	if err == nil || errors.Is(err, state.ErrAbsent) || errors.Is(err, state.ErrChanged) {
		return nil
	}
	return fmt.Errorf("the old version may be only in %s: %w", kept, err)
}
