package projects

import (
	"slices"

	"hoard/internal/tree"
)

// minOutsize is the size up to which nothing is outsize. Above it, a file is outsize if it takes more than half as much as the
// rest of its project.
const minOutsize = 1 << 20

// setAsideOutsize moves to a project's Extras what is large, and neither tracked, used, nor an installed dependency: a
// dump, a data set, a disk image. In a checkout a whole untracked folder can be outsize.
func (f *Finder) setAsideOutsize(project *Project, checkouts map[string]*Project) {
	if len(project.Core) == len(project.Files) {
		return
	}

	var doubtful []int32
	var restSize int64
	wanted := tree.Set{} // the folders that hold something which is surely needed
	for _, file := range project.Files {
		path := f.path(int(file))
		if has(project.Core, file) || len(f.catalog.Uses(int(file))) > 0 || isInDependency(path, project.Path) {
			restSize += f.size(int(file))
			wanted.AddParents(path)
		} else {
			doubtful = append(doubtful, file)
		}
	}

	pieces := make([]string, len(doubtful))
	sizes := map[string]int64{}
	for i, file := range doubtful {
		pieces[i] = pieceOf(f.path(int(file)), project, wanted, checkouts)
		sizes[pieces[i]] += f.size(int(file))
	}
	for _, size := range sizes {
		if size <= minOutsize {
			restSize += size
		}
	}

	for i, file := range doubtful {
		isPartlyWanted := checkouts[pieces[i]] != nil && wanted[pieces[i]]
		if sizes[pieces[i]] > max(minOutsize, restSize/2) && !isPartlyWanted {
			project.Extras = append(project.Extras, file)
		}
	}
	if len(project.Extras) > 0 {
		project.Files = slices.DeleteFunc(slices.Clone(project.Files), func(file int32) bool {
			return has(project.Extras, file)
		})
	}
}

// pieceOf returns the file or folder with which a doubtful file stays or goes. A checkout inside the project is always one
// piece, so that its repository is never parted from its files.
func pieceOf(path string, project *Project, wanted tree.Set, checkouts map[string]*Project) string {
	piece, _ := tree.Unit(path)
	for folder := range tree.Lineage(tree.Parent(piece)) {
		if len(folder) <= len(project.Path) {
			break
		}
		if checkouts[folder] != nil || project.Kind == Checkout && !wanted[folder] {
			piece = folder
		}
	}
	return piece
}

func isInDependency(path, top string) bool {
	for folder := range tree.Lineage(tree.Parent(path)) {
		if len(folder) > len(top) && isDependencyFolder(tree.Base(folder)) {
			return true
		}
	}
	return false
}
