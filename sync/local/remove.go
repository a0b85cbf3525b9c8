package local

import (
	"errors"
	"syscall"

	"hoard/sync/local/handle"
	"hoard/sync/state"
)

// remover trashes and evicts files and folders, unless they have changed.
type remover struct {
	root    *root
	reader  *reader
	mover   *mover
	batches *batches
}

// Trash implements state.Local.
func (r *remover) Trash(path string, expected state.Stamp) error {
	err := r.root.inParent(path, func(parent handle.Dir, _ string) error {
		file, err := r.reader.claimExpected(parent, path, expected, handle.ExcludeWriters)
		if err != nil {
			return err
		}
		defer file.Release()

		return r.batches.inBatch(&r.batches.trashBatch, path, file.moveToTrash)
	})
	return markChanged(err)
}

// Evict implements state.Local.
func (r *remover) Evict(path string, expected state.Stamp) error {
	err := r.root.inParent(path, func(parent handle.Dir, _ string) error {
		file, err := r.reader.claimExpected(parent, path, expected, handle.ExcludeEveryone)
		if err != nil {
			return err
		}
		defer file.Release()

		return r.evictClaimed(file)
	})
	return markChanged(err)
}

// evictClaimed unlinks a file by way of the trash, so that not even a crash can lose an edit made at
// the last instant.
func (r *remover) evictClaimed(file claimedFile) error {
	// It goes by its last name alone, so that a nearly full disk need not hold its folders too.
	err := r.batches.inBatch(&r.batches.evictionBatch, file.name, func(bin handle.Dir) error {
		if handle.OnDifferentDevices(file.parent, bin) {
			return syscall.EXDEV // Copying it there would only waste time.
		}
		if err := file.moveToTrash(bin); err != nil {
			return err
		}
		return bin.Unlink(file.name)
	})

	// Eviction is how a full disk gets room, so it must work even when the trash cannot be used. The
	// file is then unlinked where it is, on the strength of the first check and the lease.
	trashUnusable := handle.IsFull(err) || errors.Is(err, syscall.EXDEV)
	if trashUnusable && !errors.Is(err, state.ErrChanged) && !file.Contested() {
		return file.parent.Unlink(file.name)
	}
	return err
}

// moveToTrash moves the claimed file into the trash folder bin. If what arrives is not the expected
// file, it moves that back and returns state.ErrChanged.
func (c claimedFile) moveToTrash(bin handle.Dir) error {
	if err := handle.Move(c.parent, c.name, bin, c.name, handle.RenameNoReplace); err != nil {
		return err
	}

	moved, err := bin.Stat(c.name)
	if handle.OnDifferentDevices(c.parent, bin) {
		// It had to be copied, and a copy has an identity of its own.
		moved.Stamp.Identity = c.expected.Identity
	}
	if err != nil || !c.isIntact(moved.Stamp) {
		// If the path has been taken yet again, this fails and the edit stays in the trash.
		undoErr := handle.Move(bin, c.name, c.parent, c.name, handle.RenameNoReplace)
		return errors.Join(state.ErrChanged, undoErr)
	}
	return nil
}
