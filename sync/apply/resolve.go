package apply

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"hoard/internal/tree"
	"hoard/sync/apply/worker"
	"hoard/sync/conflict"
	"hoard/sync/state"
)

// Resolve settles an open conflict. It changes only the local side, where the version that loses goes to the trash.
func (x *Executor) Resolve(ctx context.Context, c state.Conflict, choice conflict.Choice) error {
	r := resolver{Env: x.Env, units: x.units()}
	switch choice {
	case conflict.ChoosePath:
		return r.dropCopy(ctx, c)
	case conflict.ChooseCopy:
		return r.takeCopy(ctx, c)
	default:
		return r.advance(&c, state.KeepingBoth)
	}
}

// FinishResolutions completes each resolution that a crash cut short after its first change, and withdraws the others.
func (x *Executor) FinishResolutions(ctx context.Context) error {
	return resolver{Env: x.Env, units: x.units()}.finishInterrupted(ctx)
}

// resolver carries out resolutions. Each stage is stored before it begins, and can be repeated.
type resolver struct {
	worker.Env
	units unitChecker
}

func (r resolver) advance(c *state.Conflict, resolution state.Resolution) error {
	c.Resolution = resolution
	return r.Baseline.SaveConflict(*c)
}

func (r resolver) finishInterrupted(ctx context.Context) error {
	for _, c := range r.Snapshot.Conflicts {
		var err error
		switch {
		case c.Resolution == state.DroppingCopy:
			err = r.dropCopy(ctx, c)
		case c.Resolution == state.ClearingPath && r.Snapshot.Scan.Has(c.Path):
			err = r.withdraw(c)
		case c.Resolution == state.ClearingPath:
			err = r.replacePath(ctx, c)
		case c.Resolution == state.MovingCopy:
			err = r.moveCopy(c)
		}
		if state.IsFatal(err) {
			return err
		}
		if err != nil {
			r.Reporter.Fail(c.Path, err)
		}
	}
	return nil
}

// withdraw gives up a resolution that was cut short, because the path is occupied. If that is by a new file, such as the empty
// database that a program makes when it finds none, whatever the resolution had moved must not be read as edits or deletes. So both
// versions lose their baselines, and the next reconcile keeps all that it finds.
func (r resolver) withdraw(c state.Conflict) error {
	it := r.Snapshot.ItemAt(c.Path)
	isNewFile := it != nil && it.Local != nil && it.HasBaseline() && !it.LocalUnchanged()
	if isNewFile {
		if err := errors.Join(forgetBaseline(r.Env, c.Path), forgetBaseline(r.Env, c.Copy)); err != nil {
			return err
		}
	}
	return r.advance(&c, state.Unresolved)
}

// dropCopy resolves a conflict in favour of the version at its path.
func (r resolver) dropCopy(ctx context.Context, c state.Conflict) error {
	aside := r.Snapshot.VersionAt(c.Copy)
	if err := r.confirmFree(aside); err != nil {
		return err
	}
	if err := r.advance(&c, state.DroppingCopy); err != nil {
		return err
	}
	if err := r.trashVersion(ctx, aside); err != nil {
		return r.withdrawIfUntouched(c, c.Copy, err)
	}

	// What was never fetched is recorded as though it had been here, so that a reconcile deletes it like the rest: only
	// if it is still as listed, and with the rest of its unit.
	var records []state.Record
	for _, it := range aside.Members {
		if it.Remote != nil && !it.HasBaseline() {
			records = append(records, state.Record{Path: it.Path, State: state.Present, Sum: state.UnseenContent, Remote: it.Remote.Version})
		}
	}
	for _, folder := range r.Snapshot.Listing.Folders {
		if tree.Within(folder, c.Copy) && !r.Snapshot.IsRecordedFolder(folder) {
			records = append(records, state.Record{Path: folder, State: state.Folder})
		}
	}
	if err := r.Baseline.Save(records...); err != nil {
		return err
	}
	return r.advance(&c, state.KeptOne)
}

// takeCopy resolves a conflict in favour of its copy.
func (r resolver) takeCopy(ctx context.Context, c state.Conflict) error {
	for _, path := range []string{c.Path, c.Copy} {
		version := r.Snapshot.VersionAt(path)
		if err := r.confirmFree(version); err != nil {
			return err
		}
		// A version is replaced only by someone who has it, and the copy must be whole.
		for _, it := range version.Members {
			if it.Remote != nil && !it.BelongsHere() {
				return conflict.ErrNotHere
			}
		}
	}
	if !r.Snapshot.VersionAt(c.Copy).IsLocal() {
		return conflict.ErrNotHere
	}

	if err := r.advance(&c, state.ClearingPath); err != nil {
		return err
	}
	return r.replacePath(ctx, c)
}

