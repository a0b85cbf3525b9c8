package state

import (
	"slices"

	"hoard/internal/tree"
)

// In the mount, the new name of a queued rename was free, or held something that the user replaced. The remote may still
// have that, since deletes of hoarded files and of folders are not queued, or it may have gained something since. Later
// steps assume that the rename was made, so whatever is in the way has to go.

// Obstacles is what must leave the new name of a rename. No file of it is lost: the executor trashes one that this
// machine has had, and makes any other the copy of a conflict.
type Obstacles struct {
	// Files stand at the new name, or where one of its folders must be.
	Files []string
	// EmptyFolders lie at or below the new name, and hold no file. Each comes before the one that holds it.
	EmptyFolders []string
	// Namesakes lie below the new name of a folder, and have the names of its files. Other files there stay beside those.
	Namesakes []string
	// IsWhole says that the folder at the new name must go with all that it holds, because it cannot be merged.
	IsWhole bool
}

// Apply makes the tree show a step as done. It costs by the number of entries at the step's two names. Each moved file
// keeps in Name what the remote calls it now.
func (t *Tree[Note]) Apply(step Queued) {
	if step.IsDelete() {
		t.unlist(step.Path)
		return
	}
	if !step.IsFound && t.At(step.Path).IsListed() {
		t.clear(step)
	}
	t.move(step.Path, step.To)
}

// InTheWay returns the obstacles to a queued rename.
func (t *Tree[Note]) InTheWay(rename Queued) Obstacles {
	var found Obstacles
	for path := range tree.Lineage(rename.To) {
		if t.HasFile(path) {
			found.Files = append(found.Files, path)
		}
	}
	holdingFiles := tree.Set{}
	for entry := range t.Within(rename.To) {
		if entry.IsFile {
			holdingFiles.AddParents(entry.File.Path)
		}
		if entry.IsFolder {
			found.EmptyFolders = append(found.EmptyFolders, entry.File.Path)
		}
	}
	found.EmptyFolders = slices.DeleteFunc(found.EmptyFolders, func(folder string) bool { return holdingFiles[folder] })
	slices.Sort(found.EmptyFolders)
	slices.Reverse(found.EmptyFolders)

	found.IsWhole = holdingFiles[rename.To]
	if found.IsWhole && rename.IsFolder {
		var canMerge bool
		found.Namesakes, canMerge = t.namesakes(rename.Path, rename.To)
		found.IsWhole = !canMerge
	}
	return found
}

// namesakes compares a folder that is to be renamed with what its new name holds. The two cannot be merged at all if a
// file meets a folder, or a unit meets another. Two checkouts would otherwise be mixed.
func (t *Tree[Note]) namesakes(from, to string) (namesakes []string, canMerge bool) {
	for entry := range t.Within(from) {
		path := entry.File.Path
		if !entry.IsFile || !IsMovedBy(path, from, to) || tree.IsOwn(path) {
			continue
		}
		newPath := tree.Rebase(path, from, to)
		switch {
		case !t.Blocks(newPath):
		case t.HasFile(newPath) && t.At(newPath).File.ProvesEqual(entry.File.Version):
		// Where a move is a copy and a delete, an earlier run stopped between the two.
		case t.HasFile(newPath) && t.standsAlone(path) && t.standsAlone(newPath):
			namesakes = append(namesakes, newPath)
		default:
			return nil, false
		}
	}
	slices.Sort(namesakes)
	return namesakes, true
}

// standsAlone reports whether a listed file is no part of a unit.
func (t *Tree[Note]) standsAlone(path string) bool {
	unit, isFolder := tree.Unit(path)
	return unit == path && !isFolder && !slices.ContainsFunc(tree.DatabaseFiles(path)[1:], t.HasFile)
}

func (t *Tree[Note]) clear(rename Queued) {
	obstacles := t.InTheWay(rename)
	gone := slices.Concat(obstacles.Files, obstacles.Namesakes, obstacles.EmptyFolders)
	for entry := range t.Within(rename.To) {
		if obstacles.IsWhole {
			gone = append(gone, entry.File.Path)
		}
		if entry.Record != nil && entry.Record.IsClearedBy(rename) {
			entry.Record = nil
		}
	}
	for _, path := range gone {
		t.unlist(path)
	}
}

// unlist leaves only the record at a path.
func (t *Tree[Note]) unlist(path string) {
	if entry := t.At(path); entry != nil {
		*entry = TreeEntry[Note]{File: RemoteFile{Path: path}, Record: entry.Record}
	}
}

// IsClearedBy reports whether a record describes something that had the new name of a rename before it.
func (r *Record) IsClearedBy(rename Queued) bool {
	if r.State == Absent || tree.Within(r.Path, rename.Path) {
		return false
	}
	return r.Path == rename.To || r.State == Folder && tree.Within(r.Path, rename.To)
}

// move takes along all that is at and below a path, but for each file whose new name is taken.
func (t *Tree[Note]) move(from, to string) {
	var leaving []*TreeEntry[Note]
	for entry := range t.Within(from) {
		path := entry.File.Path
		if IsMovedBy(path, from, to) && (!entry.IsFile || !t.Blocks(tree.Rebase(path, from, to))) {
			leaving = append(leaving, entry)
		}
	}
	// All leave before any arrives, because a folder can move to a name above or below its own.
	moved := make([]TreeEntry[Note], len(leaving))
	for i, entry := range leaving {
		moved[i] = *entry
		*entry = TreeEntry[Note]{File: RemoteFile{Path: entry.File.Path}}
	}
	for _, entry := range moved {
		t.place(entry, tree.Rebase(entry.File.Path, from, to))
	}
	for folder := range tree.Lineage(tree.Parent(to)) {
		t.Add(folder).IsFolder = true
	}
	t.prune(from)
}

// place lays a moved entry over whatever is at its new path.
func (t *Tree[Note]) place(moved TreeEntry[Note], path string) {
	entry := t.Add(path)
	if moved.IsFile || moved.IsFolder && !entry.IsFile {
		entry.File, entry.IsFile, entry.Note = moved.File, moved.IsFile, moved.Note
		entry.File.Name = moved.File.RemoteName()
		entry.File.Path = path
	}
	entry.IsFolder = entry.IsFolder || moved.IsFolder
	if moved.Record != nil && moved.Record.ArrivesWith(entry.IsFile) {
		entry.Record = moved.Record
		entry.Record.Path = path
	}
}

// ArrivesWith reports whether a record that a move takes from its path goes on at the new one, given whether the remote
// then has a file there. If it has none, the local file must count as new and be sent.
func (r *Record) ArrivesWith(hasFile bool) bool {
	return r.State == Folder || hasFile
}

// IsMovedBy reports whether renaming from to to takes a path along. A folder can end up below its own old name, and
// what is there already then stays.
func IsMovedBy(path, from, to string) bool {
	alreadyThere := tree.Within(to, from) && tree.Within(path, to)
	return tree.Within(path, from) && !alreadyThere
}
