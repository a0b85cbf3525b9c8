package references

import (
	"cmp"
	"hash/maphash"
	"path"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"hoard/cluster/contents"
	"hoard/cluster/usage"
	"hoard/internal/tree"
)

const (
	// maxClimb is how many folders above a text are tried as the start of a path in it. A script is often run from its
	// project's top, and a site's links start from the site's.
	maxClimb = 3
	// maxNamesakes is the most files of one name among which a mention is settled. More make the name a common one.
	maxNamesakes = 200
	// maxGlobFolder is the most files among which a pattern is tried.
	maxGlobFolder = 5000
)

// Matcher finds the files that mentions name. It is not safe for concurrent use.
type Matcher struct {
	catalog *usage.Catalog
	seed    maphash.Seed
	byStem  []stemEntry // sorted; nil until it is needed
}

// stemEntry is a file under a hash of its name, less the extension. It takes far less memory than a map of names.
type stemEntry struct {
	hash uint32
	file int32
}

// NewMatcher returns a matcher for the files of a catalog.
func NewMatcher(catalog *usage.Catalog) *Matcher {
	return &Matcher{catalog: catalog, seed: maphash.MakeSeed()}
}

// targets is what one text names.
type targets struct {
	files     []int    // sorted, and each once
	folders   []string // the same
	inPassing []int    // files far off that it gives only by name
}

func (m *Matcher) match(source int, mentions []contents.Mention) targets {
	from := tree.Parent(m.path(source))
	var found targets
	for _, mention := range mentions {
		if mention.Form == contents.Target {
			return m.matchTarget(from, mention.Text)
		}
		if mention.Form == contents.Name {
			for _, file := range m.matchName(from, mention.Text) {
				if strings.Contains(mention.Text, "/") || isInSameBranch(from, m.path(file)) {
					found.files = append(found.files, file)
				} else {
					found.inPassing = append(found.inPassing, file)
				}
			}
			continue
		}

		files := m.matchPhrase(from, mention)
		found.files = append(found.files, files...)
		if len(files) == 0 && strings.Contains(mention.Text, "/") {
			if folder, ok := m.matchFolder(from, mention.Text); ok {
				found.folders = append(found.folders, folder)
			}
		}
	}

	slices.Sort(found.files)
	slices.Sort(found.folders)
	found.files = slices.DeleteFunc(slices.Compact(found.files), func(file int) bool { return file == source })
	found.folders = slices.Compact(found.folders)
	return found
}

// matchTarget finds where a symlink in a folder leads. An absolute target is from the machine that made the link, so it is matched
// by its longest ending that exists, of two names or more.
func (m *Matcher) matchTarget(from, target string) targets {
	candidates := []string{path.Join(from, target)}
	if path.IsAbs(target) {
		candidates = nil
		for rest := path.Clean(target)[1:]; strings.Contains(rest, "/"); _, rest, _ = strings.Cut(rest, "/") {
			candidates = append(candidates, rest)
		}
	}

	for _, candidate := range candidates {
		if file := m.catalog.Index(candidate); file >= 0 {
			return targets{files: []int{file}}
		}
		if first, end := m.catalog.Span(candidate); first < end && !tree.Within(from, candidate) {
			return targets{folders: []string{candidate}}
		}
	}
	return targets{}
}

// matchName takes a text that ends with a name, and tries the longest names first.
func (m *Matcher) matchName(from, text string) []int {
	lastName := strings.LastIndexByte(text, '/') + 1
	starts := wordStarts(text)

	// First the text is read as a path, with ever less of what stands before its last name.
	for _, start := range starts {
		if start > lastName {
			break
		}
		if files := m.atPath(from, text[start:]); len(files) > 0 {
			return files
		}
	}

	// Then the last name is looked for anywhere, with ever fewer of its first words.
	for _, start := range starts {
		if start < lastName {
			continue
		}

		// The folders that were written before the whole name help to choose among its namesakes. A shortened
		// name has none, and has not yet been tried beside the text.
		written := text
		isShortened := start > lastName
		if isShortened {
			written = text[start:]
			if files := m.atPath(from, written); len(files) > 0 {
				return files
			}
		}
		if namesakes := m.named(text[start:]); len(namesakes) > 0 {
			return m.nearest(from, written, namesakes)
		}
	}
	return nil
}

