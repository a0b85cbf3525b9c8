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
	staged, err := f.stage(ctx, upload)
	if err != nil {
		return state.RemoteFile{}, f.classify(ctx, err)
	}
	defer staged.Release()

	return f.commit(ctx, staged, name, replacing)
}

func (f *folder) StagesUploads() bool {
	return true
}

func (f *folder) StageUpload(ctx context.Context, upload state.Upload) (state.RemoteFile, error) {
	staged, err := f.stage(ctx, upload)
	if err != nil {
		return state.RemoteFile{}, f.classify(ctx, err)
	}
	defer staged.Release()

	parked, err := f.disk.Park(staged)
	return asRemoteFile(parked), f.classify(ctx, err)
}

func (f *folder) CommitUpload(
	ctx context.Context, parked state.RemoteFile, name string, replacing *state.RemoteFile,
) (state.RemoteFile, error) {
	staged, err := f.disk.Unpark(parked.Path)
	if err != nil {
		return state.RemoteFile{}, f.classify(ctx, err)
	}
	return f.commit(ctx, staged, name, replacing)
}

// stage returns an upload's content as a sealed and flushed file, which the caller must release.
func (f *folder) stage(ctx context.Context, upload state.Upload) (state.Staged, error) {
	staged, err := f.disk.Stage("", upload.Size)
	if err != nil {
		return nil, err
	}
	if err := f.fill(ctx, staged, upload); err != nil {
		staged.Release()
		return nil, err
	}
	return staged, nil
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
func (f *folder) commit(
	ctx context.Context, staged state.Staged, name string, replacing *state.RemoteFile,
) (state.RemoteFile, error) {
	stored, err := f.install(staged, name, replacing)
	if err == nil {
		err = f.disk.FlushNames([]string{name})
	}
	return asRemoteFile(stored), f.classify(ctx, err)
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
