package sync

import (
	"cmp"
	"context"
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
	Stale     bool // hoarded, and since changed or deleted on the remote
}

// Survey returns every file of both sides, sorted by path. It changes neither side.
func (e *Engine) Survey(ctx context.Context) ([]Entry, error) {
	v, err := e.currentView(ctx)
	if err != nil {
		return nil, err
	}
	files, items := v.Listing.Files, v.items
	entries := make([]Entry, 0, len(files))
	for len(files) > 0 || len(items) > 0 {
		var it item
		if len(files) == 0 || len(items) > 0 && items[0].path <= files[0].Path {
			if it, items = items[0], items[1:]; it.remote != nil {
				files = files[1:]
			}
		} else {
			it, files = item{path: files[0].Path, remote: &files[0]}, files[1:]
		}
		if it.local != nil || it.remote != nil {
			entries = append(entries, v.entry(&it))
		}
	}
	return entries, nil
}

// Relist lists the remote and stores the listing. It reads no file.
func (e *Engine) Relist(ctx context.Context) error {
	_, err := e.gather(ctx)
	return err
}

func (e *Engine) currentView(ctx context.Context) (*view, error) {
	if e.view != nil {
		return e.view, nil
	}
	return e.observe(ctx)
}

func (v *view) entry(it *item) Entry {
	entry := Entry{Path: it.path}
	if it.remote != nil {
		entry.Size, entry.ModTime, entry.FirstSeen = it.remote.Size, it.remote.ModTime, it.remote.FirstSeen
	}
	if it.local != nil {
		entry.IsLocal, entry.LocalSize = true, it.local.Size
	}
	switch {
	case v.frozen.Covers(it.path):
		entry.Presence = Blocked
		if it.local != nil && (!it.based() || it.local.Stamp != it.record.Local) {
			entry.Presence = Unsent
		}
	case it.localSame() && !it.sending(), it.agree():
		entry.Presence = Hoarded
		entry.Stale = !it.agree() && !it.remoteSame() && (it.remote == nil || it.remote.Version != it.record.Remote)
	case it.local != nil:
		entry.Presence = Unsent
	case it.based():
		entry.Presence = Deleted
	case len(v.scan.Files) > 0 && v.scan.folder(tree.Parent(it.path)) == nil && v.localFileAbove(it.path), v.scan.folder(it.path) != nil:
		entry.Presence = Blocked
	}
	if it.local != nil && (entry.Presence != Hoarded || it.remote == nil) {
		entry.Size, entry.ModTime = it.local.Size, it.local.ModTime
	}
	return entry
}

// Listing returns the remote as it will be once the queued steps and folder renames have reached
// it, less the folders that were removed here. Each file's Name says where the remote has it now,
// and its Mode is the one that a fetch would give it.
func (e *Engine) Listing(ctx context.Context) (Listing, error) {
	v, err := e.currentView(ctx)
	if err != nil {
		return Listing{}, err
	}
	files, occupied := slices.Clone(v.Listing.Files), tree.Set{}
	for i := range files {
		it := v.item(files[i].Path)
		if it != nil {
			files[i].Mode = cmp.Or(it.mode(), files[i].Mode)
		}
		if it == nil || it.local != nil || !it.based() {
			occupy(occupied, files[i].Path)
		}
	}
	folders := slices.DeleteFunc(slices.Clone(v.Listing.Folders), func(f string) bool {
		return !occupied[f] && v.recordedFolder(f) && v.scan.folder(f) == nil
	})
	return Listing{Files: files, Folders: folders}, nil
}

// Waiting returns how many renames and deletes of folders and unhoarded files the remote has yet to hear of.
func (e *Engine) Waiting(ctx context.Context) (int, error) {
	v, err := e.currentView(ctx)
	if err != nil {
		return 0, err
	}
	return len(v.moves), nil
}
