package apply

import (
	"context"
	"errors"
	"maps"
	"slices"

	"hoard/internal/tree"
	"hoard/sync/apply/worker"
	"hoard/sync/plan"
	"hoard/sync/state"
)

// folderChanger makes and removes empty folders.
type folderChanger struct {
	worker.Env
	changes *worker.ListingChanges
}

// runFolderSteps takes steps on folders one at a time, as the order of parents and children matters.
func (f folderChanger) runFolderSteps(ctx context.Context, steps []plan.Step) error {
	for _, step := range steps {
		if err := f.runFolderStep(ctx, step); err != nil {
			return err
		}
	}
	return nil
}

// runFolderStep makes or removes a folder on one side, records it, and reports the outcome.
func (f folderChanger) runFolderStep(ctx context.Context, step plan.Step) error {
	err := f.changeFolder(ctx, step)
	if errors.Is(err, state.ErrNotEmpty) {
		// Something arrived in it, or failed to leave and has been reported. The folder rightly stays.
		return ctx.Err()
	}
	if err != nil {
		return f.Conclude(step, err)
	}

	// Either way the two sides now agree, so a local step also tells what the remote has.
	f.changes.SetFolder(step.Path, step.Op.MakesFolder())
	if step.Op.MakesFolder() {
		err = f.Baseline.Save(f.madeFolderRecords(tree.Set{}, step.Path)...)
	} else {
		err = f.Baseline.Drop(step.Path)
	}
	return f.Conclude(step, err)
}

// madeFolderRecords is FolderRecords for a folder that the run has given the remote. If the user has removed it since the scan,
// it is recorded as it was then. Otherwise it would pass for another machine's new folder, and be made here again.
func (f folderChanger) madeFolderRecords(recorded tree.Set, folder string) []state.Record {
	var scanned []*state.LocalFolder
	for path := range tree.Lineage(folder) {
		if local := f.Snapshot.Scan.FolderAt(path); local != nil && !recorded[path] {
			scanned = append(scanned, local)
		}
	}

	records := f.Baseline.FolderRecords(recorded, folder)
	for _, local := range scanned {
		if !slices.ContainsFunc(records, func(record state.Record) bool { return record.Path == local.Path }) {
			records = append(records, state.FolderRecord(*local))
		}
	}
	return records
}

func (f folderChanger) changeFolder(ctx context.Context, step plan.Step) error {
	name := f.Snapshot.Listing.NameOf(step.Path)
	switch step.Op {
	case state.RemoveRemoteFolder:
		if err := f.Verifier.ConfirmNoLocalFolder(step.Path); err != nil {
			return err
		}
		return f.Remote.RemoveFolder(ctx, name)

	case state.RemoveLocalFolder:
		return f.Local.RemoveFolder(step.Path)

	case state.MakeRemoteFolder:
		if !f.Snapshot.RemoteCanHoldEmpty(step.Path) {
			return nil
		}
		return f.Remote.MakeFolder(ctx, name)

	default:
		// The new folder must survive a power cut before it is recorded, or it would look deleted.
		return makeLocalFolders(f.Env, []string{step.Path})
	}
}

// makeLocalFolders makes folders here, durably.
func makeLocalFolders(e worker.Env, folders []string) error {
	for _, folder := range folders {
		if err := e.Local.MakeFolder(folder); err != nil {
			return err
		}
	}
	return e.Local.FlushNames(folders)
}

// removeVacatedFolders removes the local folders that some moves have left empty, if the remote is a bucket that no
// longer has them. By the next pass nothing would show that they were renamed, and not just evicted from.
func (f folderChanger) removeVacatedFolders(moves []plan.Step) error {
	if f.Snapshot.Traits.EmptyFolders {
		return nil
	}
	vacated := tree.Set{}
	for _, move := range moves {
		vacated.AddParents(move.Path)
	}

	var removed []string
	for _, folder := range slices.Backward(slices.Sorted(maps.Keys(vacated))) {
		// A folder that still holds something refuses to go, and rightly stays.
		if !f.Snapshot.Listing.HasFolder(folder) && f.Local.RemoveFolder(folder) == nil {
			removed = append(removed, folder)
		}
	}
	return f.Baseline.Drop(removed...)
}

// recordUploadFolders records the folders that uploads have made on the remote, so that a later rename of
// one is recognised.
func (f folderChanger) recordUploadFolders() error {
	recorded := f.Snapshot.RecordedFolders()
	var records []state.Record
	for _, folder := range f.changes.FilledFolders() {
		records = append(records, f.madeFolderRecords(recorded, folder)...)
	}
	return f.Baseline.Save(records...)
}
