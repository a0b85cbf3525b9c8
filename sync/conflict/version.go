package conflict

import (
	"slices"

	"hoard/internal/tree"
	"hoard/sync/state"
)

// IsResolved reports whether the user's choice has been carried out on this machine.
func IsResolved(conflict state.Conflict) bool {
	switch conflict.Resolution {
	case state.KeepingBoth, state.KeptBoth, state.KeptOne:
		return true
	default:
		return false
	}
}

// VersionFiles returns the files that make up one side of a conflict. That is the file at path or, for a
// whole unit, also the files below it and its journals.
func VersionFiles(files []state.Entry, path string, whole bool) []state.Entry {
	var side []state.Entry
	names := []string{path}
	if whole {
		side = slices.Clone(tree.Below(files, path, state.EntryPath))
		for _, suffix := range tree.JournalSuffixes {
			names = append(names, path+suffix)
		}
	}

	for _, name := range names {
		if file := tree.Find(files, name, state.EntryPath); file != nil {
			side = append(side, *file)
		}
	}
	return slices.DeleteFunc(side, func(file state.Entry) bool { return file.Presence == state.Deleted })
}
