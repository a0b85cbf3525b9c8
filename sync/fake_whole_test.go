package sync

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"

	"hoard/internal/tree"
	"hoard/sync/state"
)

func (l *memLocal) ScanFolder(ctx context.Context, path string) (state.Scan, error) {
	if err := l.w.step(); err != nil {
		return state.Scan{}, err
	}
	scan, err := l.Scan(ctx)
	scan.Files = slices.DeleteFunc(scan.Files, func(file state.LocalFile) bool {
		return file.Path == path || !tree.Within(file.Path, path)
	})
	return scan, err
}

func (l *memLocal) OpenForWriting(string) bool { return false }

func (l *memLocal) AddToTrash(string, []byte) error { return l.w.step() }

func (l *memLocal) filesWithin(top string) []string {
	return slices.DeleteFunc(l.tree.files(), func(path string) bool { return !tree.Within(path, top) })
}

func (l *memLocal) removeTree(top string) {
	maps.DeleteFunc(l.tree, func(path string, _ *node) bool { return tree.Within(path, top) })
}

func (l *memLocal) InstallFolder(top string, files map[string]state.Staged, folders []string) (map[string]state.LocalFile, error) {
	installed := map[string]state.LocalFile{}
	err := l.w.do(func() error {
		if len(l.filesWithin(top)) > 0 {
			return errors.ErrUnsupported
		}
		l.removeTree(top)
		for _, folder := range append([]string{top}, folders...) {
			if err := l.tree.makeFolders(l.w, folder); err != nil {
				return err
			}
		}
		for _, path := range slices.Sorted(maps.Keys(files)) {
			if err := l.tree.makeFolders(l.w, tree.Parent(path)); err != nil {
				return err
			}
			staged := files[path].(*memStaged)
			stamp := state.Stamp{Size: staged.Size(), ModTime: staged.modTime, ChangeTime: l.w.tick(), Identity: l.w.newIdentity()}
			l.tree[path] = &node{content: staged.String(), mode: staged.mode, stamp: stamp, contentUnflushed: !staged.flushed}
			installed[path] = l.tree[path].localFile(path)
		}
		return nil
	})
	return installed, err
}

func (l *memLocal) MoveFolder(from, to string) error {
	return l.w.do(func() error {
		if !l.tree.isFolder(from) || len(l.filesWithin(to)) > 0 {
			return state.ErrChanged
		}
		l.removeTree(to)
		return l.tree.rename(l.w, from, to)
	})
}

func (l *memLocal) TrashFolder(top string, expected []state.LocalFile) error {
	return l.w.do(func() error {
		if err := l.expectFiles(top, expected); err != nil {
			return err
		}
		for _, path := range l.filesWithin(top) {
			l.w.deleted(l.tree[path].content, "locally")
		}
		l.removeTree(top)
		return nil
	})
}

func (l *memLocal) expectFiles(top string, expected []state.LocalFile) error {
	for _, file := range expected {
		if _, err := l.expect(file.Path, file.Stamp); err != nil {
			return err
		}
	}
	if len(l.filesWithin(top)) != len(expected) {
		return state.ErrChanged
	}
	return nil
}

func (l *memLocal) EvictFolder(top string, expected []state.LocalFile) error {
	return l.w.do(func() error {
		if err := l.expectFiles(top, expected); err != nil {
			return err
		}
		for _, file := range expected {
			content := l.tree[file.Path].content
			if !l.w.remote.tree.holds(content) && l.w.wanted[content] {
				l.w.violate("promise 3: evicted %q, which the remote does not hold", content)
			}
		}
		l.removeTree(top)
		return nil
	})
}

func (r *memRemote) StagesUploads() bool { return r.stages }

func (r *memRemote) AddToTrash(context.Context, string, []byte) error { return r.w.step() }

func (r *memRemote) expect(name string, replacing *state.RemoteFile) error {
	exists := r.tree.file(name) != nil
	if exists != (replacing != nil) || exists && r.describe(name).Version != replacing.Version {
		return state.ErrChanged
	}
	return nil
}

func (r *memRemote) Replace(ctx context.Context, name string, upload state.Upload, replacing *state.RemoteFile) (state.RemoteFile, error) {
	if err := r.expect(name, replacing); err != nil {
		return state.RemoteFile{}, err
	}
	return r.Put(ctx, name, upload)
}

func (r *memRemote) StageUpload(_ context.Context, upload state.Upload) (staged state.RemoteFile, err error) {
	err = r.w.do(func() error {
		content, err := io.ReadAll(upload.Content)
		if err != nil {
			return err
		}
		r.w.serial++
		name := fmt.Sprint(tree.Reserved, "/staging/", r.w.serial)
		if err := r.set(name, string(content), upload.Modified.UnixNano()); err != nil {
			return err
		}
		staged = r.describe(name)
		return nil
	})
	return staged, err
}

func (r *memRemote) CommitUpload(
	_ context.Context, staged state.RemoteFile, name string, replacing *state.RemoteFile,
) (stored state.RemoteFile, err error) {
	err = r.w.do(func() error {
		if err := r.expect(name, replacing); err != nil {
			return err
		}
		n := r.tree[staged.Path]
		if err := r.set(name, n.content, n.stamp.ModTime); err != nil {
			return err
		}
		delete(r.tree, staged.Path)
		stored = r.describe(name)
		return nil
	})
	return stored, err
}

func (r *memRemote) Remove(_ context.Context, name string) error {
	return r.w.do(func() error {
		if r.tree.file(name) == nil {
			return state.ErrAbsent
		}
		delete(r.tree, name)
		r.prune()
		return nil
	})
}

func (j *memStore) SaveUnit(unit state.UnitRecord) error {
	return j.write(func() { j.units[unit.Path] = unit })
}

func (j *memStore) Queue() ([]state.Queued, error) {
	return slices.Clone(j.queue), nil
}

func (j *memStore) Requeue(step state.Queued) error {
	return j.write(func() {
		j.queue[slices.IndexFunc(j.queue, func(other state.Queued) bool { return other.ID == step.ID })] = step
	})
}

func (j *memStore) DropUnit(path string) error {
	return j.write(func() { delete(j.units, path) })
}

func (j *memStore) DropConflict(conflict state.Conflict) error {
	return j.write(func() { delete(j.conflicts, conflict.Copy) })
}
