package local

import (
	"context"
	"errors"
	"io/fs"
	"slices"

	"hoard/internal/tree"
	"hoard/sync/local/handle"
	"hoard/sync/state"
)

// MoveFolder implements state.Local. It makes the folders above the destination.
func (m *mover) MoveFolder(from, to string) error {
	if _, err := m.root.StatFolder(from); err != nil {
		return changedIfAbsent(err)
	}
	if tree.Within(to, from) || tree.Within(from, to) {
		return errors.ErrUnsupported
	}

	if m.BeforeMove != nil {
		m.BeforeMove(to)
	}
	if err := m.renameOverSkeleton(from, to); err != nil {
		return markChanged(err)
	}
	return m.root.FlushNames([]string{from, to})
}

// TrashFolder implements state.Local. A folder that is gone gives state.ErrChanged.
func (r *remover) TrashFolder(path string, expected []state.LocalFile) error {
	scan, err := r.reader.ScanFolder(context.Background(), path)
	if err != nil {
		return changedIfAbsent(err)
	}
	if holdsMountPoint(scan) {
		// The mount would go along, and emptying the trash would then empty that too.
		return errors.ErrUnsupported
	}
	for _, file := range scan.Files {
		if r.reader.OpenForWriting(file.Path) {
			return state.ErrInUse
		}
	}
	if !holdsFiles(scan, path, path, expected) {
		return state.ErrChanged
	}

	place, err := r.batches.TrashName(path)
	if err != nil {
		return err
	}
	if err := r.mover.MoveFolder(path, place); err != nil {
		return err
	}

	// A program may have saved between the look and the rename. Its work must not be left in the trash.
	scan, err = r.reader.ScanFolder(context.Background(), place)
	if err == nil && holdsFiles(scan, path, place, expected) {
		return nil
	}
	return errors.Join(state.ErrChanged, r.mover.MoveFolder(place, path))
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
func (m *mover) renameOverSkeleton(from, to string) error {
	err := m.root.renameFolder(from, to)
	if !errors.Is(err, fs.ErrExist) {
		return err
	}

	cleared, err := m.clearSkeleton(to)
	if err == nil {
		err = m.root.renameFolder(from, to)
	}
	if err == nil {
		return nil
	}

	// A folder that stayed missing would pass for the user's delete.
	for _, folder := range cleared {
		err = errors.Join(err, m.root.MakeFolder(folder))
	}
	return err
}

// clearSkeleton removes a folder that holds nothing but folders. It returns fs.ErrExist if path holds
// anything else. Even with an error, it returns the folders that it removed.
func (m *mover) clearSkeleton(path string) ([]string, error) {
	scan, err := m.reader.ScanFolder(context.Background(), path)
	if errors.Is(err, state.ErrAbsent) || errors.Is(err, handle.ErrSymlink) {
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
		err := m.root.RemoveFolder(folder)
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
