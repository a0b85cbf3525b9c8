package apply

import (
	"context"
	"errors"
	"slices"

	"hoard/internal/tree"
	"hoard/sync/state"
)

// moveFolder moves everything in one remote folder to another, in one step where it can. Otherwise it
// goes file by file, and a file whose new name is taken stays where it is.
func (m mover) moveFolder(ctx context.Context, from, to string) error {
	err := errors.ErrUnsupported
	if !tree.Within(to, from) {
		err = m.Remote.MoveFolder(ctx, from, to)
	}
	if mayHaveHappened(err) {
		m.logWriter.carryAttributesOfFolder(from, to, err == nil)
	}
	if !errors.Is(err, errors.ErrUnsupported) {
		return err
	}

	source, err := m.Remote.List(ctx, from)
	if errors.Is(err, state.ErrAbsent) {
		return nil
	}
	if err != nil {
		return err
	}
	destination, err := m.Remote.List(ctx, to)
	if err != nil && !errors.Is(err, state.ErrAbsent) {
		return err
	}
	destination.Sort()

	source.Files = slices.DeleteFunc(source.Files, func(file state.RemoteFile) bool { return !state.IsMovedBy(file.Path, from, to) })
	source.Folders = slices.DeleteFunc(source.Folders, func(folder string) bool { return !state.IsMovedBy(folder, from, to) })
	source.Sort()

	move := folderMove{mover: m, from: from, to: to, source: source, destination: destination}
	return move.run(ctx)
}

// folderMove is a remote folder that is being moved file by file.
type folderMove struct {
	mover       mover
	from        string
	to          string
	source      state.Listing
	destination state.Listing

	// staying is the units of which some file cannot move. All of such a unit stays, because one
	// repository must not be merged into another.
	staying tree.Set
}

func (f *folderMove) run(ctx context.Context) error {
	f.findBlockedUnits()
	cordoned, err := f.cordonUnits(ctx)
	if err != nil {
		return err
	}
	if err := f.moveFiles(ctx); err != nil {
		return err
	}
	// The cordons go before the folders that hold them can.
	for _, unit := range cordoned {
		if err := f.mover.cordons.remove(ctx, unit); err != nil {
			return err
		}
	}
	return f.moveFolders(ctx)
}

// cordonUnits cordons both ends of each unit that moves, since each is partial for a time. It returns the cordons that
// the move must take away again, and keeps them from being moved.
func (f *folderMove) cordonUnits(ctx context.Context) ([]string, error) {
	var units []string
	for _, file := range f.source.Files {
		unit, isFolder := tree.Unit(file.Path)
		hasJournal := unit != file.Path && (f.source.FileAt(unit) != nil || f.destination.FileAt(f.newName(unit)) != nil)
		if (isFolder || hasJournal) && tree.Within(unit, f.from) && !f.staying[unit] {
			units = append(units, unit)
		}
	}
	slices.Sort(units)

	var cordoned []string
	for _, unit := range slices.Compact(units) {
		ends := []string{unit, f.newName(unit)}
		if f.mover.isSameName(f.from, f.to) {
			ends = ends[:1]
		}
		for _, end := range ends {
			if _, err := f.mover.cordons.put(ctx, end, ""); err != nil {
				return nil, err
			}
			if end != f.mover.keepCordoned {
				cordoned = append(cordoned, end)
			}
		}
	}

	// An earlier attempt's cordons are among the files. They stay until their units are whole.
	own := tree.Set{}
	for _, current := range f.mover.cordons.records.all() {
		cordon := tree.CordonOf(current.Path)
		own[cordon] = current.Sending
		isLeftOver := current.Sending && f.source.FileAt(cordon) != nil && !slices.Contains(cordoned, current.Path)
		if isLeftOver && !f.staying[current.Path] {
			cordoned = append(cordoned, current.Path)
		}
	}
	f.source.Files = slices.DeleteFunc(f.source.Files, func(file state.RemoteFile) bool { return own[file.Path] })
	return cordoned, nil
}

func (f *folderMove) newName(name string) string {
	return tree.Rebase(name, f.from, f.to)
}

func (f *folderMove) findBlockedUnits() {
	f.staying = tree.Set{}
	if f.mover.isSameName(f.from, f.to) {
		return
	}
	for _, file := range f.source.Files {
		newName := f.newName(file.Path)
		existing := f.destination.FileAt(newName)
		alreadyCopied := existing != nil && existing.ProvesEqual(file.Version)
		if f.destination.Blocks(newName) && !alreadyCopied {
			unit, _ := tree.Unit(file.Path)
			f.staying[unit] = true
		}
	}
}

func (f *folderMove) moveFiles(ctx context.Context) error {
	return f.mover.Parallel(ctx, len(f.source.Files), func(ctx context.Context, i int) error {
		file := f.source.Files[i]
		newName := f.newName(file.Path)
		unit, _ := tree.Unit(file.Path)
		switch {
		case f.staying[unit]:
			return nil
		case f.mover.isSameName(f.from, f.to) || f.destination.FileAt(newName) == nil:
			return f.mover.moveIfFree(ctx, file.Path, newName)
		default:
			// The same content is there already. On this remote a move is a copy and a delete, and an
			// earlier run stopped between the two.
			return f.mover.deleteIfAsSeen(ctx, file.Path, file.Version)
		}
	})
}

// moveFolders makes each folder at its new name, so that empty ones move too, and removes the old one.
func (f *folderMove) moveFolders(ctx context.Context) error {
	folders := slices.Concat(f.source.Folders, []string{f.from})
	slices.Sort(folders)
	for _, folder := range slices.Backward(folders) {
		newName := f.newName(folder)
		if f.staying.Covers(folder) || f.destination.FileAtOrAbove(newName) != nil || !f.mover.Snapshot.RemoteCanHoldEmpty(folder) {
			continue
		}
		if f.mover.Snapshot.Traits.EmptyFolders || len(f.source.FilesBelow(folder)) == 0 && folder != f.from {
			if err := f.mover.Remote.MakeFolder(ctx, newName); err != nil {
				return err
			}
		}
		// A folder stays if a file stayed in it.
		err := f.mover.Remote.RemoveFolder(ctx, folder)
		if err != nil && !errors.Is(err, state.ErrNotEmpty) {
			return err
		}
	}
	return nil
}
