package remote

import (
	"context"
	"errors"
	"slices"
	"strings"

	"hoard/internal/tree"
	"hoard/sync/remote/driver"
	"hoard/sync/state"
	"hoard/sync/trash"
)

// Callers see one trash. What an annex in "photos" holds as photos/.hoard/trash/<batch>/a is shown to them as
// .hoard/trash/<batch>/photos/a.

// shownName returns the name under which callers see something in the trash of an annex.
func shownName(name, folder string) string {
	batch, path, _ := strings.Cut(tree.Rebase(name, tree.Join(folder, trash.Folder), ""), "/")
	return tree.Join(trash.Folder+"/"+batch+"/"+folder, path)
}

// realName returns where something is that a listing showed under a name.
func (a *annexed) realName(name string) string {
	if found, isInAnnex := a.realNames.Load(name); isInAnnex {
		return found.(string)
	}
	return name
}

// show notes where something in the trash of an annex is, and returns the name to show it under.
func (a *annexed) show(name, folder string) string {
	shown := shownName(name, folder)
	a.realNames.Store(shown, name)
	return shown
}

func (a *annexed) List(ctx context.Context, folder string) (state.Listing, error) {
	listing, err := a.Remote.List(ctx, folder)
	if tree.Within(folder, trash.Folder) || folder == driver.Staging {
		return a.withAnnexedFiles(ctx, folder, listing, err)
	}
	return a.withoutAnnexes(listing, err)
}

func (a *annexed) ListFolder(ctx context.Context, folder string) (state.Listing, error) {
	return a.withoutAnnexes(a.Remote.ListFolder(ctx, folder))
}

func (a *annexed) withoutAnnexes(listing state.Listing, listErr error) (state.Listing, error) {
	folders, err := a.annexes.known()
	if listErr != nil || err != nil {
		return listing, errors.Join(listErr, err)
	}

	for _, folder := range folders {
		isOwn := func(name string) bool { return tree.Within(name, tree.Join(folder, tree.Reserved)) }
		listing.Folders = slices.DeleteFunc(listing.Folders, isOwn)
		listing.Files = slices.DeleteFunc(listing.Files, func(file state.RemoteFile) bool { return isOwn(file.Path) })
	}
	return listing, nil
}

// withAnnexedFiles adds what the annexes hold to a listing of the top's staging, or of some part of its trash.
func (a *annexed) withAnnexedFiles(
	ctx context.Context, wanted string, listing state.Listing, topErr error,
) (state.Listing, error) {
	if topErr != nil && !errors.Is(topErr, state.ErrAbsent) {
		return listing, topErr
	}
	folders, err := a.annexes.known()
	if err != nil {
		return listing, err
	}

	for _, folder := range folders {
		annexed, err := a.listAnnex(ctx, folder, wanted)
		if err != nil && !errors.Is(err, state.ErrAbsent) {
			return listing, err
		}
		listing.Files = append(listing.Files, annexed.Files...)
		listing.Folders = append(listing.Folders, annexed.Folders...)
	}
	if len(folders) > 0 && len(listing.Files)+len(listing.Folders) > 0 {
		// A file is in both places if a run stopped while it was being carried to the top.
		tree.Sort(listing.Files, state.RemotePath)
		listing.Files = slices.CompactFunc(listing.Files, func(a, b state.RemoteFile) bool { return a.Path == b.Path })
		return listing, nil
	}
	return listing, topErr
}

func (a *annexed) listAnnex(ctx context.Context, folder, wanted string) (state.Listing, error) {
	if wanted == driver.Staging {
		return a.Remote.List(ctx, tree.Join(folder, driver.Staging))
	}

	whole, err := a.Remote.List(ctx, tree.Join(folder, trash.Folder))
	var shown state.Listing
	for _, file := range whole.Files {
		file.Path = a.show(file.Path, folder)
		if tree.Within(file.Path, wanted) {
			shown.Files = append(shown.Files, file)
		}
	}
	for _, inner := range whole.Folders {
		name := a.show(inner, folder)
		if tree.Within(name, wanted) && name != wanted {
			shown.Folders = append(shown.Folders, name)
		}
	}
	return shown, err
}

func (a *annexed) Stat(ctx context.Context, name string) (state.RemoteFile, error) {
	file, err := a.Remote.Stat(ctx, a.realName(name))
	if err == nil {
		file.Path = name
	}
	return file, err
}

func (a *annexed) Open(ctx context.Context, name string, offset int64) (state.Download, error) {
	download, err := a.Remote.Open(ctx, a.realName(name), offset)
	download.File.Path = name
	return download, err
}

func (a *annexed) Remove(ctx context.Context, name string) error {
	return a.Remote.Remove(ctx, a.realName(name))
}

func (a *annexed) RemoveFolder(ctx context.Context, name string) error {
	return a.Remote.RemoveFolder(ctx, a.realName(name))
}
