package sync

import (
	"context"
	"errors"
	"slices"
	"strings"

	"hoard/internal/tree"
)

// reshape takes the first kind of reshaping step that the plan has. Later kinds were planned on
// the assumption that it succeeds, so they wait for the next pass.
func (e *Engine) reshape(ctx context.Context, v *view, actions []Action) error {
	if first := actions[0]; first.queued != nil || first.Op == MoveRemoteFolder {
		var failed []Action
		for _, action := range v.moves { // in order: each may build on the last
			if e.stuck(action) {
				failed = append(failed, action)
				continue
			}
			err := errWaiting
			if !slices.ContainsFunc(failed, action.overlaps) {
				err = e.replay(ctx, action)
			}
			if err != nil {
				failed = append(failed, action)
			}
			if err := e.conclude(action, err); err != nil {
				return err
			}
		}
		return ctx.Err()
	}
	err := e.each(ctx, only(actions, MoveRemote, MoveLocal), func(ctx context.Context, action Action) error {
		if action.Op == MoveLocal {
			return e.moveLocal(ctx, v, action)
		}
		return e.moveRemote(ctx, v, action)
	})
	for _, action := range only(actions, SetAside) {
		if err == nil {
			err = e.setAside(ctx, v, action)
		}
	}
	return err
}

var errWaiting = errors.New("waits for an earlier rename or delete that failed")

func (a Action) overlaps(other Action) bool {
	for _, mine := range []string{a.Path, a.To} {
		for _, theirs := range []string{other.Path, other.To} {
			if mine != "" && theirs != "" && (tree.Within(mine, theirs) || tree.Within(theirs, mine)) {
				return true
			}
		}
	}
	return false
}

// moveRemote, like every move, ends the old record before it starts the new. Were a crash to leave
// both, a rename back would read as a delete on each side.
func (e *Engine) moveRemote(ctx context.Context, v *view, action Action) error {
	it, to := action.item, v.Listing.nameOf(action.To)
	// A move keeps whatever content is there, so metadata is check enough.
	current, err := e.Remote.Stat(ctx, it.remote.name())
	if errors.Is(err, ErrAbsent) || err == nil && current.Size != it.remote.Size {
		err = ErrChanged
	}
	if err != nil {
		return err
	}
	if err := e.moveIfFree(ctx, it.remote.name(), to); err != nil {
		return err
	}
	moved := *it.record
	moved.Path, moved.RecheckLocal = action.To, true
	// A move alters the change time, and on some backends more. Anything else is left for the next
	// pass to settle by content.
	if after, err := e.Remote.Stat(ctx, to); err == nil && current.Version == it.remote.Version {
		if current.ChangeTime = after.ChangeTime; current.Version == after.Version {
			moved.Remote = after.Version
		}
	}
	return e.save(absent(it.record), moved)
}

// moveIfFree returns ErrChanged if the destination is taken. Where case is folded the destination
// may be the source itself, and the remote then sees to it.
func (e *Engine) moveIfFree(ctx context.Context, from, to string) error {
	if !e.sameName(from, to) {
		if err := confirmAbsent(e.Remote.Stat(ctx, to)); err != nil {
			return err
		}
	}
	return e.Remote.Move(ctx, from, to)
}

func (e *Engine) sameName(a, b string) bool {
	return e.Remote.Traits().FoldsCase && strings.EqualFold(a, b)
}

func (e *Engine) moveLocal(ctx context.Context, v *view, action Action) error {
	it := action.item
	if err := confirmAbsent(e.Remote.Stat(ctx, v.Listing.nameOf(it.path))); err != nil {
		return err
	}
	leaving := *it.record
	leaving.State, leaving.Local = Evicting, it.local.Stamp
	if err := e.save(leaving); err != nil {
		return err
	}
	if _, err := e.Local.Move(it.path, action.To); err != nil {
		return errors.Join(err, e.save(*it.record))
	}
	if err := e.Local.FlushNames([]string{it.path, action.To}); err != nil {
		return err
	}
	moved := *it.record
	moved.Path, moved.State, moved.Remote, moved.RecheckLocal = action.To, Present, v.Listing.file(action.To).Version, true
	return e.save(absent(it.record), moved)
}

// replay carries out a folder rename or a queued step. Each can be repeated after a crash. A queued
// step that the remote has overtaken is dropped: the edit beats it.
func (e *Engine) replay(ctx context.Context, action Action) error {
	from, to := e.listing.nameOf(action.Path), e.listing.nameOf(action.To)
	var err error
	switch action.Op {
	case MoveRemoteFolder:
		if err = e.moveFolder(ctx, from, to); err == nil {
			err = e.rekey(ctx, action.Path, action.To, from, to)
		}
	case MoveRemote:
		if _, err = e.Remote.Stat(ctx, from); err == nil {
			err = e.moveIfFree(ctx, from, to)
		}
		if err == nil || errors.Is(err, ErrAbsent) {
			err = e.rekey(ctx, action.Path, action.To, from, to)
		}
	case DeleteRemote:
		err = e.deleteUnhoarded(ctx, from, action.queued.Version)
	default:
		err = e.Remote.RemoveFolder(ctx, from)
	}
	if action.queued == nil || err != nil && !errors.Is(err, ErrChanged) && !errors.Is(err, ErrNotEmpty) {
		return err
	}
	return errors.Join(journaled(e.Journal.Dequeue(action.queued.ID)), changedOnly(err))
}

