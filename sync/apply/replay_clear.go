package apply

import (
	"context"
	"errors"
	"slices"

	"hoard/internal/tree"
	"hoard/sync/conflict"
	"hoard/sync/state"
)

// The functions here take away what Tree.InTheWay finds at the new name of a queued rename. They must be called only while
// the source is still on the remote, since afterwards that name holds what was moved.

// clearForFolder is clearDestination for the rename of a folder, which an earlier run may have made already.
func (r *replayer) clearForFolder(ctx context.Context, step state.Queued) error {
	if step.IsFound {
		return nil
	}
	// Only the listing itself is evidence. What a step has put there may be what an earlier run had left.
	if !r.Snapshot.Unchanged.HasFolder(step.Path) {
		source, err := r.Remote.List(ctx, r.nameOf(step.Path))
		if errors.Is(err, state.ErrAbsent) || err == nil && !r.Snapshot.Traits.EmptyFolders && len(source.Files) == 0 {
			return nil
		}
		if err != nil {
			return err
		}
	}
	return r.clearDestination(ctx, step, state.Version{})
}

// clearDestination frees the new name. source is the version of the file that is to move, or zero for a folder.
func (r *replayer) clearDestination(ctx context.Context, step state.Queued, source state.Version) error {
	if r.isSameName(r.nameOf(step.Path), r.nameOf(step.To)) {
		return nil
	}
	// The name itself is looked up whatever the listing says, since another machine may have just taken it.
	for _, path := range slices.Compact(slices.Concat([]string{step.To}, r.shown.InTheWay(step).Files)) {
		if err := r.clearFile(ctx, path, source); err != nil {
			return err
		}
	}
	if r.shown.HasFolder(step.To) {
		if err := r.clearFolder(ctx, step); err != nil {
			return err
		}
	}

	records, err := r.Baseline.Store.RecordsWithin(step.To)
	if err != nil {
		return state.AsStoreError(err)
	}
	var ended []state.Record
	for _, record := range records {
		if record.IsClearedBy(step) {
			ended = append(ended, record.AsVacated())
		}
	}
	return r.Baseline.Save(ended...)
}

// clearFile trashes a remote file if this machine had that version, or the file that takes its place is the same.
// Otherwise it makes it the copy of a conflict.
func (r *replayer) clearFile(ctx context.Context, path string, source state.Version) error {
	name := r.nameOf(path)
	existing, err := r.Remote.Stat(ctx, name)
	if errors.Is(err, state.ErrAbsent) {
		return nil
	}
	if err != nil {
		return err
	}
	if existing.ProvesEqual(source) {
		// Where a move is a copy and a delete, an earlier run may have stopped between the two.
		return r.Remote.Trash(ctx, name)
	}

	record, err := r.Baseline.Store.Record(path)
	if err != nil {
		return state.AsStoreError(err)
	}
	if record.State == state.Present {
		_, err := r.Verifier.ConfirmRemote(ctx, name, record.Remote, record.Sum)
		if err == nil {
			return r.Remote.Trash(ctx, name)
		}
		if !errors.Is(err, state.ErrChanged) {
			return err
		}
	}
	return r.moveIfFree(ctx, name, r.nameAside(path))
}

func (r *replayer) nameAside(path string) string {
	return r.nameOf(conflict.FreeName(path, r.Now(), r.shown.Blocks))
}

// clearFolder goes by a fresh look at both names, in the remote's own spelling.
func (r *replayer) clearFolder(ctx context.Context, step state.Queued) error {
	rename := state.Queued{Path: r.nameOf(step.Path), To: r.nameOf(step.To), IsFolder: step.IsFolder}
	look, err := r.Remote.List(ctx, rename.To)
	if errors.Is(err, state.ErrAbsent) {
		return nil
	}
	if err == nil && step.IsFolder && len(look.Files) > 0 {
		var source state.Listing
		source, err = state.ListIfThere(ctx, r.Remote, rename.Path)
		look.Files = append(look.Files, source.Files...)
	}
	if err != nil {
		return err
	}
	look.Folders = append(look.Folders, rename.To)
	both := state.NewTree[struct{}](look, nil)
	obstacles := both.InTheWay(rename)

	for _, folder := range obstacles.EmptyFolders {
		if err := r.Remote.RemoveFolder(ctx, folder); err != nil && !errors.Is(err, state.ErrNotEmpty) {
			return err
		}
	}
	if step.IsFolder && r.isPartlyMoved(both, rename.To) {
		return nil
	}
	if obstacles.IsWhole {
		return r.moveFolder(ctx, rename.To, r.nameAside(step.To))
	}
	for _, name := range obstacles.Namesakes {
		if err := r.moveIfFree(ctx, name, conflict.FreeName(name, r.Now(), both.Blocks)); err != nil {
			return err
		}
	}
	return nil
}

// isPartlyMoved reports whether a folder's new name has this machine's cordon, which shows that an earlier run began to
// move a unit there. What the name holds is then the folder's own.
func (r *replayer) isPartlyMoved(look *state.Tree[struct{}], to string) bool {
	return slices.ContainsFunc(r.cordons.records.all(), func(record state.UnitRecord) bool {
		cordon := tree.CordonOf(record.Path)
		return record.Sending && tree.Within(cordon, to) && look.HasFile(cordon)
	})
}
