package observe

import (
	"context"
	"hash/fnv"
	"slices"
	"time"

	"hoard/internal/tree"
	"hoard/sync/state"
)

const (
	// coverPeriod is the time in which focused runs list every folder. It is a day, less the hour between two runs.
	coverPeriod = 23 * time.Hour
	// smallListing is the cost up to which a remote is always listed whole. So few requests are not worth news that is a day
	// late.
	smallListing = 64
)

// Focus has a run list only the remote folders that matter to the hoard, and those of the rest whose turn it is. For the
// others the stored listing stands: what was not listed is not known to have changed.
type Focus struct {
	// Since is when the last run that listed the remote began. Each folder has its turn at one moment of the day, and is
	// listed by the first run after that.
	Since time.Time
	// Wants, if set, names further folders that must be listed.
	Wants func(folder string) bool
}

func (f *Focus) isTurnOf(folder string, now int64) bool {
	hash := fnv.New64a()
	hash.Write([]byte(folder))

	// Similar names have similar hashes. Multiplying by 2^64 divided by the golden ratio spreads them.
	const spread = 0x9e3779b97f4a7c15
	const period = int64(coverPeriod)
	moment := int64(hash.Sum64() * spread % uint64(period))

	since := f.Since.UnixNano()
	untilTurn := ((moment-since)%period + period) % period
	return now < since || untilTurn <= now-since
}

// listInFocus lists the remote as far as the focus needs, and says which folders that was unless it was all. The snapshot has
// only the baseline and the local side yet.
func (o Observer) listInFocus(ctx context.Context, v *state.Snapshot, scope Scope) (state.Listing, tree.Set, error) {
	stored := &v.Listing
	wanted := foldersInFocus(v, scope)
	if o.Remote.ListingCost(len(stored.Files), len(stored.Folders)) > max(len(wanted), smallListing) {
		partial := newPartialListing(o, stored)
		if err := partial.list(ctx, wanted); err != nil {
			return state.Listing{}, nil, err
		}
		// A hoarded file that is missing may have been moved to a folder that was not listed.
		if listing := o.tidyListing(partial.merged()); !losesHoardedFile(v, &listing) {
			return listing, partial.listed(), nil
		}
	}
	listing, err := o.listRemote(ctx)
	return listing, nil, err
}

// FoldersLacking returns the folders that a fetch of some files needs, if any of them has not been listed.
func (l *Listed) FoldersLacking(paths []string) tree.Set {
	needed := tree.Set{}
	for _, path := range paths {
		// A unit's cordon lies beside it.
		unit, isFolder := tree.Unit(path)
		needed[tree.Parent(unit)] = true
		if isFolder {
			needed[unit] = true
		}
	}
	for folder := range needed {
		if l.Folders != nil && !l.Folders[l.NameOf(folder)] {
			return needed
		}
	}
	return nil
}

// foldersInFocus returns the remote's names of the stored folders that are to be listed.
func foldersInFocus(v *state.Snapshot, scope Scope) []string {
	here, whole := foldersInUse(v, v.FoldsCase)

	wanted := []string{""}
	for _, folder := range v.Listing.Folders {
		// A unit is listed whole or not at all, or its files could be of several versions.
		decisive := folder
		if unit, inUnit := tree.UnitOfFolder(folder); inUnit {
			decisive = unit
		}

		key := state.NameKey(decisive, v.FoldsCase)
		isWanted := scope.Focus.Wants != nil && scope.Focus.Wants(decisive) || scope.AlsoList[decisive]
		if here[key] || whole.Covers(key) || isWanted || scope.Focus.isTurnOf(decisive, v.ListedAt) {
			wanted = append(wanted, v.Listing.NameOf(folder))
		}
	}
	return wanted
}

// foldersInUse returns the name keys of the folders that a plan may change, and of those that it may move or remove whole.
func foldersInUse(v *state.Snapshot, foldCase bool) (here, whole tree.Set) {
	here = tree.Set{}
	whole = tree.Set{}
	addWhole := func(path string) {
		whole[state.NameKey(path, foldCase)] = true
		here.AddParents(state.NameKey(path, foldCase))
	}

	for _, folder := range v.Scan.Folders {
		here[state.NameKey(folder.Path, foldCase)] = true
	}
	for i := range v.Records {
		record := &v.Records[i]
		if record.State != state.Absent && !v.Scan.Has(record.Path) {
			addWhole(record.Path)
		}
	}
	for _, folder := range v.Listing.Folders {
		if v.Scan.FileAt(folder) != nil {
			addWhole(folder)
		}
	}
	for _, queued := range v.Queue {
		addWhole(queued.Path)
		if !queued.IsDelete() {
			addWhole(queued.To)
		}
	}
	for _, conflict := range v.Conflicts {
		if conflict.Resolution != state.KeptBoth {
			addWhole(conflict.Copy)
		}
	}
	for _, opaque := range v.Listing.Opaque {
		if opaque.Cause == state.Unreadable {
			addWhole(opaque.Path)
		}
	}
	return here, whole
}

// losesHoardedFile reports whether a listing, in the remote's spelling, lacks a hoarded file that the stored one has. A unit
// that is still there does not count, since its files come and go with its program's housekeeping.
func losesHoardedFile(v *state.Snapshot, fresh *state.Listing) bool {
	return slices.ContainsFunc(v.Records, func(record state.Record) bool {
		stored := v.Listing.FileAt(record.Path)
		if record.State != state.Present || stored == nil || fresh.FileAt(stored.RemoteName()) != nil {
			return false
		}
		unit, _ := tree.Unit(stored.RemoteName())
		return unit == stored.RemoteName() || !fresh.Has(unit)
	})
}
