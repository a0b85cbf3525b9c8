package work

import (
	"maps"
	"regexp"
	"slices"
	"strings"
)

// Git returns digests of the work in a git folder: its branches, tags, stashes, staged changes, settings and
// hooks, and those of its submodules and worktrees. Objects are left out, since references name them all.
//
// The first digest is the one to remember. If the last fetch brought tags there is a second, which is what
// the first would be without those tags. The folder holds no work beyond a remembered version if any of them
// equals that version's.
func Git(files Files) ([]Digest, error) {
	dirs := GitDirs(files.Names())
	if !slices.Contains(dirs, "") {
		return nil, ErrUnknownFormat
	}

	others := newDigester()
	for _, name := range files.Names() {
		dir := innermost(dirs, name)
		var err error
		inside := name[len(dir):]
		switch {
		case isGitHousekeeping(inside), isRefStorage(inside):
		case inside == "index":
			err = addIndex(others, files, name)
		default:
			err = others.addFile(files, name)
		}
		if err != nil {
			return nil, err
		}
	}

	refs := map[string]string{}
	for _, dir := range dirs {
		dirRefs, err := GitRefs(files, dir)
		if err != nil {
			return nil, err
		}
		for name, target := range dirRefs {
			refs[dir+name] = target
		}
	}
	digests := []Digest{digestWithRefs(others.sum(), refs)}

	fetched, err := fetchedTags(files)
	if err != nil || len(fetched) == 0 {
		return digests, err
	}
	maps.DeleteFunc(refs, func(name, target string) bool { return fetched[name] == target })
	return append(digests, digestWithRefs(others.sum(), refs)), nil
}

// GitDirs returns the git folders among a unit's sorted file names: the unit itself, as the empty string,
// and those of its submodules and worktrees, each with a slash at its end.
func GitDirs(names []string) []string {
	var candidates []string
	for _, name := range names {
		if dir, ok := strings.CutSuffix(name, "HEAD"); ok && (dir == "" || strings.HasSuffix(dir, "/")) {
			candidates = append(candidates, dir)
		}
	}
	// Outer folders come first, so that a HEAD among a submodule's logs is seen to lie inside it.
	slices.Sort(candidates)

	var dirs []string
	for _, dir := range candidates {
		inside := dir[len(innermost(dirs, dir)):]
		if dir == "" || hasAnyPrefix(inside, "modules/", "worktrees/") {
			dirs = append(dirs, dir)
		}
	}
	return dirs
}

// innermost returns the last of the sorted folders that holds name.
func innermost(dirs []string, name string) string {
	for _, dir := range slices.Backward(dirs) {
		if strings.HasPrefix(name, dir) {
			return dir
		}
	}
	return ""
}

// isGitHousekeeping reports whether a file of a git folder changes with a fetch, a repack or a mere look, and
// holds nothing that a person made and no reference names.
func isGitHousekeeping(name string) bool {
	switch name {
	case "objects/info/alternates", "logs/refs/stash":
		// The first is a setting. The second is the only record of all stashes but the latest.
		return false
	case "FETCH_HEAD", "ORIG_HEAD", "COMMIT_EDITMSG", "gc.log", "gc.pid", "gitk.cache", "info/refs":
		return true
	case ".gitignore":
		// hoard puts one in its copies of a git folder.
		return true
	default:
		return hasAnyPrefix(name, "objects/", "logs/", "lfs/")
	}
}

func isRefStorage(name string) bool {
	return name == "packed-refs" || strings.HasPrefix(name, "refs/")
}

// isFetchedRef reports whether a reference only mirrors one of another repository.
func isFetchedRef(name string) bool {
	return hasAnyPrefix(name, "refs/remotes/", "refs/prefetch/")
}

// GitRefs returns the targets of the branches, tags and other references of one git folder, by name, whether
// they are loose or packed. Those that only mirror another repository are left out.
func GitRefs(files Files, dir string) (map[string]string, error) {
	refs := map[string]string{}
	if slices.Contains(files.Names(), dir+"packed-refs") {
		packed, err := readAll(files, dir+"packed-refs")
		if err != nil {
			return nil, err
		}
		for line := range strings.Lines(string(packed)) {
			// The other lines are a header, and the commits that annotated tags lead to.
			target, name, _ := strings.Cut(strings.TrimSpace(line), " ")
			if strings.HasPrefix(name, "refs/") && !isFetchedRef(name) {
				refs[name] = target
			}
		}
	}

	// A loose reference overrides a packed one.
	for _, path := range files.Names() {
		name, inDir := strings.CutPrefix(path, dir)
		if !inDir || !strings.HasPrefix(name, "refs/") || isFetchedRef(name) {
			continue
		}
		target, err := readAll(files, path)
		if err != nil {
			return nil, err
		}
		refs[name] = strings.TrimSpace(string(target))
	}
	return refs, nil
}

var fetchedTagLine = regexp.MustCompile(`(?m)^([0-9a-f]+)\t[^\t\n]*\ttag '([^\n]+?)' of `)

// fetchedTags returns the targets of the tags that the last fetch brought, by name.
func fetchedTags(files Files) (map[string]string, error) {
	tags := map[string]string{}
	if !slices.Contains(files.Names(), "FETCH_HEAD") {
		return tags, nil
	}
	content, err := readAll(files, "FETCH_HEAD")
	if err != nil {
		return nil, err
	}
	for _, match := range fetchedTagLine.FindAllStringSubmatch(string(content), -1) {
		tags["refs/tags/"+match[2]] = match[1]
	}
	return tags, nil
}

func digestWithRefs(others Digest, refs map[string]string) Digest {
	d := newDigester()
	d.add(others[:])
	for _, name := range slices.Sorted(maps.Keys(refs)) {
		d.add([]byte(name), []byte(refs[name]))
	}
	return d.sum()
}
