package local

import (
	"errors"
	"fmt"
	"os"
	"sync"
	"syscall"
	"time"

	"hoard/internal/tree"
	"hoard/sync/local/handle"
	"hoard/sync/trash"
)

// errTrashBlocked does not wrap the system's error, which would pass for a file's absence.
var errTrashBlocked = fmt.Errorf(
	"the trash cannot be used, because a file is in the way of the folder %s; move that file away",
	trash.Folder)

// batches allots places in the trash.
type batches struct {
	root  *root
	mover *mover

	// Each batch is empty until one is needed. Evicted files pass through their own, as their names could otherwise collide
	// with a trashed file's and split the run's trash in two.
	mu            sync.Mutex
	trashBatch    string
	evictionBatch string
	begun         []string // every batch that this run began
}

// TrashName returns a free place in the trash for path. It keeps to one batch until a path collides
// with something that is already there.
func (b *batches) TrashName(path string) (string, error) {
	return b.freePlace(&b.trashBatch, path)
}

// freePlace returns a free place for path in *batch, which it replaces with a new one if it must.
func (b *batches) freePlace(batch *string, path string) (string, error) {
	b.mu.Lock()
	defer b.mu.Unlock()

	if *batch != "" && !b.isTaken(tree.Join(*batch, path)) {
		return tree.Join(*batch, path), nil
	}

	// A new batch holds nothing, so only something above it can be in the way.
	fresh := trash.NewBatch(time.Now())
	if b.isTaken(tree.Join(fresh, path)) {
		return "", errTrashBlocked
	}
	*batch = fresh
	b.begun = append(b.begun, fresh)
	return tree.Join(fresh, path), nil
}

// isTaken reports whether something is at path, or a file is where one of its folders would be. Empty
// folders, as a trashing that failed leaves, are cleared away. Any other failure is left for the
// attempt to use the path to report.
func (b *batches) isTaken(path string) bool {
	found, err := b.root.statAt(path)
	if err == nil && found.Kind == handle.Directory {
		_, err := b.mover.clearSkeleton(path)
		return err != nil
	}
	return err == nil || errors.Is(err, syscall.ENOTDIR)
}

// inBatch calls use with a folder in a batch of the trash, in which the last name in path is free.
func (b *batches) inBatch(batch *string, path string, use func(bin handle.Dir) error) error {
	place, err := b.freePlace(batch, path)
	if err != nil {
		return err
	}
	return b.root.inMadeParent(place, func(bin handle.Dir, _ string) error { return use(bin) })
}

// AddToTrash implements state.Local. It does not go by way of Stage, because a disk that is below
// its floor must still be able to trash things.
func (b *batches) AddToTrash(path string, content []byte) error {
	place, err := b.TrashName(path)
	if err != nil {
		return err
	}

	err = b.root.inMadeParent(place, func(bin handle.Dir, name string) error { return writeWhole(bin, name, content) })
	if err != nil {
		return handle.MarkNoSpace(err)
	}
	return b.root.FlushNames([]string{place})
}

// writeWhole writes a new file that gets its name only once all of it is on the disk.
func writeWhole(parent handle.Dir, name string, content []byte) error {
	temporary := handle.TemporaryName()
	file, err := parent.Open(temporary, os.O_WRONLY|os.O_CREATE|os.O_EXCL)
	if err != nil {
		return err
	}

	_, writeErr := file.Write(content)
	syncErr := file.Sync()
	closeErr := file.Close()
	err = errors.Join(writeErr, syncErr, closeErr)
	if err == nil {
		err = parent.Rename(temporary, parent, name, handle.RenameNoReplace)
	}
	if err != nil {
		_ = parent.Unlink(temporary) // What this leaves expires with its batch.
	}
	return err
}

// Tidy removes the batches that this run left empty, as evictions do.
func (b *batches) Tidy() {
	b.mu.Lock()
	defer b.mu.Unlock()

	if len(b.begun) == 0 {
		return
	}
	// A folder that holds something refuses to go, and an empty one that stays does no harm.
	for _, batch := range b.begun {
		_ = b.root.RemoveFolder(batch)
	}
	_ = b.root.RemoveFolder(trash.Folder)
	b.begun, b.trashBatch, b.evictionBatch = nil, "", ""
}

// EndBatch has what is trashed from now on go to a new batch.
func (b *batches) EndBatch() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.trashBatch, b.evictionBatch = "", ""
}
