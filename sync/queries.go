package sync

import (
	"context"
	"io"

	"hoard/internal/parallel"
	"hoard/sync/plan"
	"hoard/sync/state"
)

// The methods here change neither side.

// Survey returns every file of both sides, sorted by path.
func (e *Engine) Survey(ctx context.Context) ([]state.Entry, error) {
	v, err := e.currentSnapshot(ctx)
	if err != nil {
		return nil, err
	}
	return v.Entries(), nil
}

// Listing returns the remote as it will be once the queued steps and folder renames have reached
// it, less the folders that were removed here. Each file's Name says where the remote has it now,
// and its Mode and Dated are what a fetch would give it.
func (e *Engine) Listing(ctx context.Context) (state.Listing, error) {
	v, err := e.currentSnapshot(ctx)
	if err != nil {
		return state.Listing{}, err
	}
	listing := v.ExpectedListing()
	plan.ShowAttributes(v, e.logged(), listing.Files)
	return listing, nil
}

// HasFolder reports whether either side has a folder, which may be empty.
func (e *Engine) HasFolder(ctx context.Context, path string) (bool, error) {
	v, err := e.currentSnapshot(ctx)
	if err != nil {
		return false, err
	}
	return v.Scan.FolderAt(path) != nil || v.Listing.HasFolder(path) && !v.IsRecordedFolder(path), nil
}

// Waiting returns how many renames and deletes of folders and unhoarded files the remote has yet to
// hear of.
func (e *Engine) Waiting(ctx context.Context) (int, error) {
	v, err := e.currentSnapshot(ctx)
	if err != nil {
		return 0, err
	}
	return len(v.Pending), nil
}

// Relist lists the remote and stores the listing. It reads no file.
func (e *Engine) Relist(ctx context.Context) error {
	_, err := e.readSides(ctx)
	return err
}

// ReadFiles hands read the content of each of the paths, several at once. It takes the local file unless the remote's is
// newer, and one after the other if both have changed. A file that cannot be had is passed over, since the next sync of it
// says why. The error is one that stops a run.
func (e *Engine) ReadFiles(ctx context.Context, paths []string, read func(i int, content io.Reader) error) error {
	v, err := e.currentSnapshot(ctx)
	if err != nil {
		return err
	}
	return parallel.Each(ctx, e.config.Workers, len(paths), func(ctx context.Context, i int) error {
		readOpened := func(content io.ReadCloser, err error) error {
			if err == nil {
				defer content.Close()
				err = read(i, content)
			}
			return state.OnlyIfFatal(err)
		}
		var entry state.Entry
		if it := v.ItemAt(paths[i]); it != nil {
			entry = v.EntryOf(it)
		}
		if entry.IsLocal && !entry.Stale {
			content, _, err := e.config.Local.Open(paths[i])
			if err := readOpened(content, err); err != nil || !entry.Unseen {
				return err
			}
		}
		if file := v.Listing.FileAt(paths[i]); file != nil && !e.IsOffline() {
			return readOpened(e.config.Remote.Open(ctx, file.RemoteName(), 0))
		}
		return nil
	})
}
