package projects

import (
	"maps"
	"slices"
	"strings"

	"hoard/cluster/contents"
	"hoard/internal/tree"
)

// These tell a folder of many things from one project.
const (
	// minHomeFolders is how many of homeFolders make a home.
	minHomeFolders = 2
	// A folder holds many projects if it has minInnerCheckouts, or has only a weak mark and minInnerProjects.
	minInnerCheckouts = 2
	minInnerProjects  = 3
	// A weak mark is a stray one among more than maxFewFiles files, of which documentPercent are documents.
	maxFewFiles     = 12
	documentPercent = 80
)

// markedFolder is a folder that holds a repository or a manifest.
type markedFolder struct {
	path         string
	repositories []string // the paths of its repositories, or of its pointers to them
	manifest     mark     // the strongest of its other marks
	anchor       int      // the first file of its strongest mark, where a manifest counts for more than a repository
	inDependency bool

	outer           *markedFolder
	innerCheckouts  int // not counting submodules, worktrees and dependencies
	innerProjects   int
	holdsManyThings bool
}

// findMarkedFolders returns the folders that may be projects, sorted by path.
func (f *Finder) findMarkedFolders() []*markedFolder {
	scan := markScan{byPath: map[string]*markedFolder{}}
	for file := range f.catalog.Files() {
		scan.visit(file, f.path(file))
	}

	folders := slices.SortedFunc(maps.Values(scan.byPath), func(a, b *markedFolder) int {
		return strings.Compare(a.path, b.path)
	})
	for _, folder := range folders {
		folder.outer = scan.holderOf(folder.path)
		f.countInOuter(folder)
	}
	for _, folder := range folders {
		folder.holdsManyThings = f.holdsManyThings(folder)
	}
	return folders
}

// markScan goes through sorted files. It looks at the names of a folder once for each run of files in it.
type markScan struct {
	byPath map[string]*markedFolder

	folder       string
	inDependency bool
	isOpaque     bool // the folder is inside a repository or bundle, whose names mark nothing
}

func (s *markScan) visit(file int, path string) {
	if folder := tree.Parent(path); folder != s.folder {
		s.enter(folder, file)
	}
	if !s.isOpaque {
		s.note(path, file)
	}
}

func (s *markScan) enter(folder string, file int) {
	s.folder = folder
	s.inDependency = false
	s.isOpaque = false

	unit, inUnit := tree.UnitOfFolder(folder)
	end := 0
	for name := range strings.SplitSeq(folder, "/") {
		end += len(name)
		path := folder[:end]
		s.note(path, file)
		if inUnit && path == unit || markOf(name) == repositoryMark {
			s.isOpaque = true
			return
		}
		s.inDependency = s.inDependency || isDependencyFolder(name)
		end += len("/")
	}
}

// note takes a file, or a folder with its first file. A dependency's manifest marks nothing, but its repository is as
// dangerous in part as any other.
func (s *markScan) note(path string, file int) {
	m := markOf(tree.Base(path))
	if m == noMark || s.inDependency && m != repositoryMark {
		return
	}

	folder := s.byPath[tree.Parent(path)]
	if folder == nil {
		folder = &markedFolder{path: tree.Parent(path), anchor: file, inDependency: s.inDependency}
		s.byPath[folder.path] = folder
	}
	switch {
	case m == repositoryMark && !slices.Contains(folder.repositories, path):
		folder.repositories = append(folder.repositories, path)
	case m != repositoryMark && m > folder.manifest:
		folder.manifest = m
		folder.anchor = file
	}
}

// holderOf returns the nearest marked folder above a folder, or nil.
func (s *markScan) holderOf(path string) *markedFolder {
	for path != "" {
		path = tree.Parent(path)
		if holder := s.byPath[path]; holder != nil {
			return holder
		}
	}
	return nil
}

func (f *Finder) countInOuter(folder *markedFolder) {
	outer := folder.outer
	if outer == nil || folder.inDependency {
		return
	}
	// One project may have a Makefile in each of its folders.
	repeatsOuter := folder.manifest == weakMark && tree.Base(f.path(folder.anchor)) == tree.Base(f.path(outer.anchor))
	if folder.isCheckout() || !repeatsOuter {
		outer.innerProjects++
	}

	listsSubmodules := f.exists(outer.path, ".gitmodules") || f.exists(outer.path, ".hgsub")
	if folder.isCheckout() && !f.exists(folder.path, ".git") && !listsSubmodules {
		outer.innerCheckouts++
	}
}

func (m *markedFolder) isCheckout() bool { return len(m.repositories) > 0 }

// exists reports whether a folder has a file, and not a folder, of some name.
func (f *Finder) exists(folder, name string) bool {
	return f.catalog.Index(tree.Join(folder, name)) >= 0
}

// holdsManyThings reports whether a folder's marks are stray ones, as far as the listing can show.
func (f *Finder) holdsManyThings(folder *markedFolder) bool {
	switch {
	case folder.path == "" || f.isHome(folder.path) || slices.Contains(homeFolders, tree.Base(folder.path)):
		return true
	case folder.isCheckout() && folder.manifest == manifestMark:
		return false
	case folder.innerCheckouts >= minInnerCheckouts:
		return true
	case folder.isCheckout() || folder.manifest == manifestMark:
		return false
	default:
		return folder.innerProjects >= minInnerProjects || f.isMostlyDocuments(folder.path)
	}
}

func (f *Finder) isHome(folder string) bool {
	count := 0
	for _, name := range homeFolders {
		if first, end := f.catalog.Span(tree.Join(folder, name)); first < end {
			count++
		}
	}
	return count >= minHomeFolders
}

func (f *Finder) isMostlyDocuments(folder string) bool {
	first, end := f.catalog.Span(folder)
	documents := 0
	for file := first; file < end; file++ {
		if contents.IsDocument(f.path(file)) {
			documents++
		}
	}
	return end-first > maxFewFiles && 100*documents >= documentPercent*(end-first)
}

// folderProjects makes a project of each marked folder that is one.
func (f *Finder) folderProjects(evidence Evidence) []*Project {
	checkouts := newCheckoutReader(f, evidence)
	var found []*Project
	byFolder := map[*markedFolder]*Project{}
	for _, folder := range f.folders {
		outer := byFolder[folder.outer]
		if outer != nil && outer.SharesFolder {
			outer = nil
		}
		if !folder.isCheckout() && (folder.holdsManyThings || outer != nil && folder.manifest == weakMark) {
			byFolder[folder] = outer
			continue
		}

		project := &Project{Kind: Built, Path: folder.path, Anchor: folder.anchor, Outer: outer}
		project.Files = f.filesBelow(folder.path)
		project.Activity = f.activityOf(folder.path, project.Files)
		if folder.isCheckout() {
			checkouts.describe(project, folder)
		}
		byFolder[folder] = project
		found = append(found, project)
	}

	checkouts.joinToMainRepositories()
	for _, project := range found {
		f.setAsideOutsize(project, checkouts.byFolder)
	}
	return found
}
