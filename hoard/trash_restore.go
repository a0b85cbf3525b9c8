package hoard

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"hoard/hoard/session"
	"hoard/internal/tree"
	hsync "hoard/sync"
	"hoard/sync/state"
	"hoard/sync/trash"
)

// Restore puts each path back as it was at one moment: just before the batch with the given id was trashed, or else
// just before its latest delete, or failing that its latest change. A repository or database comes back whole.
//
// It replaces nothing: what has lost its name to something on either side gets a name beside it. If one thing cannot be
// put together, the others still come back.
func (h *Hoard) Restore(
	ctx context.Context, sides Sides, paths []string, id string, dryRun bool,
) (restored []Trashed, err error) {
	bins, err := openTrash(ctx, h.Site, sides, session.Options{DryRun: dryRun})
	if err != nil {
		return nil, err
	}
	defer bins.close()

	r, err := newTrashRestorer(ctx, bins)
	if err != nil {
		return nil, err
	}
	var versions []trash.Version
	for _, path := range h.AsInTrash(paths, PathsOf(bins.entries)) {
		found, err := r.versionsOf(ctx, path, id)
		if err != nil {
			return nil, err
		}
		versions = append(versions, found...)
	}
	return r.restore(ctx, versions)
}

// trashRestorer chooses what to put back, and has the sync engine do that.
type trashRestorer struct {
	bins   *trashBins
	engine *hsync.Engine
	live   []state.Entry // the files of both sides
}

func newTrashRestorer(ctx context.Context, bins *trashBins) (*trashRestorer, error) {
	s := bins.session
	if s.Remote == nil {
		// Even a restore from the local trash should know which names the remote has now. If it cannot be reached, the
		// stored listing must do.
		_ = s.Reach(ctx)
	}

	// A guard on the roots must not keep the user from the trash, but a listing of the wrong remote must not be stored.
	err := s.Roots().Check(ctx)
	if err != nil && !state.IsGuardError(err) {
		return nil, err
	}
	if err != nil {
		s.UseStoredListing()
	}

	live, err := s.Engine.Survey(ctx)
	return &trashRestorer{bins: bins, engine: s.Engine, live: live}, err
}

func (r *trashRestorer) isLive(path string) bool {
	return tree.Find(r.live, path, state.EntryPath) != nil || len(tree.Below(r.live, path, state.EntryPath)) > 0
}

// versionsOf returns what must be put back for one path.
func (r *trashRestorer) versionsOf(ctx context.Context, path, id string) ([]trash.Version, error) {
	candidates := slices.DeleteFunc(slices.Clone(r.bins.entries), func(entry Trashed) bool {
		return !entry.IsOf(path) || id != "" && entry.Batch != id
	})
	if len(candidates) == 0 && id != "" {
		return nil, fmt.Errorf("%q is not in the trash with the ID %q; `hoard trash list PATH` lists its versions", path, id)
	}
	if len(candidates) == 0 {
		return nil, fmt.Errorf("%q is not in the trash; `hoard trash` lists what is", path)
	}
	chosen := r.chooseBatch(candidates)

	bin := trash.Bin{Side: r.bins.storage(chosen.Side), IsLive: r.isLive}
	for _, entry := range r.bins.entries {
		if entry.Side == chosen.Side {
			bin.Entries = append(bin.Entries, entry.Entry)
		}
	}
	versions := bin.AsOf(ctx, path, chosen.Batch)
	for i := range versions {
		versions[i].OnRemote = chosen.Side == RemoteSide
	}
	return versions, nil
}

// chooseBatch returns an entry of the batch to restore from, given the candidates newest first. Somebody who restores a
// folder most likely wants what has gone, and not the old version of whatever was edited last.
func (r *trashRestorer) chooseBatch(candidates []Trashed) Trashed {
	gone := slices.DeleteFunc(slices.Clone(candidates), func(entry Trashed) bool {
		unit, isFolder := tree.Unit(entry.Path)
		return r.isLive(entry.Path) || r.isLive(unit) && (isFolder || tree.Ext(unit) != "")
	})
	if len(gone) > 0 {
		candidates = gone
	}
	newest := candidates[0]

	// A delete made elsewhere is in both trashes, and this machine's has only the files that were hoarded.
	onRemote := slices.IndexFunc(candidates, func(entry Trashed) bool { return entry.Side == RemoteSide })
	if newest.Side == RemoteSide || onRemote < 0 {
		return newest
	}
	remoteSizes := map[string]int64{}
	for _, entry := range candidates {
		if entry.Side == RemoteSide && entry.Batch == candidates[onRemote].Batch {
			remoteSizes[entry.Path] = entry.Size
		}
	}
	localFiles := 0
	for _, entry := range candidates {
		if entry.Side != LocalSide || entry.Batch != newest.Batch {
			continue
		}
		if size, ok := remoteSizes[entry.Path]; !ok || size != entry.Size {
			return newest
		}
		localFiles++
	}
	if len(remoteSizes) > localFiles {
		return candidates[onRemote]
	}
	return newest
}

// restore puts the versions back, each path once, and returns their files.
func (r *trashRestorer) restore(ctx context.Context, versions []trash.Version) ([]Trashed, error) {
	var errs []error
	var possible []trash.Version
	var restorations []state.Restoration
	seen := map[string]bool{}
	for _, version := range versions {
		switch {
		case seen[version.Path]:
		case version.Err != nil:
			errs = append(errs, fmt.Errorf("%q was not restored: %w", version.Path, version.Err))
		default:
			possible = append(possible, version)
			restorations = append(restorations, version.Restoration)
		}
		seen[version.Path] = true
	}

	paths, err := r.engine.Restore(ctx, restorations)
	errs = append(errs, err)

	var restored []Trashed
	for i, path := range paths {
		version := possible[i]
		side := LocalSide
		if version.OnRemote {
			side = RemoteSide
		}
		for _, entry := range version.Entries {
			file := Trashed{Entry: entry, Side: side}
			if !r.bins.session.Options.DryRun {
				file.RestoredTo = onOtherSide(entry.Path, version.Path, path)
			}
			restored = append(restored, file)
		}
	}
	return restored, errors.Join(errs...)
}
