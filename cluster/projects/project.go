package projects

import (
	"slices"

	"hoard/cluster/contents"
	"hoard/cluster/usage"
	"hoard/internal/tree"
)

// Kind is what holds a project together.
type Kind uint8

// The kinds. A Finder finds those up to Sidecars. The others are made of leads.
const (
	Checkout Kind = iota // a folder with a repository
	Built                // a folder with a manifest
	Worked               // a folder that is worked in as one
	Archive              // the parts of one archive
	Sidecars             // a file and those that describe it
	Document             // a text and what it includes
	Series               // the next files of a series
	Group                // scattered files that are used together

	KindCount = iota
)

var kindNames = [KindCount]string{
	Checkout: "checkout",
	Built:    "project",
	Worked:   "folder",
	Archive:  "archive",
	Sidecars: "sidecars",
	Document: "document",
	Series:   "series",
	Group:    "group",
}

func (k Kind) String() string { return kindNames[k] }

// MarshalText gives the name used in JSON.
func (k Kind) MarshalText() ([]byte, error) { return []byte(k.String()), nil }

// Project is a set of files that is of little use in part. Files are positions in a catalog, and each list is sorted.
type Project struct {
	Kind     Kind
	Path     string // its folder, or its main file
	Activity usage.Activity

	// Files is all that it needs. Extras is the rest of its folder: outsize files that are neither tracked nor used.
	Files  []int32
	Extras []int32

	// Repository is a checkout's own repository, or its pointer to one. Core is that with all that must be beside it:
	// the tracked files, and the core of any checkout that it points into.
	Repository []int32
	Core       []int32

	// Anchor is the manifest or repository file that stands for it, or -1.
	Anchor int
	// Outer is the project that it is a part of, or nil.
	Outer *Project
	// SharesFolder says that its folder holds other things too, so that it has no claim on a file when it is dormant.
	SharesFolder bool
	// IsImplied says that it is current only because a lead points to one of its files.
	IsImplied bool
}

// Finder finds the projects among some files. It is only read once it is made.
type Finder struct {
	catalog *usage.Catalog
	meter   *usage.Meter
	folders []*markedFolder // each after the one that holds it
	opened  map[string][]usage.Use
	recent  []int
}

// NewFinder looks through the listing for what marks a project.
func NewFinder(catalog *usage.Catalog, meter *usage.Meter) *Finder {
	f := &Finder{catalog: catalog, meter: meter, opened: meter.OpenedFolders()}
	f.folders = f.findMarkedFolders()
	for file := range catalog.Files() {
		if len(meter.Uses(file)) > 0 && !IsToolsOwn(f.path(file)) && !isSidecar(f.path(file)) {
			f.recent = append(f.recent, file)
		}
	}
	return f
}

// Recent returns the files that have recent use, but for sidecars and what is in repositories, bundles and installed
// dependencies.
func (f *Finder) Recent() []int { return f.recent }

// Evidence is what a Finder needs besides the listing and the history.
type Evidence struct {
	Lookup contents.Lookup
	// IsRuled reports whether the user, or an unsent edit, has decided that a file must be in the hoard or out of it.
	IsRuled func(file int) bool
	// IsInSeries reports whether a file has been used as one of a series.
	IsInSeries func(file int) bool
}

// Find returns the projects. One that holds another comes before it.
func (f *Finder) Find(evidence Evidence) []*Project {
	found := f.folderProjects(evidence)

	claimed := tree.Set{}
	for _, project := range found {
		if !project.SharesFolder {
			claimed[project.Path] = true
		}
	}
	return slices.Concat(found, f.workedFolders(claimed, evidence), f.sidecarSets(claimed))
}

func (f *Finder) path(file int) string { return f.catalog.Files()[file].Path }

func (f *Finder) size(file int) int64 { return f.catalog.Files()[file].Size }

// activityOf counts the opening of a folder as work on the project that holds it.
func (f *Finder) activityOf(folder string, files []int32) usage.Activity {
	var opens []usage.Use
	for opened, uses := range f.opened {
		if tree.Within(opened, folder) {
			opens = append(opens, uses...)
		}
	}
	return f.meter.Of(files, opens)
}

// filesBelow returns the positions of the files below a folder.
func (f *Finder) filesBelow(folder string) []int32 {
	first, end := f.catalog.Span(folder)
	files := make([]int32, 0, end-first)
	for file := first; file < end; file++ {
		files = append(files, int32(file))
	}
	return files
}

// union returns the files that are in any of some lists, sorted.
func union(lists ...[]int32) []int32 {
	all := slices.Concat(lists...)
	slices.Sort(all)
	return slices.Compact(all)
}

func has(sorted []int32, file int32) bool {
	_, found := slices.BinarySearch(sorted, file)
	return found
}
