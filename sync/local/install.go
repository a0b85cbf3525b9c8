package local

import (
	"errors"
	"io/fs"

	"hoard/internal/tree"
	"hoard/sync/local/handle"
	"hoard/sync/state"
)

// installer gives paths new content or attributes, unless they have changed.
type installer struct {
	// BeforeInstall, if set, is called with each file that is about to be put in place.
	BeforeInstall func(path string)

	root    *root
	reader  *reader
	mover   *mover
	batches *batches
}

// Install implements state.Local.
func (i *installer) Install(file state.Staged, path string, replacing *state.Stamp) (state.LocalFile, error) {
	staged := asStaged(file)

	// No other program knows the staged name, so this stamp certainly describes our own bytes.
	sealed, err := staged.dir.Stat(staged.name)
	if err != nil {
		return state.LocalFile{}, err
	}
	if i.BeforeInstall != nil {
		i.BeforeInstall(path)
	}

	inParent := i.root.inParent
	if replacing == nil {
		inParent = i.root.inMadeParent
	}
	var installed state.LocalFile
	err = inParent(path, func(parent handle.Dir, name string) (err error) {
		if replacing == nil {
			// The rename itself refuses a name that somebody has taken since the scan.
			err = handle.Move(staged.dir, staged.name, parent, name, handle.RenameNoReplace)
		} else {
			err = i.replace(staged, parent, path, *replacing)
		}
		if err != nil {
			return err
		}
		staged.gone = true
		installed, err = i.describeInstalled(parent, path, sealed.Stamp)
		return err
	})
	return installed, markChanged(err)
}

// describeInstalled returns the file that was just put at path, with the stamp to record for it. The
// stamp is read afresh, because the rename moved its change time.
func (i *installer) describeInstalled(parent handle.Dir, path string, sealed state.Stamp) (state.LocalFile, error) {
	found, err := parent.Stat(tree.Base(path))
	installed := i.reader.describe(found, path)
	if err != nil {
		return installed, err
	}

	// If a program has edited the file already, the fresh stamp would vouch for its bytes and hide
	// the edit. The sealed stamp no longer matches, so the next scan finds it.
	if found.Stamp.Size != sealed.Size || found.Stamp.ModTime != sealed.ModTime {
		installed.Stamp = sealed
	}
	return installed, nil
}

// replace puts a staged file in the place of the expected one, which ends up in the trash.
func (i *installer) replace(staged *Staged, parent handle.Dir, path string, expected state.Stamp) error {
	old, err := i.reader.claimExpected(parent, path, expected, handle.ExcludeWriters)
	if err != nil {
		return err
	}
	defer old.Release()

	return i.batches.inBatch(&i.batches.trashBatch, path, func(bin handle.Dir) error { return old.replaceWith(staged, bin) })
}

// replaceWith swaps the claimed file for a staged one, and leaves it in the trash folder bin.
func (c claimedFile) replaceWith(staged *Staged, bin handle.Dir) error {
	if handle.OnDifferentDevices(c.parent, bin) {
		return c.replaceAcrossDevices(staged, bin)
	}

	// The new content goes to the trash first, so that one exchange both installs it and trashes the
	// old. The path is then never empty, and a crash never leaves the old file in staging, where
	// a sweep would remove it.
	if err := handle.Move(staged.dir, staged.name, bin, c.name, handle.RenameNoReplace); err != nil {
		return err
	}
	if err := bin.Rename(c.name, c.parent, c.name, handle.RenameExchange); err != nil {
		return c.replaceInTwoSteps(staged, bin)
	}

	// A program may have saved between the check and the exchange. What came out of the path can no
	// longer be saved over, so this second check is final.
	old, err := bin.Stat(c.name)
	if err != nil || !c.isIntact(old.Stamp) {
		undoErr := bin.Rename(c.name, c.parent, c.name, handle.RenameExchange)
		return errors.Join(state.ErrChanged, undoErr)
	}
	return nil
}

// replaceInTwoSteps finishes replaceWith where the system cannot exchange two names.
//
// The path is empty for an instant. A crash then is harmless: the remote has an edit, which beats
// the seeming delete.
func (c claimedFile) replaceInTwoSteps(staged *Staged, bin handle.Dir) error {
	// The new content is waiting under the name that the old file needs.
	if err := handle.Move(bin, c.name, staged.dir, staged.name, handle.RenameReplace); err != nil {
		return err
	}
	if err := c.moveToTrash(bin); err != nil {
		return err
	}
	return handle.Move(staged.dir, staged.name, c.parent, c.name, handle.RenameNoReplace)
}

// replaceAcrossDevices is replaceWith below a nested mount. Both versions are copied before the path is touched, since
// either copy may take long, or find its disk full.
func (c claimedFile) replaceAcrossDevices(staged *Staged, bin handle.Dir) error {
	beside := handle.TemporaryName()
	if err := handle.Move(staged.dir, staged.name, c.parent, beside, handle.RenameNoReplace); err != nil {
		return err
	}
	// This is the new content after a failure, and otherwise the old or nothing.
	defer func() { _ = c.parent.Unlink(beside) }()

	old, err := c.parent.Stat(c.name)
	if err == nil {
		err = handle.CopyUnchanged(c.parent, c.name, old, bin, c.name)
	}
	if err == nil {
		err = bin.Flush()
	}
	if err == nil {
		err = c.swapWith(beside)
	}
	if err != nil {
		_ = bin.Unlink(c.name) // The file is still at its path, so a stray copy only takes up room.
	}
	return err
}

// swapWith gives the claimed path to the file of another name in its folder, unless the claimed file has changed.
func (c claimedFile) swapWith(name string) error {
	if c.parent.Rename(name, c.parent, c.name, handle.RenameExchange) == nil {
		if old, err := c.parent.Stat(name); err == nil && c.isIntact(old.Stamp) {
			return nil
		}
		return errors.Join(state.ErrChanged, c.parent.Rename(name, c.parent, c.name, handle.RenameExchange))
	}

	// Without an exchange, the last look has to come before the rename.
	if old, err := c.parent.Stat(c.name); err != nil || !c.isIntact(old.Stamp) {
		return state.ErrChanged
	}
	return c.parent.Rename(name, c.parent, c.name, handle.RenameReplace)
}

// Overwrite puts a staged file at path, whatever is there, and keeps nothing in the trash. It is
// for a folder that serves as a remote, where the caller has made its own check.
func (i *installer) Overwrite(file state.Staged, path string) error {
	staged := asStaged(file)
	return i.root.inMadeParent(path, func(parent handle.Dir, name string) error {
		err := handle.Move(staged.dir, staged.name, parent, name, handle.RenameReplace)
		staged.gone = err == nil
		return handle.MarkNoSpace(err)
	})
}

// markChanged returns state.ErrChanged for a path that turned out to be taken, or gone. Either
// means that somebody changed the folder after it was scanned.
func markChanged(err error) error {
	if errors.Is(err, fs.ErrExist) || errors.Is(err, fs.ErrNotExist) {
		return state.ErrChanged
	}
	return handle.MarkNoSpace(err)
}
