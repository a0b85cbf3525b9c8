package remote

import (
	"context"
	"errors"
	"strings"

	"hoard/internal/tree"
	"hoard/sync/remote/driver"
	"hoard/sync/state"
)

// needsStandIn reports whether an upload is a link that is to be kept as a file.
func (l *linked) needsStandIn(name string, upload state.Upload) bool {
	if !isLink(upload.Mode) {
		return false
	}
	wasStandIn, _ := l.recall(name)
	return wasStandIn || !l.mayHaveRealLinks || l.Remote.WhyNotStorable("link", true) != ""
}

func standInUpload(link state.Upload) (state.Upload, error) {
	target, err := readTarget(link.Content)
	link.Content = strings.NewReader(target)
	link.Size = int64(len(target))
	link.Mode = 0
	return link, err
}

// writeFunc stores something under a real name, in place of what is given.
type writeFunc func(realName string, replacing *state.RemoteFile) (state.RemoteFile, error)

// write gives a name new content, which is a stand-in or not, whichever of the two it held.
func (l *linked) write(
	ctx context.Context, name string, isStandIn bool, replacing *state.RemoteFile, store writeFunc,
) (state.RemoteFile, error) {
	newName := name
	if isStandIn {
		newName += tree.LinkSuffix
	}
	oldName := newName
	if replacing != nil {
		oldName = l.realName(ctx, name)
	}
	if replacing != nil && oldName != name {
		replacing = new(asStandIn(*replacing, oldName))
	}

	var stored state.RemoteFile
	var err error
	if oldName == newName {
		stored, err = store(newName, replacing)
	} else {
		stored, err = l.changeKind(ctx, oldName, *replacing, func() (state.RemoteFile, error) {
			return store(newName, nil)
		})
	}
	if err != nil {
		return stored, err
	}

	l.note(name, isStandIn)
	if isStandIn {
		return asLink(stored, name), nil
	}
	return stored, nil
}

// changeKind replaces a file by a stand-in or the reverse, which have different names. The new one comes first, so that the
// path is never empty.
func (l *linked) changeKind(
	ctx context.Context, oldName string, old state.RemoteFile, storeNew func() (state.RemoteFile, error),
) (state.RemoteFile, error) {
	stored, err := storeNew()
	if err != nil {
		return stored, err
	}

	ctx = context.WithoutCancel(ctx)
	current, err := l.Remote.Stat(ctx, oldName)
	switch {
	case errors.Is(err, state.ErrAbsent):
		return stored, nil
	case err == nil && !driver.IsSameVersion(current.Version, old.Version):
		err = state.ErrChanged
	case err == nil:
		err = l.Remote.Trash(ctx, oldName)
	}
	if err != nil {
		return state.RemoteFile{}, errors.Join(err, l.Remote.Trash(ctx, stored.Path))
	}
	return stored, nil
}

func (l *linked) Replace(
	ctx context.Context, name string, upload state.Upload, replacing *state.RemoteFile,
) (stored state.RemoteFile, err error) {
	isStandIn := l.needsStandIn(name, upload)
	if isStandIn {
		upload, err = standInUpload(upload)
		if err != nil {
			return stored, err
		}
	}
	return l.write(ctx, name, isStandIn, replacing, func(realName string, old *state.RemoteFile) (state.RemoteFile, error) {
		return l.Remote.Replace(ctx, realName, upload, old)
	})
}

func (l *linked) Put(ctx context.Context, name string, upload state.Upload) (state.RemoteFile, error) {
	if !l.needsStandIn(name, upload) {
		return l.Remote.Put(ctx, name, upload)
	}
	upload, err := standInUpload(upload)
	if err != nil {
		return state.RemoteFile{}, err
	}
	return l.write(ctx, name, true, nil, func(realName string, _ *state.RemoteFile) (state.RemoteFile, error) {
		return l.Remote.Put(ctx, realName, upload)
	})
}

// StageUpload gives a staged stand-in the suffix in its Name, by which CommitUpload knows it from a real link.
func (l *linked) StageUpload(ctx context.Context, upload state.Upload) (state.RemoteFile, error) {
	if !l.needsStandIn(upload.For, upload) {
		return l.Remote.StageUpload(ctx, upload)
	}
	upload, err := standInUpload(upload)
	if err != nil {
		return state.RemoteFile{}, err
	}

	staged, err := l.Remote.StageUpload(ctx, upload)
	staged = asLink(staged, staged.Path)
	staged.Name = upload.For + tree.LinkSuffix
	return staged, err
}

func (l *linked) CommitUpload(
	ctx context.Context, staged state.RemoteFile, name string, replacing *state.RemoteFile,
) (state.RemoteFile, error) {
	isStandIn := isLink(staged.Mode) && strings.HasSuffix(staged.Name, tree.LinkSuffix)
	if isStandIn {
		staged = asStandIn(staged, staged.Path)
	}
	return l.write(ctx, name, isStandIn, replacing, func(realName string, old *state.RemoteFile) (state.RemoteFile, error) {
		return l.Remote.CommitUpload(ctx, staged, realName, old)
	})
}

// transfer moves or copies a file or a stand-in.
func (l *linked) transfer(ctx context.Context, from, to string, do func(ctx context.Context, from, to string) error) error {
	source := l.realName(ctx, from)
	suffix := strings.TrimPrefix(source, from)
	if suffix != "" {
		// Even a request that fails may have made it, and a lookup must then find it.
		l.note(to, true)
	}
	err := do(ctx, source, to+suffix)
	if err == nil {
		l.note(to, suffix != "")
	}
	return err
}

func (l *linked) Move(ctx context.Context, from, to string) error {
	return l.transfer(ctx, from, to, l.Remote.Move)
}

func (l *linked) Copy(ctx context.Context, from, to string) error {
	return l.transfer(ctx, from, to, l.Remote.Copy)
}

func (l *linked) MoveFolder(ctx context.Context, from, to string) error {
	l.mu.Lock()
	var moving []string
	for name, isStandIn := range l.isStandIn {
		if isStandIn && tree.Within(name, from) {
			moving = append(moving, name)
		}
	}
	for _, name := range moving {
		l.isStandIn[tree.Rebase(name, from, to)] = true
	}
	l.mu.Unlock()

	return l.Remote.MoveFolder(ctx, from, to)
}

func (l *linked) Trash(ctx context.Context, name string) error {
	return l.Remote.Trash(ctx, l.realName(ctx, name))
}

func (l *linked) Remove(ctx context.Context, name string) error {
	return l.Remote.Remove(ctx, l.realName(ctx, name))
}
