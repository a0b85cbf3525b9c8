// Package trash is the layout and upkeep of the trash, where a sync puts what it deletes or replaces.
//
// The layout is the same on both sides: .hoard/trash/<when>-<random>/<the file's own path>. The
// middle part is a batch, which holds files that were trashed at about the same time. The names say
// all that there is to know, so the trash needs no stored state and any machine can tend a remote's.
//
// Putting files in is left to packages local and remote, which know how to do that safely, and
// putting them back to the sync engine. This package works out what a restore must put back.
package trash

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"hoard/internal/tree"
	"hoard/sync/state"
)

// Folder holds the trash.
const Folder = tree.Reserved + "/trash"

const (
	// batchTimeLayout sorts by time. It has no colon, which Windows forbids, and no hyphen, which ends it.
	batchTimeLayout = "20060102T150405.000Z"

	// batchRandomLetters is enough to keep apart two batches that begin in the same millisecond.
	batchRandomLetters = 4

	// minLife is how long a file stays even if the trash is over its size. It gives the user time to notice a large delete that
	// was a mistake.
	minLife = 24 * time.Hour
)

// NewBatch returns the path of a new folder for files trashed at about the same time.
func NewBatch(now time.Time) string {
	when := now.UTC().Format(batchTimeLayout)
	random := strings.ToLower(rand.Text()[:batchRandomLetters])
	return Folder + "/" + when + "-" + random
}

// Side is the storage of one side, local or remote. Its methods are those of remote.Remote.
type Side interface {
	List(ctx context.Context, folder string) (state.Listing, error)
	Stat(ctx context.Context, name string) (state.RemoteFile, error)
	Open(ctx context.Context, name string, offset int64) (state.Download, error)
	Remove(ctx context.Context, name string) error
	RemoveFolder(ctx context.Context, name string) error
}

// Entry is a file in the trash.
type Entry struct {
	Path    string    `json:"path"` // where it was before
	Size    int64     `json:"size"`
	Trashed time.Time `json:"trashed"` // when its batch began
	Batch   string    `json:"id"`

	modified time.Time // zero if the side keeps no times
}

// location returns where the entry is kept.
func (e Entry) location() string {
	return Folder + "/" + e.Batch + "/" + e.Path
}

// List returns a side's trash, newest first, with the manifests of units among the user's files. It leaves out files that are not in a batch, so that
// nothing is ever purged that hoard did not put there.
func List(ctx context.Context, side Side) ([]Entry, error) {
	listing, err := side.List(ctx, Folder)
	if err != nil && !errors.Is(err, state.ErrAbsent) {
		return nil, fmt.Errorf("listing the trash: %w", err)
	}

	var entries []Entry
	for _, file := range listing.Files {
		if entry, ok := parseEntry(file); ok {
			entries = append(entries, entry)
		}
	}

	slices.SortFunc(entries, newestFirst)
	return entries, nil
}

func newestFirst(a, b Entry) int {
	return cmp.Or(cmp.Compare(b.Batch, a.Batch), cmp.Compare(a.Path, b.Path))
}

// parseEntry reads the name of a file below Folder, and reports whether it follows the layout.
func parseEntry(file state.RemoteFile) (Entry, bool) {
	inTrash := tree.Rebase(file.Path, Folder, "")
	batch, path, _ := strings.Cut(inTrash, "/")
	when, _, _ := strings.Cut(batch, "-")

	trashed, err := time.Parse(batchTimeLayout, when)
	if err != nil || !tree.Valid(path) {
		return Entry{}, false
	}
	entry := Entry{
		Path:    path,
		Size:    file.Size,
		Trashed: trashed,
		Batch:   batch,
	}
	if file.ModTime != 0 {
		entry.modified = time.Unix(0, file.ModTime)
	}
	return entry, true
}

// Expired returns the entries that are older than life, or that do not fit within limit bytes. They
// must be given newest first, since the first to fit are kept. What one batch holds of a unit stays or goes together.
func Expired(entries []Entry, now time.Time, life time.Duration, limit int64) []Entry {
	type version struct{ batch, unit string }
	versionOf := func(entry Entry) version {
		unit, _ := tree.Unit(entry.Path)
		return version{batch: entry.Batch, unit: unit}
	}
	sizes := map[version]int64{}
	for _, entry := range entries {
		sizes[versionOf(entry)] += entry.Size
	}

	var expired []Entry
	var keptBytes int64
	stays := map[version]bool{}
	for _, entry := range entries {
		v := versionOf(entry)
		if _, isDecided := stays[v]; !isDecided {
			age := now.Sub(entry.Trashed)
			// A manifest is small, and without it the files that it lists could not be put together.
			crowdedOut := age > minLife && keptBytes+sizes[v] > limit && !tree.IsManifest(entry.Path)
			stays[v] = age <= life && !crowdedOut
			if stays[v] {
				keptBytes += sizes[v]
			}
		}
		if !stays[v] {
			expired = append(expired, entry)
		}
	}
	return expired
}

// Purge deletes entries for good, and the folders that this leaves empty.
func Purge(ctx context.Context, side Side, entries []Entry) error {
	var folders []string
	batches := map[string]bool{}
	for _, entry := range entries {
		batches[entry.Batch] = true
		location := entry.location()
		if err := side.Remove(ctx, location); err != nil {
			return fmt.Errorf("emptying the trash of %q: %w", entry.Path, err)
		}

		for folder := range tree.Lineage(tree.Parent(location)) {
			if folder == Folder {
				break
			}
			folders = append(folders, folder)
		}
	}

	// A folder that was trashed whole may hold empty ones, which go with the last file of their batch.
	for batch := range batches {
		left, err := side.List(ctx, Folder+"/"+batch)
		if err == nil && len(left.Files) == 0 {
			folders = append(folders, left.Folders...)
		}
	}

	// In reverse order a folder comes after everything in it.
	slices.Sort(folders)
	for _, folder := range slices.Backward(slices.Compact(folders)) {
		// One that still holds something refuses to go, and an empty one that stays does no harm.
		_ = side.RemoveFolder(ctx, folder)
	}
	return nil
}
