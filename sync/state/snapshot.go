package state

import (
	"slices"

	"hoard/internal/tree"
)

// Snapshot is everything that one pass has observed. Only the observer writes to it, and the planner reads nothing else.
type Snapshot struct {
	Baseline // its Listing and its Records show the pending steps as done

	Unchanged Listing // the remote as it is: this run's listing, or the stored one
	ListedAt  int64   // when this run listed it, in Unix nanoseconds; zero if it has not
	Scan      Scan
	Traits    Traits

	// FoldsCase says that either side takes names that differ only in case for one.
	FoldsCase bool

	// Frozen is the subtrees that this pass must not touch. Each is either skipped by design, as ignored names and
	// links are, or unknown, because something failed.
	Frozen       tree.Set
	Skipped      tree.Set
	unstorable   tree.Set // those of the skipped that one side cannot hold
	aboveUnknown tree.Set // the folders that hold something unknown

	Items []Item // one for each file that is local or recorded, sorted by path

	Databases map[string]bool // the files that have journals
	built     map[unitKey]*Unit
	Cordoned  map[string]bool // the units that have a cordon on the remote
	HalfSent  map[string]bool // those of them that are another machine's to finish
	TakenOver map[string]bool // the units whose cordons become this machine's
	// Begun has, by unit, the Change of each cordon that this machine is to finish or undo. Forgotten has those of the units
	// that it cordoned before it lost its state.
	Begun     map[string]string
	Forgotten tree.Set

	// Pending is the queued steps and folder renames that the remote has yet to see. The listing and
	// the records already show them as done.
	Pending []Queued

	// RenameTargets is the content of the new remote files that may be hoarded ones under new names.
	RenameTargets map[string]Digest
}

// NewSnapshot returns an empty one, in which the paths that have failed earlier in the run are frozen.
func NewSnapshot(failed tree.Set) *Snapshot {
	v := &Snapshot{
		Frozen:       tree.Set{},
		Skipped:      tree.Set{},
		unstorable:   tree.Set{},
		aboveUnknown: tree.Set{},
		built:        map[unitKey]*Unit{},
		TakenOver:    map[string]bool{},
		HalfSent:     map[string]bool{},
		Begun:        map[string]string{},
		Forgotten:    tree.Set{},
	}
	for path := range failed {
		v.FreezeUnknown(path)
	}
	return v
}

// FreezeUnknown freezes a path whose state could not be found out.
func (v *Snapshot) FreezeUnknown(path string) {
	v.Frozen[path] = true
	v.aboveUnknown.AddParents(path)
}

// RemoteCanHoldEmpty reports whether a folder can exist on the remote with nothing in it.
func (v *Snapshot) RemoteCanHoldEmpty(folder string) bool {
	if v.Traits.EmptyFolders {
		return true
	}
	_, inUnit := tree.UnitOfFolder(folder)
	return inUnit
}

// RecordAt returns the record of path, or nil.
func (v *Snapshot) RecordAt(path string) *Record {
	return tree.Find(v.Records, path, RecordPath)
}

// ItemAt returns the item at path, or nil.
func (v *Snapshot) ItemAt(path string) *Item {
	return tree.Find(v.Items, path, itemPath)
}

// BelongsHere reports whether the file at path is here, or was here until the user deleted it.
func (v *Snapshot) BelongsHere(path string) bool {
	it := v.ItemAt(path)
	return it != nil && it.BelongsHere()
}

// IsOrWasLocal reports whether path is a local file, or is recorded as a local file or folder.
func (v *Snapshot) IsOrWasLocal(path string) bool {
	record := v.RecordAt(path)
	return v.Scan.FileAt(path) != nil || record != nil && record.State != Absent
}

// IsNewOnRemote reports whether a file has appeared since the last complete reconcile.
func (v *Snapshot) IsNewOnRemote(file RemoteFile) bool {
	return file.FirstSeen > v.Reconciled
}

// IsRecordedFolder reports whether the baseline has a folder at a path.
func (v *Snapshot) IsRecordedFolder(path string) bool {
	record := v.RecordAt(path)
	return record != nil && record.State == Folder
}

// RecordedFolders returns the local folders that have a record.
func (v *Snapshot) RecordedFolders() tree.Set {
	folders := tree.Set{}
	for i := range v.Records {
		record := &v.Records[i]
		if record.State == Folder && v.Scan.FolderAt(record.Path) != nil {
			folders[record.Path] = true
		}
	}
	return folders
}

