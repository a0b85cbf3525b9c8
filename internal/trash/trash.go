// Package trash is the layout and upkeep of the trash, which is the same on both sides:
// .hoard/trash/<when>-<random>/<the file's own path>. It needs no stored state.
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
	hsync "hoard/sync"
)

// Folder holds the trash.
const Folder = tree.Reserved + "/trash"

const stampLayout = "20060102T150405.000Z"

// grace is how long a file stays even if the trash is over its size.
const grace = 24 * time.Hour

// NewBatch names a folder for files trashed at about the same time.
func NewBatch(now time.Time) string {
	return Folder + "/" + now.UTC().Format(stampLayout) + "-" + strings.ToLower(rand.Text()[:4])
}

// Side is one side's storage.
type Side interface {
	List(ctx context.Context, folder string) (hsync.Listing, error)
	Stat(ctx context.Context, name string) (hsync.RemoteFile, error)
	Move(ctx context.Context, from, to string) error
	Remove(ctx context.Context, name string) error
	RemoveFolder(ctx context.Context, name string) error
}

// Entry is a file in the trash.
type Entry struct {
	Path    string    `json:"path"`
	Size    int64     `json:"size"`
	Trashed time.Time `json:"trashed"`
	Batch   string    `json:"id"`
}

func (e Entry) name() string { return Folder + "/" + e.Batch + "/" + e.Path }

// List returns a side's trash, newest first.
func List(ctx context.Context, side Side) ([]Entry, error) {
	listing, err := side.List(ctx, Folder)
	if err != nil && !errors.Is(err, hsync.ErrAbsent) {
		return nil, fmt.Errorf("listing the trash: %w", err)
	}
	var entries []Entry
	for _, file := range listing.Files {
		batch, path, _ := strings.Cut(tree.Rebase(file.Path, Folder, ""), "/")
		stamp, _, _ := strings.Cut(batch, "-")
		if trashed, err := time.Parse(stampLayout, stamp); err == nil && tree.Valid(path) {
			entries = append(entries, Entry{path, file.Size, trashed, batch})
		}
	}
	slices.SortFunc(entries, func(a, b Entry) int { return cmp.Or(cmp.Compare(b.Batch, a.Batch), cmp.Compare(a.Path, b.Path)) })
	return entries, nil
}

// Expired returns the entries, given newest first, that are too old or do not fit within limit bytes.
func Expired(entries []Entry, now time.Time, life time.Duration, limit int64) (expired []Entry) {
	var kept int64
	for _, entry := range entries {
		if age := now.Sub(entry.Trashed); age > life || age > grace && kept+entry.Size > limit {
			expired = append(expired, entry)
		} else {
			kept += entry.Size
		}
	}
	return expired
}

// Purge deletes entries for good, and the folders that this leaves empty.
func Purge(ctx context.Context, side Side, entries []Entry) error {
	var folders []string
	for _, entry := range entries {
		if err := side.Remove(ctx, entry.name()); err != nil {
			return fmt.Errorf("emptying the trash of %q: %w", entry.Path, err)
		}
		for folder := range tree.Lineage(tree.Parent(entry.name())) {
			if len(folder) > len(Folder) {
				folders = append(folders, folder)
			}
		}
	}
	slices.Sort(folders)
	for _, folder := range slices.Backward(slices.Compact(folders)) {
		_ = side.RemoveFolder(ctx, folder) // one that still holds something stays
	}
	return nil
}

// Restore moves an entry back, and returns where to. If its path is taken it gets a name beside it.
func Restore(ctx context.Context, side Side, entry Entry) (string, error) {
	ext := tree.Ext(entry.Path)
	for attempt, path := 1, entry.Path; ; attempt++ {
		if _, err := side.Stat(ctx, path); errors.Is(err, hsync.ErrAbsent) {
			return path, side.Move(ctx, entry.name(), path)
		} else if err != nil {
			return "", err
		}
		path = fmt.Sprintf("%s.restored-%d%s", strings.TrimSuffix(entry.Path, ext), attempt, ext)
	}
}
