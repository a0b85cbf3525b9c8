// Package references follows what texts include, embed, link to or name by path.
//
// It is given the mentions in each text, and matches them against the listing: by a path from the text's folder or one
// just above it, or by a name that only one nearby file has, with or without its extension.
package references

import (
	"cmp"
	"maps"
	"slices"

	"hoard/cluster/contents"
	"hoard/internal/tree"
)

// These bound the reading that one plan asks for.
const (
	// maxSteps is how far references are followed, as from a book to a chapter, a figure and its data.
	maxSteps = 4
	// maxTextsPerStep and maxBytesPerStep go to the likeliest texts.
	maxTextsPerStep = 100
	maxBytesPerStep = 20 << 20
	// minChance is the chance below which a reference is not worth noting.
	minChance = 0.05
	// maxFolderFiles is the most files that a folder may hold to be brought because a text names it.
	maxFolderFiles = 200
)

// bond is how much of a text's chance passes to what it names.
type bond struct {
	share float32
	// crowd is how many files a text may name in this way before the share of each falls. An index of everything says
	// little about any one file.
	crowd int
}

var (
	// A document is incomplete without its parts, however many they are.
	partBond = bond{share: 0.92, crowd: 300}
	// A link from one page to another may not be followed.
	linkBond = bond{share: 0.85, crowd: 12}
	// A folder may be named as the place for output, or for one of its files.
	folderBond = bond{share: 0.7, crowd: 100}
	// A text may only be speaking of a file that it gives no way to reach.
	passingBond = bond{share: 0.35, crowd: 12}
)

func (b bond) pass(chance float32, count int) float32 {
	return chance * b.share * min(1, float32(b.crowd)/float32(count))
}

// Root is a file from which references are followed, with its chance of being needed.
type Root struct {
	File   int
	Chance float32
}

// Reference is a file that a text names.
type Reference struct {
	File   int
	Source int // the text
	Root   int // where the chain of references starts
	Chance float32
	// IsPart says that no step of the chain was a mere link, so the root is incomplete without the file.
	IsPart bool
}

// Follower holds what following references needs.
type Follower struct {
	Matcher *Matcher
	Lookup  contents.Lookup
	// IsBarred reports whether a file can be neither hoarded nor read.
	IsBarred func(file int) bool
	// ProjectAt returns the file that stands for the project in a folder, such as its manifest.
	ProjectAt func(folder string) (file int, ok bool)
}

// Follow returns the strongest reference to each file that the roots lead to, in order of file.
func (f Follower) Follow(roots []Root) []Reference {
	var frontier []Reference
	for _, root := range roots {
		frontier = append(frontier, Reference{File: root.File, Root: root.File, Chance: root.Chance, IsPart: true})
	}

	found := map[int]Reference{}
	followedAt := map[int]float32{} // the chance with which each text has been followed
	for range maxSteps {
		var next []Reference
		for _, text := range f.likeliestTexts(frontier, followedAt) {
			for _, reference := range f.referencesOf(text) {
				if reference.Chance > max(found[reference.File].Chance, minChance) && !f.IsBarred(reference.File) {
					found[reference.File] = reference
					next = append(next, reference)
				}
			}
		}
		frontier = next
	}
	return slices.SortedFunc(maps.Values(found), func(a, b Reference) int { return cmp.Compare(a.File, b.File) })
}

// likeliestTexts picks the files to read in one step, and notes them in followedAt.
func (f Follower) likeliestTexts(candidates []Reference, followedAt map[int]float32) []Reference {
	slices.SortStableFunc(candidates, func(a, b Reference) int { return cmp.Compare(b.Chance, a.Chance) })

	var texts []Reference
	var bytes int64
	for _, candidate := range candidates {
		entry := &f.Matcher.catalog.Files()[candidate.File]
		isNew := candidate.Chance > followedAt[candidate.File]
		fits := len(texts) < maxTextsPerStep && bytes+entry.Size <= maxBytesPerStep
		isReadable := entry.IsLink || contents.IsReadable(entry.Path, entry.Size)
		if isNew && fits && isReadable && !f.IsBarred(candidate.File) {
			texts = append(texts, candidate)
			bytes += entry.Size
			followedAt[candidate.File] = candidate.Chance
		}
	}
	return texts
}

func (f Follower) referencesOf(text Reference) []Reference {
	named := f.Matcher.match(text.File, f.Lookup(text.File).Mentions)

	var parts, links, inFolders []int
	inPassing := named.inPassing
	isSymlink := f.Matcher.catalog.Files()[text.File].IsLink
	fromPage := contents.IsPage(f.Matcher.path(text.File)) && !isSymlink
	for _, file := range named.files {
		if fromPage && contents.IsPage(f.Matcher.path(file)) {
			links = append(links, file)
		} else {
			parts = append(parts, file)
		}
	}
	for _, folder := range named.folders {
		file, isProject := f.ProjectAt(folder)
		switch {
		case isProject && fromPage:
			// Prose speaks of other projects, and a build file depends on them.
			inPassing = append(inPassing, file)
		case isProject:
			parts = append(parts, file)
		case isSymlink:
			parts = append(parts, f.filesOfFolder(folder, nil)...)
		default:
			inFolders = append(inFolders, f.filesOfFolder(folder, named.files)...)
		}
	}

	var references []Reference
	add := func(files []int, b bond) {
		for _, file := range files {
			references = append(references, Reference{
				File:   file,
				Source: text.File,
				Root:   text.Root,
				Chance: b.pass(text.Chance, len(files)),
				IsPart: text.IsPart && b == partBond,
			})
		}
	}
	add(parts, partBond)
	add(links, linkBond)
	add(inFolders, folderBond)
	add(inPassing, passingBond)
	return references
}

// filesOfFolder returns nothing for a folder that is large, or from which the text names the files that it wants.
func (f Follower) filesOfFolder(folder string, named []int) []int {
	first, end := f.Matcher.catalog.Span(folder)
	namesSome := slices.ContainsFunc(named, func(file int) bool { return tree.Within(f.Matcher.path(file), folder) })
	if namesSome || end-first > maxFolderFiles {
		return nil
	}
	return slices.Collect(f.Matcher.catalog.Within(folder))
}
