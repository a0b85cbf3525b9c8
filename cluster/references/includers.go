package references

import (
	"slices"

	"hoard/cluster/contents"
	"hoard/internal/tree"
)

// Someone who edits one chapter needs the book that includes it, and may not have opened that for weeks. So the texts that
// could include a current one are read too.
const (
	// maxIncluderClimb is how many folders above a text its includer is looked for.
	maxIncluderClimb = 2
	// maxIncludersInFolder passes over a folder with more texts of one type. It is a collection, and not the top of a document.
	maxIncludersInFolder = 12
	// maxIncluderFolder is the most files below a folder that is looked through.
	maxIncluderFolder = 5000
	// maxIncluderReads and maxIncluderSize bound the reading for one plan.
	maxIncluderReads = 50
	maxIncluderSize  = 256 << 10
)

// includerBond falls quickly with the crowd, since a file of macros that many documents include says little of any one.
var includerBond = bond{share: 0.9, crowd: 1}

// Includers returns the texts that include one of some parts, each with the part as its Source. The likeliest parts must come first.
func (f Follower) Includers(parts []Root) []Reference {
	search := includerSearch{Follower: f, named: map[int][]int{}, candidates: map[typeInFolder][]int{}}

	var found []Reference
	for _, part := range parts {
		includers := search.of(part.File)
		for _, includer := range includers {
			chance := includerBond.pass(part.Chance, len(includers))
			found = append(found, Reference{File: includer, Source: part.File, Root: includer, Chance: chance})
		}
	}
	return found
}

// includerSearch remembers what has been looked through, since parts tend to lie side by side.
type includerSearch struct {
	Follower
	named      map[int][]int // by text, the sorted files that it names
	candidates map[typeInFolder][]int
}

type typeInFolder struct{ extension, folder string }

// of looks among the texts of the part's own type. A page only links to another, and so has no includer.
func (s includerSearch) of(part int) []int {
	path := s.Matcher.path(part)
	if tree.Ext(path) == "" || contents.IsPage(path) || contents.Limit(path) == 0 {
		return nil
	}

	var includers []int
	folder := tree.Parent(path)
	for range maxIncluderClimb + 1 {
		for _, text := range s.textsIn(typeInFolder{extension: tree.Ext(path), folder: folder}) {
			if text != part && s.names(text, part) {
				includers = append(includers, text)
			}
		}
		if folder == "" {
			break
		}
		folder = tree.Parent(folder)
	}
	return includers
}

func (s includerSearch) textsIn(key typeInFolder) []int {
	if texts, ok := s.candidates[key]; ok {
		return texts
	}

	var texts []int
	if first, end := s.Matcher.catalog.Span(key.folder); end-first <= maxIncluderFolder {
		for file := first; file < end; file++ {
			entry := &s.Matcher.catalog.Files()[file]
			isOfType := tree.Ext(entry.Path) == key.extension && tree.Parent(entry.Path) == key.folder
			if isOfType && entry.Size <= maxIncluderSize && !s.IsBarred(file) {
				texts = append(texts, file)
			}
		}
	}
	if len(texts) > maxIncludersInFolder {
		texts = nil
	}
	s.candidates[key] = texts
	return texts
}

func (s includerSearch) names(text, part int) bool {
	files, isRead := s.named[text]
	if !isRead && len(s.named) < maxIncluderReads {
		files = s.Matcher.match(text, s.Lookup(text).Mentions).files
		s.named[text] = files
	}
	_, isNamed := slices.BinarySearch(files, part)
	return isNamed
}
