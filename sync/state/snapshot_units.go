package state

import (
	"maps"
	"slices"

	"hoard/internal/tree"
)

// UnitName returns the unit that a file belongs to, if it belongs to one.
func (v *Snapshot) UnitName(path string) (name string, isFolder, ok bool) {
	name, isFolder = tree.Unit(path)
	if isFolder || v.Databases[name] {
		return name, isFolder, true
	}
	return "", false, false
}

// InUnit reports whether a file belongs to a unit.
func (v *Snapshot) InUnit(path string) bool {
	_, _, ok := v.UnitName(path)
	return ok
}

// UnitOf returns the unit that a file belongs to, or nil.
func (v *Snapshot) UnitOf(path string) *Unit {
	name, isFolder, ok := v.UnitName(path)
	if !ok {
		return nil
	}
	return v.UnitAt(name, isFolder)
}

// UnitAt returns the unit of the given name. Units are built when they are first needed, since most of a
// large remote's are never hoarded.
func (v *Snapshot) UnitAt(name string, isFolder bool) *Unit {
	key := unitKey{name: name, isFolder: isFolder}
	if u, ok := v.built[key]; ok {
		return u
	}

	u := &Unit{Name: name, IsFolder: isFolder}
	u.Members = MembersAmong(v.Items, name, isFolder, itemPath)
	for _, file := range MembersAmong(v.Listing.Files, name, isFolder, RemotePath) {
		if v.ItemAt(file.Path) == nil {
			u.Members = append(u.Members, &Item{Path: file.Path, Remote: file})
		}
	}
	if !isFolder && !v.Databases[name] {
		u.Members = slices.DeleteFunc(u.Members, func(it *Item) bool { return it.Path != name })
	}
	// What is ignored or is a link takes no part. What cannot be read blocks the whole unit instead.
	u.Members = slices.DeleteFunc(u.Members, func(it *Item) bool { return v.Skipped.Covers(it.Path) })
	tree.Sort(u.Members, func(it **Item) string { return (*it).Path })

	v.built[key] = u
	return u
}

// unitKey tells a folder from a file of the same name, as one side can have each.
type unitKey struct {
	name     string
	isFolder bool
}

// VersionAt returns what stands at a path as one set of files, whether or not that is a unit: a folder with all that it
// holds, or a file with any journals. What is here decides which, and otherwise what is on the remote.
func (v *Snapshot) VersionAt(path string) *Unit {
	isFolder := v.Scan.FolderAt(path) != nil || v.Scan.FileAt(path) == nil && v.Listing.HasFolder(path)
	return v.UnitAt(path, isFolder)
}

// MembersAmong returns the elements that belong to a unit.
func MembersAmong[T any](sorted []T, name string, isFolder bool, pathOf func(*T) string) []*T {
	var members []*T
	if isFolder {
		below := tree.Below(sorted, name, pathOf)
		for i := range below {
			members = append(members, &below[i])
		}
		return members
	}
	for _, path := range tree.DatabaseFiles(name) {
		member := tree.Find(sorted, path, pathOf)
		if member != nil {
			members = append(members, member)
		}
	}
	return members
}

// KnownUnits returns the units of which some member is here or has a record, sorted by name.
func (v *Snapshot) KnownUnits() []*Unit {
	var units []*Unit
	seen := map[*Unit]bool{}
	for i := range v.Items {
		u := v.UnitOf(v.Items[i].Path)
		if u != nil && !seen[u] {
			seen[u] = true
			units = append(units, u)
		}
	}
	return units
}

// IsBlocked reports whether a part of a unit is unknown, so that any step on it might mix two versions.
func (v *Snapshot) IsBlocked(u *Unit) bool {
	if v.Frozen.Covers(u.Name) {
		return true
	}
	if !u.IsFolder {
		return slices.ContainsFunc(tree.DatabaseFiles(u.Name), func(path string) bool {
			return v.Frozen[path] && !v.Skipped[path]
		})
	}
	return v.aboveUnknown[u.Name]
}

