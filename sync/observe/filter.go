package observe

import (
	"slices"

	"hoard/internal/tree"
	"hoard/sync/state"
)

// filterScan takes what is never synced out of a sorted scan.
func filterScan(scan *state.Scan, ignore state.Ignore) {
	f := newFilter(ignore)
	scan.Folders = slices.DeleteFunc(scan.Folders, func(folder state.LocalFolder) bool {
		return f.excludes(folder.Path, true)
	})
	scan.Files = slices.DeleteFunc(scan.Files, func(file state.LocalFile) bool {
		return f.excludes(file.Path, false)
	})
	scan.Opaque = f.mergeOpaque(scan.Opaque)
}

// filterListing takes what is never synced out of a sorted listing.
func filterListing(listing *state.Listing, ignore state.Ignore) {
	f := newFilter(ignore)
	listing.Folders = slices.DeleteFunc(listing.Folders, func(folder string) bool {
		return f.excludes(folder, true)
	})
	listing.Files = slices.DeleteFunc(listing.Files, func(file state.RemoteFile) bool {
		return f.excludes(file.Path, false)
	})
	listing.Opaque = slices.Compact(f.mergeOpaque(listing.Opaque))
}

// markDuplicates makes opaque each name that a sorted listing has more than once, as Google Drive
// allows, and leaves one file and one folder of that name.
func markDuplicates(listing *state.Listing) {
	mark := func(path string) {
		listing.Opaque = append(listing.Opaque, state.Opaque{Path: path, Cause: state.Duplicate})
	}
	for i := 1; i < len(listing.Files); i++ {
		if listing.Files[i].Path == listing.Files[i-1].Path {
			mark(listing.Files[i].Path)
		}
	}
	for i, folder := range listing.Folders {
		repeated := i > 0 && folder == listing.Folders[i-1]
		if repeated || listing.FileAt(folder) != nil {
			mark(folder)
		}
	}

	listing.Folders = slices.Compact(listing.Folders)
	listing.Files = slices.CompactFunc(listing.Files, func(a, b state.RemoteFile) bool {
		return a.Path == b.Path
	})
}

// filter finds the entries of one side that are ignored, reserved or unsafe, or lie in such a folder.
type filter struct {
	ignore          state.Ignore
	excludedFolders tree.Set
	opaque          []state.Opaque // the topmost of the excluded entries
}

func newFilter(ignore state.Ignore) *filter {
	return &filter{ignore: ignore, excludedFolders: tree.Set{}}
}

// excludes reports whether an entry is left out. It must be asked about a folder before what the
// folder holds.
func (f *filter) excludes(path string, isFolder bool) bool {
	switch {
	case f.excludedFolders[tree.Parent(path)]:
		// Its folder is noted already.
	case !tree.Valid(path):
		f.opaque = append(f.opaque, state.Opaque{Path: path, Cause: state.UnsafeName})
	case tree.IsReserved(path):
		// It is hoard's own, and not one of the user's files.
	case f.ignore.Matches(path, isFolder):
		f.opaque = append(f.opaque, state.Opaque{Path: path, Cause: state.Ignored})
	default:
		return false
	}
	if isFolder {
		f.excludedFolders[path] = true
	}
	return true
}

// mergeOpaque returns a side's own opaque paths together with the filter's, sorted. An unreadable
// path that is ignored anyway counts only as ignored, so that nobody is asked to mend it.
func (f *filter) mergeOpaque(own []state.Opaque) []state.Opaque {
	merged := slices.DeleteFunc(own, func(opaque state.Opaque) bool {
		return tree.Valid(opaque.Path) && f.excludes(opaque.Path, true)
	})
	merged = append(merged, f.opaque...)
	tree.Sort(merged, state.OpaquePath)
	return merged
}
