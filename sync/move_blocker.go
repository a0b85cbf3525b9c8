package sync

import (
	"context"
	"errors"
	"slices"

	"hoard/internal/tree"
)

// In the mount, the new name of a queued rename was free, or held something that the user replaced. The remote may still
// have that, since deletes of hoarded files and of folders are not queued, or it may have gained something since. The
// later steps assume that the rename was made, so whatever is in the way has to go. view.showCleared shows the same.

// clearDestination frees the new name of a queued rename. It must be called only while the source is still on the remote,
// since afterwards the name holds what was moved. source is the version of the file that is to move, or zero for a folder.
func (m mover) clearDestination(ctx context.Context, listing *Listing, action Action, source Version) error {
	if action.queued == nil || m.isSameName(listing.nameOf(action.Path), listing.nameOf(action.To)) {
		return nil
	}
	baseline, err := m.baseline.journal.Baseline()
	if err != nil {
		return asJournalError(err)
	}

	for path := range tree.Lineage(action.To) {
		if path != action.To && listing.file(path) == nil {
			continue
		}
		record := tree.Find(baseline.Records, path, recordPath)
		if err := m.clearFile(ctx, listing, path, record, source); err != nil {
			return err
		}
	}
	if err := m.clearFolder(ctx, listing, action); err != nil {
		return err
	}

	var ended []Record
	for _, record := range baseline.Records {
		if isClearedBy(record, action.queued) {
			ended = append(ended, record.vacated())
		}
	}
	return m.baseline.save(ended...)
}

// clearForFolder is clearDestination for the rename of a folder, which an earlier run may have made already.
func (m mover) clearForFolder(ctx context.Context, listing *Listing, action Action) error {
	if action.queued == nil {
		return nil
	}
	// Unless a rename is what put it there, the listing tells.
	isThere := listing.hasFolder(action.Path)
	if !isThere {
		source, err := m.remote.List(ctx, listing.nameOf(action.Path))
		if err != nil && !errors.Is(err, ErrAbsent) {
			return err
		}
		isThere = err == nil && (m.view.traits.EmptyFolders || len(source.Files) > 0)
	}
	if !isThere {
		return nil
	}
	return m.clearDestination(ctx, listing, action, Version{})
}

// isClearedBy reports whether a record describes something that had the new name of a rename before it.
func isClearedBy(record Record, rename *Queued) bool {
	if record.State == Absent || tree.Within(record.Path, rename.Path) {
		return false
	}
	return record.Path == rename.To || record.State == Folder && tree.Within(record.Path, rename.To)
}

// clearFile trashes a remote file if this machine had that version, or the file that takes its place is the same.
// Otherwise it makes it the copy of a conflict.
func (m mover) clearFile(ctx context.Context, listing *Listing, path string, record *Record, source Version) error {
	name := listing.nameOf(path)
	existing, err := m.remote.Stat(ctx, name)
	if errors.Is(err, ErrAbsent) {
		return nil
	}
	if err != nil {
		return err
	}

	if existing.provesEqual(source) {
		// Where a move is a copy and a delete, an earlier run may have stopped between the two.
		return m.remote.Trash(ctx, name)
	}
	if record != nil && record.State == Present {
		_, err := m.verifier.confirmRemote(ctx, name, record.Remote, record.Sum)
		if err == nil {
			return m.remote.Trash(ctx, name)
		}
		if !errors.Is(err, ErrChanged) {
			return err
		}
	}
	return m.moveIfFree(ctx, name, m.nameAside(listing, path))
}

func (m mover) nameAside(listing *Listing, path string) string {
	return listing.nameOf(ConflictName(path, m.now(), listing.blocks))
}

// clearFolder removes the empty folders at and below the new name. Files that are left there are set aside for a file.
// For a folder they stay beside its files, unless they have the same names.
func (m mover) clearFolder(ctx context.Context, listing *Listing, action Action) error {
	if !listing.hasFolder(action.To) && !m.isBelowEarlierStep(action) {
		return nil
	}
	name := listing.nameOf(action.To)
	left, err := m.remote.List(ctx, name)
	if errors.Is(err, ErrAbsent) {
		return nil
	}
	if err != nil {
		return err
	}

	left.sort()
	for _, folder := range slices.Backward(slices.Concat([]string{name}, left.Folders)) {
		if len(left.filesBelow(folder)) > 0 {
			continue
		}
		if err := m.remote.RemoveFolder(ctx, folder); err != nil && !errors.Is(err, ErrNotEmpty) {
			return err
		}
	}
	switch {
	case len(left.Files) == 0:
		return nil
	case action.queued.IsFolder:
		return m.clearNamesakes(ctx, listing, action, &left)
	default:
		return m.moveFolder(ctx, name, m.nameAside(listing, action.To))
	}
}

