package sync

import (
	"maps"
	"slices"

	"hoard/internal/tree"
)

// occupancy says which folders will hold something, at any depth, once a plan's steps on files are done.
type occupancy struct {
	local        tree.Set
	remote       tree.Set
	localFiles   tree.Set // local folders that will hold files, and not only folders or opaque paths
	remoteFiles  tree.Set // the same on the remote
	losingFiles  tree.Set // local folders that the plan takes files from
	remoteLosing tree.Set // remote folders that it takes files or folders from

	// These are the folders that will hold something other than ignored names.
	localSynced  tree.Set
	remoteSynced tree.Set
}

func (p *plan) occupancy(v *view) occupancy {
	o := occupancy{local: tree.Set{}, remote: tree.Set{}, losingFiles: tree.Set{}, remoteLosing: tree.Set{}}
	leavesLocal := tree.Set{}
	leavesRemote := tree.Set{}
	for _, action := range p.actions {
		switch action.Op {
		case DeleteLocal, MoveLocal:
			leavesLocal[action.Path] = true
			o.losingFiles.AddParents(action.Path)
			o.local.AddParents(action.To)
		case DeleteRemote, MoveRemote:
			leavesRemote[action.Path] = true
			o.remoteLosing.AddParents(action.Path)
			o.remote.AddParents(action.To)
		case Send:
			o.remote.AddParents(action.Path)
		case Fetch:
			o.local.AddParents(action.Path)
		default:
			// The other steps leave every folder as full as it was.
		}
	}

	for i := range v.scan.Files {
		path := v.scan.Files[i].Path
		if !leavesLocal[path] {
			o.local.AddParents(path)
		}
	}
	for i := range v.Listing.Files {
		path := v.Listing.Files[i].Path
		if !leavesRemote[path] {
			o.remote.AddParents(path)
		}
	}
	o.localFiles = maps.Clone(o.local)
	o.remoteFiles = maps.Clone(o.remote)
	o.localSynced = maps.Clone(o.local)
	o.remoteSynced = maps.Clone(o.remote)

	for _, opaque := range v.scan.Opaque {
		o.local.AddParents(opaque.Path)
		if opaque.Cause != Ignored {
			o.localSynced.AddParents(opaque.Path)
		}
	}
	for _, opaque := range v.Listing.Opaque {
		if v.ownsMarker(opaque.Path) {
			continue
		}
		o.remote.AddParents(opaque.Path)
		if opaque.Cause != Ignored {
			o.remoteSynced.AddParents(opaque.Path)
		}
	}
	return o
}

// holderIsHere reports whether the folder that an empty one belongs to is here, or will be.
func (o occupancy) holderIsHere(v *view, folder string) bool {
	holder := holderOf(folder, o.remoteFiles)
	return holder == "" || o.localFiles[holder] || v.scan.folder(holder) != nil
}

// folderOutcome says on which sides a folder will exist after the pass.
type folderOutcome struct {
	local  bool
	remote bool

	onlyForLitter bool // it stays on one side, only because it holds ignored files
}

// mergeFolders carries the making and removal of folders. A folder is only ever removed empty, so no
// decision here can lose a file. Children are decided first, because a child that stays keeps its parent.
func (p *plan) mergeFolders(v *view) {
	o := p.occupancy(v)
	for _, path := range slices.Backward(v.allFolders()) {
		var outcome folderOutcome
		local := v.scan.folder(path)
		switch {
		case v.frozen.Covers(path), p.leftAlone.Covers(path):
			// Nothing is done about it, so it keeps its parents on both sides.
			outcome = folderOutcome{local: true, remote: true}
		case local != nil:
			outcome = p.mergeLocalFolder(v, *local, o)
		default:
			outcome = p.mergeMissingFolder(v, path, o)
		}

		if outcome.local {
			o.local.AddParents(path)
		}
		if outcome.local && !outcome.onlyForLitter {
			o.localSynced.AddParents(path)
		}
		if outcome.remote {
			o.remote.AddParents(path)
		}
		if outcome.remote && !outcome.onlyForLitter {
			o.remoteSynced.AddParents(path)
		}
	}
}

// allFolders returns the folders of both sides and of the baseline, sorted.
func (v *view) allFolders() []string {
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
	return slices.Compact(paths)
}

func (p *plan) addFolderStep(op Op, path string) {
	p.actions = append(p.actions, Action{Op: op, Path: path})
}

// mergeLocalFolder decides a folder that is here.
func (p *plan) mergeLocalFolder(v *view, folder LocalFolder, o occupancy) folderOutcome {
	path := folder.Path
	onRemote := v.Listing.hasFolder(path)
	recorded := v.isRecordedFolder(path)

	if !onRemote {
		// The remote had it, has it no more, and nothing here will be left in it. On a bucket a folder
		// vanishes with its last file, so there its absence is a delete only if files were deleted too.
		wasDeleted := recorded && (v.traits.EmptyFolders || o.losingFiles[path])
		if wasDeleted && !o.local[path] {
			p.addFolderStep(RemoveLocalFolder, path)
			return folderOutcome{}
		}

		// Only ignored files keep it here. They are not hoard's to delete, and no reason to make the folder again
		// for everyone. It keeps its record, so that later runs come to the same conclusion.
		if wasDeleted && !o.localSynced[path] && !o.remote[path] {
			return folderOutcome{local: true, onlyForLitter: true}
		}

		// It stays, and no upload will make it. A bucket needs the step only if a file has the name, so
		// that the clash is noticed.
		if !o.remote[path] && (v.traits.EmptyFolders || v.Listing.file(path) != nil) {
			p.addFolderStep(MakeRemoteFolder, path)
			return folderOutcome{local: true, remote: true}
		}
	}

	// In a bucket, a folder of a unit gets a placeholder when it is empty or about to be.
	unit, inUnit := tree.UnitOfFolder(path)
	mayVanish := !o.remote[path] && (!onRemote || o.remoteLosing[path])
	if !v.traits.EmptyFolders && v.remoteKeepsPlaceholders && inUnit && o.localFiles[unit] && mayVanish {
		p.addFolderStep(MakeRemoteFolder, path)
		return folderOutcome{local: true, remote: true}
	}

	// No step is needed, but the record may be. It waits while the remote lacks a folder that it could
	// hold, as it would then read as a delete. It also waits until a file's record at the same path has
	// been dealt with.
	it := v.item(path)
	fileRecorded := it != nil && it.record != nil
	if (onRemote || !v.traits.EmptyFolders) && !fileRecorded {
		record := folderRecord(folder)
		if !recorded || record != *v.record(path) {
			p.records = append(p.records, record)
		}
	}
	return folderOutcome{local: true, remote: onRemote}
}

