package mount

import (
	"errors"
	"io"
	"os"
	"slices"

	"golang.org/x/sys/unix"

	"hoard/cmd/internal/mount/overlay"
	"hoard/internal/tree"
)

// namesPerRead is how many names holdsSyncedFile reads at once. It is small, since the first few nearly always decide.
const namesPerRead = 16

func (e *editor) removeFile(path string) error {
	return e.editNames([]string{path}, func() error {
		if err := e.deleteFile(path); err != nil {
			return err
		}
		e.cache.Removed(path)
		return nil
	})
}

func (e *editor) removeFolder(path string) error {
	return e.editNames([]string{path}, func() error {
		return e.deleteEmptyFolder(path)
	})
}

// deleteFile deletes a file, hoarded or not. The caller holds Overlay.Changing.
func (e *editor) deleteFile(path string) error {
	err := unix.Unlink(e.overlay.LocalPath(path))
	if err == nil {
		return errors.Join(e.followLocalDelete(path), e.confirmIfEmptied())
	}

	entry, onRemote := e.overlay.Remote.Find(path)
	if onRemote && errors.Is(err, unix.ENOENT) {
		return e.queueDelete(path, entry)
	}
	return err
}

// followLocalDelete keeps the remote's version of a file from showing, or arriving, where its local copy
// has just been. The caller holds Overlay.Changing.
func (e *editor) followLocalDelete(path string) error {
	if beneath, _ := e.overlay.Remote.Find(path); beneath.Relation == overlay.Covered {
		// Saving over it was a conflict, whether or not a reconcile has run since.
		return e.setAside(path, beneath)
	}
	e.overlay.Remote.Hide(path)
	e.downloads.Removed(path)
	return nil
}

// confirmIfEmptied queues the deletes of hoarded files once the last one has gone. A reconcile that found the folder
// empty by itself would take that for an accident. The caller holds Overlay.Changing.
func (e *editor) confirmIfEmptied() error {
	if e.holdsSyncedFile("") {
		return nil
	}
	for path, entry := range e.overlay.Remote.FilesWithin("") {
		if !entry.Hidden || entry.Relation != overlay.SameOrNone {
			continue
		}
		if err := e.queueDelete(path, entry); err != nil {
			return err
		}
	}
	return nil
}

// holdsSyncedFile reports whether a local folder has a file below it that is not ignored. It says yes when in doubt.
func (e *editor) holdsSyncedFile(path string) bool {
	folder, err := os.Open(e.overlay.LocalPath(path))
	if err != nil {
		return true
	}
	defer folder.Close()

	ignored := e.live.Ignored()
	var subfolders []string
	for {
		entries, err := folder.ReadDir(namesPerRead)
		if err != nil {
			return !errors.Is(err, io.EOF) || slices.ContainsFunc(subfolders, e.holdsSyncedFile)
		}
		for _, entry := range entries {
			child := tree.Join(path, entry.Name())
			switch {
			case tree.IsReserved(child), ignored.Matches(child, entry.IsDir()):
			case entry.IsDir():
				subfolders = append(subfolders, child)
			case entry.Type().IsRegular(), entry.Type() == os.ModeSymlink:
				return true
			}
		}
	}
}

// queueDelete stores the delete of a remote file. The caller holds Overlay.Changing.
func (e *editor) queueDelete(path string, entry overlay.Entry) error {
	step, err := e.queue.Delete(entry.At(path))
	if err == nil {
		e.overlay.Remote.Apply(step)
		e.downloads.Removed(path)
	}
	return err
}

// deleteEmptyFolder deletes a folder in which nothing shows. The caller holds Overlay.Changing.
func (e *editor) deleteEmptyFolder(path string) error {
	names, err := e.overlay.List(path)
	if err != nil {
		return err
	}
	if len(names) > 0 {
		return unix.ENOTEMPTY
	}

	entry, onRemote := e.overlay.Remote.Find(path)
	err = unix.Rmdir(e.overlay.LocalPath(path))
	if !onRemote {
		return err
	}
	if err != nil && !errors.Is(err, unix.ENOENT) {
		return err
	}
	e.overlay.Remote.Hide(path)

	return e.queue.RemoveFolders(entry.At(path))
}
