package sync

import (
	"maps"
	"slices"

	"hoard/internal/tree"
)

// occupancy says which folders will hold something once a plan's steps on files are done.
type occupancy struct {
	local, remote tree.Set
	emptied       tree.Set // local folders that the plan takes files from
	filled        tree.Set // local folders that will hold files, and not only folders
}

func occupy(set tree.Set, child string) {
	for folder := tree.Parent(child); folder != "" && !set[folder]; folder = tree.Parent(folder) {
		set[folder] = true
	}
}

func (p *plan) occupancy(v *view) occupancy {
	o := occupancy{local: tree.Set{}, remote: tree.Set{}, emptied: tree.Set{}}
	leavesLocal, leavesRemote := tree.Set{}, tree.Set{}
	for _, action := range p.actions {
		switch action.Op {
		case DeleteLocal, MoveLocal:
			leavesLocal[action.Path] = true
			occupy(o.emptied, action.Path)
			occupy(o.local, action.To)
		case DeleteRemote, MoveRemote:
			leavesRemote[action.Path] = true
			occupy(o.remote, action.To)
		case Send:
			occupy(o.remote, action.Path)
		case Fetch:
			occupy(o.local, action.Path)
		default:
		}
	}
	for i := range v.scan.Files {
		if path := v.scan.Files[i].Path; !leavesLocal[path] {
			occupy(o.local, path)
		}
	}
	for i := range v.Listing.Files {
		if path := v.Listing.Files[i].Path; !leavesRemote[path] {
			occupy(o.remote, path)
		}
	}
	o.filled = maps.Clone(o.local)
	for _, opaque := range v.scan.Opaque {
		occupy(o.local, opaque.Path)
	}
	for _, opaque := range v.Listing.Opaque {
		occupy(o.remote, opaque.Path)
	}
	return o
}

// mergeFolders carries the making and removal of folders. A folder is only ever removed empty.
// Children are decided first, because a child that stays keeps its parent.
func (p *plan) mergeFolders(v *view) {
	o := p.occupancy(v)
	paths := slices.Clone(v.Listing.Folders)
	for _, folder := range v.scan.Folders {
		paths = append(paths, folder.Path)
	}
	for i := range v.Records {
		if v.Records[i].State == Folder {
			paths = append(paths, v.Records[i].Path)
		}
	}
	slices.Sort(paths)
	for _, path := range slices.Backward(slices.Compact(paths)) {
		keptLocal, keptRemote := true, true
		if !v.frozen.Covers(path) {
			keptLocal, keptRemote = p.mergeFolder(v, path, o)
		}
		if keptLocal {
			occupy(o.local, path)
		}
		if keptRemote {
			occupy(o.remote, path)
		}
	}
}

func (p *plan) mergeFolder(v *view, path string, o occupancy) (keptLocal, keptRemote bool) {
	local, onRemote, recorded := v.scan.folder(path), v.Listing.hasFolder(path), v.recordedFolder(path)
	do := func(op Op) { p.actions = append(p.actions, Action{Op: op, Path: path}) }
	// The empty folders of a repository are part of it, and come and go only with its files.
	unit, inUnit := tree.Unit(path + "/_")
	unheld := inUnit && o.remote[unit] && !o.filled[unit]
	switch {
	case local == nil && unheld && !recorded:
		return false, onRemote

	case local != nil && !onRemote && recorded && !o.local[path] && (v.traits.EmptyFolders || o.emptied[path]):
		do(RemoveLocalFolder)
		return false, false

	case local != nil && !onRemote && !o.remote[path] && (v.traits.EmptyFolders || v.Listing.file(path) != nil):
		do(MakeRemoteFolder)
		return true, true

	case local != nil:
		// While the remote lacks a folder that it could hold, a record would read as its delete.
		// A file's record at the same path gives way only once that file is dealt with.
		if it := v.item(path); (onRemote || !v.traits.EmptyFolders) && (it == nil || it.record == nil) {
			if record := folderRecord(*local); !recorded || record != *v.record(path) {
				p.records = append(p.records, record)
			}
		}
		return true, onRemote

	case recorded && onRemote && !o.remote[path] && !o.local[path] && !unheld:
		do(RemoveRemoteFolder)
		return false, false

	case recorded:
		p.drops = append(p.drops, path)
		return false, onRemote

	case !o.remote[path] && !v.localFileAbove(path):
		do(MakeLocalFolder)
		return true, true
	}
	return false, true
}

func folderRecord(folder LocalFolder) Record {
	return Record{Path: folder.Path, State: Folder, Local: Stamp{Identity: folder.Identity}, MountPoint: folder.MountPoint}
}

// separateKinds finds where the plan would put a file on a folder or a folder on a file. That is a
// conflict: the remote's side, hoarded or not, is moved away whole.
func (p *plan) separateKinds(v *view) {
	leaving := map[string]bool{}
	for _, action := range p.actions {
		if action.Op == DeleteRemote || action.Op == RemoveRemoteFolder || action.Op == MoveRemote {
			leaving[action.Path] = true
		}
	}
	clashes := map[string]*setting{}
	for _, action := range p.actions {
		if action.Op != Send && action.Op != MakeRemoteFolder {
			continue
		}
		above := action.Path
		if action.Op == Send {
			above = tree.Parent(above)
			if v.Listing.hasFolder(action.Path) && !leaving[action.Path] && v.holdsAnything(action.Path, leaving) {
				clashes[action.Path] = &setting{isFolder: true}
				for _, file := range v.remoteMembers(action.Path, true) {
					clashes[action.Path].members = append(clashes[action.Path].members, file.Path)
				}
			}
		}
		if file := v.Listing.fileAbove(above); file != nil && !leaving[file.Path] {
			clashes[file.Path] = &setting{members: []string{file.Path}}
		}
	}
	within := tree.Set{}
	for path := range clashes {
		within[path] = true
	}
	p.actions = slices.DeleteFunc(p.actions, func(a Action) bool { return within.Covers(a.Path) })
	for _, path := range slices.Sorted(maps.Keys(clashes)) {
		p.actions = append(p.actions, Action{Op: SetAside, Path: path, aside: clashes[path]})
	}
}

// holdsAnything reports whether a remote folder will still be there. Where folders exist only
// through their files, it goes with the last of them.
func (v *view) holdsAnything(folder string, leaving map[string]bool) bool {
	return v.traits.EmptyFolders || slices.ContainsFunc(tree.Below(v.Listing.Files, folder, remotePath), func(f RemoteFile) bool { return !leaving[f.Path] })
}
