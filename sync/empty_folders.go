package sync

import (
	"context"
	"slices"

	"hoard/internal/tree"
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

func (l *Listing) foldersWithFiles() tree.Set {
	folders := tree.Set{}
	for i := range l.Files {
		folders.AddParents(l.Files[i].Path)
	}
	return folders
}

// emptyFoldersArriving returns the steps that make the empty folders of those that some fetches bring here.
func (v *view) emptyFoldersArriving(fetches []Action) []Action {
	arriving := tree.Set{}
	for _, action := range fetches {
		arriving.AddParents(action.Path)
	}

	var actions []Action
	holdingFiles := v.Listing.foldersWithFiles()
	for _, folder := range v.Listing.Folders {
		if holdingFiles[folder] || !arriving[holderOf(folder, holdingFiles)] {
			continue
		}
		_, inUnit := tree.UnitOfFolder(folder)
		// One that is recorded and not here was removed by the user.
		isKnown := v.scan.folder(folder) != nil || v.isRecordedFolder(folder)
		if !inUnit && !isKnown && !v.frozen.Covers(folder) && !v.scan.hasFileAtOrAbove(folder) {
			actions = append(actions, Action{Op: MakeLocalFolder, Path: folder})
		}
	}
	return actions
}

// EvictFolders removes what evictions have left of some folders: the local folders at or below them that hold no file,
// and that the remote has. They stay on the remote.
func (e *Engine) EvictFolders(ctx context.Context, tops []string) error {
	if len(tops) == 0 || e.DryRun {
		return nil
	}
	v, err := e.viewToChange(ctx)
	if err != nil {
		return err
	}
	folders := v.vacantFolders(tops)
	if len(folders) == 0 {
		return nil
	}

	// The records go first. A folder that is recorded and missing would be taken for the user's delete.
	e.cache.view = nil
	if err := e.env().baseline.drop(folders...); err != nil {
		return err
	}
	for _, folder := range slices.Backward(folders) {
		// A folder that has gained a file refuses to go. Any that stays is recorded again by the next run.
		_ = e.Local.RemoveFolder(folder)
	}
	return nil
}

// vacantFolders returns, sorted, the folders that EvictFolders removes.
func (v *view) vacantFolders(tops []string) []string {
	within := tree.Set{}
	for _, top := range tops {
		within[top] = true
	}

	staying := tree.Set{}
	for i := range v.items {
		if v.items[i].isHeld() {
			staying.AddParents(v.items[i].path)
		}
	}
	for _, opaque := range v.scan.Opaque {
		staying.AddParents(opaque.Path)
	}

	var vacant []string
	awaitingRename := v.pendingDestinations()
	for _, folder := range slices.Backward(v.scan.Folders) {
		path := folder.Path
		isSynced := v.Listing.hasFolder(path) && !v.frozen.Covers(path) && !awaitingRename.Covers(path)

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

	holdingFiles := v.Listing.foldersWithFiles()
	return slices.DeleteFunc(vacant, func(folder string) bool {
		holder := holderOf(folder, holdingFiles)
		return !holdingFiles[folder] && (holder == "" || staying[holder])
	})
}
