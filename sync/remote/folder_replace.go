package remote

import (
	"context"
	"errors"
	"io"

	"hoard/sync/remote/driver"
	"hoard/sync/state"
)

func (f *folder) Replace(
	ctx context.Context, name string, upload state.Upload, replacing *state.RemoteFile,
) (state.RemoteFile, error) {
	return f.withStaged(ctx, upload, func(staged state.Staged) (state.LocalFile, error) {
		return f.commit(staged, name, replacing)
	})
}

func (f *folder) StagesUploads() bool {
	return true
}

func (f *folder) StageUpload(ctx context.Context, upload state.Upload) (state.RemoteFile, error) {
	return f.withStaged(ctx, upload, f.disk.Park)
}

func (f *folder) CommitUpload(
	ctx context.Context, parked state.RemoteFile, name string, replacing *state.RemoteFile,
) (state.RemoteFile, error) {
	staged, err := f.disk.Unpark(parked.Path)
	if err != nil {
		return state.RemoteFile{}, f.classify(ctx, err)
	}
	stored, err := f.commit(staged, name, replacing)
	return asRemoteFile(stored), f.classify(ctx, err)
}

// withStaged hands store an upload's content as a sealed and flushed file, which lasts until it returns.
func (f *folder) withStaged(
	ctx context.Context, upload state.Upload, store func(state.Staged) (state.LocalFile, error),
) (state.RemoteFile, error) {
	staged, err := f.disk.Stage("", upload.Size)
	if err != nil {
		return state.RemoteFile{}, f.classify(ctx, err)
	}
	defer staged.Release()

	if err := f.fill(ctx, staged, upload); err != nil {
		return state.RemoteFile{}, f.classify(ctx, err)
	}
	stored, err := store(staged)
	return asRemoteFile(stored), f.classify(ctx, err)
}

func (f *folder) fill(ctx context.Context, staged state.Staged, upload state.Upload) error {
	if _, err := io.Copy(staged, driver.Cancellable(ctx, upload.Content)); err != nil {
		return err
	}
	if staged.Size() != upload.Size {
		return state.ErrChanged // The source grew or shrank while it was read.
	}

	if err := staged.Seal(upload.Mode, upload.Modified); err != nil {
		return err
	}
	return f.disk.FlushStaged([]state.Staged{staged})
}

// commit gives a staged file its name. That is on the disk when this returns, which matters because the
// local copy may be evicted next.
func (f *folder) commit(staged state.Staged, name string, replacing *state.RemoteFile) (state.LocalFile, error) {
	stored, err := f.install(staged, name, replacing)
	if err != nil {
		return stored, err
	}
	return stored, f.disk.FlushNames([]string{name})
}

func (f *folder) install(
	staged state.Staged, name string, replacing *state.RemoteFile,
) (state.LocalFile, error) {
	if replacing == nil {
		return f.disk.Install(staged, name, nil)
	}

	// A version lacks the file's identity, which Install needs for its own check after the exchange.
	current, err := f.disk.Stat(name)
	switch {
	case errors.Is(err, state.ErrAbsent):
		return state.LocalFile{}, state.ErrChanged
	case err != nil:
		return state.LocalFile{}, err
	case asRemoteFile(current).Version != replacing.Version:
		return state.LocalFile{}, state.ErrChanged
	case !driver.IsHoardsOwn(name):
		return f.disk.Install(staged, name, &current.Stamp)
	}

	if err := f.disk.Overwrite(staged, name); err != nil {
		return state.LocalFile{}, err
	}
	return f.disk.Stat(name)
}

// Put stages, checks, flushes, renames, and flushes the folder, in that order. The name holds its old content or its new
// throughout, and the new is on the disk when this returns.
func (f *folder) Put(ctx context.Context, name string, upload state.Upload) (state.RemoteFile, error) {
	return f.withStaged(ctx, upload, func(staged state.Staged) (state.LocalFile, error) {
		if err := f.disk.Overwrite(staged, name); err != nil {
			return state.LocalFile{}, err
		}
		if err := f.disk.FlushNames([]string{name}); err != nil {
			return state.LocalFile{}, err
		}
		return f.disk.Stat(name)
	})
}
