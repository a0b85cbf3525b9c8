package sync

import (
	"maps"
	"slices"

	"hoard/internal/tree"
)

// setting describes a conflict in which the remote's side is moved away whole.
type setting struct {
	isFolder bool
	members  []string // its files on the remote
	borrowed []string // files that the local side shares with the remote's but never fetched
}

// unitChanges is what happened to one unit on each side.
type unitChanges struct {
	isFolder      bool
	local, remote bool
	held, based   bool          // some member is here; some member has a baseline
	blocked       bool          // some member cannot be seen
	arrived, old  []*RemoteFile // members that are only on the remote
	onRemote      []string
}

// keepUnitsWhole stops a repository, a bundle or a database with its journal from being merged
// file by file: changes flow into it from one side or not at all.
func (p *plan) keepUnitsWhole(v *view) {
	units := v.heldUnits()
	for _, action := range p.actions {
		name, _ := tree.Unit(action.Path)
		if unit := units[name]; unit != nil {
			unit.local = unit.local || action.Op.writesRemote()
			unit.remote = unit.remote || !action.Op.writesRemote() || action.Op == SetAside ||
				action.Op == Send && action.item.remote == nil && action.item.based() && !action.item.sending()
		}
	}
	replaced := map[string]bool{}
	var added []Action
	for _, name := range slices.Sorted(maps.Keys(units)) {
		unit := units[name]
		if !unit.based {
			unit.arrived, unit.old = slices.Concat(unit.arrived, unit.old), nil
		}
		diverged := unit.local && (unit.remote || len(unit.arrived) > 0)
		switch {
		case unit.blocked:
			replaced[name] = true
		case diverged && !unit.held: // deleted here and edited there: all of it stays
			replaced[name] = true
			for _, it := range v.members(name, unit.isFolder) {
				p.forget(it.record)
			}
		case diverged:
			replaced[name] = true
			aside := &setting{isFolder: unit.isFolder, members: unit.onRemote}
			for _, file := range unit.old {
				aside.borrowed = append(aside.borrowed, file.Path)
			}
			added = append(added, Action{Op: SetAside, Path: name, aside: aside})
		case unit.held:
			for _, file := range unit.arrived {
				added = append(added, Action{Op: Fetch, Path: file.Path, Size: file.Size, item: &item{path: file.Path, remote: file}})
			}
		}
	}
	p.actions = slices.DeleteFunc(p.actions, func(a Action) bool {
		name, _ := tree.Unit(a.Path)
		return replaced[name]
	})
	p.actions = append(p.actions, added...)
}

func databaseFiles(name string) []string {
	files := []string{name}
	for _, suffix := range tree.JournalSuffixes {
		files = append(files, name+suffix)
	}
	return files
}

func (v *view) members(unit string, isFolder bool) []item {
	if isFolder {
		return tree.Below(v.items, unit, itemPath)
	}
	var members []item
	for _, path := range databaseFiles(unit) {
		if it := v.item(path); it != nil {
			members = append(members, *it)
		}
	}
	return members
}

func (v *view) remoteMembers(unit string, isFolder bool) []RemoteFile {
	if isFolder {
		return tree.Below(v.Listing.Files, unit, remotePath)
	}
	var members []RemoteFile
	for _, path := range databaseFiles(unit) {
		if file := v.Listing.file(path); file != nil {
			members = append(members, *file)
		}
	}
	return members
}

// heldUnits finds the units of more than one file that this side has, or has just deleted.
func (v *view) heldUnits() map[string]*unitChanges {
	journaled := map[string]bool{}
	note := func(path string) {
		if n := len(path); path[n-1] == 'l' { // every journal suffix ends so
			if unit, isFolder := tree.Unit(path); !isFolder && unit != path && (v.item(unit) != nil || v.Listing.file(unit) != nil) {
				journaled[unit] = true
			}
		}
	}
	for i := range v.Listing.Files {
		note(v.Listing.Files[i].Path)
	}
	for i := range v.items {
		note(v.items[i].path)
	}
	units := map[string]*unitChanges{}
	for i := range v.items {
		it := &v.items[i]
		name, isFolder := tree.Unit(it.path)
		if !isFolder && !journaled[name] || it.local == nil && !it.based() {
			continue
		}
		if units[name] == nil {
			units[name] = &unitChanges{isFolder: isFolder, blocked: v.frozen.Covers(name)}
		}
		units[name].held = units[name].held || it.local != nil
		units[name].based = units[name].based || it.based()
	}
	for _, opaque := range slices.Concat(v.scan.Opaque, v.Listing.Opaque) {
		if name, _ := tree.Unit(opaque.Path); units[name] != nil && opaque.Cause == Unreadable {
			units[name].blocked = true
		}
	}
	for name, unit := range units {
		v.sortRemoteMembers(name, unit)
	}
	return units
}

func (v *view) sortRemoteMembers(name string, unit *unitChanges) {
	members := v.remoteMembers(name, unit.isFolder)
	for i := range members {
		file := &members[i]
		unit.onRemote = append(unit.onRemote, file.Path)
		switch it := v.item(file.Path); {
		case v.frozen.Covers(file.Path), it != nil && (it.local != nil || it.based()):
		case file.FirstSeen > v.Reconciled || !unit.isFolder:
			unit.arrived = append(unit.arrived, file)
		default:
			unit.old = append(unit.old, file)
		}
	}
}
