package hoard

import (
	"context"
	"maps"
	"slices"
	"time"

	"hoard/internal/history"
	"hoard/internal/record"
	"hoard/internal/tree"
	hsync "hoard/sync"
)

// recordActions keeps what the run's steps show of the user's work, since a recorder may have seen none
// of it. History, pins and requests follow renames, a sent edit counts as use, and a file that the user deleted to
// free space stays out for a trip.
func (r *run) recordActions(ctx context.Context) error {
	h := r.hoard
	profile, err := h.Profile()
	if err != nil {
		return err
	}

	lastReconcile := h.runs.Read().Reconciled
	recorderRunning := record.Running(h.StateDir) != ""

	actions := r.session.engine.Report().Actions
	recorded, err := r.recordedRenames(actions)
	if err != nil {
		return err
	}

	var events []history.Event
	var freed []request
	for _, action := range actions {
		switch action.Op {
		case hsync.MoveLocal:
			events = append(events, renameEvent(action, h.Now()))
		case hsync.MoveRemote, hsync.MoveRemoteFolder:
			if !recorded.accountFor(action) {
				events = append(events, renameEvent(action, h.Now()))
			}
		case hsync.Evict:
			// A reconcile evicts nothing itself, so this is a delete that was taken for an eviction.
			freed = append(freed, newRequest(action.Path, Evicted, h.Now(), tripLength(h.Settings, profile)))
		case hsync.Send:
			if recorderRunning {
				continue
			}
			if event, ok := r.editEvent(action.Path, lastReconcile); ok {
				events = append(events, event)
			}
		default:
		}
	}

	// If the sides cannot be read now, the run fails for that. The history of the files that moved has still followed them.
	movedFolders, _ := r.foldersRenamedElsewhere(ctx)
	for _, moved := range movedFolders {
		events = append(events, renameEvent(hsync.Action{Path: moved.from, To: moved.to}, h.Now()))
	}

	if err := h.requests.add(freed); err != nil {
		return err
	}
	history.Sort(events)
	if err := h.history.add(events); err != nil {
		return err
	}

	return r.follower().follow(renamesIn(actions))
}

// foldersRenamedElsewhere returns the folders that are gone, and whose hoarded files have all followed a rename to one new place.
// The history of their other files must go there too: the episodes that show where a series has got to are no longer hoarded.
func (r *run) foldersRenamedElsewhere(ctx context.Context) (renames, error) {
	followed := renamesIn(slices.DeleteFunc(slices.Clone(r.session.engine.Report().Actions), func(action hsync.Action) bool {
		return action.Op != hsync.MoveLocal
	}))
	if len(followed) == 0 {
		return nil, nil
	}
	files, err := r.session.engine.Survey(ctx)
	if err != nil {
		return nil, err
	}

	left := tree.Set{}
	for _, moved := range followed {
		left.AddParents(moved.from)
	}

	// In sorted order, a folder comes before those that it holds.
	var found renames
	movedWhole := tree.Set{}
	for _, folder := range slices.Sorted(maps.Keys(left)) {
		if movedWhole.Covers(folder) || hasFilesAt(files, folder) {
			continue
		}
		if to, ok := followed.newFolder(folder); ok {
			found = append(found, rename{from: folder, to: to})
			movedWhole[folder] = true
		}
	}
	return found, nil
}

func renameEvent(action hsync.Action, now time.Time) history.Event {
	return history.Event{
		Time: now.UnixNano(),
		Op:   history.Rename,
		Path: action.Path,
		To:   action.To,
	}
}

// editEvent returns the use that a sent file stands for. There is none if the file has gone since, or
// if its time cannot be true.
func (r *run) editEvent(path string, lastReconcile time.Time) (history.Event, bool) {
	now := r.hoard.Now().UnixNano()
	file, err := r.session.folder.Stat(path)
	if err != nil || file.ModTime <= 0 || file.ModTime > now {
		return history.Event{}, false
	}

	// The files of an adopted folder are not all recent work, but their times say when they were. Later
	// on, a file with a time from before the last reconcile has been copied in since, which is use now.
	usedAt := file.ModTime
	if !lastReconcile.IsZero() && usedAt < lastReconcile.UnixNano() {
		usedAt = now
	}

	return history.Event{
		Time: usedAt,
		Op:   history.Write,
		Path: path,
		Size: file.Size,
	}, true
}
