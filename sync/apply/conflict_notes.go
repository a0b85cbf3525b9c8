package apply

import (
	"context"
	"slices"

	"hoard/internal/tree"
	"hoard/sync/conflict"
	"hoard/sync/state"
)

func (k conflictKeeper) writeNotes(ctx context.Context, conflicts []state.Conflict) error {
	notes, err := conflict.ListNotes(ctx, k.Remote)
	if err != nil {
		return err
	}
	for _, c := range conflicts {
		note := conflict.NoteName(c.Copy)
		if !slices.Contains(notes, note) {
			if _, err := k.Remote.Put(ctx, tree.Join(conflict.ResolvedFolder, note), state.UploadOf(nil, k.Now())); err != nil {
				return err
			}
		}
		c.Resolution = state.KeptBoth
		if err := k.Baseline.SaveConflict(c); err != nil {
			return err
		}
	}

	inUse := map[string]bool{}
	for _, copyPath := range conflict.Copies(k.Snapshot) {
		inUse[conflict.NoteOfLastName(conflict.NoteName(copyPath))] = true
	}
	for _, note := range notes {
		if !inUse[conflict.NoteOfLastName(note)] {
			if err := k.Remote.Remove(ctx, tree.Join(conflict.ResolvedFolder, note)); err != nil {
				return err
			}
		}
	}
	return nil
}

// publishResolutions tells the other machines of conflicts that were resolved here by keeping both versions, and
// clears away the notes of copies that are gone.
func (k conflictKeeper) publishResolutions(ctx context.Context, unpublished []state.Conflict) error {
	err := k.writeNotes(ctx, unpublished)
	if err != nil && !state.IsFatal(err) {
		k.Reporter.Notice(unpublished[0].Path, "is resolved here, but other machines could not be told yet: "+err.Error())
		return nil
	}
	return err
}
