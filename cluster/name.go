package cluster

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"unicode"

	"hoard/internal/tree"
)

// These say what makes a name easy to recognise. They do not affect what is hoarded.
const (
	// soleFolderPercent is the share of the files that a folder must hold to be named alone.
	soleFolderPercent = 80
	// listedFolderPercent is the share that a folder must hold to be named among others.
	listedFolderPercent = 20
	maxListedFolders    = 3

	// minWordLength, in bytes, leaves out words such as "v" and "of".
	minWordLength = 3
	// minWordFiles keeps a lone file from being described by a word of its own name.
	minWordFiles = 2
)

// Name describes files by what most of them have in common: their folders, a word, a type.
func Name(paths []string) string {
	// Each map counts files. A file counts for every folder above it.
	folders := map[string]int{}
	words := map[string]int{}
	extensions := map[string]int{}
	for _, path := range paths {
		for folder := range tree.Lineage(tree.Parent(path)) {
			folders[folder]++
		}
		for _, word := range wordsInName(path) {
			words[word]++
		}
		extensions[strings.ToLower(tree.Ext(path))]++
	}

	name := describeFolders(folders, len(paths))
	most := twoThirds(len(paths))

	var details []string
	word := commonest(words)
	repeatsFolder := strings.Contains(strings.ToLower(name), word)
	if words[word] >= max(most, minWordFiles) && !repeatsFolder {
		details = append(details, `"`+word+`"`)
	}
	extension := commonest(extensions)
	if extension != "" && extensions[extension] >= most {
		details = append(details, "*"+extension)
	}

	if len(details) == 0 {
		return name
	}
	return name + " (" + strings.Join(details, ", ") + ")"
}

// twoThirds, rounded up, is how many of the files count as most of them.
func twoThirds(files int) int {
	return (2*files + 2) / 3
}

// wordsInName returns the distinct words of a file's name, in lower case and without its extension.
func wordsInName(path string) []string {
	stem := strings.TrimSuffix(tree.Base(path), tree.Ext(path))
	words := strings.FieldsFunc(strings.ToLower(stem), func(r rune) bool {
		return !unicode.IsLetter(r)
	})
	words = slices.DeleteFunc(words, func(word string) bool {
		return len(word) < minWordLength
	})
	slices.Sort(words)
	return slices.Compact(words)
}

// commonest returns the key with the highest count, and of equals the first in order.
func commonest(counts map[string]int) string {
	best := ""
	for _, key := range slices.Sorted(maps.Keys(counts)) {
		if counts[key] > counts[best] {
			best = key
		}
	}
	return best
}

// describeFolders names the deepest folder that holds most of the files, if it holds nearly all of them.
// Otherwise it names the main few. counts has the number of files below each folder.
func describeFolders(counts map[string]int, files int) string {
	if len(counts) == 0 {
		return "the top folder"
	}
	holdsPercent := func(folder string, percent int) bool {
		return 100*counts[folder] >= percent*files
	}

	// With the longest first, a folder comes before any that holds it.
	folders := slices.SortedFunc(maps.Keys(counts), func(a, b string) int {
		return cmp.Or(cmp.Compare(len(b), len(a)), cmp.Compare(a, b))
	})

	deepest := slices.IndexFunc(folders, func(folder string) bool {
		return counts[folder] >= twoThirds(files)
	})
	if deepest >= 0 && holdsPercent(folders[deepest], soleFolderPercent) {
		return folders[deepest] + "/"
	}

	var listed []string
	for _, folder := range folders {
		if holdsPercent(folder, listedFolderPercent) && !holdsAny(folder, listed) {
			listed = append(listed, folder)
		}
	}
	if len(listed) == 0 {
		return commonest(counts) + "/ and others"
	}

	slices.SortStableFunc(listed, func(a, b string) int {
		return cmp.Compare(counts[b], counts[a])
	})
	listed = listed[:min(len(listed), maxListedFolders)]
	return strings.Join(listed, "/ + ") + "/"
}

func holdsAny(folder string, paths []string) bool {
	return slices.ContainsFunc(paths, func(path string) bool {
		return tree.Within(path, folder)
	})
}
