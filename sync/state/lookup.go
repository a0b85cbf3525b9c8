package state

import (
	"io/fs"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"hoard/internal/tree"
)

// Scans, listings and records are slices sorted by path, which takes far less memory than maps when
// there are a million files. These functions give the keys by which package tree searches them.

// LocalPath is the key by which local files are sorted.
func LocalPath(f *LocalFile) string { return f.Path }

// FolderPath is the key by which local folders are sorted.
func FolderPath(f *LocalFolder) string { return f.Path }

// RemotePath is the key by which remote files are sorted.
func RemotePath(f *RemoteFile) string { return f.Path }

// RecordPath is the key by which records are sorted.
func RecordPath(r *Record) string { return r.Path }

// OpaquePath is the key by which opaque paths are sorted.
func OpaquePath(o *Opaque) string { return o.Path }

func itemPath(it *Item) string { return it.Path }

// Sort puts everything in the order that the look-ups need.
func (s *Scan) Sort() {
	tree.Sort(s.Files, LocalPath)
	tree.Sort(s.Folders, FolderPath)
	tree.Sort(s.Opaque, OpaquePath)
}

// FileAt returns the file at path, or nil.
func (s *Scan) FileAt(path string) *LocalFile {
	return tree.Find(s.Files, path, LocalPath)
}

// FolderAt returns the folder at path, or nil.
func (s *Scan) FolderAt(path string) *LocalFolder {
	return tree.Find(s.Folders, path, FolderPath)
}

// Has reports whether a file or a folder is at path.
func (s *Scan) Has(path string) bool {
	return s.FileAt(path) != nil || s.FolderAt(path) != nil
}

// HasFileAtOrAbove reports whether a file stands at path, or where one of its folders would.
func (s *Scan) HasFileAtOrAbove(path string) bool {
	for ancestor := range tree.Lineage(path) {
		if s.FileAt(ancestor) != nil {
			return true
		}
	}
	return false
}

// Sort puts everything in the order that the look-ups need.
func (l *Listing) Sort() {
	tree.Sort(l.Files, RemotePath)
	tree.Sort(l.Folders, tree.Itself)
	tree.Sort(l.Opaque, OpaquePath)
}

// FileAt returns the file at path, or nil.
func (l *Listing) FileAt(path string) *RemoteFile {
	return tree.Find(l.Files, path, RemotePath)
}

// FilesBelow returns the files inside a folder, at any depth.
func (l *Listing) FilesBelow(folder string) []RemoteFile {
	return tree.Below(l.Files, folder, RemotePath)
}

// HasFolder reports whether a folder is listed.
func (l *Listing) HasFolder(path string) bool {
	return tree.Find(l.Folders, path, tree.Itself) != nil
}

// Has reports whether a file or a folder is at path.
func (l *Listing) Has(path string) bool {
	return l.FileAt(path) != nil || l.HasFolder(path)
}

// FileAtOrAbove returns the file that stands at path, or where one of its folders would.
func (l *Listing) FileAtOrAbove(path string) *RemoteFile {
	for ancestor := range tree.Lineage(path) {
		file := l.FileAt(ancestor)
		if file != nil {
			return file
		}
	}
	return nil
}

// Blocks reports whether something is in the way of a new file at path.
func (l *Listing) Blocks(path string) bool {
	return l.FileAtOrAbove(path) != nil || l.HasFolder(path)
}

// NameOf spells path as the remote does, or would if the path were created there.
func (l *Listing) NameOf(path string) string {
	file := l.FileAt(path)
	if file != nil {
		return file.RemoteName()
	}
	if len(l.Spelling) == 0 {
		return path
	}
	for folder := range tree.Lineage(path) {
		if name, ok := l.Spelling[folder]; ok {
			return tree.Rebase(path, folder, name)
		}
	}
	return path
}

// HasCordonOf reports whether some machine is changing a unit.
func (l *Listing) HasCordonOf(unit string) bool {
	cordon := tree.CordonOf(unit)
	return slices.ContainsFunc(l.Opaque, func(opaque Opaque) bool { return opaque.Path == cordon })
}

// IsInsideUnit reports whether a folder lies below the top of a repository or bundle.
func IsInsideUnit(folder string) bool {
	_, inside := tree.UnitOfFolder(tree.Parent(folder))
	return inside
}

// Ignore reports whether the settings leave a name out of every sync. A nil one leaves out nothing.
type Ignore func(path string, isFolder bool) bool

// Matches reports whether a name is ignored, or is some hoard's own.
func (ignore Ignore) Matches(path string, isFolder bool) bool {
	return tree.IsOwn(path) || tree.IsInnerState(path) || ignore != nil && ignore(path, isFolder)
}

// Covers reports whether a path is never synced, or lies in a folder that is not.
func (ignore Ignore) Covers(path string, isFolder bool) bool {
	for ancestor := range tree.Lineage(path) {
		if ignore.Matches(ancestor, isFolder || ancestor != path) {
			return true
		}
	}
	return false
}

// Modes yields the path and the mode of each file.
func (l *Listing) Modes(yield func(string, fs.FileMode) bool) {
	for i := range l.Files {
		if !yield(l.Files[i].Path, l.Files[i].Mode) {
			return
		}
	}
}

// Modes yields the path and the mode of each file.
func (s *Scan) Modes(yield func(string, fs.FileMode) bool) {
	for i := range s.Files {
		if !yield(s.Files[i].Path, s.Files[i].Mode) {
			return
		}
	}
}

// One name can be spelled in several ways: in two Unicode forms, and in upper or lower case where
// either side folds case. The rest of the package compares paths byte for byte, so the functions here
// first give each remote name the spelling that the local side uses.

// NameKey is equal for names that some file system would take for one.
func NameKey(path string, foldCase bool) string {
	if !utf8.ValidString(path) {
		return path
	}
	key := norm.NFC.String(path)
	if foldCase {
		return strings.ToLower(key)
	}
	return key
}

// PathsOf returns the paths in the same order.
func PathsOf(files []RemoteFile) []string {
	paths := make([]string, len(files))
	for i := range files {
		paths[i] = files[i].Path
	}
	return paths
}
