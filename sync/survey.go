package sync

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

// entries describes every file of both sides, by merging the sorted items with the sorted listing.
func (v *view) entries() []Entry {
	files := v.Listing.Files
	items := v.items
	entries := make([]Entry, 0, len(files))

	for len(files) > 0 || len(items) > 0 {
		var it item
		takeItem := len(items) > 0 && (len(files) == 0 || items[0].path <= files[0].Path)
		if takeItem {
			it = items[0]
			items = items[1:]
		} else {
			it = item{path: files[0].Path, remote: &files[0]}
		}
		if it.remote != nil {
			files = files[1:]
		}
		if it.local != nil || it.remote != nil {
			entries = append(entries, v.entry(&it))
		}
	}
	return entries
}

func (v *view) entry(it *item) Entry {
	entry := Entry{Path: it.path, Presence: v.presence(it), HasBaseline: it.hasBaseline()}
	if it.remote != nil {
		entry.Unseen = it.isHeld() && !it.remoteSeemsUnchanged() && !it.sidesAgree()
		entry.Size = it.remote.Size
		entry.ModTime = it.remote.ModTime
		entry.FirstSeen = it.remote.FirstSeen
		entry.IsLink = isLink(it.remote.Mode)
	}
	if it.local == nil {
		return entry
	}

	entry.IsLocal = true
	entry.IsLink = isLink(it.local.Mode)
	entry.LocalSize = it.local.Size
	entry.Stale = entry.Presence == Hoarded && !it.sidesAgree() && !it.remoteSeemsUnchanged()
	// The size is that of the version that the hoard will hold after a sync.
	if entry.Presence != Hoarded || it.remote == nil {
		entry.Size = it.local.Size
		entry.ModTime = it.local.ModTime
	}
	return entry
}

func (v *view) presence(it *item) Presence {
	if v.frozen.Covers(it.path) {
		// A frozen file has not been read, so only its stamp can show an edit.
		if it.local != nil && !it.localStampUnchanged() && !v.unstorable.Covers(it.path) {
			return Unsent
		}
		return Blocked
	}
	switch {
	case it.hasNothingToSend(), it.sidesAgree():
		return Hoarded
	case it.local != nil:
		return Unsent
	case it.hasBaseline():
		return Deleted
	case v.localObstacle(it.path):
		return Blocked
	default:
		return RemoteOnly
	}
}

// localObstacle reports whether a fetch to path would meet a local folder there, or a local file where
// it needs a folder.
func (v *view) localObstacle(path string) bool {
	if v.scan.folder(path) != nil {
		return true
	}
	// This runs for every remote file, so the walk up the path is skipped where it cannot find anything.
	if len(v.scan.Files) == 0 || v.scan.folder(tree.Parent(path)) != nil {
		return false
	}
	return v.scan.hasFileAtOrAbove(path)
}

// expectedListing is described at Engine.Listing.
func (v *view) expectedListing() Listing {
	files := slices.Clone(v.Listing.Files)
	occupied := tree.Set{}
	for i := range files {
		file := &files[i]
		it := v.item(file.Path)
		deletedHere := it != nil && it.local == nil && it.hasBaseline()
		if !deletedHere {
			occupied.AddParents(file.Path)
		}
	}

	folders := slices.DeleteFunc(slices.Clone(v.Listing.Folders), func(folder string) bool {
		// The empty folders of a unit are evicted with it, and keep their records until the next reconcile.
		unit, inUnit := tree.UnitOfFolder(folder)
		if inUnit && occupied[unit] && v.scan.folder(unit) == nil {
			return false
		}
		removedHere := v.isRecordedFolder(folder) && v.scan.folder(folder) == nil
		return removedHere && !occupied[folder]
	})
	return Listing{Files: files, Folders: folders}
}
