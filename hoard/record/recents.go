package record

import (
	"context"
	"maps"
	"path"
	"path/filepath"
	"time"

	"hoard/hoard/record/recent"
	"hoard/internal/access"
	"hoard/internal/tree"
)

// listingLag is how long a use may take to show in the system's list, since Spotlight indexes in the background.
const listingLag = 10 * time.Minute

// recentUses follows the system's list of recent files, which shows reads where access times do not.
type recentUses struct {
	list    recent.List
	roots   []access.Root
	options Options

	since   time.Time
	told    map[access.Event]bool // the uses after since that have been returned
	failing bool
}

// newRecentUses returns nil on a system that keeps no list.
func newRecentUses(options Options) *recentUses {
	var folders []string
	for _, root := range options.Roots {
		folders = append(folders, root.Folder)
	}
	list, ok := recent.OfThisSystem(folders)
	if !ok {
		return nil
	}
	return followList(list, options)
}

// followList starts from now. What is older is for `hoard history import`, which the user may not want.
func followList(list recent.List, options Options) *recentUses {
	r := &recentUses{list: list, options: options, since: time.Now(), told: map[access.Event]bool{}}
	for _, root := range options.Roots {
		r.roots = append(r.roots, access.Root{From: root.Folder, To: root.To})
		if resolved, err := filepath.EvalSymlinks(root.Folder); err == nil {
			r.roots = append(r.roots, access.Root{From: resolved, To: root.To})
		}
	}
	return r
}

// poll returns the uses in the hoard that are new since the last call.
func (r *recentUses) poll(ctx context.Context) []access.Event {
	if r == nil {
		return nil
	}
	asked := time.Now()
	uses, err := r.list.Since(ctx, r.since)
	if err != nil && !r.failing && ctx.Err() == nil {
		r.options.Warn("some reads will be missed, because " + r.list.Title() + " cannot be read: " + err.Error())
	}
	r.failing = err != nil
	if r.failing {
		return nil
	}

	var fresh []access.Event
	for _, use := range uses {
		located, inHoard := r.locate(use.Path)
		use.Path = located
		if inHoard && tree.Valid(located) && !tree.IsReserved(located) && !r.options.Ignore(located, false) && !r.told[use] {
			r.told[use] = true
			fresh = append(fresh, use)
		}
	}

	if next := asked.Add(-listingLag); next.After(r.since) {
		r.since = next
	}
	// The list may round times to the second, so a use is remembered for a while after it should have dropped out.
	forgetBefore := r.since.Add(-listingLag).UnixNano()
	maps.DeleteFunc(r.told, func(use access.Event, _ bool) bool { return use.Time < forgetBefore })
	return fresh
}

// locate returns the hoard path of a listed file. The list has the path as a program wrote it, which on Windows may be in any
// letter case. Resolving its links gives it the disk's.
func (r *recentUses) locate(listed string) (located string, inHoard bool) {
	located, inHoard = access.Locate(r.roots, path.Clean(filepath.ToSlash(listed)))
	if !inHoard {
		// Such a path may be on a share that hangs, so it is not looked at.
		return "", false
	}
	resolved, err := filepath.EvalSymlinks(listed)
	if err != nil {
		// The file has gone since, so its path stands as it was written.
		return located, true
	}
	return access.Locate(r.roots, path.Clean(filepath.ToSlash(resolved)))
}
