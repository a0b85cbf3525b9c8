package rclone

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"

	"github.com/rclone/rclone/fs"

	"hoard/sync/remote/driver"
	"hoard/sync/state"
)

// committer moves a staged upload to its name, and keeps what that replaces.
type committer struct {
	*server
	finder *finder
	writer *writer
	bin    *bin

	refusesCopies atomic.Bool
}

func (c *committer) CommitUpload(
	ctx context.Context, staged state.RemoteFile, name string, replacing *state.RemoteFile,
) (state.RemoteFile, error) {
	source, err := c.finder.cachedObject(ctx, staged.Path)
	if err != nil {
		return state.RemoteFile{}, fmt.Errorf("finding the staged upload: %w", err)
	}
	c.finder.announceOpen(name)

	var stored fs.Object
	if replacing == nil || driver.IsHoardsOwn(name) {
		stored, err = c.moveIfAsSeen(ctx, source, name, replacing)
	} else {
		stored, err = c.moveKeepingOld(ctx, source, name, replacing)
	}
	c.finder.objects.forget(staged.Path)
	return c.writer.describeStored(ctx, name, stored, err)
}

// moveIfAsSeen moves a file to a name, straight after a check that the name is as seen.
func (c *committer) moveIfAsSeen(
	ctx context.Context, source fs.Object, name string, seen *state.RemoteFile,
) (fs.Object, error) {
	return c.writer.writeBelowParent(ctx, name, func(ctx context.Context) (fs.Object, error) {
		if _, err := c.finder.lookUpAsSeen(ctx, name, seen); err != nil {
			return nil, err
		}
		moved, err := c.features.Move(ctx, source, c.finder.names.encode(name))
		return withTime(ctx, moved, err)
	})
}

// moveKeepingOld moves a staged file over an old one, which ends up in the trash. Where the server can copy
// or hard-link the old one there, the name is never empty.
func (c *committer) moveKeepingOld(
	ctx context.Context, staged fs.Object, name string, seen *state.RemoteFile,
) (fs.Object, error) {
	old, err := c.finder.objectAsSeen(ctx, name, seen)
	if err != nil {
		return nil, err
	}
	kept := c.bin.placeFor(name)
	if !c.tryCopyToTrash(ctx, old, kept) {
		return c.moveInTwoSteps(ctx, staged, name, seen, kept)
	}

	stored, err := c.moveIfAsSeen(ctx, staged, name, seen)
	c.bin.dropNeedlessCopy(ctx, kept, err)
	if err != nil && !errors.Is(err, state.ErrChanged) {
		// Some servers remove the destination first, and then fail to move.
		return nil, errors.Join(err, c.putBack(ctx, kept, name))
	}
	return stored, err
}

// tryCopyToTrash has the server copy or hard-link a file that is about to be moved over, and reports whether it
// did. A hard link is as good as a copy here, because the move parts it from the name. No failure is reported,
// since moveInTwoSteps then either does without the copy or meets the same fault.
func (c *committer) tryCopyToTrash(ctx context.Context, old fs.Object, kept string) bool {
	if c.features.Copy == nil || !c.profile.movesOverFiles() || c.refusesCopies.Load() {
		return false
	}

	err := c.writer.copyOnServer(ctx, old, kept)
	if errors.Is(err, fs.ErrorCantCopy) {
		c.refusesCopies.Store(true)
	}
	return err == nil
}

// moveInTwoSteps moves the old file to kept, and then the staged one to its name. The name is empty in
// between, and gets the old file back if the second step fails.
func (c *committer) moveInTwoSteps(
	ctx context.Context, staged fs.Object, name string, seen *state.RemoteFile, kept string,
) (fs.Object, error) {
	if err := c.writer.makeParent(ctx, kept); err != nil {
		return nil, err
	}
	old, err := c.finder.confirmAsSeen(ctx, name, seen)
	if err != nil {
		return nil, err
	}

	// An interrupt must not leave the name empty. The governor still ends requests to a server that has gone.
	ctx = context.WithoutCancel(ctx)
	stored, err := c.swap(ctx, old, staged, name, seen, kept)
	if err != nil {
		return nil, errors.Join(err, c.putBack(ctx, kept, name))
	}
	return stored, nil
}

func (c *committer) swap(
	ctx context.Context, old, staged fs.Object, name string, seen *state.RemoteFile, kept string,
) (fs.Object, error) {
	trashed, err := c.writer.moveOnServer(ctx, old, kept)
	if err != nil {
		return nil, err
	}

	// Somebody may have saved between the check and the move. What was moved can no longer be saved over.
	arrived := c.describeObject(ctx, kept, trashed).Version
	if !c.profile.movesKeepTimes() {
		arrived.ModTime = seen.ModTime
	}
	if !driver.IsSameVersion(arrived, seen.Version) {
		return nil, state.ErrChanged
	}
	return c.moveIfAsSeen(ctx, staged, name, nil)
}

// putBack moves an old version out of the trash, if it got there and its name is empty.
func (c *committer) putBack(ctx context.Context, kept, name string) error {
	ctx = context.WithoutCancel(ctx)
	old, err := c.finder.freshObject(ctx, kept)
	if err == nil {
		_, err = c.moveIfAsSeen(ctx, old, name, nil)
	}
	c.finder.objects.forget(kept)

	if err == nil || errors.Is(err, state.ErrAbsent) || errors.Is(err, state.ErrChanged) {
		return nil
	}
	return fmt.Errorf("the old version may be only in %s: %w", kept, err)
}
