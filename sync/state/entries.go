package state

import (
	"slices"

	"hoard/internal/tree"
)

// Presence is where a file stands between the two sides.
type Presence uint8

// The presences.
const (
	RemoteOnly Presence = iota // on the remote and not hoarded
	Hoarded                    // here, with no edit to send
	Unsent                     // here, new or edited
	Deleted                    // deleted or renamed away here, which the remote does not know yet
	Blocked                    // in a subtree that cannot be synced now
)

var presenceNames = [...]string{"remote", "hoarded", "unsent", "deleted", "blocked"}

func (p Presence) String() string { return presenceNames[p] }

// MarshalText gives the name used in JSON.
func (p Presence) MarshalText() ([]byte, error) { return []byte(p.String()), nil }

// Entry is one file of either side.
type Entry struct {
	Path      string
	Size      int64 // what it takes, or will take, in the hoard
	LocalSize int64
	ModTime   int64 // Unix nanoseconds
	FirstSeen int64 // Unix nanoseconds; zero if it is not on the remote
	Presence  Presence
	IsLocal   bool
	IsLink    bool
	Stale     bool // hoarded, and since changed or deleted on the remote

	HasBaseline bool // the two sides once agreed on this file
	Unseen      bool // it is or was here, and the remote has a version that never was
}

// Entries describes every file of both sides, by merging the sorted items with the sorted listing.
func (v *Snapshot) Entries() []Entry {
	files := v.Listing.Files
	items := v.Items
	entries := make([]Entry, 0, len(files))

	for len(files) > 0 || len(items) > 0 {
		var it Item
		takeItem := len(items) > 0 && (len(files) == 0 || items[0].Path <= files[0].Path)
		if takeItem {
			it = items[0]
			items = items[1:]
		} else {
			it = Item{Path: files[0].Path, Remote: &files[0]}
		}
		if it.Remote != nil {
			files = files[1:]
		}
		if it.Local != nil || it.Remote != nil {
			entries = append(entries, v.EntryOf(&it))
		}
	}
	return entries
}

// EntryOf describes a file as the chooser sees it.
func (v *Snapshot) EntryOf(it *Item) Entry {
	entry := Entry{Path: it.Path, Presence: v.presence(it), HasBaseline: it.HasBaseline()}
	if it.Remote != nil {
		entry.Unseen = it.BelongsHere() && !it.remoteSeemsUnchanged() && !it.SidesAgree()
		entry.Size = it.Remote.Size
		entry.ModTime = it.Remote.ModTime
		entry.FirstSeen = it.Remote.FirstSeen
		entry.IsLink = IsLink(it.Remote.Mode)
	}
	if it.Local == nil {
		return entry
	}

	entry.IsLocal = true
	entry.IsLink = IsLink(it.Local.Mode)
	entry.LocalSize = it.Local.Size
	entry.Stale = entry.Presence == Hoarded && !it.SidesAgree() && !it.remoteSeemsUnchanged()
	// The size is that of the version that the hoard will hold after a sync.
	if entry.Presence != Hoarded || it.Remote == nil {
		entry.Size = it.Local.Size
		entry.ModTime = it.Local.ModTime
	}
	return entry
}

func (v *Snapshot) presence(it *Item) Presence {
	if v.Frozen.Covers(it.Path) {
		// A frozen file has not been read, so only its stamp can show an edit.
		if it.Local != nil && !it.LocalStampUnchanged() && !v.unstorable.Covers(it.Path) {
			return Unsent
		}
		return Blocked
	}
	switch {
	case it.HasNothingToSend(), it.SidesAgree():
		return Hoarded
	case it.Local != nil:
		return Unsent
	case it.HasBaseline():
		return Deleted
	case v.HasLocalObstacle(it.Path):
		return Blocked
	default:
		return RemoteOnly
	}
}

// HasLocalObstacle reports whether a fetch to path would meet a local folder there, or a local file where
// it needs a folder.
func (v *Snapshot) HasLocalObstacle(path string) bool {
	if v.Scan.FolderAt(path) != nil {
		return true
	}
	// This runs for every remote file, so the walk up the path is skipped where it cannot find anything.
	if len(v.Scan.Files) == 0 || v.Scan.FolderAt(tree.Parent(path)) != nil {
		return false
	}
	return v.Scan.HasFileAtOrAbove(path)
}

// ExpectedListing is described at Engine.Listing.
func (v *Snapshot) ExpectedListing() Listing {
	files := slices.Clone(v.Listing.Files)
	occupied := tree.Set{}
	for i := range files {
		file := &files[i]
		it := v.ItemAt(file.Path)
		deletedHere := it != nil && it.Local == nil && it.HasBaseline()
		if !deletedHere {
			occupied.AddParents(file.Path)
		}
	}

	folders := slices.DeleteFunc(slices.Clone(v.Listing.Folders), func(folder string) bool {
		// The empty folders of a unit are evicted with it, and keep their records until the next reconcile.
		unit, inUnit := tree.UnitOfFolder(folder)
		if inUnit && occupied[unit] && v.Scan.FolderAt(unit) == nil {
			return false
		}
		removedHere := v.IsRecordedFolder(folder) && v.Scan.FolderAt(folder) == nil
		return removedHere && !occupied[folder]
	})
	return Listing{Files: files, Folders: folders}
}

// EntryPath is the key by which package tree searches sorted entries.
func EntryPath(entry *Entry) string { return entry.Path }
