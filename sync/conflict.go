package sync

import (
	"context"
	"errors"
	"slices"
	"strings"

	"hoard/internal/tree"
)

// setAside gives the remote's side of a conflict a name of its own. The next pass then sends the
// local side. The conflict is stored first, so a rerun uses the same name.
func (e *Engine) setAside(ctx context.Context, v *view, action Action) error {
	if action.aside != nil && !action.aside.isFolder && len(action.aside.members) == 0 ||
		action.aside != nil && action.aside.isFolder && !v.Listing.hasFolder(action.Path) {
		return e.forgetUnit(v, action) // the remote deleted it, so there is nothing to keep
	}
	conflict := e.nameConflict(v, action)
	if err := journaled(e.Journal.SaveConflict(conflict)); err != nil {
		return err
	}
	var err error
	if action.aside == nil {
		err = e.copyAside(ctx, v, action.item, conflict.Copy)
	} else {
		err = e.moveAside(ctx, v, action, conflict.Copy)
	}
	if err == nil {
		conflict.Settled = true
		err = journaled(e.Journal.SaveConflict(conflict))
	}
	action.To = conflict.Copy
	return e.conclude(action, err)
}

func (e *Engine) nameConflict(v *view, action Action) Conflict {
	used := map[string]bool{}
	for _, conflict := range v.Conflicts {
		if conflict.Path == action.Path && !conflict.Settled && conflict.Whole == (action.aside != nil) && !copyIsTaken(v, action, conflict.Copy) {
			return conflict
		}
		used[conflict.Copy] = true
	}
	conflict := Conflict{Path: action.Path, Time: e.Now(), Whole: action.aside != nil}
	for attempt := 0; ; attempt++ {
		name := conflictName(action.Path, conflict.Time, attempt)
		if !used[name] && v.Listing.file(name) == nil && !v.Listing.hasFolder(name) && v.scan.file(name) == nil && v.scan.folder(name) == nil {
			conflict.Copy = name
			v.Conflicts = append(v.Conflicts, conflict)
			return conflict
		}
	}
}

// copyIsTaken reports whether an interrupted attempt's name now holds something that this attempt
// could not finish over.
func copyIsTaken(v *view, action Action, name string) bool {
	if action.aside == nil {
		there := v.Listing.file(name)
		return v.Listing.hasFolder(name) || there != nil && !there.proves(action.item.remote.Version)
	}
	return action.aside.isFolder && v.Listing.file(name) != nil || slices.ContainsFunc(action.aside.members, func(member string) bool {
		return v.Listing.blocks(name + strings.TrimPrefix(member, action.Path))
	})
}

// copyAside copies rather than moves, so that the file at the path keeps its links and history.
// Once the copy is verified the remote's version counts as had, and the local one as an edit of it.
func (e *Engine) copyAside(ctx context.Context, v *view, it *item, copyPath string) error {
	name, copyName := it.remote.name(), v.Listing.nameOf(copyPath)
	if _, err := e.Remote.Stat(ctx, copyName); errors.Is(err, ErrAbsent) {
		if err := e.Remote.Copy(ctx, name, copyName); err != nil {
			return err
		}
	} else if err != nil {
		return err
	}
	theirs, err := e.digestRemote(ctx, name)
	if err != nil {
		return err
	}
	if kept, err := e.digestRemote(ctx, copyName); err != nil {
		return err
	} else if kept != theirs {
		return ErrChanged
	}
	// The version may be older than the bytes just read, so only its size is kept as a clue.
	return e.save(Record{Path: it.path, State: Present, Sum: theirs, Remote: Version{Size: it.remote.Size},
		Local: Stamp{Size: it.remote.Size}, Mode: it.local.Mode, RecheckLocal: true, RecheckRemote: true})
}

// forgetUnit drops the baseline of a conflict's paths. With none, nothing there can be deleted.
func (e *Engine) forgetUnit(v *view, action Action) error {
	var records []Record
	for _, it := range v.members(action.Path, false) {
		if it.record != nil {
			records = append(records, absent(it.record))
		}
	}
	below := tree.Below(v.Records, action.Path, recordPath)
	for i := range below {
		records = append(records, absent(&below[i]))
	}
	if v.recordedFolder(action.Path) {
		records = append(records, Record{Path: action.Path})
	}
	return e.save(records...)
}

func (e *Engine) moveAside(ctx context.Context, v *view, action Action, copyPath string) error {
	if err := e.forgetUnit(v, action); err != nil {
		return err
	}
	name, copyName := v.Listing.nameOf(action.Path), v.Listing.nameOf(copyPath)
	if !action.aside.isFolder {
		for _, member := range action.aside.members {
			if err := e.moveIfFree(ctx, v.Listing.nameOf(member), copyName+strings.TrimPrefix(member, action.Path)); err != nil {
				return err
			}
		}
		return nil
	}
	if err := e.moveFolder(ctx, name, copyName); err != nil {
		return err
	}
	// The local side needs the files that it never fetched, and must hold them before it is sent,
	// or they would look like changes made by someone else.
	var borrowed []Action
	for _, path := range action.aside.borrowed {
		file := *v.Listing.file(path)
		kept := tree.Rebase(file.name(), name, copyName)
		if err := e.Remote.Copy(ctx, kept, file.name()); err != nil {
			return err
		}
		borrowed = append(borrowed, Action{Op: Fetch, Path: path, Size: file.Size, item: &item{path: path, remote: &file}})
	}
	return e.fetchAll(ctx, v, borrowed, skipWhenFull)
}
