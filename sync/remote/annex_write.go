package remote

import (
	"context"
	"errors"
	"sync"

	"hoard/internal/tree"
	"hoard/sync/remote/driver"
	"hoard/sync/state"
)

// annexed is a Remote that stages and trashes each file in its area. annex_trash.go has the methods that read.
type annexed struct {
	driver.Remote
	annexes *annexes

	// realNames maps what listings have shown of the trash of annexes to where it is.
	realNames sync.Map
}

func withAnnexes(top driver.Remote, store driver.AnnexStore) *annexed {
	return &annexed{Remote: top, annexes: newAnnexes(top, store)}
}

func (a *annexed) Close() {
	a.annexes.close()
	a.Remote.Close()
}

// inArea makes a write in the area of a name. If that fails and another area does better, it makes it again there.
func (a *annexed) inArea(ctx context.Context, name string, write func(area) error) error {
	first, err := a.annexes.areaOf(name)
	if err != nil {
		return err
	}
	failed := write(first)
	if !mayBeAboutPlace(failed) {
		return failed
	}

	better, err := a.annexes.search(ctx, name)
	if err != nil || better.folder == first.folder {
		return errors.Join(failed, err)
	}
	return write(better)
}

// uploadInArea is inArea for a write that uses up content.
func (a *annexed) uploadInArea(
	ctx context.Context, name string, upload state.Upload, send func(area) (state.RemoteFile, error),
) (stored state.RemoteFile, err error) {
	var failed error
	err = a.inArea(ctx, name, func(at area) error {
		if failed != nil && driver.Rewind(upload.Content) != nil {
			return failed
		}
		stored, failed = send(at)
		stored.Path = tree.Join(at.folder, stored.Path)
		return failed
	})
	return stored, err
}

func (a *annexed) Put(ctx context.Context, name string, upload state.Upload) (state.RemoteFile, error) {
	return a.uploadInArea(ctx, name, upload, func(at area) (state.RemoteFile, error) {
		return at.Put(ctx, at.inner(name), upload)
	})
}

func (a *annexed) Replace(
	ctx context.Context, name string, upload state.Upload, replacing *state.RemoteFile,
) (state.RemoteFile, error) {
	return a.uploadInArea(ctx, name, upload, func(at area) (state.RemoteFile, error) {
		return at.Replace(ctx, at.inner(name), upload, replacing)
	})
}

func (a *annexed) StageUpload(ctx context.Context, upload state.Upload) (state.RemoteFile, error) {
	return a.uploadInArea(ctx, upload.For, upload, func(at area) (state.RemoteFile, error) {
		return at.StageUpload(ctx, upload)
	})
}

func (a *annexed) CommitUpload(
	ctx context.Context, staged state.RemoteFile, name string, replacing *state.RemoteFile,
) (stored state.RemoteFile, err error) {
	err = a.inArea(ctx, name, func(at area) (err error) {
		if tree.Within(staged.Path, tree.Join(at.folder, driver.Staging)) {
			inner := staged
			inner.Path = at.inner(staged.Path)
			stored, err = at.CommitUpload(ctx, inner, at.inner(name), replacing)
			return err
		}

		// It was staged before this area was found.
		err = driver.SendAgain(ctx, a.Remote, staged.Path, func(ctx context.Context, upload state.Upload) (err error) {
			stored, err = at.Replace(ctx, at.inner(name), upload, replacing)
			return err
		})
		if err == nil {
			_ = a.Remote.Remove(ctx, staged.Path) // A later run sweeps up what this leaves.
		}
		return err
	})
	stored.Path = name
	return stored, err
}

func (a *annexed) Trash(ctx context.Context, name string) error {
	return a.inArea(ctx, name, func(at area) error { return at.Trash(ctx, at.inner(name)) })
}

func (a *annexed) AddToTrash(ctx context.Context, name string, content []byte) error {
	return a.inArea(ctx, name, func(at area) error { return at.AddToTrash(ctx, at.inner(name), content) })
}

func (a *annexed) Copy(ctx context.Context, from, to string) error {
	from = a.realName(from)
	return a.inArea(ctx, to, func(at area) error {
		if tree.Within(from, at.folder) {
			return at.Copy(ctx, at.inner(from), at.inner(to))
		}
		return driver.CopyThroughClient(ctx, a.Remote, at, from, at.inner(to))
	})
}

// Move copies a file that cannot be renamed from one area to another. The original goes to the trash, so that a save made
// during the copy is not lost.
func (a *annexed) Move(ctx context.Context, from, to string) error {
	failed := a.Remote.Move(ctx, a.realName(from), to)
	if !a.isBetweenAreas(ctx, failed, from, to) {
		return failed
	}

	if err := a.Copy(ctx, from, to); err != nil {
		return err
	}
	if err := driver.ConfirmSameContent(ctx, a, from, to); err != nil {
		return err
	}
	if tree.IsReserved(from) {
		return a.Remove(ctx, from)
	}
	return a.Trash(ctx, from)
}

func (a *annexed) MoveFolder(ctx context.Context, from, to string) error {
	err := a.Remote.MoveFolder(ctx, from, to)
	if a.isBetweenAreas(ctx, err, from, to) {
		return errors.ErrUnsupported
	}
	if err != nil {
		return err
	}

	return a.annexes.change(func(folders []string) []string {
		for i, folder := range folders {
			if tree.Within(folder, from) {
				folders[i] = tree.Rebase(folder, from, to)
			}
		}
		return folders
	})
}

// isBetweenAreas reports whether a move has failed because its ends have different areas. It says no when in doubt, and
// the failure is then reported.
func (a *annexed) isBetweenAreas(ctx context.Context, failed error, from, to string) bool {
	if !mayBeAboutPlace(failed) {
		return false
	}
	source, sourceErr := a.annexes.search(ctx, a.realName(from))
	target, targetErr := a.annexes.search(ctx, to)
	return sourceErr == nil && targetErr == nil && source.folder != target.folder
}

func (a *annexed) BeginRun() {
	a.Remote.BeginRun()
	a.realNames.Clear()
	a.annexes.beginRun()
}
