package plan

import (
	"maps"
	"slices"

	"hoard/internal/tree"
	"hoard/sync/state"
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

func (p *Plan) occupancy(v *state.Snapshot) occupancy {
	o := occupancy{local: tree.Set{}, remote: tree.Set{}, losingFiles: tree.Set{}, remoteLosing: tree.Set{}}
	leavesLocal := tree.Set{}
	leavesRemote := tree.Set{}
	for _, step := range p.Steps {
		switch step.Op {
		case state.DeleteLocal, state.MoveLocal:
			leavesLocal[step.Path] = true
			o.losingFiles.AddParents(step.Path)
			o.local.AddParents(step.To)
		case state.DeleteRemote, state.MoveRemote:
			leavesRemote[step.Path] = true
			o.remoteLosing.AddParents(step.Path)
			o.remote.AddParents(step.To)
		case state.Send:
			o.remote.AddParents(step.Path)
		case state.Fetch:
			o.local.AddParents(step.Path)
		default:
			// The other steps leave every folder as full as it was.
		}
	}

	for i := range v.Scan.Files {
		path := v.Scan.Files[i].Path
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

	for _, opaque := range v.Scan.Opaque {
		o.local.AddParents(opaque.Path)
		if opaque.Cause != state.Ignored {
			o.localSynced.AddParents(opaque.Path)
		}
	}
	for _, opaque := range v.Listing.Opaque {
		if v.OwnsCordon(opaque.Path) {
			continue
		}
		o.remote.AddParents(opaque.Path)
		if opaque.Cause != state.Ignored {
			o.remoteSynced.AddParents(opaque.Path)
		}
	}
	return o
}

// holderIsHere reports whether the folder that an empty one belongs to is here, or will be.
func (o occupancy) holderIsHere(v *state.Snapshot, folder string) bool {
	holder := holderOf(folder, o.remoteFiles)
	return holder == "" || o.localFiles[holder] || v.Scan.FolderAt(holder) != nil
}

// folderOutcome says on which sides a folder will exist after the pass.
type folderOutcome struct {
	local  bool
	remote bool

	onlyForLitter bool // it stays on one side, only because it holds ignored files
}

// mergeFolders carries the making and removal of folders. A folder is only ever removed empty, so no
// decision here can lose a file. Children are decided first, because a child that stays keeps its parent.
func (p *Plan) mergeFolders(v *state.Snapshot) {
	o := p.occupancy(v)
	for _, path := range slices.Backward(allFolders(v)) {
		var outcome folderOutcome
		local := v.Scan.FolderAt(path)
		switch {
		case v.Frozen.Covers(path), p.leftAlone.Covers(path):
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
func allFolders(v *state.Snapshot) []string {
	paths := slices.Clone(v.Listing.Folders)
	for _, folder := range v.Scan.Folders {
		paths = append(paths, folder.Path)
	}
	for i := range v.Records {
		if v.Records[i].State == state.Folder {
			paths = append(paths, v.Records[i].Path)
		}
	}
	slices.Sort(paths)
	return slices.Compact(paths)
}

func (p *Plan) addFolderStep(op state.Op, path string) {
	p.Steps = append(p.Steps, Step{Op: op, Path: path})
}

// mergeLocalFolder decides a folder that is here.
func (p *Plan) mergeLocalFolder(v *state.Snapshot, folder state.LocalFolder, o occupancy) folderOutcome {
	path := folder.Path
	onRemote := v.Listing.HasFolder(path)
	recorded := v.IsRecordedFolder(path)

	if !onRemote {
		// The remote had it, has it no more, and nothing here will be left in it. On a bucket a folder
		// vanishes with its last file, so there its absence is a delete only if files were deleted too.
		wasDeleted := recorded && (v.Traits.EmptyFolders || o.losingFiles[path])
		if wasDeleted && !o.local[path] {
			p.addFolderStep(state.RemoveLocalFolder, path)
			return folderOutcome{}
		}

		// Only ignored files keep it here. They are not hoard's to delete, and no reason to make the folder again
		// for everyone. It keeps its record, so that later runs come to the same conclusion.
		if wasDeleted && !o.localSynced[path] && !o.remote[path] {
			return folderOutcome{local: true, onlyForLitter: true}
		}

		// It stays, and no upload will make it. A bucket needs the step only if a file has the name, so
		// that the clash is noticed.
		if !o.remote[path] && (v.Traits.EmptyFolders || v.Listing.FileAt(path) != nil) {
			p.addFolderStep(state.MakeRemoteFolder, path)
			return folderOutcome{local: true, remote: true}
		}
	}

	// In a bucket, a folder of a unit gets a placeholder when it is empty or about to be.
	unit, inUnit := tree.UnitOfFolder(path)
	mayVanish := !o.remote[path] && (!onRemote || o.remoteLosing[path])
	if !v.Traits.EmptyFolders && inUnit && o.localFiles[unit] && mayVanish {
		p.addFolderStep(state.MakeRemoteFolder, path)
		return folderOutcome{local: true, remote: true}
	}

	// No step is needed, but the record may be. It waits while the remote lacks a folder that it could
	// hold, as it would then read as a delete. It also waits until a file's record at the same path has
	// been dealt with.
	it := v.ItemAt(path)
	fileRecorded := it != nil && it.Record != nil
	if (onRemote || !v.Traits.EmptyFolders) && !fileRecorded {
		record := state.FolderRecord(folder)
		if !recorded || record != *v.RecordAt(path) {
			p.Records = append(p.Records, record)
		}
	}
	return folderOutcome{local: true, remote: onRemote}
}

// mergeMissingFolder decides a folder that is not here, and so is on the remote, recorded, or both.
func (p *Plan) mergeMissingFolder(v *state.Snapshot, path string, o occupancy) folderOutcome {
	onRemote := v.Listing.HasFolder(path)
	recorded := v.IsRecordedFolder(path)

	// The empty folders of a repository are part of it, and come and go only with its files.
	unit, inUnit := tree.UnitOfFolder(path)
	inUnhoardedUnit := inUnit && o.remote[unit] && !o.localFiles[unit]
	willBeEmpty := !o.remote[path] && !o.local[path]

	switch {
	case recorded && onRemote && willBeEmpty && !inUnhoardedUnit:
		// It was here, the user removed it, and the remote has nothing in it that the user did not see.
		p.addFolderStep(state.RemoveRemoteFolder, path)
		o.remoteLosing.AddParents(path)
		return folderOutcome{}

	case recorded && onRemote && !o.remoteSynced[path] && !o.local[path] && !inUnhoardedUnit:
		// The user removed it, and only ignored files keep it on the remote. Its record stays, so that a mount does not show
		// it again, but without the identity, which another folder may be given.
		if removed := (state.Record{Path: path, State: state.Folder}); removed != *v.RecordAt(path) {
			p.Records = append(p.Records, removed)
		}
		return folderOutcome{remote: true, onlyForLitter: true}

	case recorded:
		// It is gone from both sides, or it stays on the remote for the sake of what it holds there.
		p.Drops = append(p.Drops, path)
		return folderOutcome{remote: onRemote}

	case inUnhoardedUnit:
		return folderOutcome{remote: onRemote}

	case !o.remoteFiles[path] && !o.holderIsHere(v, path):
		// It is empty, and appears here with the unhoarded folder that it belongs to.
		return folderOutcome{remote: true}

	case !o.remote[path] && !v.Scan.HasFileAtOrAbove(path):
		// An empty folder was made on the remote. No fetch would bring it, and it takes no quota.
		p.addFolderStep(state.MakeLocalFolder, path)
		return folderOutcome{local: true, remote: true}

	default:
		// It holds unhoarded files, and appears here when one of them is fetched.
		return folderOutcome{remote: true}
	}
}

// separateFilesFromFolders finds where the plan would put a file on a remote folder, or a folder on a
// remote file. That is a conflict: the remote's side, hoarded or not, is moved away whole, and nothing
// else is done there until the next pass.
func (p *Plan) separateFilesFromFolders(v *state.Snapshot) {
	clashes := p.findKindClashes(v)
	clashing := tree.Set{}
	for path := range clashes {
		clashing[path] = true
	}
	p.dropStepsAndTheirUnits(func(step Step) bool { return clashing.Covers(step.Path) })
	for _, path := range slices.Sorted(maps.Keys(clashes)) {
		p.Steps = append(p.Steps, Step{Op: state.SetAside, Path: path, Set: clashes[path]})
	}
}

// findKindClashes returns, by path, the remote files and folders that stand in the plan's way.
func (p *Plan) findKindClashes(v *state.Snapshot) map[string]*conflictSet {
	leaving := map[string]bool{}
	for _, step := range SelectOps(p.Steps, state.DeleteRemote, state.RemoveRemoteFolder, state.MoveRemote) {
		leaving[step.Path] = true
	}

	clashes := map[string]*conflictSet{}
	for _, step := range SelectOps(p.Steps, state.Send, state.MakeRemoteFolder) {
		neededFolder := step.Path
		if step.Op == state.Send {
			neededFolder = tree.Parent(step.Path)
			if remoteFolderStays(v, step.Path, leaving) {
				members := state.PathsOf(v.Listing.FilesBelow(step.Path))
				clashes[step.Path] = &conflictSet{IsFolder: true, Members: members}
			}
		}
		file := v.Listing.FileAtOrAbove(neededFolder)
		if file != nil && !leaving[file.Path] {
			clashes[file.Path] = &conflictSet{Members: []string{file.Path}}
		}
	}
	return clashes
}

// remoteFolderStays reports whether the remote will have a folder at path once the leaving paths are
// gone. On a bucket, a folder goes with its last file.
func remoteFolderStays(v *state.Snapshot, path string, leaving map[string]bool) bool {
	if !v.Listing.HasFolder(path) || leaving[path] {
		return false
	}
	if v.Traits.EmptyFolders {
		return true
	}
	return slices.ContainsFunc(v.Listing.FilesBelow(path), func(file state.RemoteFile) bool {
		return !leaving[file.Path]
	})
}
