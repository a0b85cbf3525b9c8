package record

import (
	"io/fs"
	"path/filepath"

	"hoard/internal/tree"
)

// walk visits a folder of a root and everything below it, by their paths in the hoard. It leaves out
// what is never synced and what cannot be read, and stops if visit returns false.
//
// It returns no error, because there is nothing to record in a folder that has gone or cannot be read.
// A root may well be away for a time, as a network mount is on a trip.
func (r *Root) walk(
	folder string,
	ignore func(path string, isFolder bool) bool,
	visit func(path string, entry fs.DirEntry) (more bool),
) {
	// A root is often a symlink, which WalkDir would not follow.
	top, err := filepath.EvalSymlinks(r.Folder)
	if err != nil {
		return
	}

	start := filepath.Join(top, filepath.FromSlash(tree.Rebase(folder, r.To, "")))
	_ = filepath.WalkDir(start, func(name string, entry fs.DirEntry, err error) error {
		if err != nil {
			return nil //nolint:nilerr // The rest of the tree is still worth visiting.
		}

		path := r.hoardPath(top, name)
		excluded := path != r.To && (tree.IsReserved(path) || ignore(path, entry.IsDir()))
		switch {
		case excluded && entry.IsDir():
			return fs.SkipDir
		case excluded:
			return nil
		case !visit(path, entry):
			return fs.SkipAll
		}
		return nil
	})
}

// hoardPath returns the path in the hoard of a file at or below top, which is the root's real folder.
func (r *Root) hoardPath(top, name string) string {
	relative, _ := filepath.Rel(top, name) // It cannot fail for a name that begins with top.
	if relative == "." {
		return r.To
	}
	return tree.Join(r.To, filepath.ToSlash(relative))
}

// onDisk returns where a path of the hoard is in this root.
func (r *Root) onDisk(path string) string {
	return filepath.Join(r.Folder, filepath.FromSlash(tree.Rebase(path, r.To, "")))
}