// wordStarts returns where in a text a name could begin.
func wordStarts(text string) []int {
	var starts []int
	inWord := false
	for i, r := range text {
		if !inWord && r != ' ' {
			starts = append(starts, i)
		}
		inWord = unicode.In(r, unicode.Letter, unicode.Number, unicode.Mark) || strings.ContainsRune("._-", r)
	}

	// The end of a path is not a path itself. Its last name is kept, to be looked for anywhere.
	lastName := strings.LastIndexByte(text, '/') + 1
	return slices.DeleteFunc(starts, func(start int) bool {
		return start > 0 && start < lastName && text[start-1] == '/'
	})
}

// matchPhrase takes a name or path whose ends are known, and that may lack its extension.
func (m *Matcher) matchPhrase(from string, mention contents.Mention) []int {
	if files := m.atPath(from, mention.Text); len(files) > 0 {
		return files
	}

	withStem := m.withStem(tree.Base(mention.Text))
	for candidate := range resolutions(from, mention.Text) {
		files := slices.DeleteFunc(slices.Clone(withStem), func(file int) bool {
			return tree.Parent(m.path(file)) != tree.Parent(candidate)
		})
		if len(files) > 0 {
			return files
		}
	}

	// Any word in quotes could happen to be a name somewhere, so only the other forms are looked for further off.
	switch mention.Form {
	case contents.Link:
		return m.nearest(from, mention.Text, slices.Concat(withStem, m.named(tree.Base(mention.Text))))
	case contents.Argument:
		return m.nearest(from, mention.Text, slices.DeleteFunc(withStem, func(file int) bool {
			return !isNearby(from, m.path(file))
		}))
	default:
		return nil
	}
}

// resolutions yields the paths that one written in a folder may stand for, the likeliest first. A bare name is taken to
// be in that folder only.
func resolutions(from, written string) func(yield func(string) bool) {
	return func(yield func(string) bool) {
		climbs := strings.Contains(written, "/") && !strings.HasPrefix(written, "../")
		for range maxClimb + 1 {
			resolved := strings.TrimPrefix(path.Join(from, written), "/")
			if tree.Valid(resolved) && !yield(resolved) {
				return
			}
			if !climbs || from == "" {
				return
			}
			from = tree.Parent(from)
		}
	}
}

// atPath returns the file at a relative path, or the files that match it as a pattern.
func (m *Matcher) atPath(from, written string) []int {
	for candidate := range resolutions(from, written) {
		if file := m.catalog.Index(candidate); file >= 0 {
			return []int{file}
		}
		if files := m.matching(candidate); len(files) > 0 {
			return files
		}
	}
	return nil
}

func (m *Matcher) matching(pattern string) []int {
	fixed, _, isPattern := strings.Cut(pattern, "*")
	// A star alone is more often the start of a comment or a bullet.
	if !isPattern || tree.Ext(pattern) == "" {
		return nil
	}
	first, end := m.catalog.Span(tree.Parent(fixed))
	if end-first > maxGlobFolder {
		return nil
	}

	// Source code is full of phrases with a star, so most files must be ruled out cheaply.
	prefix, suffix := tree.LiteralEnds(pattern)

	var files []int
	for file := first; file < end; file++ {
		name := m.path(file)
		if !strings.HasPrefix(name, prefix) || !strings.HasSuffix(name, suffix) {
			continue
		}
		if matched, _ := path.Match(pattern, name); matched { // A malformed pattern matches nothing.
			files = append(files, file)
		}
	}
	return files
}

// matchFolder never gives a folder that holds the text itself, since "../" and the like say nothing of what is needed.
func (m *Matcher) matchFolder(from, written string) (string, bool) {
	for candidate := range resolutions(from, strings.TrimRight(written, "/*")+"/") {
		if first, end := m.catalog.Span(candidate); first < end {
			return candidate, !tree.Within(from, candidate)
		}
	}
	return "", false
}

