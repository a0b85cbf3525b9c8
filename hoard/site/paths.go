package site

import (
	"cmp"
	"path"
	"path/filepath"
	"runtime"
	"strings"

	"hoard/internal/access"
	"hoard/internal/homedir"
	"hoard/internal/tree"
	"hoard/sync/remote"
	"hoard/sync/state"
)

// Resolve turns a PATH argument into a path from the hoard's top. It is taken from dir when that
// is inside the hoard. Where the hoard's folder ignores case, so does this.
func (s *Site) Resolve(argument, dir string) (string, error) {
	if runtime.GOOS == "windows" {
		// Elsewhere the shell has done this, and a ~ that is left is a name.
		argument = homedir.ExpandTilde(argument)
	}
	resolved, ok := s.resolve(argument, dir)
	if !ok {
		return "", UsageErrorf("%q is not inside the hoard %s", argument, s.Settings.Folder)
	}
	return s.respell(resolved), nil
}

// AbsolutePath is for a path on this machine that the user has typed.
func AbsolutePath(typed string) (string, error) {
	if runtime.GOOS == "windows" && strings.Contains(typed, `"`) {
		return "", UsageErrorf(`the path %s has a quote in it; leave out the backslash before the closing quote`, typed)
	}
	return filepath.Abs(homedir.ExpandTilde(typed))
}

// Roots returns the folders on this machine that show the hoard's files. It does not follow the symlinks of a remote that
// is a plain path. That may be a network mount that has hung, and looking at it would hang every command.
func (s *Site) Roots() []access.Root {
	folder := s.Settings.Folder
	roots := []access.Root{{From: filepath.ToSlash(folder)}}
	if resolved := RealPath(folder); resolved != folder {
		roots = append(roots, access.Root{From: filepath.ToSlash(resolved)})
	}

	if remote.IsPath(s.Settings.Remote) {
		roots = append(roots, access.Root{From: filepath.ToSlash(s.Settings.Remote)})
	}
	for _, mapped := range s.Settings.Watch {
		roots = append(roots, access.Root{From: filepath.ToSlash(mapped.Folder), To: mapped.Remote})
	}

	if mountPoint := s.LastMountPoint(); mountPoint != "" {
		roots = append(roots, access.Root{From: mountPoint})
	}
	return roots
}

// locate returns the hoard path of an absolute path, if it lies under one of the roots.
func (s *Site) locate(absolute string) (string, bool) {
	roots := s.Roots()
	if located, ok := access.Locate(roots, path.Clean(filepath.ToSlash(absolute))); ok {
		return located, true
	}

	// The way there may lead through a symlink. The last name is not followed, since it is what was meant.
	resolved := filepath.Join(RealPath(filepath.Dir(absolute)), filepath.Base(absolute))
	return access.Locate(roots, path.Clean(filepath.ToSlash(resolved)))
}

// resolve returns the hoard path that an argument names, for a user who stands in dir.
func (s *Site) resolve(argument, dir string) (string, bool) {
	if argument == "" {
		return "", false
	}

	resolved, ok := s.locateArgument(argument, dir)
	switch {
	case !ok:
		return "", false
	case resolved == "" || resolved == ".":
		return "", true
	default:
		return resolved, tree.Valid(resolved) && !tree.IsReserved(resolved)
	}
}

func (s *Site) locateArgument(argument, dir string) (string, bool) {
	if filepath.IsAbs(argument) {
		return s.locate(argument)
	}

	// Outside the hoard the base is empty, so the argument is taken from the hoard's top.
	base, _ := s.locate(RealPath(dir))
	joined := path.Join(".", base, filepath.ToSlash(argument))

	// A path that climbs out may come back in, as ../files/notes does.
	if strings.HasPrefix(joined+"/", "../") {
		return s.locate(filepath.Join(dir, argument))
	}
	return joined, true
}

// Ignored returns the test for names that are never synced. The tool's own folders are among them,
// for someone who hoards their home folder.
func (s *Site) Ignored() state.Ignore {
	patterns := s.Settings.Ignored()
	ownFolders := s.ownFolders()

	return func(path string, isFolder bool) bool {
		isOwn := isFolder && ownFolders[path]
		return isOwn || patterns.Match(path, isFolder)
	}
}

// ownFolders returns the hoard paths of the settings and the state, where they lie on either side.
func (s *Site) ownFolders() tree.Set {
	own := tree.Set{}
	for _, dir := range []string{s.Home.Config, s.Home.State} {
		if below, ok := Inside(dir, s.Settings.Folder); ok {
			own[below] = true
		}

		// The names are compared first, so that the remote is touched only if it seems to hold dir.
		mayBeOnRemote := remote.IsPath(s.Settings.Remote) && strings.HasPrefix(dir, s.Settings.Remote)
		if !mayBeOnRemote {
			continue
		}
		if below, ok := Inside(dir, s.Settings.Remote); ok {
			own[below] = true
		}
	}
	return own
}

// RealPath resolves the symlinks in as much of an absolute path as exists.
func RealPath(path string) string {
	if resolved, err := filepath.EvalSymlinks(path); err == nil {
		return resolved
	}

	parent := filepath.Dir(path)
	if parent == path {
		return path
	}
	return filepath.Join(RealPath(parent), filepath.Base(path))
}

// Inside returns path from top, with slashes, if it lies there.
func Inside(path, top string) (string, bool) {
	relative, err := filepath.Rel(RealPath(top), RealPath(path))
	if relative == "." {
		return "", true
	}
	return filepath.ToSlash(relative), err == nil && filepath.IsLocal(relative)
}

// Overlap reports whether either folder holds the other.
func Overlap(a, b string) bool {
	_, aInB := Inside(a, b)
	_, bInA := Inside(b, a)
	return aInB || bInA
}

// CompleteName lets the user give a bare file name for one of some items. It returns the one path
// among them that ends in that name. If there is none, or more than one, it returns what was given.
func CompleteName[T any](given string, items []T, pathOf func(T) string) string {
	match := ""
	for _, item := range items {
		path := pathOf(item)
		if path == given {
			return given
		}
		if tree.Base(path) != given {
			continue
		}
		if match != "" && match != path {
			return given
		}
		match = path
	}
	return cmp.Or(match, given)
}
