package projects

import (
	"iter"
	"slices"

	"hoard/cluster/usage"
	"hoard/internal/tree"
)

// none ends a unit's chain of files.
const none = -1

// Units divides the files of a catalog into the sets that are taken whole or not at all. Most files are
// a unit of their own.
//
// Each unit is a chain from its last file back to its first, which takes four bytes a file.
type Units struct {
	previous []int32 // by file
}

// FindUnits joins the files of each repository or bundle, and each database with its journals. A file
// that is gone stays alone, so that the rest of its unit can still be chosen.
func FindUnits(catalog *usage.Catalog, isGone func(file int) bool) *Units {
	files := catalog.Files()
	u := &Units{previous: slices.Repeat([]int32{none}, len(files))}

	// Sorted order keeps a folder's files together, and puts a database before its journals.
	folder := ""
	lastInFolder := none
	lastOfDatabase := map[int]int{} // by the first file of the unit
	for file := range files {
		if isGone(file) {
			continue
		}

		unit, isFolder := tree.Unit(files[file].Path)
		switch {
		case isFolder:
			if unit == folder {
				u.previous[file] = int32(lastInFolder)
			}
			folder = unit
			lastInFolder = file

		case unit != files[file].Path:
			database := catalog.Index(unit)
			if database < 0 || isGone(database) {
				continue
			}
			// The database may itself be named like a journal, and so be part of an earlier unit.
			first := u.first(database)
			u.previous[file] = int32(max(lastOfDatabase[first], first))
			lastOfDatabase[first] = file
		}
	}
	return u
}

// Previous returns the file before one in its unit, unless it is the first.
func (u *Units) Previous(file int) (int, bool) {
	previous := u.previous[file]
	return int(previous), previous != none
}

// Members yields the files of a unit, from the last, which must be given, back to the first.
func (u *Units) Members(last int) iter.Seq[int] {
	return func(yield func(int) bool) {
		for file := last; file != none; file = int(u.previous[file]) {
			if !yield(file) {
				return
			}
		}
	}
}

func (u *Units) first(file int) int {
	for u.previous[file] != none {
		file = int(u.previous[file])
	}
	return file
}
