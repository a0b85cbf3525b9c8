package remote

import (
	"context"
	"sync"
	"time"

	"hoard/internal/tree"
	"hoard/sync/trash"
)

func (b *backend) Trash(ctx context.Context, name string) error {
	return b.Move(ctx, name, b.trash.placeFor(name))
}

func (b *backend) AddToTrash(ctx context.Context, name string, content []byte) error {
	place := b.trash.placeFor(name)
	if err := b.makeParent(ctx, place); err != nil {
		return err
	}
	_, err := b.Put(ctx, place, uploadOf(content))
	return err
}

// trashNamer finds free places in a remote's trash. A batch is new and belongs to one run, so it can
// remember what is in it and need not ask the server. The zero value is ready, and safe for
// concurrent use.
type trashNamer struct {
	mu      sync.Mutex
	batch   string   // empty until the first file is trashed
	files   tree.Set // the paths that are taken in batch
	folders tree.Set // the folders above them
}

// placeFor returns where in the trash a file should go. It starts a new batch if the path is taken,
// by a file or a folder, or if a file is where one of its folders would be.
func (n *trashNamer) placeFor(path string) string {
	n.mu.Lock()
	defer n.mu.Unlock()

	if n.batch == "" || n.folders[path] || n.files.Covers(path) {
		n.batch = trash.NewBatch(time.Now())
		n.files = tree.Set{}
		n.folders = tree.Set{}
	}

	n.files[path] = true
	for folder := range tree.Lineage(tree.Parent(path)) {
		n.folders[folder] = true
	}
	return tree.Join(n.batch, path)
}

func (n *trashNamer) endBatch() {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.batch = ""
}
