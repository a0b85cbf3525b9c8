package apply

import (
	"context"
	"errors"
	"slices"
	"strings"

	"hoard/internal/tree"
	"hoard/sync/apply/transfer"
	"hoard/sync/apply/worker"
	"hoard/sync/conflict"
	"hoard/sync/plan"
	"hoard/sync/state"
)

// conflictKeeper gives the remote's side of a conflict a name of its own. The next pass then finds the
// path free, or holding a version that is safe elsewhere, and sends the local side.
type conflictKeeper struct {
	worker.Env
	mover mover
	known []state.Conflict // those of the snapshot, and those that this pass has made
}

// setAside carries out one SetAside step and reports it.
func (k *conflictKeeper) setAside(ctx context.Context, step plan.Step) error {
	// A file that was replaced in a mount during the scan has a baseline by now, which the next pass reads.
	if err := k.Baseline.Store.ConfirmUnedited(step.Path); err != nil {
		return k.Conclude(step, err)
	}
	if k.remoteSideIsGone(step) {
		return forgetBaseline(k.Env, step.Path)
	}

	// The unit is missing from the remote, or partial, until the next pass has sent the local side.
	if step.Unit != nil {
		if _, err := k.mover.cordons.put(ctx, step.Path, ""); err != nil {
			return k.Conclude(step, err)
		}
	}
	if err := k.demoteEarlierConflicts(step.Path); err != nil {
		return err
	}

	// The conflict is stored first, so that a run which follows a crash uses the same name.
	c := k.conflictFor(step)
	if err := k.Baseline.SaveConflict(c); err != nil {
		return err
	}

	var err error
	if step.Set == nil {
		err = k.copyAside(ctx, step.Item, c.Copy)
	} else {
		err = k.moveAside(ctx, step, c.Copy)
	}
	if err == nil {
		c.Settled = true
		err = k.Baseline.SaveConflict(c)
	}
	step.To = c.Copy
	return k.Conclude(step, err)
}

// demoteEarlierConflicts notes that the copies of earlier conflicts at a path are no longer this machine's latest
// version, so that choosing "mine" keeps what is at the path.
func (k conflictKeeper) demoteEarlierConflicts(path string) error {
	for _, earlier := range k.known {
		if earlier.Path != path || !earlier.MineIsCopy {
			continue
		}
		earlier.MineIsCopy = false
		if err := k.Baseline.SaveConflict(earlier); err != nil {
			return err
		}
	}
	return nil
}

// remoteSideIsGone reports whether the remote's change to a unit was to delete it. There is then nothing
// to keep, and the local side is sent as new.
func (k conflictKeeper) remoteSideIsGone(step plan.Step) bool {
	switch {
	case step.Set == nil:
		return false
	case step.Set.IsFolder && step.Unit == nil:
		return !k.Snapshot.Listing.HasFolder(step.Path)
	default:
		return len(step.Set.Members) == 0
	}
}

// conflictFor returns the conflict that an interrupted run began for this step, or else a new one whose
// copy has a free name.
func (k *conflictKeeper) conflictFor(step plan.Step) state.Conflict {
	v := k.Snapshot
	isWhole := step.Set != nil
	usedNames := map[string]bool{}
	for _, clash := range k.known {
		interrupted := clash.Path == step.Path && !clash.Settled && clash.Whole == isWhole
		if interrupted && k.canFinishAt(step, clash.Copy) {
			return clash
		}
		usedNames[clash.Copy] = true
	}

	c := state.Conflict{Path: step.Path, Time: k.Now(), Whole: isWhole}
	for attempt := 0; c.Copy == ""; attempt++ {
		name := conflict.NameAt(step.Path, c.Time, attempt)
		// A name that still has a record was a copy until now, and other machines may remember it as resolved.
		if !usedNames[name] && !v.Listing.Has(name) && !v.Scan.Has(name) && v.RecordAt(name) == nil {
			c.Copy = name
		}
	}
	k.known = append(k.known, c)
	return c
}

// canFinishAt reports whether an interrupted attempt's name holds nothing that is in this attempt's way.
func (k conflictKeeper) canFinishAt(step plan.Step, copyPath string) bool {
	listing := &k.Snapshot.Listing
	existing := listing.FileAt(copyPath)
	if step.Set == nil {
		freeOrCopied := existing == nil || existing.ProvesEqual(step.Item.Remote.Version)
		return freeOrCopied && !listing.HasFolder(copyPath)
	}
	if step.Set.IsFolder && existing != nil {
		return false
	}
	return !slices.ContainsFunc(step.Set.Members, func(member string) bool {
		newPath := copyPath + strings.TrimPrefix(member, step.Path)
		copied := listing.FileAt(newPath)
		if step.Set.IsFolder && copied != nil && copied.ProvesEqual(listing.FileAt(member).Version) {
			// Where a move is a copy and a delete, the run stopped between the two.
			return false
		}
		return listing.Blocks(newPath)
	})
}

