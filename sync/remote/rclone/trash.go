package rclone

import (
	"context"
	"errors"
	"sync"
	"time"

	"hoard/internal/tree"
	"hoard/sync/state"
	"hoard/sync/trash"
)

func (b *bin) Trash(ctx context.Context, name string) error {
	return b.mover.Move(ctx, name, b.placeFor(name))
}

func (b *bin) AddToTrash(ctx context.Context, name string, content []byte) error {
	place := b.placeFor(name)
	if err := b.writer.makeParent(ctx, place); err != nil {
		return err
	}
	_, err := b.writer.Put(ctx, place, state.UploadOf(content, time.Now()))
	return err
}

// bin is a remote's trash. A batch is new and belongs to one run, so it can remember what is in it and need not ask the
// server. It is safe for concurrent use.
type bin struct {
	writer *writer
	mover  *mover

	mu      sync.Mutex
	batch   string   // empty until the first file is trashed
	files   tree.Set // the paths that are taken in batch
	folders tree.Set // the folders above them
}

// placeFor returns where in the trash a file should go. It starts a new batch if the path is taken,
// by a file or a folder, or if a file is where one of its folders would be.
func (b *bin) placeFor(path string) string {
	b.mu.Lock()
	defer b.mu.Unlock()

	if b.batch == "" || b.folders[path] || b.files.Covers(path) {
		b.batch = trash.NewBatch(time.Now())
		b.files = tree.Set{}
		b.folders = tree.Set{}
	}

	b.files[path] = true
	for folder := range tree.Lineage(tree.Parent(path)) {
		b.folders[folder] = true
	}
	return tree.Join(b.batch, path)
}

func (b *bin) endBatch() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.batch = ""
}

// dropNeedlessCopy removes the copy in the trash of a file that turned out to have changed, and so was not
// replaced. After any other failure the copy stays, as the file itself may have been lost.
func (b *bin) dropNeedlessCopy(ctx context.Context, kept string, failed error) {
	if kept != "" && errors.Is(failed, state.ErrChanged) && !errors.Is(failed, errChangedAfterTry) {
		_ = b.writer.Remove(ctx, kept) // A copy that stays expires with its batch.
	}
}
