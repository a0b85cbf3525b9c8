package local

import (
	"errors"
	"fmt"
	"os"
	"syscall"
	"time"

	"hoard/internal/tree"
	"hoard/sync/trash"
)

// errTrashBlocked does not wrap the system's error, which would pass for a file's absence.
var errTrashBlocked = fmt.Errorf(
	"the trash cannot be used, because a file is in the way of the folder %s; move that file away",
	trash.Folder)

// TrashName returns a free place in the trash for path. It keeps to one batch until a path collides
// with something that is already there.
func (f *Folder) TrashName(path string) (string, error) {
	return f.freePlace(&f.trashBatch, path)
}

// freePlace returns a free place for path in *batch, which it replaces with a new one if it must.
func (f *Folder) freePlace(batch *string, path string) (string, error) {
	f.trashMu.Lock()
	defer f.trashMu.Unlock()

	if *batch != "" && !f.isTaken(tree.Join(*batch, path)) {
		return tree.Join(*batch, path), nil
	}

	// A new batch holds nothing, so only something above it can be in the way.
	fresh := trash.NewBatch(time.Now())
	if f.isTaken(tree.Join(fresh, path)) {
		return "", errTrashBlocked
	}
	*batch = fresh
	f.batches = append(f.batches, fresh)
	return tree.Join(fresh, path), nil
}

// isTaken reports whether something is at path, or a file is where one of its folders would be. Empty
// folders, as a trashing that failed leaves, are cleared away. Any other failure is left for the
// attempt to use the path to report.
func (f *Folder) isTaken(path string) bool {
	var found info
	err := f.inParent(path, func(parent dir, name string) (err error) {
		found, err = parent.stat(name)
		return err
	})
	if err == nil && found.kind == directory {
		_, err := f.clearSkeleton(path)
		return err != nil
	}
	return err == nil || errors.Is(err, syscall.ENOTDIR)
}

// inBatch calls use with a folder in a batch of the trash, in which the last name in path is free.
func (f *Folder) inBatch(batch *string, path string, use func(bin dir) error) error {
	place, err := f.freePlace(batch, path)
	if err != nil {
		return err
	}
	return f.inMadeParent(place, func(bin dir, _ string) error { return use(bin) })
}

// AddToTrash implements state.Local. It does not go by way of Stage, because a disk that is below
// its floor must still be able to trash things.
func (f *Folder) AddToTrash(path string, content []byte) error {
	place, err := f.TrashName(path)
	if err != nil {
		return err
	}

	err = f.inMadeParent(place, func(bin dir, name string) error { return writeWhole(bin, name, content) })
	if err != nil {
		return markNoSpace(err)
	}
	return f.FlushNames([]string{place})
}

// writeWhole writes a new file that gets its name only once all of it is on the disk.
func writeWhole(parent dir, name string, content []byte) error {
	temporary := temporaryName()
	file, err := parent.open(temporary, os.O_WRONLY|os.O_CREATE|os.O_EXCL)
	if err != nil {
		return err
	}

	_, writeErr := file.Write(content)
	syncErr := file.Sync()
	closeErr := file.Close()
	err = errors.Join(writeErr, syncErr, closeErr)
	if err == nil {
		err = parent.rename(temporary, parent, name, renameNoReplace)
	}
	if err != nil {
		_ = parent.unlink(temporary) // What this leaves expires with its batch.
	}
	return err
}

// Tidy removes the batches that this run left empty, as evictions do.
func (f *Folder) Tidy() {
	f.trashMu.Lock()
	defer f.trashMu.Unlock()

	if len(f.batches) == 0 {
		return
	}
	// A folder that holds something refuses to go, and an empty one that stays does no harm.
	for _, batch := range f.batches {
		_ = f.RemoveFolder(batch)
	}
	_ = f.RemoveFolder(trash.Folder)
	f.batches, f.trashBatch, f.evictionBatch = nil, "", ""
}

// EndBatch has what is trashed from now on go to a new batch.
func (f *Folder) EndBatch() {
	f.trashMu.Lock()
	defer f.trashMu.Unlock()
	f.trashBatch, f.evictionBatch = "", ""
}
