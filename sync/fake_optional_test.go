package sync

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"

	"hoard/internal/tree"
)

// These wrap the fakes to give them the optional interfaces. The model runs with and without.

type unitMemLocal struct{ *memLocal }

var _ UnitLocal = unitMemLocal{}

func (l unitMemLocal) ScanFolder(ctx context.Context, path string) (Scan, error) {
	if err := l.w.step(); err != nil {
		return Scan{}, err
	}
	scan, err := l.Scan(ctx)
	scan.Files = slices.DeleteFunc(scan.Files, func(file LocalFile) bool {
		return file.Path == path || !tree.Within(file.Path, path)
	})
	return scan, err
}

func (l unitMemLocal) OpenForWriting(string) bool      { return false }
func (l unitMemLocal) AddToTrash(string, []byte) error { return l.w.step() }

func (l unitMemLocal) filesWithin(top string) []string {
	return slices.DeleteFunc(l.tree.files(), func(path string) bool { return !tree.Within(path, top) })
}

func (l unitMemLocal) removeTree(top string) {
	maps.DeleteFunc(l.tree, func(path string, _ *node) bool { return tree.Within(path, top) })
}

func (l unitMemLocal) InstallFolder(top string, files map[string]Staged, folders []string) (map[string]LocalFile, error) {
	installed := map[string]LocalFile{}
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
			stamp := Stamp{Size: staged.Size(), ModTime: staged.modTime, ChangeTime: l.w.tick(), Identity: l.w.newIdentity()}
			l.tree[path] = &node{content: staged.String(), mode: staged.mode, stamp: stamp, contentUnflushed: !staged.flushed}
			installed[path] = l.tree[path].localFile(path)
		}
		return nil
	})
	return installed, err
}

func (l unitMemLocal) MoveFolder(from, to string) error {
	return l.w.do(func() error {
		if !l.tree.isFolder(from) || len(l.filesWithin(to)) > 0 {
			return ErrChanged
		}
		l.removeTree(to)
		return l.tree.rename(l.w, from, to)
	})
}

func (l unitMemLocal) TrashFolder(top string, expected []LocalFile) error {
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

func (l unitMemLocal) expectFiles(top string, expected []LocalFile) error {
	for _, file := range expected {
		if _, err := l.expect(file.Path, file.Stamp); err != nil {
			return err
		}
	}
	if len(l.filesWithin(top)) != len(expected) {
		return ErrChanged
	}
	return nil
}

func (l unitMemLocal) EvictFolder(top string, expected []LocalFile) error {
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

type guardedMemRemote struct{ *memRemote }

var _ GuardedRemote = guardedMemRemote{}

func (r guardedMemRemote) StagesUploads() bool { return r.stages }

func (r guardedMemRemote) AddToTrash(context.Context, string, []byte) error { return r.w.step() }

func (r guardedMemRemote) expect(name string, replacing *RemoteFile) error {
	exists := r.tree.file(name) != nil
	if exists != (replacing != nil) || exists && r.describe(name).Version != replacing.Version {
		return ErrChanged
	}
	return nil
}

func (r guardedMemRemote) Replace(ctx context.Context, name string, upload Upload, replacing *RemoteFile) (RemoteFile, error) {
	if err := r.expect(name, replacing); err != nil {
		return RemoteFile{}, err
	}
	return r.Put(ctx, name, upload)
}

func (r guardedMemRemote) StageUpload(_ context.Context, upload Upload) (staged RemoteFile, err error) {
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

func (r guardedMemRemote) CommitUpload(
	_ context.Context, staged RemoteFile, name string, replacing *RemoteFile,
) (stored RemoteFile, err error) {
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

func (r guardedMemRemote) Remove(_ context.Context, name string) error {
	return r.w.do(func() error {
		if r.tree.file(name) == nil {
			return ErrAbsent
		}
		delete(r.tree, name)
		r.prune()
		return nil
	})
}

type unitMemJournal struct{ *memJournal }

var _ UnitJournal = unitMemJournal{}

func (j unitMemJournal) SaveUnit(unit UnitRecord) error {
	return j.write(func() { j.units[unit.Path] = unit })
}

var _ QueueJournal = unitMemJournal{}

func (j unitMemJournal) Queue() ([]Queued, error) {
	return slices.Clone(j.queue), nil
}

func (j unitMemJournal) Requeue(step Queued) error {
	return j.write(func() {
		j.queue[slices.IndexFunc(j.queue, func(other Queued) bool { return other.ID == step.ID })] = step
	})
}

func (j unitMemJournal) DropUnit(path string) error {
	return j.write(func() { delete(j.units, path) })
}

func (j unitMemJournal) DropConflict(conflict Conflict) error {
	return j.write(func() { delete(j.conflicts, conflict.Copy) })
}
