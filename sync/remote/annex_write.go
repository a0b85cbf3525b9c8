package remote

import (
	"context"
	"errors"
	"sync"

	"hoard/internal/tree"
	"hoard/sync/state"
)

// annexed is a Remote that stages and trashes each file in its home. annex_trash.go has the methods that read.
type annexed struct {
	Remote
	annexes *annexes

	// realNames maps what listings have shown of the trash of annexes to where it is.
	realNames sync.Map
}

func withAnnexes(top Remote, store AnnexStore) *annexed {
	return &annexed{Remote: top, annexes: newAnnexes(top, store)}
}

func (a *annexed) Close() {
	a.annexes.close()
	a.Remote.Close()
}

// atHome makes a write in the home of a name. If that fails and another home does better, it makes it again there.
func (a *annexed) atHome(ctx context.Context, name string, write func(home) error) error {
	first, err := a.annexes.homeOf(name)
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

// uploadAtHome is atHome for a write that uses up content.
func (a *annexed) uploadAtHome(
	ctx context.Context, name string, upload state.Upload, send func(home) (state.RemoteFile, error),
) (stored state.RemoteFile, err error) {
	var failed error
	err = a.atHome(ctx, name, func(h home) error {
		if failed != nil && rewind(upload.Content) != nil {
			return failed
		}
		stored, failed = send(h)
		stored.Path = tree.Join(h.folder, stored.Path)
		return failed
	})
	return stored, err
}

func (a *annexed) Put(ctx context.Context, name string, upload state.Upload) (state.RemoteFile, error) {
	return a.uploadAtHome(ctx, name, upload, func(h home) (state.RemoteFile, error) {
		return h.Put(ctx, h.inner(name), upload)
	})
}

func (a *annexed) Replace(
	ctx context.Context, name string, upload state.Upload, replacing *state.RemoteFile,
) (state.RemoteFile, error) {
	return a.uploadAtHome(ctx, name, upload, func(h home) (state.RemoteFile, error) {
		return h.Replace(ctx, h.inner(name), upload, replacing)
	})
}

func (a *annexed) StageUpload(ctx context.Context, upload state.Upload) (state.RemoteFile, error) {
	return a.uploadAtHome(ctx, upload.For, upload, func(h home) (state.RemoteFile, error) {
		return h.StageUpload(ctx, upload)
	})
}

func (a *annexed) CommitUpload(
	ctx context.Context, staged state.RemoteFile, name string, replacing *state.RemoteFile,
) (stored state.RemoteFile, err error) {
	err = a.atHome(ctx, name, func(h home) (err error) {
		if tree.Within(staged.Path, tree.Join(h.folder, Staging)) {
			inner := staged
			inner.Path = h.inner(staged.Path)
			stored, err = h.CommitUpload(ctx, inner, h.inner(name), replacing)
			return err
		}

		// It was staged before this home was found.
		err = sendAgain(ctx, a.Remote, staged.Path, func(ctx context.Context, upload state.Upload) (err error) {
			stored, err = h.Replace(ctx, h.inner(name), upload, replacing)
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
	return a.atHome(ctx, name, func(h home) error { return h.Trash(ctx, h.inner(name)) })
}

func (a *annexed) AddToTrash(ctx context.Context, name string, content []byte) error {
	return a.atHome(ctx, name, func(h home) error { return h.AddToTrash(ctx, h.inner(name), content) })
}

func (a *annexed) Copy(ctx context.Context, from, to string) error {
	from = a.realName(from)
	return a.atHome(ctx, to, func(h home) error {
		if tree.Within(from, h.folder) {
			return h.Copy(ctx, h.inner(from), h.inner(to))
		}
		return sendAgain(ctx, a.Remote, from, func(ctx context.Context, upload state.Upload) error {
			_, err := h.Put(ctx, h.inner(to), upload)
			return err
		})
	})
}

// Move copies a file that cannot be renamed from one home to another. The original goes to the trash, so that a save made
// during the copy is not lost.
func (a *annexed) Move(ctx context.Context, from, to string) error {
	failed := a.Remote.Move(ctx, a.realName(from), to)
	if !a.isBetweenHomes(ctx, failed, from, to) {
		return failed
	}

	if err := a.Copy(ctx, from, to); err != nil {
		return err
	}
	if err := confirmSameContent(ctx, a, from, to); err != nil {
		return err
	}
	if tree.IsReserved(from) {
		return a.Remove(ctx, from)
	}
	return a.Trash(ctx, from)
}

func (a *annexed) MoveFolder(ctx context.Context, from, to string) error {
	err := a.Remote.MoveFolder(ctx, from, to)
	if a.isBetweenHomes(ctx, err, from, to) {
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

// isBetweenHomes reports whether a move has failed because its ends have different homes. It says no when in doubt, and
// the failure is then reported.
func (a *annexed) isBetweenHomes(ctx context.Context, failed error, from, to string) bool {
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
