package mount

import (
	"errors"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"hoard/cmd/internal/mount/overlay"
	"hoard/sync/queue"
)

// rename moves a file or folder, hoarded or not. It needs no download.
func (e *editor) rename(from, to string, mayReplace bool) error {
	return e.editNames([]string{from, to}, func() error {
		var source fuse.Attr
		if err := e.overlay.Stat(from, &source); err != nil {
			return err
		}
		if err := e.prepareTarget(to, mayReplace); err != nil {
			return err
		}

		// A covered file moves along beneath the local one, so that their conflict comes up at the new name.
		beneath, _ := e.overlay.Remote.Find(from)
		move := e.renameLocalFile
		switch {
		case e.isIgnored(to):
			move = e.renameOutOfSync
		case source.IsDir() || !e.overlay.IsLocal(from) || beneath.Relation == overlay.Covered:
			move = e.renameThroughQueue
		}
		if err := move(from, to); err != nil {
			return err
		}

		e.cache.Renamed(from, to, source.IsDir())
		return nil
	})
}

// prepareTarget readies the new name of a rename. It deletes an empty folder there, and leaves a file for
// the rename itself to replace.
func (e *editor) prepareTarget(path string, mayReplace bool) error {
	// A name that cannot be examined counts as free. If it cannot be used either, the rename will say why.
	var target fuse.Attr
	taken := e.overlay.Stat(path, &target) == nil

	if taken && !mayReplace {
		return unix.EEXIST
	}
	if taken && target.IsDir() {
		if err := e.deleteEmptyFolder(path); err != nil {
			return err
		}
	}
	return e.prepareName(path)
}

// renameOnDisk renames within the hoard folder, in such a way that a watcher does not record the rename a second time.
func (e *editor) renameOnDisk(from, to string) error {
	e.live.NoteRename(to)
	return unix.Rename(e.overlay.LocalPath(from), e.overlay.LocalPath(to))
}

// renameLocalFile queues no rename. It leaves it to a reconcile to tell one from a save through a
// temporary name.
func (e *editor) renameLocalFile(from, to string) error {
	replaced, onRemote := e.overlay.Remote.Find(to)
	replacesUnhoarded := onRemote && !e.overlay.IsLocal(to)

	if err := e.renameOnDisk(from, to); err != nil {
		return err
	}
	if err := e.followLocalDelete(from); err != nil {
		return err
	}

	if replacesUnhoarded {
		return e.coverUnhoarded(to, replaced)
	}
	e.overlay.Remote.CoverWithFile(to)
	return nil
}

// renameOutOfSync gives a file or folder an ignored name, which to the remote is a delete. All of it must be here.
func (e *editor) renameOutOfSync(from, to string) error {
	files := e.overlay.Remote.FilesWithin(from)
	for path, entry := range files {
		if !entry.Hidden && !e.overlay.IsLocal(path) {
			// A sync has evicted it again. This makes mv copy and delete instead.
			return unix.EXDEV
		}
	}

	// Empty folders go along too.
	var folders []queue.Unhoarded
	for path, folder := range e.overlay.Remote.FoldersWithin(from) {
		if err := e.makeLocalFolders(path); err != nil {
			return err
		}
		folders = append(folders, folder.At(path))
	}
	if err := e.renameOnDisk(from, to); err != nil {
		return err
	}
	for path := range files {
		if err := e.followLocalDelete(path); err != nil {
			return err
		}
	}
	for path := range e.overlay.Remote.FoldersWithin(from) {
		e.overlay.Remote.Hide(path)
	}
	if err := e.queue.RemoveFolders(folders...); err != nil {
		return err
	}
	return e.confirmIfEmptied()
}

// wasHere reports whether this machine has had the remote's version of a file.
func (e *editor) wasHere(path string, entry overlay.Entry) bool {
	return (entry.Hidden || e.overlay.IsLocal(path)) && entry.Relation == overlay.SameOrNone
}

// clearForRename takes a remote file from the new name of a rename. It is deleted if this machine had that version, or the
// user may replace it, and otherwise becomes the copy of a conflict.
func (e *editor) clearForRename(path string, replaced overlay.Entry) (err error) {
	isGivenUp := e.wasHere(path, replaced)
	if !isGivenUp && (replaced.Relation == overlay.SameOrNone || replaced.File.Size == 0) {
		if isGivenUp, err = e.queue.MayReplace(replaced.At(path)); err != nil {
			return err
		}
	}
	if isGivenUp {
		return e.queueDelete(path, replaced)
	}
	return e.setAside(path, replaced)
}

// setAside queues the rename of a remote file to the name of a conflict's copy.
func (e *editor) setAside(path string, replaced overlay.Entry) error {
	step, err := e.queue.SetAside(replaced.At(path), time.Now(), func(name string) bool {
		return e.overlay.Remote.Has(name) || e.overlay.IsLocal(name)
	})
	if err != nil {
		return err
	}
	e.overlay.Remote.Apply(step)
	e.overlay.Remote.SetRelation(step.To, overlay.SameOrNone)
	e.downloads.Renamed(path, step.To)
	return nil
}

// renameThroughQueue renames an unhoarded file, or a folder with whatever it holds on either side.
func (e *editor) renameThroughQueue(from, to string) error {
	source, onRemote := e.overlay.Remote.Find(from)
	if !onRemote {
		// The folder is new, so the remote has nothing to move.
		return e.renameOnDisk(from, to)
	}

	// A queued rename reaches the remote before any delete that a reconcile finds for itself. So whatever
	// the remote has at the new name goes through the queue too, even if it is hidden already.
	for path, replaced := range e.overlay.Remote.FilesWithin(to) {
		if path == to && e.wasHere(path, replaced) {
			// The rename itself trashes it, by the baseline, which may be of a version that a run is just sending.
			e.downloads.Removed(path)
			continue
		}
		if err := e.clearForRename(path, replaced); err != nil {
			return err
		}
	}
	if err := e.moveLocalPart(from, to); err != nil {
		return err
	}

	step, err := e.queue.Rename(from, to, source.IsFolder)
	if err != nil {
		return err
	}
	e.overlay.Remote.Apply(step)
	e.downloads.Renamed(from, to)
	return nil
}

// moveLocalPart renames what the hoard folder has of a remote file or folder. If it has nothing, a local
// file at the new name must still go, or it would cover what is being moved there.
func (e *editor) moveLocalPart(from, to string) error {
	err := e.renameOnDisk(from, to)
	if !errors.Is(err, unix.ENOENT) {
		return err
	}

	err = unix.Unlink(e.overlay.LocalPath(to))
	if errors.Is(err, unix.ENOENT) {
		return nil
	}
	return err
}
