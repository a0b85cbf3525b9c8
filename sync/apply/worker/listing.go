package worker

import (
	"cmp"
	"slices"
	gosync "sync"

	"hoard/internal/tree"
	"hoard/sync/state"
)

// ListingChanges is what one pass has done to the remote. The zero value is ready. Steps may add to it
// concurrently, and it is read once they have all ended.
type ListingChanges struct {
	mu       gosync.Mutex
	files    map[string]*state.RemoteFile // by path; nil for a file that was deleted
	folders  map[string]bool              // by path; false for a folder that was removed
	cordons  tree.Set                     // those that were removed
	Replayed *state.Listing               // the whole outcome, if the pass took pending steps
}

// PutFile notes an upload. The file is as the remote returned it, under the remote's own spelling.
func (c *ListingChanges) PutFile(path string, file *state.RemoteFile) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.files == nil {
		c.files = map[string]*state.RemoteFile{}
	}
	c.files[path] = file
}

// DeleteFile notes that a file has left the remote.
func (c *ListingChanges) DeleteFile(path string) {
	c.PutFile(path, nil)
}

// SetFolder notes that a folder has been made or removed.
func (c *ListingChanges) SetFolder(path string, exists bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.folders == nil {
		c.folders = map[string]bool{}
	}
	c.folders[path] = exists
}

// RemoveCordon notes that a unit's cordon has been taken away.
func (c *ListingChanges) RemoveCordon(path string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.cordons == nil {
		c.cordons = tree.Set{}
	}
	c.cordons[path] = true
}

// IsEmpty reports whether the remote is as it was listed. The workers must have finished.
func (c *ListingChanges) IsEmpty() bool {
	return len(c.files)+len(c.folders)+len(c.cordons) == 0 && c.Replayed == nil
}

// FilledFolders returns the folders that were made or uploaded to, sorted.
func (c *ListingChanges) FilledFolders() []string {
	var folders []string
	for path, file := range c.files {
		if file != nil {
			folders = append(folders, tree.Parent(path))
		}
	}
	for path, exists := range c.folders {
		if exists {
			folders = append(folders, path)
		}
	}
	slices.Sort(folders)
	return slices.Compact(folders)
}

// ApplyTo returns a copy of a listing with the changes made. New files are dated ListedAt.
func (c *ListingChanges) ApplyTo(old *state.Listing, listedAt int64) state.Listing {
	old = cmp.Or(c.Replayed, old)
	listing := state.Listing{Spelling: old.Spelling}
	listing.Opaque = slices.DeleteFunc(slices.Clone(old.Opaque), func(opaque state.Opaque) bool {
		return c.cordons[opaque.Path]
	})
	listing.Files = slices.DeleteFunc(slices.Clone(old.Files), func(file state.RemoteFile) bool {
		_, changed := c.files[file.Path]
		return changed
	})
	listing.Folders = slices.DeleteFunc(slices.Clone(old.Folders), func(folder string) bool {
		_, changed := c.folders[folder]
		return changed
	})

	for path, stored := range c.files {
		if stored == nil {
			continue
		}
		file := *stored
		file.FirstSeen = listedAt
		previous := old.FileAt(path)
		if previous != nil {
			file.FirstSeen = previous.FirstSeen
		}
		if file.Path != path {
			file.Name = file.Path
			file.Path = path
		}
		listing.Files = append(listing.Files, file)
	}
	for _, folder := range c.FilledFolders() {
		listing.Folders = slices.AppendSeq(listing.Folders, tree.Lineage(folder))
	}

	listing.Sort()
	listing.Folders = slices.Compact(listing.Folders)
	return listing
}
