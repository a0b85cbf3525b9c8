package observe

import (
	"io/fs"
	"iter"
	"slices"

	"hoard/internal/tree"
	"hoard/sync/state"
)

// The functions here take out of a sync what one side cannot hold, and the links that stand in the place of folders.

// unstorable returns the topmost of some paths that a side cannot hold. The folders must be sorted.
func unstorable(side state.NameChecker, where string, folders []string, files iter.Seq2[string, fs.FileMode]) []state.Opaque {
	var found []state.Opaque
	excluded := tree.Set{}
	check := func(path string, mode fs.FileMode) {
		if reason := side.WhyNotStorable(tree.Base(path), state.IsLink(mode)); reason != "" && !excluded.Covers(path) {
			excluded[path] = true
			found = append(found, state.Opaque{Path: path, Cause: state.Unstorable, Detail: where + ": " + reason})
		}
	}

	for _, folder := range folders {
		check(folder, 0)
	}
	for path, mode := range files {
		check(path, mode)
	}
	return found
}

// markUnstorable notes in a fresh listing what either side cannot hold, so that it is known offline too. Finding that out
// takes a write, so a run that may not write to the remote goes by what was found before.
func (o Observer) markUnstorable(fresh *state.Listing, v *state.Snapshot, mayTryNames bool) {
	fresh.Opaque = slices.DeleteFunc(fresh.Opaque, func(opaque state.Opaque) bool { return opaque.Cause == state.Unstorable })
	count := len(fresh.Opaque)

	fresh.Opaque = append(fresh.Opaque, unstorable(o.Local, "here", fresh.Folders, fresh.Modes)...)
	if mayTryNames {
		folders := make([]string, len(v.Scan.Folders))
		for i, folder := range v.Scan.Folders {
			folders[i] = folder.Path
		}
		fresh.Opaque = append(fresh.Opaque, unstorable(o.Remote, "on the remote", folders, v.Scan.Modes)...)
	} else {
		for _, opaque := range v.Listing.Opaque {
			if opaque.Cause == state.Unstorable && v.Scan.Has(opaque.Path) && !fresh.Has(opaque.Path) {
				fresh.Opaque = append(fresh.Opaque, opaque)
			}
		}
	}

	fresh.Opaque = append(fresh.Opaque, linksBesideStandIns(fresh, &v.Scan)...)

	if len(fresh.Opaque) > count {
		tree.Sort(fresh.Opaque, state.OpaquePath)
	}
}

// keepStandInsAsFiles lists a link as the file that stands for it on the remote, if this machine has such a file. It
// may be the user's own, and nothing tells that from a stand-in that was hoarded as a file.
func keepStandInsAsFiles(fresh *state.Listing, v *state.Snapshot) {
	var standIns []*state.RemoteFile
	for i := range fresh.Files {
		file := &fresh.Files[i]
		if state.IsLink(file.Mode) && v.IsOrWasLocal(file.Path+tree.LinkSuffix) && fresh.FileAt(file.Path+tree.LinkSuffix) == nil {
			standIns = append(standIns, file)
		}
	}
	for _, file := range standIns {
		file.Path += tree.LinkSuffix
		file.Mode = 0
		file.Size -= tree.LinkOverhead
	}
	if len(standIns) > 0 {
		fresh.Sort()
	}
}

// linksBesideStandIns returns the local links whose place on the remote is taken, or is about to be, by a stand-in that is
// synced as a file.
func linksBesideStandIns(fresh *state.Listing, scan *state.Scan) []state.Opaque {
	var found []state.Opaque
	for path, mode := range scan.Modes {
		if !state.IsLink(mode) || fresh.Has(path) {
			continue
		}
		standIn := path + tree.LinkSuffix
		isKnown := slices.ContainsFunc(fresh.Opaque, func(opaque state.Opaque) bool { return opaque.Path == path })
		if !isKnown && scan.FileAt(standIn) != nil {
			detail := "on the remote until you delete the file " + tree.Base(standIn) + " beside it"
			found = append(found, state.Opaque{Path: path, Cause: state.Unstorable, Detail: detail})
		}
	}
	return found
}

// freezeLinksOverFolders leaves both alone where one side has a link, and the other a folder of files that it took the place
// of. People move a folder to another disk and leave a link, and mean to delete nothing.
func freezeLinksOverFolders(v *state.Snapshot) {
	freeze := func(opaques *[]state.Opaque, path string) {
		*opaques = append(slices.Clip(*opaques), state.Opaque{Path: path, Cause: state.Symlink})
		v.Frozen[path] = true
		v.Skipped[path] = true
	}

	v.Scan.Files = slices.DeleteFunc(v.Scan.Files, func(file state.LocalFile) bool {
		if !state.IsLink(file.Mode) || len(v.Listing.FilesBelow(file.Path)) == 0 || v.Frozen.Covers(file.Path) {
			return false
		}
		if record := v.RecordAt(file.Path); record != nil && record.State == state.Present {
			// The link was there first, and it is the folder that has taken its place.
			return false
		}
		freeze(&v.Scan.Opaque, file.Path)
		return true
	})

	for _, folder := range v.Scan.Folders {
		remote := v.Listing.FileAt(folder.Path)
		if remote == nil || !state.IsLink(remote.Mode) {
			continue
		}
		isHoarded := func(record state.Record) bool {
			return record.State == state.Present && v.Scan.FileAt(record.Path) != nil
		}
		if slices.ContainsFunc(tree.Below(v.Records, folder.Path, state.RecordPath), isHoarded) {
			freeze(&v.Listing.Opaque, folder.Path)
		}
	}
}
