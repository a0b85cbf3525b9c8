package local

import (
	"context"
	"errors"
	"io/fs"
	"slices"
	"syscall"

	"hoard/internal/tree"
	"hoard/sync/state"
)

// MoveFolder implements state.Local. It makes the folders above the destination.
func (f *Folder) MoveFolder(from, to string) error {
	if _, err := f.StatFolder(from); err != nil {
		return changedIfAbsent(err)
	}
	if tree.Within(to, from) || tree.Within(from, to) {
		return errors.ErrUnsupported
	}

	if f.BeforeMove != nil {
		f.BeforeMove(to)
	}
	if err := f.renameOverSkeleton(from, to); err != nil {
		return markChanged(err)
	}
	return f.FlushNames([]string{from, to})
}

// TrashFolder implements state.Local. A folder that is gone gives state.ErrChanged.
func (f *Folder) TrashFolder(path string, expected []state.LocalFile) error {
	scan, err := f.ScanFolder(context.Background(), path)
	if err != nil {
		return changedIfAbsent(err)
	}
	if holdsMountPoint(scan) {
		// The mount would go along, and emptying the trash would then empty that too.
		return errors.ErrUnsupported
	}
	for _, file := range scan.Files {
		if f.OpenForWriting(file.Path) {
			return state.ErrInUse
		}
	}
	if !holdsFiles(scan, path, path, expected) {
		return state.ErrChanged
	}

	place, err := f.TrashName(path)
	if err != nil {
		return err
	}
	if err := f.MoveFolder(path, place); err != nil {
		return err
	}

	// A program may have saved between the look and the rename. Its work must not be left in the trash.
	scan, err = f.ScanFolder(context.Background(), place)
	if err == nil && holdsFiles(scan, path, place, expected) {
		return nil
	}
	return errors.Join(state.ErrChanged, f.MoveFolder(place, path))
}

// holdsFiles reports whether the scan of a folder from path, which is now at place, shows just the expected files.
func holdsFiles(scan state.Scan, path, place string, expected []state.LocalFile) bool {
	stamps := make(map[string]state.Stamp, len(expected))
	for _, file := range expected {
		stamps[file.Path] = file.Stamp
	}
	return len(scan.Files) == len(stamps) && !slices.ContainsFunc(scan.Files, func(file state.LocalFile) bool {
		stamp, isExpected := stamps[tree.Rebase(file.Path, place, path)]
		return !isExpected || stamp != file.Stamp
	})
}

// renameOverSkeleton renames a folder to a path that holds nothing, or only folders with no files. It
// returns fs.ErrExist if anything else is there.
func (f *Folder) renameOverSkeleton(from, to string) error {
	err := f.renameFolder(from, to)
	if !errors.Is(err, fs.ErrExist) {
		return err
	}

	cleared, err := f.clearSkeleton(to)
	if err == nil {
		err = f.renameFolder(from, to)
	}
	if err == nil {
		return nil
	}

	// A folder that stayed missing would pass for the user's delete.
	for _, folder := range cleared {
		err = errors.Join(err, f.MakeFolder(folder))
	}
	return err
}

// renameFolder is Rename, but gives errors.ErrUnsupported for a mount point too.
func (f *Folder) renameFolder(from, to string) error {
	err := f.Rename(from, to)
	if errors.Is(err, syscall.EBUSY) {
		return errors.Join(errors.ErrUnsupported, err)
	}
	return err
}

// clearSkeleton removes a folder that holds nothing but folders. It returns fs.ErrExist if path holds
// anything else. Even with an error, it returns the folders that it removed.
func (f *Folder) clearSkeleton(path string) ([]string, error) {
	scan, err := f.ScanFolder(context.Background(), path)
	if errors.Is(err, state.ErrAbsent) || errors.Is(err, errSymlink) {
		return nil, fs.ErrExist // The callers have found something there, so it is no folder.
	}
	if err != nil {
		return nil, err
	}
	if len(scan.Files) > 0 || len(scan.Opaque) > 0 || holdsMountPoint(scan) {
		return nil, fs.ErrExist
	}

	folders := []string{path}
	for _, folder := range scan.Folders {
		folders = append(folders, folder.Path)
	}
	slices.Sort(folders)

	// In reverse order a folder comes after everything in it.
	var cleared []string
	for _, folder := range slices.Backward(folders) {
		err := f.RemoveFolder(folder)
		if errors.Is(err, state.ErrNotEmpty) {
			return cleared, fs.ErrExist
		}
		if err != nil {
			return cleared, err
		}
		cleared = append(cleared, folder)
	}
	return cleared, nil
}

func holdsMountPoint(scan state.Scan) bool {
	return slices.ContainsFunc(scan.Folders, func(folder state.LocalFolder) bool { return folder.MountPoint })
}

func changedIfAbsent(err error) error {
	if errors.Is(err, state.ErrAbsent) {
		return state.ErrChanged
	}
	return err
}
