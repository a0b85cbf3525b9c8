package remote

import (
	"context"
	"errors"
	"io/fs"

	"hoard/internal/tree"
	"hoard/sync/remote/driver"
)

func (f *folder) Move(ctx context.Context, from, to string) error {
	if _, err := f.disk.Move(from, to); err != nil {
		return f.classify(ctx, err)
	}
	return f.flushMove(ctx, from, to)
}

func (f *folder) MoveFolder(ctx context.Context, from, to string) error {
	// Whatever is wrong with the source, moving its files one by one reports it for each.
	if _, err := f.disk.StatFolder(from); err != nil {
		return errors.ErrUnsupported
	}

	err := f.disk.Rename(from, to)
	if errors.Is(err, fs.ErrExist) {
		return errors.ErrUnsupported // Two folders cannot be merged in one step.
	}
	if err != nil {
		return f.classify(ctx, err)
	}
	return f.flushMove(ctx, from, to)
}

// flushMove makes both ends of a move durable, before the caller records it.
func (f *folder) flushMove(ctx context.Context, from, to string) error {
	return f.classify(ctx, f.disk.FlushNames([]string{from, to}))
}

func (f *folder) Copy(ctx context.Context, from, to string) error {
	return driver.CopyThroughClient(ctx, f, f, from, to)
}

func (f *folder) Trash(ctx context.Context, name string) error {
	place, err := f.disk.TrashName(name)
	if err != nil {
		return f.classify(ctx, err)
	}
	return f.Move(ctx, name, place)
}

func (f *folder) AddToTrash(ctx context.Context, name string, content []byte) error {
	return f.classify(ctx, f.disk.AddToTrash(name, content))
}

func (f *folder) Remove(ctx context.Context, name string) error {
	err := f.disk.Remove(name)
	if err == nil && tree.IsCordon(name) {
		// A marker that a power cut brought back would belong to nobody, and hold its unit up for good.
		err = f.disk.FlushNames([]string{name})
	}
	return f.classify(ctx, err)
}

func (f *folder) MakeFolder(ctx context.Context, name string) error {
	return f.classify(ctx, f.disk.MakeFolder(name))
}

func (f *folder) RemoveFolder(ctx context.Context, name string) error {
	return f.classify(ctx, f.disk.RemoveFolder(name))
}