// nearest settles which of some namesakes was meant: the one whose folders are most like those that were written, and
// then the one that is closest to the text. It returns several only if they share a folder, and none if there is a tie.
func (m *Matcher) nearest(from, written string, namesakes []int) []int {
	var best []int
	var bestAgreement, bestCloseness int
	for _, file := range namesakes {
		agreement := sharedEnding(tree.Parent(written), tree.Parent(m.path(file)))
		if strings.Contains(written, "/") && agreement == 0 && !isNearby(from, m.path(file)) {
			continue
		}

		closeness := sharedDepth(from, m.path(file))
		order := cmp.Or(cmp.Compare(agreement, bestAgreement), cmp.Compare(closeness, bestCloseness))
		if order > 0 || best == nil {
			best = []int{file}
			bestAgreement = agreement
			bestCloseness = closeness
		} else if order == 0 {
			best = append(best, file)
		}
	}

	for _, file := range best {
		if tree.Parent(m.path(file)) != tree.Parent(m.path(best[0])) {
			return nil
		}
	}
	return best
}

// sharedEnding counts the last names that two folders have in common. Other text may come before the written one.
func sharedEnding(written, folder string) int {
	count := 0
	for written != "" && folder != "" && strings.HasSuffix(fold(tree.Base(written)), fold(tree.Base(folder))) {
		count++
		written = tree.Parent(written)
		folder = tree.Parent(folder)
	}
	return count
}

// sharedDepth counts the folders, from the top down, that hold both a folder and a file.
func sharedDepth(folder, file string) int {
	for above := range tree.Lineage(folder) {
		if tree.Within(file, above) {
			return strings.Count(above, "/") + 1
		}
	}
	return 0
}

// isNearby reports whether a file lies below a folder, or below the one above it.
func isNearby(folder, file string) bool {
	return tree.Within(file, tree.Parent(folder))
}

// isInSameBranch is isNearby, except that the top does not count as the folder above.
func isInSameBranch(folder, file string) bool {
	return folder == "" || sharedDepth(folder, file) > 0 && isNearby(folder, file)
}

// named returns the files that have a name, in any letter case.
func (m *Matcher) named(name string) []int {
	folded := fold(name)
	return slices.DeleteFunc(m.withStem(tree.Stem(name)), func(file int) bool {
		return fold(tree.Base(m.path(file))) != folded
	})
}

// withStem returns the files that have a name once their extension is left off.
func (m *Matcher) withStem(stem string) []int {
	if m.byStem == nil {
		m.indexStems()
	}
	stem = fold(stem)
	hash := m.hash(stem)
	first, _ := slices.BinarySearchFunc(m.byStem, hash, func(entry stemEntry, hash uint32) int {
		return cmp.Compare(entry.hash, hash)
	})

	var files []int
	for _, entry := range m.byStem[first:] {
		if entry.hash != hash {
			break
		}
		if fold(tree.Stem(m.path(int(entry.file)))) == stem {
			files = append(files, int(entry.file))
		}
		if len(files) > maxNamesakes {
			return nil
		}
	}
	slices.Sort(files)
	return files
}

// indexStems leaves out what is inside repositories and bundles, whose names are not the user's.
func (m *Matcher) indexStems() {
	files := m.catalog.Files()
	m.byStem = make([]stemEntry, 0, len(files))
	for file := range files {
		if _, inFolder := tree.Unit(files[file].Path); !inFolder {
			m.byStem = append(m.byStem, stemEntry{hash: m.hash(fold(tree.Stem(files[file].Path))), file: int32(file)})
		}
	}
	slices.SortFunc(m.byStem, func(a, b stemEntry) int { return cmp.Compare(a.hash, b.hash) })
}

func (m *Matcher) hash(stem string) uint32 { return uint32(maphash.String(m.seed, stem)) }

func (m *Matcher) path(file int) string { return m.catalog.Files()[file].Path }

// fold hides differences of case, and of how an accent is encoded.
func fold(name string) string { return strings.ToLower(norm.NFC.String(name)) }
