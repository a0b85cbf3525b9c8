package sync

import (
	"io/fs"
	"iter"
	"slices"

	"hoard/internal/tree"
)

// The functions here take out of a sync what one side cannot hold, and the links that stand in the place of folders.

// unstorable returns the topmost of some paths that a side cannot hold. The folders must be sorted.
func unstorable(side NameChecker, folders []string, files iter.Seq2[string, fs.FileMode]) []Opaque {
	var found []Opaque
	excluded := tree.Set{}
	check := func(path string, mode fs.FileMode) {
		if reason := side.WhyNotStorable(tree.Base(path), isLink(mode)); reason != "" && !excluded.Covers(path) {
			excluded[path] = true
			found = append(found, Opaque{Path: path, Cause: Unstorable, Detail: reason})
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
func (o observer) markUnstorable(fresh *Listing, v *view) {
	fresh.Opaque = slices.DeleteFunc(fresh.Opaque, func(opaque Opaque) bool { return opaque.Cause == Unstorable })
	count := len(fresh.Opaque)

	if local, ok := o.local.(NameChecker); ok {
		for _, opaque := range unstorable(local, fresh.Folders, fresh.modes) {
			opaque.Detail = "here: " + opaque.Detail
			fresh.Opaque = append(fresh.Opaque, opaque)
		}
	}

	remote, canCheck := o.remote.(NameChecker)
	if canCheck && o.cache.mayWriteRemote {
		folders := make([]string, len(v.scan.Folders))
		for i, folder := range v.scan.Folders {
			folders[i] = folder.Path
		}
		for _, opaque := range unstorable(remote, folders, v.scan.modes) {
			opaque.Detail = "on the remote: " + opaque.Detail
			fresh.Opaque = append(fresh.Opaque, opaque)
		}
	} else {
		for _, opaque := range v.Listing.Opaque {
			if opaque.Cause == Unstorable && v.scan.has(opaque.Path) && !fresh.has(opaque.Path) {
				fresh.Opaque = append(fresh.Opaque, opaque)
			}
		}
	}

	fresh.Opaque = append(fresh.Opaque, linksBesideStandIns(fresh, &v.scan)...)

	if len(fresh.Opaque) > count {
		tree.Sort(fresh.Opaque, opaquePath)
	}
}

func (l *Listing) modes(yield func(string, fs.FileMode) bool) {
	for i := range l.Files {
		if !yield(l.Files[i].Path, l.Files[i].Mode) {
			return
		}
	}
}

func (s *Scan) modes(yield func(string, fs.FileMode) bool) {
	for i := range s.Files {
		if !yield(s.Files[i].Path, s.Files[i].Mode) {
			return
		}
	}
}

// keepStandInsAsFiles lists a link as the file that stands for it on the remote, if this machine has such a file. It
// may be the user's own, and nothing tells that from a stand-in that was hoarded as a file.
func keepStandInsAsFiles(fresh *Listing, v *view) {
	var standIns []*RemoteFile
	for i := range fresh.Files {
		file := &fresh.Files[i]
		if isLink(file.Mode) && v.isOrWasLocal(file.Path+tree.LinkSuffix) && fresh.file(file.Path+tree.LinkSuffix) == nil {
			standIns = append(standIns, file)
		}
	}
	for _, file := range standIns {
		file.Path += tree.LinkSuffix
		file.Mode = 0
		file.Size -= tree.LinkOverhead
	}
	if len(standIns) > 0 {
		fresh.sort()
	}
}

// linksBesideStandIns returns the local links whose place on the remote is taken, or is about to be, by a stand-in that is
// synced as a file.
func linksBesideStandIns(fresh *Listing, scan *Scan) []Opaque {
	var found []Opaque
	for path, mode := range scan.modes {
		if !isLink(mode) || fresh.has(path) {
			continue
		}
		standIn := path + tree.LinkSuffix
		isKnown := slices.ContainsFunc(fresh.Opaque, func(opaque Opaque) bool { return opaque.Path == path })
		if !isKnown && scan.file(standIn) != nil {
			detail := "on the remote until you delete the file " + tree.Base(standIn) + " beside it"
			found = append(found, Opaque{Path: path, Cause: Unstorable, Detail: detail})
		}
	}
	return found
}

// freezeLinksOverFolders leaves both alone where one side has a link, and the other a folder of files that it took the place
// of. People move a folder to another disk and leave a link, and mean to delete nothing.
func (v *view) freezeLinksOverFolders() {
	freeze := func(opaques *[]Opaque, path string) {
		*opaques = append(slices.Clip(*opaques), Opaque{Path: path, Cause: Symlink})
		v.frozen[path] = true
		v.skipped[path] = true
	}

	v.scan.Files = slices.DeleteFunc(v.scan.Files, func(file LocalFile) bool {
		if !isLink(file.Mode) || len(v.Listing.filesBelow(file.Path)) == 0 || v.frozen.Covers(file.Path) {
			return false
		}
		if record := v.record(file.Path); record != nil && record.State == Present {
			// The link was there first, and it is the folder that has taken its place.
			return false
		}
		freeze(&v.scan.Opaque, file.Path)
		return true
	})

	for _, folder := range v.scan.Folders {
		remote := v.Listing.file(folder.Path)
		if remote == nil || !isLink(remote.Mode) {
			continue
		}
		isHoarded := func(record Record) bool { return record.State == Present && v.scan.file(record.Path) != nil }
		if slices.ContainsFunc(tree.Below(v.Records, folder.Path, recordPath), isHoarded) {
			freeze(&v.Listing.Opaque, folder.Path)
		}
	}
}