func changedOnly(err error) error {
	if errors.Is(err, ErrChanged) {
		return err
	}
	return nil
}

func (e *Engine) deleteUnhoarded(ctx context.Context, name string, seen Version) error {
	current, err := e.Remote.Stat(ctx, name)
	switch {
	case errors.Is(err, ErrAbsent):
		return nil
	case err != nil:
		return err
	case seen.ChangeTime == 0: // it was not known, or a queued rename has moved it since
		current.ChangeTime = 0
	}
	if current.proves(seen) || current.Version == seen {
		return e.Remote.Trash(ctx, name)
	}
	return ErrChanged
}

// moveFolder moves everything at from to to, in one step where it can. Otherwise it goes file by
// file, and a file whose new name is taken stays where it is.
func (e *Engine) moveFolder(ctx context.Context, from, to string) error {
	err := e.Remote.MoveFolder(ctx, from, to)
	if !errors.Is(err, errors.ErrUnsupported) {
		return err
	}
	listing, err := e.Remote.List(ctx, from)
	if errors.Is(err, ErrAbsent) {
		return nil
	} else if err != nil {
		return err
	}
	there, err := e.Remote.List(ctx, to)
	if err != nil && !errors.Is(err, ErrAbsent) {
		return err
	}
	there.sort()
	staying := tree.Set{} // a repository is not merged into another
	for _, file := range listing.Files {
		target := tree.Rebase(file.Path, from, to)
		if twin := there.file(target); !e.sameName(from, to) && there.blocks(target) && (twin == nil || !twin.proves(file.Version)) {
			unit, _ := tree.Unit(file.Path)
			staying[unit] = true
		}
	}
	err = e.parallel(ctx, len(listing.Files), func(ctx context.Context, i int) error {
		file := listing.Files[i]
		target := tree.Rebase(file.Path, from, to)
		switch unit, _ := tree.Unit(file.Path); {
		case staying[unit]:
			return nil
		case e.sameName(from, to) || there.file(target) == nil:
			return e.moveIfFree(ctx, file.Path, target)
		}
		return e.deleteUnhoarded(ctx, file.Path, file.Version) // where a move is a copy and a delete, a crash came between
	})
	if err != nil || !e.Remote.Traits().EmptyFolders {
		return err
	}
	folders := append(listing.Folders, from) //nolint:gocritic // the listing is not used again
	slices.Sort(folders)
	for _, folder := range slices.Backward(folders) {
		if staying.Covers(folder) || there.fileAbove(tree.Rebase(folder, from, to)) != nil {
			continue
		}
		if err := e.Remote.MakeFolder(ctx, tree.Rebase(folder, from, to)); err != nil {
			return err
		}
		if err := e.Remote.RemoveFolder(ctx, folder); err != nil && !errors.Is(err, ErrNotEmpty) {
			return err
		}
	}
	return nil
}

// remoteFilesAt returns the names of the files at or below name, relative to it.
func (e *Engine) remoteFilesAt(ctx context.Context, name string) (map[string]bool, error) {
	if _, err := e.Remote.Stat(ctx, name); !errors.Is(err, ErrAbsent) {
		return map[string]bool{"": true}, err
	}
	listing, err := e.Remote.List(ctx, name)
	if err != nil && !errors.Is(err, ErrAbsent) {
		return nil, err
	}
	files := map[string]bool{}
	for _, file := range listing.Files {
		files[nameKey(tree.Rebase(file.Path, name, ""), false)] = true
	}
	return files, nil
}

// rekey makes the baseline follow a move on the remote. A file that did not arrive loses its
// baseline, and so is sent afresh. The folder's own record goes last: until then a rerun sees the
// rename again.
func (e *Engine) rekey(ctx context.Context, from, to, fromName, toName string) error {
	arrived, err := e.remoteFilesAt(ctx, toName)
	if err != nil {
		return err
	}
	var stayed map[string]bool
	if !e.sameName(fromName, toName) {
		if stayed, err = e.remoteFilesAt(ctx, fromName); err != nil {
			return err
		}
	}
	baseline, err := e.Journal.Baseline()
	if err != nil {
		return journaled(err)
	}
	var moved, left, top []Record
	for _, record := range baseline.Records {
		if !tree.Within(record.Path, from) {
			continue
		}
		below := nameKey(tree.Rebase(record.Path, from, ""), false)
		if stayed[below] && record.State != Folder {
			continue
		}
		old := absent(&record)
		record.Path = tree.Rebase(record.Path, from, to)
		switch {
		case record.Path == to && record.State == Folder:
			top = []Record{old, record}
		case record.State == Folder || arrived[below]:
			moved, left = append(moved, record), append(left, old)
		default:
			left = append(left, old)
		}
	}
	if err := e.save(append(left, moved...)...); err != nil {
		return err
	}
	return e.save(top...)
}
