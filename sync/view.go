package sync

import (
	"maps"
	"slices"

	"hoard/internal/tree"
)

// view is everything that one pass has observed. Planning reads nothing else.
type view struct {
	Baseline
	scan   Scan
	traits Traits
	frozen tree.Set // subtrees that this pass must not touch
	moves  []Action // queued steps and folder renames, already applied to this view
	items  []item   // one for each file that is local or recorded, sorted

	arrivals map[string]Digest // content of new remote files that may be renamed ones
}

// item is one path seen from the three corners. Each pointer is nil where there is no file.
type item struct {
	path   string
	record *Record
	local  *LocalFile
	remote *RemoteFile

	// An unknown sum differs from every other: content is read only where it could be equal.
	localSum, remoteSum Digest
	torn                bool // the remote holds the start of an upload that broke off
}

func itemPath(it *item) string { return it.path }

// based reports whether the two sides once agreed on this very file. An eviction that was cut
// short before the unlink leaves the file as it was; any other file at that path is new.
func (it *item) based() bool {
	return it.record != nil && (it.record.State == Present ||
		it.record.State == Evicting && it.local != nil && it.local.Identity == it.record.Local.Identity)
}

func (it *item) sending() bool { return it.record != nil && it.record.Sending.known() }

func (it *item) localSame() bool {
	return it.based() && it.local != nil && it.localSum == it.record.Sum
}

func (it *item) remoteSame() bool {
	return it.based() && it.remote != nil && it.remoteSum == it.record.Sum
}

func (it *item) agree() bool {
	return it.local != nil && it.remote != nil && it.localSum.known() && it.localSum == it.remoteSum
}

// hollowed is the mark of a power cut or a full disk, not of an edit: that would move the time.
func (it *item) hollowed() bool {
	return it.based() && it.local != nil && it.local.Size == 0 && it.record.Local.Size > 0 &&
		it.local.ModTime == it.record.Local.ModTime
}

// rolledBack is the mark of a file restored from a backup: by this machine's own clock it is older
// than the version that it replaces.
func (it *item) rolledBack() bool {
	return it.based() && it.remote != nil && it.local.ModTime < it.record.Local.ModTime
}

func (v *view) record(path string) *Record { return tree.Find(v.Records, path, recordPath) }
func (v *view) item(path string) *item     { return tree.Find(v.items, path, itemPath) }

func (v *view) recordedFolder(path string) bool {
	record := v.record(path)
	return record != nil && record.State == Folder
}

// freezeOpaque marks what cannot be seen, such as the files that mounting or unmounting a drive has hidden.
func (v *view) freezeOpaque() {
	for _, folder := range v.scan.Folders {
		if record := v.record(folder.Path); record != nil && record.MountPoint != folder.MountPoint && v.lostEverything(folder.Path) {
			v.scan.Opaque = append(v.scan.Opaque, Opaque{Path: folder.Path, Cause: Unmounted})
		}
	}
	for _, opaque := range slices.Concat(v.scan.Opaque, v.Listing.Opaque) {
		v.frozen[opaque.Path] = true
	}
}

func (v *view) lostEverything(folder string) (lost bool) {
	for _, record := range tree.Below(v.Records, folder, recordPath) {
		if record.State == Present && v.scan.file(record.Path) != nil {
			return false
		}
		lost = lost || record.State == Present
	}
	return lost
}

// vanishedDrives returns the folders that were mount points and are gone. Their files were not deleted.
func (v *view) vanishedDrives() tree.Set {
	drives := tree.Set{}
	for i := range v.Records {
		if record := &v.Records[i]; record.MountPoint && v.scan.folder(record.Path) == nil {
			drives[record.Path] = true
		}
	}
	return drives
}

// join lines up the local files with the records and the listing.
func (v *view) join() {
	files, records := v.scan.Files, v.Records
	v.items = make([]item, 0, max(len(files), len(records)))
	for len(files) > 0 || len(records) > 0 {
		var it item
		takeFile := len(records) == 0 || len(files) > 0 && files[0].Path <= records[0].Path
		if takeFile {
			it.path, it.local, files = files[0].Path, &files[0], files[1:]
		}
		if len(records) > 0 && (!takeFile || records[0].Path == it.path) {
			if it.path = records[0].Path; records[0].State != Folder {
				it.record = &records[0]
			}
			records = records[1:]
		}
		if it.local != nil || it.record != nil {
			it.remote = v.Listing.file(it.path)
			v.items = append(v.items, it)
		}
	}
}

// applyQueue shows the queued steps as done.
func (v *view) applyQueue() {
	gone := tree.Set{}
	sweep := func() {
		if len(gone) > 0 {
			v.Listing.Files = slices.DeleteFunc(slices.Clone(v.Listing.Files), func(f RemoteFile) bool { return gone[f.Path] })
			v.Listing.Folders = slices.DeleteFunc(slices.Clone(v.Listing.Folders), func(f string) bool { return gone[f] })
			clear(gone)
		}
	}
	for i := range v.Queue {
		queued := &v.Queue[i]
		action := Action{Path: queued.Path, To: queued.To, Size: queued.Version.Size, queued: queued}
		switch {
		case queued.To == "" && queued.IsFolder:
			action.Op, gone[queued.Path] = RemoveRemoteFolder, true
		case queued.To == "":
			action.Op, gone[queued.Path] = DeleteRemote, true
		default:
			if action.Op = MoveRemote; queued.IsFolder {
				action.Op = MoveRemoteFolder
			}
			sweep()
			v.relocate(queued.Path, queued.To)
		}
		v.moves = append(v.moves, action)
	}
	sweep()
}

// relocate shows from, and all below it, as moved on the remote. A file whose new name is taken
// stays. The observed slices are shared, so they are copied first.
func (v *view) relocate(from, to string) {
	before := v.Listing
	taken := func(path string) bool {
		return before.file(path) != nil && before.blocks(tree.Rebase(path, from, to))
	}
	after := Listing{Files: slices.Clone(before.Files), Folders: slices.Clone(before.Folders), Opaque: before.Opaque, Spelling: maps.Clone(before.Spelling)}
	for i := range after.Files {
		if file := &after.Files[i]; tree.Within(file.Path, from) && !taken(file.Path) {
			file.Name, file.Path = file.name(), tree.Rebase(file.Path, from, to)
		}
	}
	for i, folder := range after.Folders {
		if tree.Within(folder, from) {
			after.Folders[i] = tree.Rebase(folder, from, to)
		}
	}
	after.Folders = slices.AppendSeq(after.Folders, tree.Lineage(tree.Parent(to)))
	after.sort()
	after.Folders = slices.Compact(after.Folders)
	v.Listing = after

	var moved []Record
	records := slices.DeleteFunc(slices.Clone(v.Records), func(record Record) bool {
		if !tree.Within(record.Path, from) || taken(record.Path) {
			return false
		}
		record.Path = tree.Rebase(record.Path, from, to)
		if record.State == Folder || after.file(record.Path) != nil {
			moved = append(moved, record)
		}
		return true
	})
	records = slices.DeleteFunc(records, func(r Record) bool { return tree.Find(moved, r.Path, recordPath) != nil })
	v.Records = slices.Concat(records, moved)
	tree.Sort(v.Records, recordPath)
}
