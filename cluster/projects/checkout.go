package projects

import (
	"path"
	"slices"
	"strings"

	"hoard/cluster/contents"
	"hoard/internal/tree"
)

const (
	// maxIndexes bounds the indexes that one plan reads, and maxPointers the pointers. A checkout whose index is not read
	// is taken to track all of its folder, which is safe.
	maxIndexes  = 200
	maxPointers = 500

	// A repository with no manifest is a stray one if it tracks less than strayPercent of its folder, and leaves more
	// than maxFewUntracked untracked; or if it tracks nothing.
	strayPercent    = 20
	maxFewUntracked = 30
)

// checkoutReader works out what must be beside each repository.
type checkoutReader struct {
	*Finder
	evidence Evidence

	byFolder map[string]*Project
	pointing []pointer

	indexesRead, pointersRead int
}

// pointer ties a worktree, submodule, share or shared clone to the folder that holds its history.
type pointer struct {
	from   *Project
	target string
}

func newCheckoutReader(f *Finder, evidence Evidence) *checkoutReader {
	return &checkoutReader{Finder: f, evidence: evidence, byFolder: map[string]*Project{}}
}

// describe makes a checkout of a project that has all the files of its folder.
func (c *checkoutReader) describe(project *Project, folder *markedFolder) {
	project.Kind = Checkout
	c.byFolder[project.Path] = project
	for _, repository := range folder.repositories {
		for file := range c.catalog.Within(repository) {
			project.Repository = append(project.Repository, int32(file))
		}
	}
	slices.Sort(project.Repository)

	gitFolder := tree.Join(project.Path, ".git")
	if target, ok := c.readPointer(project, ".git"); ok {
		c.pointing = append(c.pointing, pointer{from: project, target: target})
		gitFolder = target
	}
	for _, name := range []string{".hg/sharedpath", contents.GitAlternates} {
		if target, ok := c.readPointer(project, name); ok {
			c.pointing = append(c.pointing, pointer{from: project, target: target})
		}
	}

	project.Core = project.Files
	if folder.holdsManyThings || c.needsIndex(project) {
		if tracked, known := c.trackedFiles(project, gitFolder); known {
			project.Core = union(project.Repository, tracked)
		}
	}

	project.SharesFolder = folder.holdsManyThings || folder.manifest == noMark && c.tracksLittle(project)
	if project.SharesFolder {
		project.Files = project.Core
		project.Activity = c.meter.Of(project.Core, c.opened[project.Path])
	}
}

// needsIndex reports whether it matters which files are tracked. A dormant checkout that is all here, or all away, comes
// and goes as its whole folder.
func (c *checkoutReader) needsIndex(project *Project) bool {
	files := c.catalog.Files()
	repositoryIsHere := files[project.Repository[0]].IsLocal
	return project.Activity.IsRecent() || slices.ContainsFunc(project.Files, func(file int32) bool {
		return c.evidence.IsRuled(int(file)) || repositoryIsHere && !files[file].IsLocal
	})
}

// trackedFiles returns the files that a checkout's repository would miss. All of a submodule counts as tracked.
func (c *checkoutReader) trackedFiles(project *Project, gitFolder string) (tracked []int32, known bool) {
	index := c.catalog.Index(gitFolder + "/index")
	if index < 0 {
		index = c.catalog.Index(tree.Join(project.Path, ".hg/dirstate"))
	}
	if index < 0 && c.exists(project.Path, ".svn/wc.db") {
		return c.trackedBySubversion(project), true
	}
	if index < 0 {
		// A git repository has no index until something is added to it.
		return nil, c.catalog.Index(gitFolder+"/HEAD") >= 0
	}
	if c.indexesRead == maxIndexes {
		return nil, false
	}

	c.indexesRead++
	content := c.evidence.Lookup(index)
	for _, name := range content.Tracked {
		for file := range c.catalog.Within(tree.Join(project.Path, strings.TrimSuffix(name, "/"))) {
			tracked = append(tracked, int32(file))
		}
	}
	return union(tracked, c.otherSpellings(project, content.Tracked)), content.IsIndex
}

// otherSpellings returns the files that an index may name in another Unicode form, as git does on macOS.
func (c *checkoutReader) otherSpellings(project *Project, names []string) []int32 {
	isPlain := func(name string) bool { return !strings.ContainsFunc(name, func(r rune) bool { return r > '~' }) }
	isUnmatched := func(name string) bool { return !isPlain(name) && !c.exists(project.Path, name) }
	if !slices.ContainsFunc(names, isUnmatched) {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(project.Files), func(file int32) bool { return isPlain(c.path(int(file))) })
}

// trackedBySubversion goes by the listing, since Subversion's index is a database. It keeps an exact copy of each tracked
// file, so only an outsize file whose size no copy has is taken to be untracked.
func (c *checkoutReader) trackedBySubversion(project *Project) []int32 {
	copySizes := map[int64]bool{}
	for _, file := range project.Repository {
		copySizes[c.size(int(file))] = true
	}
	return slices.DeleteFunc(slices.Clone(project.Files), func(file int32) bool {
		return c.size(int(file)) > minOutsize && !copySizes[c.size(int(file))]
	})
}

func (c *checkoutReader) tracksLittle(project *Project) bool {
	tracked := len(project.Core) - len(project.Repository)
	untracked := 0
	for _, file := range project.Files {
		if !has(project.Core, file) && !IsToolsOwn(c.path(int(file))) {
			untracked++
		}
	}
	return tracked == 0 || untracked > maxFewUntracked && 100*tracked < strayPercent*(tracked+untracked)
}

// readPointer returns the folder that holds some or all of a checkout's history, if the checkout has a pointer of that name.
func (c *checkoutReader) readPointer(project *Project, name string) (target string, ok bool) {
	file := c.catalog.Index(tree.Join(project.Path, name))
	if file < 0 || c.pointersRead == maxPointers {
		return "", false
	}
	c.pointersRead++
	written := c.evidence.Lookup(file).Target

	from := tree.Parent(c.path(file))
	if name == contents.GitAlternates {
		// Its path starts from the folder of objects.
		from = tree.Parent(from)
	}

	// An absolute path is from the machine that wrote it, so it is matched by its longest ending that exists.
	candidates := []string{path.Join(from, written)}
	for rest := written; strings.Contains(rest, "/"); {
		_, rest, _ = strings.Cut(rest, "/")
		candidates = append(candidates, rest)
	}
	for _, candidate := range candidates {
		_, inRepository := tree.UnitOfFolder(candidate)
		if first, end := c.catalog.Span(candidate); written != "" && inRepository && first < end {
			return candidate, true
		}
	}
	return "", false
}

// joinToMainRepositories gives each checkout that points elsewhere the repository there. That repository may not be
// beside a part of its own tracked files either, so they come too.
func (c *checkoutReader) joinToMainRepositories() {
	for _, p := range c.pointing {
		repository, _ := tree.UnitOfFolder(p.target)
		needed := c.filesBelow(repository)
		if main := c.byFolder[tree.Parent(repository)]; main != nil && has(main.Repository, needed[0]) {
			needed = main.Core
		}
		p.from.Core = union(p.from.Core, needed)
		p.from.Files = union(p.from.Files, needed)
	}
}