// clearNamesakes makes conflicts of what is left at a folder's new name, as far as its files need the room.
func (m mover) clearNamesakes(ctx context.Context, listing *Listing, action Action, left *Listing) error {
	from := listing.nameOf(action.Path)
	to := listing.nameOf(action.To)
	source, err := m.remote.List(ctx, from)
	if err != nil && !errors.Is(err, ErrAbsent) {
		return err
	}
	source.sort()
	if m.isPartlyMoved(left) {
		return nil
	}

	namesakes, canMerge := findNamesakes(&source, left, from, to)
	if !canMerge {
		return m.moveFolder(ctx, to, m.nameAside(listing, action.To))
	}
	for _, name := range namesakes {
		if err := m.moveIfFree(ctx, name, ConflictName(name, m.now(), left.blocks)); err != nil {
			return err
		}
	}
	return nil
}

// isPartlyMoved reports whether a folder's new name has this machine's marker, which shows that an earlier run began to
// move a unit there. What the name holds is then the folder's own.
func (m mover) isPartlyMoved(destination *Listing) bool {
	return slices.ContainsFunc(m.view.states.all(), func(state UnitRecord) bool {
		return state.Sending && destination.file(tree.MarkerOf(state.Path)) != nil
	})
}

// findNamesakes compares a folder that is to be renamed with what its new name holds, and returns the files there that
// must be set aside. The two cannot be merged at all if a file meets a folder, or a unit meets another. Two checkouts would
// otherwise be mixed.
func findNamesakes(source, destination *Listing, from, to string) (namesakes []string, canMerge bool) {
	for _, file := range source.filesBelow(from) {
		newName := tree.Rebase(file.Path, from, to)
		existing := destination.file(newName)
		isCopied := existing != nil && existing.provesEqual(file.Version)

		switch {
		case !isMovedBy(file.Path, from, to), tree.IsOwn(file.Path), isCopied, !destination.blocks(newName):
		case existing != nil && source.standsAlone(file.Path) && destination.standsAlone(newName):
			namesakes = append(namesakes, newName)
		default:
			return nil, false
		}
	}
	return namesakes, true
}

// standsAlone reports whether a listed file is no part of a unit.
func (l *Listing) standsAlone(path string) bool {
	unit, isFolder := tree.Unit(path)
	hasJournal := slices.ContainsFunc(tree.JournalSuffixes, func(suffix string) bool { return l.file(path+suffix) != nil })
	return unit == path && !isFolder && !hasJournal
}

// isBelowEarlierStep reports whether another step may have made a folder at the new name since the remote was listed.
func (m mover) isBelowEarlierStep(action Action) bool {
	return slices.ContainsFunc(m.view.pending, func(other Action) bool {
		touches := tree.Within(action.To, other.To) || tree.Within(other.To, action.To)
		return other.queued != action.queued && other.To != "" && touches
	})
}

// showCleared shows the new name of a queued rename as clearDestination will leave it.
func (v *view) showCleared(rename *Queued) {
	if !v.Listing.has(rename.Path) {
		return
	}

	cleared := tree.Set{}
	for path := range tree.Lineage(rename.To) {
		if v.Listing.file(path) != nil {
			cleared[path] = true
		}
	}
	canMerge := false
	if rename.IsFolder {
		var namesakes []string
		namesakes, canMerge = findNamesakes(&v.Listing, &v.Listing, rename.Path, rename.To)
		for _, path := range namesakes {
			cleared[path] = true
		}
	}

	folders := tree.Below(v.Listing.Folders, rename.To, tree.Itself)
	if v.Listing.hasFolder(rename.To) {
		folders = slices.Concat([]string{rename.To}, folders)
	}
	for _, folder := range folders {
		if !canMerge || len(v.Listing.filesBelow(folder)) == 0 {
			cleared[folder] = true
		}
	}
	if !canMerge {
		for _, file := range v.Listing.filesBelow(rename.To) {
			cleared[file.Path] = true
		}
	}

	v.removeFromListing(cleared)
	v.Records = slices.DeleteFunc(slices.Clone(v.Records), func(record Record) bool { return isClearedBy(record, rename) })
}
