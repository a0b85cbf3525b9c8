package trash

import (
	"context"
	"slices"
	"time"

	"hoard/internal/tree"
	"hoard/sync/state"
)

// clockSlack allows for coarse file times when one is compared with the time of a batch.
const clockSlack = 2 * time.Second

// IsOf reports whether the entry is a version of a path, of something below it, or of the journal of a database there.
func (e Entry) IsOf(path string) bool {
	database, isJournal := tree.DatabaseOf(e.Path)
	return !tree.IsOwn(e.Path) && (tree.Within(e.Path, path) || isJournal && database == path)
}

// Bin is one side's trash, as a restore sees it.
type Bin struct {
	Side    Side
	Entries []Entry // as List gives them

	// IsLive reports whether either side has a file at a path, or below it.
	IsLive func(path string) bool
}

// Version is one thing to put back: a file, or all of a unit.
type Version struct {
	state.Restoration

	// Entries are its files that the chosen batch holds.
	Entries []Entry

	// Err says why it cannot be put together. The restoration then gives only its path.
	Err error
}

// AsOf returns what must be put back to have a path as it was just before a batch. That is what the batch holds of it, and
// the earliest version of anything else that existed then and has been trashed since. No file is taken from an earlier
// batch, because it had already been replaced or deleted by that moment.
func (b Bin) AsOf(ctx context.Context, path, batch string) []Version {
	var moment time.Time
	for _, entry := range b.Entries {
		if entry.Batch == batch {
			moment = entry.Trashed
		}
	}

	var versions []Version
	done := tree.Set{}
	for _, entry := range slices.Backward(b.Entries) {
		if entry.Batch < batch || !entry.IsOf(path) {
			continue
		}
		name, isFolder, inUnit := b.unitOf(entry)
		// A unit's files change at different times, so only a lone file's time shows that it is from after the moment.
		isLater := entry.Batch != batch && !inUnit && !entry.existedAt(moment)
		if done[name] || isLater {
			continue
		}
		done[name] = true

		if inUnit {
			versions = append(versions, b.unitVersion(ctx, name, isFolder, entry.Batch))
		} else {
			restoration := state.Restoration{Path: name, Sources: map[string]string{"": entry.location()}}
			versions = append(versions, Version{Restoration: restoration, Entries: []Entry{entry}})
		}
	}
	slices.Reverse(versions)
	return versions
}

// existedAt reports whether the entry's content may be from before a moment. A bucket dates a file by its move to the
// trash, which says nothing, and then the file is given the benefit of the doubt.
func (e Entry) existedAt(moment time.Time) bool {
	return e.modified.Before(moment.Add(clockSlack)) || !e.modified.Before(e.Trashed.Truncate(time.Second))
}

// unitOf returns the unit that an entry belongs to, or else its own path.
func (b Bin) unitOf(entry Entry) (name string, isFolder, inUnit bool) {
	name, isFolder = tree.Unit(entry.Path)
	if isFolder || b.find(entry.Batch, tree.ManifestOf(name)) != nil {
		return name, isFolder, true
	}

	// A run that was cut short leaves the manifest in its own batch, and the journal goes to that of the next run.
	isJournal := name != entry.Path
	if isJournal && b.latestManifest(name, entry.Batch) != nil {
		return name, false, true
	}

	// A run that finished another's change, or an earlier release, leaves a database and its journal with no manifest.
	hasJournal := slices.ContainsFunc(tree.DatabaseFiles(name)[1:], func(journal string) bool {
		return b.find(entry.Batch, journal) != nil
	})
	if hasJournal && b.find(entry.Batch, name) != nil {
		return name, false, true
	}
	return entry.Path, false, false
}

// find returns the entry at a path in a batch, or nil.
func (b Bin) find(batch, path string) *Entry {
	index, found := slices.BinarySearchFunc(b.Entries, Entry{Batch: batch, Path: path}, newestFirst)
	if !found {
		return nil
	}
	return &b.Entries[index]
}