// confirmFree returns an error unless a version can be moved whole.
func (r resolver) confirmFree(version *state.Unit) error {
	if r.Snapshot.IsBlocked(version) {
		return fmt.Errorf("%q cannot be changed now; `hoard sync` says what is in the way", version.Name)
	}
	for _, it := range version.Members {
		isBusy := it.Local != nil && (r.Local.OpenForWriting(it.Path) || r.Snapshot.Databases[version.Name] && r.Local.InUse(it.Path))
		if isBusy {
			return fmt.Errorf("%q: %w", it.Path, state.ErrInUse)
		}
	}
	return nil
}

func (r resolver) replacePath(ctx context.Context, c state.Conflict) error {
	if err := r.trashVersion(ctx, r.Snapshot.VersionAt(c.Path)); err != nil {
		return r.withdrawIfUntouched(c, c.Path, err)
	}
	if err := r.advance(&c, state.MovingCopy); err != nil {
		return err
	}
	return r.moveCopy(c)
}

// withdrawIfUntouched gives a resolution up after a failure, if the version that it was to remove is still in place.
func (r resolver) withdrawIfUntouched(c state.Conflict, path string, failure error) error {
	_, fileErr := r.Local.Stat(path)
	_, folderErr := r.Local.StatFolder(path)
	if fileErr != nil && folderErr != nil {
		return fmt.Errorf("moving %q to the trash: %w; the next sync finishes this", path, failure)
	}
	return errors.Join(fmt.Errorf("moving %q to the trash: %w", path, failure), r.advance(&c, state.Unresolved))
}

// trashVersion moves the local files of a version to the trash. A database goes before its journals, so that it is
// never seen without them.
func (r resolver) trashVersion(ctx context.Context, version *state.Unit) error {
	if version.IsLocal() && r.Snapshot.InUnit(version.Members[0].Path) {
		err := r.Local.AddToTrash(tree.ManifestOf(version.Name), manifestOf(r.Snapshot, version, state.LocalSide).Encode())
		if err != nil {
			return err
		}
	}
	if version.IsFolder {
		if r.Snapshot.Scan.FolderAt(version.Name) == nil {
			return nil
		}
		return r.units.trashLocalFolder(ctx, version)
	}

	paths := r.localFilesWithJournals(version.Name)
	for _, path := range paths {
		if err := r.Local.Trash(path, r.Snapshot.Scan.FileAt(path).Stamp); err != nil {
			return err
		}
	}
	return r.Local.FlushNames(paths)
}

// localFilesWithJournals returns those of a file and its journals that are here. After a crash the file itself may be gone.
func (r resolver) localFilesWithJournals(name string) []string {
	isOrdinary := r.Snapshot.Scan.FileAt(name) != nil && !r.Snapshot.Databases[name]
	return slices.DeleteFunc(tree.DatabaseFiles(name), func(path string) bool {
		return r.Snapshot.Scan.FileAt(path) == nil || isOrdinary && path != name
	})
}

// moveCopy gives the copy the conflict's path. A database goes after its journals, so that it is never seen without them.
func (r resolver) moveCopy(c state.Conflict) error {
	var err error
	if r.Snapshot.Scan.FolderAt(c.Copy) != nil {
		err = r.moveCopiedFolder(c)
	} else {
		err = r.moveCopiedFiles(c)
	}
	if errors.Is(err, state.ErrChanged) {
		// Something new has the name, so there are still two versions.
		return errors.Join(fmt.Errorf("%q: %w", c.Path, err), r.withdraw(c))
	}
	if err != nil {
		return fmt.Errorf("moving %q into place: %w; the next sync finishes this", c.Copy, err)
	}
	return r.advance(&c, state.KeptOne)
}

func (r resolver) moveCopiedFolder(c state.Conflict) error {
	if err := r.Local.MoveFolder(c.Copy, c.Path); err != nil {
		return err
	}
	if path, ok := hidingFile(c.Path); ok {
		// Inside a real repository the file does nothing, so it does not matter if this fails.
		file, err := r.Local.Stat(path)
		if err == nil && file.Size == int64(len(hidingText)) {
			_ = r.Local.Evict(path, file.Stamp)
		}
	}
	return nil
}

func (r resolver) moveCopiedFiles(c state.Conflict) error {
	for _, from := range slices.Backward(r.localFilesWithJournals(c.Copy)) {
		to := c.Path + from[len(c.Copy):]
		if _, err := r.Local.Move(from, to); err != nil {
			return err
		}
		if err := r.Local.FlushNames([]string{from, to}); err != nil {
			return err
		}
	}
	return nil
}
