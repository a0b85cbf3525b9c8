package sync

import (
	"context"
	"errors"
	"slices"

	"hoard/internal/tree"
)

// moveFolder moves everything in one remote folder to another, in one step where it can. Otherwise it
// goes file by file, and a file whose new name is taken stays where it is.
func (m mover) moveFolder(ctx context.Context, from, to string) error {
	err := errors.ErrUnsupported
	if !tree.Within(to, from) {
		err = m.remote.MoveFolder(ctx, from, to)
	}
	if mayHaveHappened(err) {
		m.carryAttributesOfFolder(from, to, err == nil)
	}
	if !errors.Is(err, errors.ErrUnsupported) {
		return err
	}

	source, err := m.remote.List(ctx, from)
	if errors.Is(err, ErrAbsent) {
		return nil
	}
	if err != nil {
		return err
	}
	destination, err := m.remote.List(ctx, to)
	if err != nil && !errors.Is(err, ErrAbsent) {
		return err
	}
	destination.sort()

	source.Files = slices.DeleteFunc(source.Files, func(file RemoteFile) bool { return !isMovedBy(file.Path, from, to) })
	source.Folders = slices.DeleteFunc(source.Folders, func(folder string) bool { return !isMovedBy(folder, from, to) })
	source.sort()

	move := folderMove{mover: m, from: from, to: to, source: source, destination: destination}
	return move.run(ctx)
}

// folderMove is a remote folder that is being moved file by file.
type folderMove struct {
	mover       mover
	from        string
	to          string
	source      Listing
	destination Listing

	// staying is the units of which some file cannot move. All of such a unit stays, because one
	// repository must not be merged into another.
	staying tree.Set
}

func (f *folderMove) run(ctx context.Context) error {
	f.findBlockedUnits()
	marked, err := f.markUnits(ctx)
	if err != nil {
		return err
	}
	if err := f.moveFiles(ctx); err != nil {
		return err
	}
	// The markers go before the folders that hold them can.
	for _, unit := range marked {
		if err := f.mover.markers().remove(ctx, unit); err != nil {
			return err
		}
	}
	return f.moveFolders(ctx)
}

// markUnits marks both ends of each unit that moves, since each is partial for a time. It returns the markers that
// the move must take away again, and keeps them from being moved.
func (f *folderMove) markUnits(ctx context.Context) ([]string, error) {
	var units []string
	for _, file := range f.source.Files {
		unit, isFolder := tree.Unit(file.Path)
		hasJournal := unit != file.Path && (f.source.file(unit) != nil || f.destination.file(f.newName(unit)) != nil)
		if (isFolder || hasJournal) && tree.Within(unit, f.from) && !f.staying[unit] {
			units = append(units, unit)
		}
	}
	slices.Sort(units)

	var marked []string
	for _, unit := range slices.Compact(units) {
		ends := []string{unit, f.newName(unit)}
		if f.mover.isSameName(f.from, f.to) {
			ends = ends[:1]
		}
		for _, end := range ends {
			if _, err := f.mover.markers().put(ctx, end); err != nil {
				return nil, err
			}
			if end != f.mover.keepMarked {
				marked = append(marked, end)
			}
		}
	}

	// An earlier attempt's markers are among the files. They stay until their units are whole.
	own := tree.Set{}
	for _, state := range f.mover.view.states.all() {
		marker := tree.MarkerOf(state.Path)
		own[marker] = state.Sending
		isLeftOver := state.Sending && f.source.file(marker) != nil && !slices.Contains(marked, state.Path)
		if isLeftOver && !f.staying[state.Path] {
			marked = append(marked, state.Path)
		}
	}
	f.source.Files = slices.DeleteFunc(f.source.Files, func(file RemoteFile) bool { return own[file.Path] })
	return marked, nil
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
		existing := f.destination.file(newName)
		alreadyCopied := existing != nil && existing.provesEqual(file.Version)
		if f.destination.blocks(newName) && !alreadyCopied {
			unit, _ := tree.Unit(file.Path)
			f.staying[unit] = true
		}
	}
}