// mergeMissingFolder decides a folder that is not here, and so is on the remote, recorded, or both.
func (p *plan) mergeMissingFolder(v *view, path string, o occupancy) folderOutcome {
	onRemote := v.Listing.hasFolder(path)
	recorded := v.isRecordedFolder(path)

	// The empty folders of a repository are part of it, and come and go only with its files.
	unit, inUnit := tree.UnitOfFolder(path)
	inUnhoardedUnit := inUnit && o.remote[unit] && !o.localFiles[unit]
	willBeEmpty := !o.remote[path] && !o.local[path]

	switch {
	case recorded && onRemote && willBeEmpty && !inUnhoardedUnit:
		// It was here, the user removed it, and the remote has nothing in it that the user did not see.
		p.addFolderStep(RemoveRemoteFolder, path)
		o.remoteLosing.AddParents(path)
		return folderOutcome{}

	case recorded && onRemote && !o.remoteSynced[path] && !o.local[path] && !inUnhoardedUnit:
		// The user removed it, and only ignored files keep it on the remote. Its record stays, so that a mount does not show
		// it again, but without the identity, which another folder may be given.
		if removed := (Record{Path: path, State: Folder}); removed != *v.record(path) {
			p.records = append(p.records, removed)
		}
		return folderOutcome{remote: true, onlyForLitter: true}

	case recorded:
		// It is gone from both sides, or it stays on the remote for the sake of what it holds there.
		p.drops = append(p.drops, path)
		return folderOutcome{remote: onRemote}

	case inUnhoardedUnit:
		return folderOutcome{remote: onRemote}

	case !o.remoteFiles[path] && !o.holderIsHere(v, path):
		// It is empty, and appears here with the unhoarded folder that it belongs to.
		return folderOutcome{remote: true}

	case !o.remote[path] && !v.scan.hasFileAtOrAbove(path):
		// An empty folder was made on the remote. No fetch would bring it, and it takes no quota.
		p.addFolderStep(MakeLocalFolder, path)
		return folderOutcome{local: true, remote: true}

	default:
		// It holds unhoarded files, and appears here when one of them is fetched.
		return folderOutcome{remote: true}
	}
}

func folderRecord(folder LocalFolder) Record {
	return Record{
		Path:       folder.Path,
		State:      Folder,
		Local:      Stamp{Identity: folder.Identity},
		MountPoint: folder.MountPoint,
	}
}

// separateFilesFromFolders finds where the plan would put a file on a remote folder, or a folder on a
// remote file. That is a conflict: the remote's side, hoarded or not, is moved away whole, and nothing
// else is done there until the next pass.
func (p *plan) separateFilesFromFolders(v *view) {
	clashes := p.findKindClashes(v)
	clashing := tree.Set{}
	for path := range clashes {
		clashing[path] = true
	}
	p.dropStepsAndTheirUnits(func(action Action) bool { return clashing.Covers(action.Path) })
	for _, path := range slices.Sorted(maps.Keys(clashes)) {
		p.actions = append(p.actions, Action{Op: SetAside, Path: path, set: clashes[path]})
	}
}

// findKindClashes returns, by path, the remote files and folders that stand in the plan's way.
func (p *plan) findKindClashes(v *view) map[string]*conflictSet {
	leaving := map[string]bool{}
	for _, action := range selectOps(p.actions, DeleteRemote, RemoveRemoteFolder, MoveRemote) {
		leaving[action.Path] = true
	}

	clashes := map[string]*conflictSet{}
	for _, action := range selectOps(p.actions, Send, MakeRemoteFolder) {
		neededFolder := action.Path
		if action.Op == Send {
			neededFolder = tree.Parent(action.Path)
			if v.remoteFolderStays(action.Path, leaving) {
				members := pathsOf(v.Listing.filesBelow(action.Path))
				clashes[action.Path] = &conflictSet{isFolder: true, members: members}
			}
		}
		file := v.Listing.fileAtOrAbove(neededFolder)
		if file != nil && !leaving[file.Path] {
			clashes[file.Path] = &conflictSet{members: []string{file.Path}}
		}
	}
	return clashes
}

// remoteFolderStays reports whether the remote will have a folder at path once the leaving paths are
// gone. On a bucket, a folder goes with its last file.
func (v *view) remoteFolderStays(path string, leaving map[string]bool) bool {
	if !v.Listing.hasFolder(path) || leaving[path] {
		return false
	}
	if v.traits.EmptyFolders {
		return true
	}
	return slices.ContainsFunc(v.Listing.filesBelow(path), func(file RemoteFile) bool {
		return !leaving[file.Path]
	})
}

func pathsOf(files []RemoteFile) []string {
	paths := make([]string, len(files))
	for i := range files {
		paths[i] = files[i].Path
	}
	return paths
}
