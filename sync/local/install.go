package local

import (
	"errors"
	"io/fs"

	"hoard/internal/tree"
	"hoard/sync/state"
)

// Install implements state.Local.
func (f *Folder) Install(file state.Staged, path string, replacing *state.Stamp) (state.LocalFile, error) {
	staged := asStaged(file)

	// No other program knows the staged name, so this stamp certainly describes our own bytes.
	sealed, err := staged.dir.stat(staged.name)
	if err != nil {
		return state.LocalFile{}, err
	}
	if f.BeforeInstall != nil {
		f.BeforeInstall(path)
	}

	var installed state.LocalFile
	if replacing == nil {
		err = f.inMadeParent(path, func(parent dir, name string) (err error) {
			// The rename itself refuses a name that somebody has taken since the scan.
			if err := move(staged.dir, staged.name, parent, name, renameNoReplace); err != nil {
				return err
			}
			staged.gone = true
			installed, err = f.describeInstalled(parent, path, sealed.stamp)
			return err
		})
	} else {
		err = f.inParent(path, func(parent dir, _ string) (err error) {
			if err := f.replace(staged, parent, path, *replacing); err != nil {
				return err
			}
			staged.gone = true
			installed, err = f.describeInstalled(parent, path, sealed.stamp)
			return err
		})
	}
	return installed, markChanged(err)
}

// describeInstalled returns the file that was just put at path, with the stamp to record for it. The
// stamp is read afresh, because the rename moved its change time.
func (f *Folder) describeInstalled(parent dir, path string, sealed state.Stamp) (state.LocalFile, error) {
	found, err := parent.stat(tree.Base(path))
	installed := f.describe(found, path)
	if err != nil {
		return installed, err
	}

	// If a program has edited the file already, the fresh stamp would vouch for its bytes and hide
	// the edit. The sealed stamp no longer matches, so the next scan finds it.
	if found.stamp.Size != sealed.Size || found.stamp.ModTime != sealed.ModTime {
		installed.Stamp = sealed
	}
	return installed, nil
}

// replace puts a staged file in the place of the expected one, which ends up in the trash.
func (f *Folder) replace(staged *Staged, parent dir, path string, expected state.Stamp) error {
	old, err := f.claimExpected(parent, path, expected, excludeWriters)
	if err != nil {
		return err
	}
	defer old.release()

	return f.inBatch(&f.trashBatch, path, func(bin dir) error { return old.replaceWith(staged, bin) })
}

// replaceWith swaps the claimed file for a staged one, and leaves it in the trash folder bin.
func (c claimedFile) replaceWith(staged *Staged, bin dir) error {
	if onDifferentDevices(c.parent, bin) {
		return c.replaceAcrossDevices(staged, bin)
	}

	// The new content goes to the trash first, so that one exchange both installs it and trashes the
	// old. The path is then never empty, and a crash never leaves the old file in staging, where
	// a sweep would remove it.
	if err := move(staged.dir, staged.name, bin, c.name, renameNoReplace); err != nil {
		return err
	}
	if err := bin.rename(c.name, c.parent, c.name, renameExchange); err != nil {
		return c.replaceInTwoSteps(staged, bin)
	}

	// A program may have saved between the check and the exchange. What came out of the path can no
	// longer be saved over, so this second check is final.
	old, err := bin.stat(c.name)
	if err != nil || !c.isIntact(old.stamp) {
		undoErr := bin.rename(c.name, c.parent, c.name, renameExchange)
		return errors.Join(state.ErrChanged, undoErr)
	}
	return nil
}

// replaceInTwoSteps finishes replaceWith where the system cannot exchange two names.
//
// The path is empty for an instant. A crash then is harmless: the remote has an edit, which beats
// the seeming delete.
func (c claimedFile) replaceInTwoSteps(staged *Staged, bin dir) error {
	// The new content is waiting under the name that the old file needs.
	if err := move(bin, c.name, staged.dir, staged.name, renameReplace); err != nil {
		return err
	}
	if err := c.moveToTrash(bin); err != nil {
		return err
	}
	return move(staged.dir, staged.name, c.parent, c.name, renameNoReplace)
}

// replaceAcrossDevices is replaceWith below a nested mount. Both versions are copied before the path is touched, since
// either copy may take long, or find its disk full.
func (c claimedFile) replaceAcrossDevices(staged *Staged, bin dir) error {
	beside := temporaryName()
	if err := move(staged.dir, staged.name, c.parent, beside, renameNoReplace); err != nil {
		return err
	}
	// This is the new content after a failure, and otherwise the old or nothing.
	defer func() { _ = c.parent.unlink(beside) }()

	old, err := c.parent.stat(c.name)
	if err == nil {
		err = copyUnchanged(c.parent, c.name, old, bin, c.name)
	}
	if err == nil {
		err = bin.flush()
	}
	if err == nil {
		err = c.swapWith(beside)
	}
	if err != nil {
		_ = bin.unlink(c.name) // The file is still at its path, so a stray copy only takes up room.
	}
	return err
}

// swapWith gives the claimed path to the file of another name in its folder, unless the claimed file has changed.
func (c claimedFile) swapWith(name string) error {
	if c.parent.rename(name, c.parent, c.name, renameExchange) == nil {
		if old, err := c.parent.stat(name); err == nil && c.isIntact(old.stamp) {
			return nil
		}
		return errors.Join(state.ErrChanged, c.parent.rename(name, c.parent, c.name, renameExchange))
	}

	// Without an exchange, the last look has to come before the rename.
	if old, err := c.parent.stat(c.name); err != nil || !c.isIntact(old.stamp) {
		return state.ErrChanged
	}
	return c.parent.rename(name, c.parent, c.name, renameReplace)
}

// Overwrite puts a staged file at path, whatever is there, and keeps nothing in the trash. It is
// for a folder that serves as a remote, where the caller has made its own check.
func (f *Folder) Overwrite(file state.Staged, path string) error {
	staged := asStaged(file)
	return f.inMadeParent(path, func(parent dir, name string) error {
		err := move(staged.dir, staged.name, parent, name, renameReplace)
		staged.gone = err == nil
		return markNoSpace(err)
	})
}

// markChanged returns state.ErrChanged for a path that turned out to be taken, or gone. Either
// means that somebody changed the folder after it was scanned.
func markChanged(err error) error {
	if errors.Is(err, fs.ErrExist) || errors.Is(err, fs.ErrNotExist) {
		return state.ErrChanged
	}
	return markNoSpace(err)
}