func (f *folderMove) moveFiles(ctx context.Context) error {
	return f.mover.parallel(ctx, len(f.source.Files), func(ctx context.Context, i int) error {
		file := f.source.Files[i]
		newName := f.newName(file.Path)
		unit, _ := tree.Unit(file.Path)
		switch {
		case f.staying[unit]:
			return nil
		case f.mover.isSameName(f.from, f.to) || f.destination.file(newName) == nil:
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
		if f.staying.Covers(folder) || f.destination.fileAtOrAbove(newName) != nil || !f.mover.view.remoteCanHoldEmpty(folder) {
			continue
		}
		if f.mover.view.traits.EmptyFolders || len(f.source.filesBelow(folder)) == 0 && folder != f.from {
			if err := f.mover.remote.MakeFolder(ctx, newName); err != nil {
				return err
			}
		}
		// A folder stays if a file stayed in it.
		err := f.mover.remote.RemoveFolder(ctx, folder)
		if err != nil && !errors.Is(err, ErrNotEmpty) {
			return err
		}
	}
	return nil
}

// remoteMove is a move of a file or folder, by its paths and by the remote's spelling of them.
type remoteMove struct {
	from     string
	to       string
	fromName string
	toName   string

	// isByContent says that the move was found by the files alone, so the local folders at to may be other ones.
	isByContent bool
}

// moveRecords makes the baseline follow a move on the remote. It goes by where the files now are, since
// some may have stayed. A file that is at neither name loses its baseline, and so is sent afresh.
func (m mover) moveRecords(ctx context.Context, move remoteMove) error {
	arrived, err := m.remoteFilesAt(ctx, move.toName)
	if err != nil {
		return err
	}
	var stayed map[string]bool
	if !m.isSameName(move.fromName, move.toName) {
		stayed, err = m.remoteFilesAt(ctx, move.fromName)
		if err != nil {
			return err
		}
	}
	baseline, err := m.baseline.journal.Baseline()
	if err != nil {
		return asJournalError(err)
	}

	var ended, started, topFolder []Record
	for _, old := range baseline.Records {
		if !isMovedBy(old.Path, move.from, move.to) {
			continue
		}
		relative := nameKey(tree.Rebase(old.Path, move.from, ""), false)
		moved := old
		moved.Path = tree.Rebase(old.Path, move.from, move.to)
		if old.State == Folder && move.isByContent {
			// The old folder may still be here, empty, and would then look like a rename back.
			moved.Local.Identity = Identity{}
		}

		switch {
		case old.State == Folder && old.Path == move.from:
			topFolder = []Record{old.absent(), moved}
		case old.State != Folder && stayed[relative]:
			// The record stays with its file.
		case old.State == Folder || arrived[relative]:
			ended = append(ended, old.vacated())
			started = append(started, moved)
		default:
			ended = append(ended, old.vacated())
		}
	}
	if err := m.baseline.save(slices.Concat(ended, started)...); err != nil {
		return err
	}
	// The folder's own record goes last, so that a run which follows a crash sees the rename again.
	return m.baseline.save(topFolder...)
}

// remoteFilesAt returns the files at or below a remote name, as name keys relative to it.
func (m mover) remoteFilesAt(ctx context.Context, name string) (map[string]bool, error) {
	_, err := m.remote.Stat(ctx, name)
	if err == nil {
		return map[string]bool{"": true}, nil
	}
	if !errors.Is(err, ErrAbsent) {
		return nil, err
	}

	listing, err := m.remote.List(ctx, name)
	if err != nil && !errors.Is(err, ErrAbsent) {
		return nil, err
	}
	files := map[string]bool{}
	for _, file := range listing.Files {
		files[nameKey(tree.Rebase(file.Path, name, ""), false)] = true
	}
	return files, nil
}
