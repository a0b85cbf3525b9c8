package local

import (
	"context"
	"errors"
	"fmt"

	"hoard/internal/tree"
	"hoard/sync/local/handle"
	"hoard/sync/state"
	"hoard/sync/trash"
)

// EvictFolder implements state.Local. The folder is checked in the trash, where an edit made at the
// last instant would survive a crash, and deleted in staging, where half a folder misleads nobody. On a
// disk that is too full for that it returns errors.ErrUnsupported.
func (r *remover) EvictFolder(path string, expected []state.LocalFile) error {
	// This look spares a program that is at work in the folder from seeing it vanish and come back.
	if err := r.reader.confirmEvictable(path, path, expected); err != nil {
		return err
	}

	// The folder gets a batch to itself, so that after a crash it is there whole and alone.
	var batch string
	place, err := r.batches.freePlace(&batch, path)
	if err != nil {
		return err
	}
	defer r.root.removeEmptyParents(place)

	if err := r.root.renameFolder(path, place); err != nil {
		return unsupportedIfFull(markChanged(err))
	}

	scratch := scratchFolder()
	err = r.reader.confirmEvictable(path, place, expected)
	if errors.Is(err, errors.ErrUnsupported) {
		err = state.ErrChanged // What is in the way has come since the first look.
	}
	if err == nil {
		err = unsupportedIfFull(handle.MarkNoSpace(r.root.renameFolder(place, scratch)))
	}
	if err != nil {
		return r.undoEviction(path, place, err)
	}

	// Otherwise a power cut could bring the folder back without some of its files.
	if err := r.root.FlushNames([]string{path, place, scratch}); err != nil {
		return err
	}
	if err := r.root.inParent(scratch, handle.RemoveTree); err != nil {
		return fmt.Errorf("deleting the evicted folder from %s: %w", scratch, err)
	}
	return nil
}

// confirmEvictable returns the errors of EvictFolder for the folder from path, which is now at place.
func (r *reader) confirmEvictable(path, place string, expected []state.LocalFile) error {
	// The leases come first, so that what a program wrote before it closed a file shows in the scan.
	stamps := make(map[string]state.Stamp, len(expected))
	for _, file := range expected {
		if !tree.Within(file.Path, path) {
			return errUnsafeName
		}
		current := tree.Rebase(file.Path, path, place)
		if r.InUse(current) {
			return state.ErrInUse
		}
		stamps[current] = file.Stamp
	}

	scan, err := r.ScanFolder(context.Background(), place)
	if err != nil {
		return changedIfAbsent(err)
	}
	matching := 0
	for _, file := range scan.Files {
		if stamp, ok := stamps[file.Path]; ok && stamp == file.Stamp {
			matching++
		}
	}

	switch {
	case matching < len(stamps):
		return state.ErrChanged
	case matching < len(scan.Files), len(scan.Opaque) > 0, holdsMountPoint(scan):
		return errors.ErrUnsupported
	default:
		return nil
	}
}

// undoEviction moves a folder back from the trash, and returns the error to report for failure.
func (r *remover) undoEviction(path, place string, failure error) error {
	// failure would tell the caller that the files are in place, and their absence would then pass for the
	// user's delete. So it is wrapped only once they are.
	err := r.mover.renameOverSkeleton(place, path)
	if err == nil {
		err = r.root.FlushNames([]string{path, place})
	}
	if err != nil {
		return fmt.Errorf("the eviction was called off (%s), and the folder may be in %s: %s",
			failure.Error(), place, err.Error())
	}
	return failure
}

// removeEmptyParents removes the folders that were made for a place in the trash, and its batch.
func (r *root) removeEmptyParents(place string) {
	for folder := range tree.Lineage(tree.Parent(place)) {
		if folder == trash.Folder {
			return
		}
		_ = r.RemoveFolder(folder) // One that holds something refuses to go, and an empty one does no harm.
	}
}

// unsupportedIfFull sends the caller to Evict, which needs no room at all.
func unsupportedIfFull(err error) error {
	if errors.Is(err, state.ErrNoSpace) {
		return errors.ErrUnsupported
	}
	return err
}
