package plan

import (
	"slices"

	"hoard/internal/tree"
	"hoard/sync/state"
)

// An empty folder on the remote belongs to the nearest folder above it that holds files. It is here whenever that one
// is, so a project arrives with its empty folders, and leaves none behind.

// holderOf returns the nearest folder above an empty one that holds files, which may be the top.
func holderOf(folder string, holdingFiles tree.Set) string {
	for above := range tree.Lineage(tree.Parent(folder)) {
		if holdingFiles[above] {
			return above
		}
	}
	return ""
}

func foldersWithFiles(l *state.Listing) tree.Set {
	folders := tree.Set{}
	for i := range l.Files {
		folders.AddParents(l.Files[i].Path)
	}
	return folders
}

// EmptyFoldersArriving returns the steps that make the empty folders of those that some fetches bring here.
func EmptyFoldersArriving(v *state.Snapshot, fetches []Step) []Step {
	arriving := tree.Set{}
	for _, step := range fetches {
		arriving.AddParents(step.Path)
	}

	var steps []Step
	holdingFiles := foldersWithFiles(&v.Listing)
	for _, folder := range v.Listing.Folders {
		if holdingFiles[folder] || !arriving[holderOf(folder, holdingFiles)] {
			continue
		}
		_, inUnit := tree.UnitOfFolder(folder)
		// One that is recorded and not here was removed by the user.
		isKnown := v.Scan.FolderAt(folder) != nil || v.IsRecordedFolder(folder)
		if !inUnit && !isKnown && !v.Frozen.Covers(folder) && !v.Scan.HasFileAtOrAbove(folder) {
			steps = append(steps, Step{Op: state.MakeLocalFolder, Path: folder})
		}
	}
	return steps
}

// VacantFolders returns, sorted, what evictions have left of some folders: the local folders at or below them that hold no
// file, and that the remote has.
func VacantFolders(v *state.Snapshot, tops []string) []string {
	within := tree.Set{}
	for _, top := range tops {
		within[top] = true
	}

	staying := tree.Set{}
	for i := range v.Items {
		if v.Items[i].BelongsHere() {
			staying.AddParents(v.Items[i].Path)
		}
	}
	for _, opaque := range v.Scan.Opaque {
		staying.AddParents(opaque.Path)
	}

	var vacant []string
	awaitingRename := v.PendingDestinations()
	for _, folder := range slices.Backward(v.Scan.Folders) {
		path := folder.Path
		isSynced := v.Listing.HasFolder(path) && !v.Frozen.Covers(path) && !awaitingRename.Covers(path)

		// A unit that stays keeps its empty folders: without `refs`, git does not know its own repository.
		unitName, inUnit := tree.UnitOfFolder(path)
		isNeeded := staying[path] || inUnit && staying[unitName]

		// The mode of a folder is kept nowhere else, and the next fetch would make it again for others to read.
		holdsMode := folder.IsPrivate && !inUnit
		if isNeeded || holdsMode || !within.Covers(path) || !isSynced || folder.MountPoint {
			staying.AddParents(tree.Join(path, "."))
		} else {
			vacant = append(vacant, path)
		}
	}
	slices.Reverse(vacant)

	holdingFiles := foldersWithFiles(&v.Listing)
	return slices.DeleteFunc(vacant, func(folder string) bool {
		holder := holderOf(folder, holdingFiles)
		return !holdingFiles[folder] && (holder == "" || staying[holder])
	})
}