// FreezeOpaque freezes whatever either side cannot show. That includes a folder whose files all went
// when a drive was mounted on it or unmounted from it: they are hidden, not deleted.
func (v *Snapshot) FreezeOpaque() {
	for _, folder := range v.Scan.Folders {
		record := v.RecordAt(folder.Path)
		mountChanged := record != nil && record.MountPoint != folder.MountPoint
		if mountChanged && v.lostEveryFile(folder.Path) {
			v.Scan.Opaque = append(v.Scan.Opaque, Opaque{Path: folder.Path, Cause: Unmounted})
		}
	}
	for _, opaque := range slices.Concat(v.Scan.Opaque, v.Listing.Opaque) {
		if opaque.Cause == Unreadable || opaque.Cause == Unmounted {
			v.FreezeUnknown(opaque.Path)
		} else {
			v.Frozen[opaque.Path] = true
			v.Skipped[opaque.Path] = true
		}
		if opaque.Cause == Unstorable && !v.IsOnBothSides(opaque.Path) {
			v.unstorable[opaque.Path] = true
		}
	}
}

// IsOnBothSides tells, of a path that one side cannot hold, whether the user has put something else in its place. That is
// likely where a symlink seems to be missing, and what they put there is work that cannot be sent.
func (v *Snapshot) IsOnBothSides(path string) bool {
	return v.Scan.Has(path) && v.Listing.Has(path)
}

// lostEveryFile reports whether a local folder had hoarded files, and has none of them now.
func (v *Snapshot) lostEveryFile(folder string) bool {
	hadFiles := false
	for _, record := range tree.Below(v.Records, folder, RecordPath) {
		if record.State != Present {
			continue
		}
		if v.Scan.FileAt(record.Path) != nil {
			return false
		}
		hadFiles = true
	}
	return hadFiles
}

// VanishedDrives returns the folders that were mount points and are gone. Their files were not deleted.
func (v *Snapshot) VanishedDrives() tree.Set {
	drives := tree.Set{}
	for i := range v.Records {
		record := &v.Records[i]
		if record.MountPoint && v.Scan.FolderAt(record.Path) == nil {
			drives[record.Path] = true
		}
	}
	return drives
}

// BuildItems lines up the local files with the records and the listing, by merging the sorted slices.
// A file that is only on the remote gets no item, as most of a large remote is of that kind.
func (v *Snapshot) BuildItems() {
	files := v.Scan.Files
	records := v.Records
	v.Items = make([]Item, 0, max(len(files), len(records)))

	for len(files) > 0 || len(records) > 0 {
		takeFile := len(files) > 0 && (len(records) == 0 || files[0].Path <= records[0].Path)
		takeRecord := len(records) > 0 && (len(files) == 0 || records[0].Path <= files[0].Path)

		var it Item
		if takeFile {
			it.Path = files[0].Path
			it.Local = &files[0]
			files = files[1:]
		}
		if takeRecord {
			it.Path = records[0].Path
			if records[0].State != Folder {
				it.Record = &records[0]
			}
			records = records[1:]
		}
		if it.Local != nil || it.Record != nil {
			it.Remote = v.Listing.FileAt(it.Path)
			v.Items = append(v.Items, it)
		}
	}
}

// PendingDestinations returns the new names of the renames that the remote has not seen. The snapshot
// shows them as done, so a record written under one of them would be ahead of the truth.
func (v *Snapshot) PendingDestinations() tree.Set {
	paths := tree.Set{}
	for _, step := range v.Pending {
		paths[step.To] = true
	}
	return paths
}

// UnitRecordOf returns a unit's record, which is empty if it has none.
func (v *Snapshot) UnitRecordOf(name string) UnitRecord {
	if record := tree.Find(v.Units, name, func(record *UnitRecord) string { return record.Path }); record != nil {
		return *record
	}
	return UnitRecord{Path: name}
}

// WithRecords returns a copy whose items have the given records, as they would after a plan's had been saved. It is for a
// dry run to see what would follow.
func (v *Snapshot) WithRecords(records []Record) *Snapshot {
	revised := *v
	revised.Items, revised.built = slices.Clone(v.Items), map[unitKey]*Unit{}
	for i := range records {
		if it := revised.ItemAt(records[i].Path); it != nil {
			it.Record = &records[i]
		}
	}
	return &revised
}
