package apply

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"hoard/internal/tree"
	"hoard/sync/state"
	"hoard/sync/trash"
)

const (
	restoreCutShortMessage = "was being restored from the trash when that was cut short; restore it again"
	abandonedChangeMessage = "was being changed by a run that was cut short, and that cannot be finished; " +
		"the remote has its earlier version back, and the files that had arrived are in the trash there"
)

// UndoUnfinished takes back the changes to units that were cut short and cannot be finished: restores, and abandoned
// sends. It may itself be cut short, and run again.
func (x *Executor) UndoUnfinished(ctx context.Context) error {
	r := x.restorer()
	undo := map[string]func() error{}
	for name, change := range x.Snapshot.AbandonedChanges() {
		undo[name] = func() error { return r.undoSend(ctx, name, change) }
	}
	for _, record := range x.Snapshot.Units {
		switch {
		case record.RestoringHere:
			undo[record.Path] = func() error { return r.undoRestoreHere(record.Path) }
		case record.Restoring:
			undo[record.Path] = func() error { return r.undoRestoreOnRemote(ctx, record.Path) }
		}
	}

	for _, name := range slices.Sorted(maps.Keys(undo)) {
		err := undo[name]()
		if state.IsFatal(err) {
			return err
		}
		if err != nil {
			x.Reporter.Fail(name, fmt.Errorf("undoing a change that was cut short: %w", err))
		}
	}
	return nil
}

// undoSend gives a unit on the remote the version that it had before a change, and takes that change's cordon away.
func (r restorer) undoSend(ctx context.Context, path, change string) error {
	entries, err := trash.List(ctx, r.Remote)
	if err != nil {
		return err
	}
	earlier, err := trash.Bin{Side: r.Remote, Entries: entries}.ReplacedBy(ctx, r.Snapshot.Listing.NameOf(path), change)
	if err != nil {
		// That version is no longer to be had. The unit stays cordoned, and is merged if it is here.
		return state.OnlyIfFatal(err)
	}
	if earlier != nil {
		if err := r.putBack(ctx, r.Snapshot.UnitAt(path, earlier.IsFolder), *earlier); err != nil {
			return err
		}
		r.Reporter.Notice(path, abandonedChangeMessage)
	}
	if err := r.Remote.Remove(ctx, r.cordons.name(path)); err != nil {
		return err
	}
	return r.cordons.disown(path)
}

// putBack makes a cordoned unit on the remote an earlier version of itself. Objects that it has gained do no harm, and stay.
func (r restorer) putBack(ctx context.Context, u *state.Unit, earlier state.Restoration) error {
	for _, it := range u.Members {
		if it.Remote == nil || u.IsInObjectStore(it.Path) {
			continue
		}
		if source, isKept := earlier.Sources[u.Suffix(it.Path)]; !isKept || tree.IsReserved(source) {
			if err := r.Remote.Trash(ctx, it.Remote.RemoteName()); err != nil {
				return err
			}
		}
	}
	maps.DeleteFunc(earlier.Sources, func(suffix, source string) bool {
		isThere := u.IsInObjectStore(u.Name+suffix) && r.Snapshot.Listing.FileAt(u.Name+suffix) != nil
		return isThere || !tree.IsReserved(source)
	})
	return r.copyInto(ctx, earlier, earlier.Path, earlier.Path)
}

// undoRestoreHere takes away the journals of a database whose restore was cut short. The database comes last, so if it
// is there, the restore was complete.
func (r restorer) undoRestoreHere(path string) error {
	scan := &r.Snapshot.Scan
	if scan.FileAt(path) == nil {
		for _, journal := range state.MembersAmong(scan.Files, path, false, state.LocalPath) {
			if err := r.Local.Trash(journal.Path, journal.Stamp); err != nil {
				return err
			}
		}
		r.Reporter.Notice(path, restoreCutShortMessage)
	}
	return r.noteRestoringHere(path, false)
}

// undoRestoreOnRemote removes what there is of a cordoned unit. Its files are copies of what the trash still has. A
// database is copied last, so if it is there, the restore lacked only the removal of the cordon.
func (r restorer) undoRestoreOnRemote(ctx context.Context, path string) error {
	listing := &r.Snapshot.Listing
	if r.Snapshot.Cordoned[path] && listing.FileAt(path) == nil {
		leftovers := slices.Concat(
			state.MembersAmong(listing.Files, path, true, state.RemotePath),
			state.MembersAmong(listing.Files, path, false, state.RemotePath))
		for _, file := range leftovers {
			if err := r.Remote.Remove(ctx, file.RemoteName()); err != nil && !errors.Is(err, state.ErrAbsent) {
				return err
			}
		}
		for _, folder := range slices.Backward(listing.Folders) {
			if !tree.Within(folder, path) {
				continue
			}
			if err := r.Remote.RemoveFolder(ctx, listing.NameOf(folder)); err != nil && !errors.Is(err, state.ErrNotEmpty) {
				return err
			}
		}
		r.Reporter.Notice(path, restoreCutShortMessage)
	}
	return r.cordons.remove(ctx, path)
}
