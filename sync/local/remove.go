package local

import (
	"errors"
	"syscall"

	"hoard/sync/state"
)

// Trash implements state.Local.
func (f *Folder) Trash(path string, expected state.Stamp) error {
	err := f.inParent(path, func(parent dir, _ string) error {
		file, err := f.claimExpected(parent, path, expected, excludeWriters)
		if err != nil {
			return err
		}
		defer file.release()

		return f.inBatch(&f.trashBatch, path, file.moveToTrash)
	})
	return markChanged(err)
}

// Evict implements state.Local.
func (f *Folder) Evict(path string, expected state.Stamp) error {
	err := f.inParent(path, func(parent dir, _ string) error {
		file, err := f.claimExpected(parent, path, expected, excludeEveryone)
		if err != nil {
			return err
		}
		defer file.release()

		return f.evictClaimed(file)
	})
	return markChanged(err)
}

// evictClaimed unlinks a file by way of the trash, so that not even a crash can lose an edit made at
// the last instant.
func (f *Folder) evictClaimed(file claimedFile) error {
	// It goes by its last name alone, so that a nearly full disk need not hold its folders too.
	err := f.inBatch(&f.evictionBatch, file.name, func(bin dir) error {
		if onDifferentDevices(file.parent, bin) {
			return syscall.EXDEV // Copying it there would only waste time.
		}
		if err := file.moveToTrash(bin); err != nil {
			return err
		}
		return bin.unlink(file.name)
	})

	// Eviction is how a full disk gets room, so it must work even when the trash cannot be used. The
	// file is then unlinked where it is, on the strength of the first check and the lease.
	trashUnusable := isFull(err) || errors.Is(err, syscall.EXDEV)
	if trashUnusable && !errors.Is(err, state.ErrChanged) && !file.contested() {
		return file.parent.unlink(file.name)
	}
	return err
}

// moveToTrash moves the claimed file into the trash folder bin. If what arrives is not the expected
// file, it moves that back and returns state.ErrChanged.
func (c claimedFile) moveToTrash(bin dir) error {
	if err := move(c.parent, c.name, bin, c.name, renameNoReplace); err != nil {
		return err
	}

	moved, err := bin.stat(c.name)
	if onDifferentDevices(c.parent, bin) {
		// It had to be copied, and a copy has an identity of its own.
		moved.stamp.Identity = c.expected.Identity
	}
	if err != nil || !c.isIntact(moved.stamp) {
		// If the path has been taken yet again, this fails and the edit stays in the trash.
		undoErr := move(bin, c.name, c.parent, c.name, renameNoReplace)
		return errors.Join(state.ErrChanged, undoErr)
	}
	return nil
}

// onDifferentDevices reports whether two folders are known to be on different file systems. Its
// callers skip a check when they are, so a folder that cannot be examined counts as on the same one.
func onDifferentDevices(a, b dir) bool {
	first, err := a.stat(".")
	if err != nil {
		return false
	}
	second, err := b.stat(".")
	if err != nil {
		return false
	}
	return first.device != second.device
}

// Remove deletes a file for good, with no check. It is for hoard's own files, such as those that
// have had their time in the trash. It returns state.ErrAbsent if there is no such file.
func (f *Folder) Remove(path string) error {
	err := f.inParent(path, dir.unlink)
	if isMissing(err) {
		return state.ErrAbsent
	}
	return err
}