// copyAside keeps the remote's version of a single file. It copies rather than moves, so that the file at
// the path keeps its sharing links and its history on the server.
func (k conflictKeeper) copyAside(ctx context.Context, it *state.Item, copyPath string) error {
	name := it.Remote.RemoteName()
	copyName := k.Snapshot.Listing.NameOf(copyPath)

	// An interrupted run may have made the copy already.
	_, err := k.Remote.Stat(ctx, copyName)
	if errors.Is(err, state.ErrAbsent) {
		err = k.Remote.Copy(ctx, name, copyName)
	}
	if err != nil {
		return err
	}

	remoteSum, err := k.Verifier.DigestRemote(ctx, name)
	if err != nil {
		return err
	}
	copySum, err := k.Verifier.DigestRemote(ctx, copyName)
	if err != nil {
		return err
	}
	if copySum != remoteSum {
		return state.ErrChanged
	}
	k.mover.logWriter.carryAttributes(name, copyName)

	// The remote's version is safe, so it becomes the baseline, and the local file an edit of it. The
	// listed metadata may be older than the bytes just read, so only the size is kept, and both sides are
	// compared by content again.
	return k.Baseline.Save(state.Record{
		Path:          it.Path,
		State:         state.Present,
		Sum:           remoteSum,
		Local:         state.Stamp{Size: it.Remote.Size},
		Remote:        state.Version{Size: it.Remote.Size},
		Mode:          it.Local.Mode,
		RecheckLocal:  true,
		RecheckRemote: true,
	})
}

// moveAside moves the remote's version of a unit, or of a file that clashes with a folder, away whole.
func (k conflictKeeper) moveAside(ctx context.Context, step plan.Step, copyPath string) error {
	if err := forgetBaseline(k.Env, step.Path); err != nil {
		return err
	}
	mover := k.mover
	mover.keepCordoned = step.Path
	listing := &k.Snapshot.Listing
	name := listing.NameOf(step.Path)
	copyName := listing.NameOf(copyPath)

	if step.Set.IsFolder {
		if err := hideCopy(ctx, k.Env, name); err != nil {
			return err
		}
		if err := mover.moveFolder(ctx, name, copyName); err != nil {
			return err
		}
		k.mover.logWriter.carryAttributesBelow(step.Set.Members, name, copyName)
		return k.restoreShared(ctx, step.Set.Shared, name, copyName)
	}

	// A journal keeps its suffix, so that the copy of its database finds it.
	for _, member := range step.Set.Members {
		suffix := strings.TrimPrefix(member, step.Path)
		if err := mover.moveIfFree(ctx, listing.NameOf(member), copyName+suffix); err != nil {
			return err
		}
	}
	return nil
}

// restoreShared copies back, and fetches, the files that the local side's version needs but never held. It
// must hold them before it is sent, or they would look like changes made by someone else.
func (k conflictKeeper) restoreShared(ctx context.Context, paths []string, name, copyName string) error {
	var fetches []plan.Step
	for _, path := range paths {
		file := k.Snapshot.Listing.FileAt(path)
		movedName := tree.Rebase(file.RemoteName(), name, copyName)
		if err := k.Remote.Copy(ctx, movedName, file.RemoteName()); err != nil {
			return err
		}
		fetches = append(fetches, plan.FetchOf(file))
	}
	return transfer.Fetcher{Env: k.Env}.FetchAll(ctx, fetches, transfer.SkipWhenFull)
}

// forgetBaseline marks everything at and below a path as never synced. With no baseline, nothing there can be read as a
// delete.
func forgetBaseline(e worker.Env, path string) error {
	var records []state.Record
	for _, it := range e.Snapshot.UnitAt(path, false).Members {
		if it.Record != nil {
			records = append(records, it.Record.AsAbsent())
		}
	}
	for _, record := range tree.Below(e.Snapshot.Records, path, state.RecordPath) {
		records = append(records, record.AsAbsent())
	}
	if e.Snapshot.IsRecordedFolder(path) {
		records = append(records, state.Record{Path: path})
	}
	return e.Baseline.Save(records...)
}