// FindDatabases notes the files beside which either side, or the baseline, has a journal.
func (v *Snapshot) FindDatabases() {
	v.Databases = map[string]bool{}
	consider := func(path string) {
		database, isJournal := tree.DatabaseOf(path)
		if !isJournal || v.ItemAt(database) == nil && v.Listing.FileAt(database) == nil {
			return
		}
		// A file that is named like a journal is not itself taken for a database.
		if _, isJournalToo := tree.DatabaseOf(database); !isJournalToo {
			v.Databases[database] = true
		}
	}
	for i := range v.Listing.Files {
		consider(v.Listing.Files[i].Path)
	}
	for i := range v.Items {
		consider(v.Items[i].Path)
	}
}

// FindCordons notes the units that have a cordon on the remote, and freezes those that another machine is
// changing. madeHere has the cordons that bear this hoard's origin.
func (v *Snapshot) FindCordons(madeHere tree.Set) {
	v.Cordoned = map[string]bool{}
	for _, opaque := range v.Listing.Opaque {
		if tree.IsCordon(opaque.Path) {
			v.findCordonedUnit(opaque.Path)
		}
	}

	for _, name := range slices.Sorted(maps.Keys(v.Cordoned)) {
		u := v.UnitNamed(name)
		record := v.UnitRecordOf(name)

		// With no baseline, a cordon of our own is from before the state was lost. Merging is then safe, because whatever
		// differs on the remote is set aside and nothing is deleted. Another machine's is never taken, or each of the two
		// would read the other's half-sent version.
		isForgotten := madeHere[tree.CordonOf(name)] && !record.Sending && !record.Restoring
		if isForgotten && u.IsLocal() && !u.HasBaseline() {
			v.TakenOver[name] = true
		}
		if record.Sending || v.TakenOver[name] {
			continue
		}

		v.Listing.Opaque = append(slices.Clip(v.Listing.Opaque), Opaque{Path: name, Cause: HalfSent})
		v.HalfSent[name] = true
		for _, path := range tree.DatabaseFiles(name) {
			v.Frozen[path] = true
		}
	}
}

// OwnsCordon reports whether a path is that of a cordon which this machine is to remove.
func (v *Snapshot) OwnsCordon(path string) bool {
	if !tree.IsCordon(path) {
		return false
	}
	for name := range v.Cordoned {
		if tree.CordonOf(name) == path && !v.HalfSent[name] {
			return true
		}
	}
	return false
}

// findCordonedUnit looks for the file or folder that a cordon was named for.
func (v *Snapshot) findCordonedUnit(cordon string) {
	parent := tree.Parent(cordon)
	checked := map[string]bool{}
	consider := func(path string) {
		name, isFolder := tree.Unit(path)
		if checked[name] || tree.Parent(name) != parent {
			return
		}
		checked[name] = true
		if tree.CordonOf(name) == cordon {
			v.Cordoned[name] = true
			v.Databases[name] = v.Databases[name] || !isFolder
		}
	}
	for _, file := range v.Listing.FilesBelow(parent) {
		consider(file.Path)
	}
	for _, it := range tree.Below(v.Items, parent, itemPath) {
		consider(it.Path)
	}
}

// BorrowedBaselines returns the baselines of the units that have been renamed, and have no record under their new
// names yet. The records under the old names still describe them.
func (v *Snapshot) BorrowedBaselines() map[Digest]bool {
	borrowed := map[Digest]bool{}
	for _, u := range v.KnownUnits() {
		baseline := u.Identify(u.BaselineRecords())
		if v.UnitRecordOf(u.Name).Baseline != baseline {
			borrowed[baseline] = true
		}
	}
	return borrowed
}

// HasChangesToUndo reports whether a change to some unit was cut short, and cannot be finished.
func (v *Snapshot) HasChangesToUndo() bool {
	return len(v.AbandonedChanges()) > 0 || slices.ContainsFunc(v.Units, UnitRecord.IsHalfRestored)
}

// AbandonedChanges returns the part of Begun that cannot be finished, since the state is lost or the unit is no longer hoarded.
func (v *Snapshot) AbandonedChanges() map[string]string {
	abandoned := maps.Clone(v.Begun)
	maps.DeleteFunc(abandoned, func(name, _ string) bool {
		u := v.UnitNamed(name)
		return !v.Forgotten[name] && (u.BelongsHere() || !u.IsRemote() || len(v.Pending) > 0)
	})
	return abandoned
}

// UnitNamed is UnitAt for a name that shows whether it is a folder's.
func (v *Snapshot) UnitNamed(name string) *Unit {
	_, isFolder := tree.UnitOfFolder(name)
	return v.UnitAt(name, isFolder)
}
