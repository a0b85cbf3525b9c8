package tree

import "strings"

// bundleExtensions end the names of folders that a program treats as one document, such as a bare
// repository or a macOS package.
var bundleExtensions = map[string]bool{
	".git": true, ".app": true, ".band": true, ".bundle": true, ".fcpbundle": true, ".framework": true,
	".key": true, ".logicx": true, ".numbers": true, ".pages": true, ".photoslibrary": true,
	".rtfd": true, ".scriv": true, ".sparsebundle": true, ".xcodeproj": true,
}

// JournalSuffixes end the names of the files that belong to a database.
var JournalSuffixes = []string{"-wal", "-journal"}

// Unit names the set that a file is useless without: a repository or bundle folder, or the
// database that a journal serves. Any other file is its own unit.
func Unit(file string) (unit string, isFolder bool) {
	if folder, ok := enclosingUnit(file); ok {
		return folder, true
	}
	if database, ok := DatabaseOf(file); ok {
		return database, false
	}
	return file, false
}

// UnitOfFolder returns the repository or bundle that a folder is, or lies in.
func UnitOfFolder(folder string) (unit string, ok bool) {
	return enclosingUnit(folder + "/")
}

// enclosingUnit returns the outermost repository or bundle above path. It runs for every file of a large
// tree, so it jumps from dot to dot instead of splitting the path.
func enclosingUnit(path string) (unit string, ok bool) {
	for searched := 0; ; {
		offset := strings.IndexByte(path[searched:], '.')
		if offset < 0 {
			return "", false
		}
		dot := searched + offset
		extension, _, inFolderName := strings.Cut(path[dot:], "/")
		if !inFolderName {
			return "", false
		}

		// A hidden folder such as .bundle or .app is some program's settings, and not a bundle.
		hasStem := dot > 0 && path[dot-1] != '/'
		if hasStem && bundleExtensions[extension] || !hasStem && hiddenRepositoryKind(extension) != NoRepository {
			return path[:dot+len(extension)], true
		}
		searched = dot + 1
	}
}

// DatabaseOf returns the database that a file would serve, if it is named like a journal.
func DatabaseOf(file string) (database string, ok bool) {
	for _, suffix := range JournalSuffixes {
		database, ok = strings.CutSuffix(file, suffix)
		if ok && Base(database) != "" {
			return database, true
		}
	}
	return "", false
}

// DatabaseFiles returns the path of a database, followed by those that its journals would have.
func DatabaseFiles(database string) []string {
	files := []string{database}
	for _, suffix := range JournalSuffixes {
		files = append(files, database+suffix)
	}
	return files
}

// RepositoryKind is the version control system that a folder belongs to.
type RepositoryKind uint8

// The kinds.
const (
	NoRepository RepositoryKind = iota
	Git
	Mercurial
	Subversion
)

// The marks in the names of copies that hoard makes beside a file or folder.
const (
	ConflictMark = ".conflict-"
	RestoredMark = ".restored-"
)

// RepositoryKindOf returns the kind of a folder that is a unit. A copy that hoard made of a repository is of
// the same kind.
func RepositoryKindOf(unit string) RepositoryKind {
	if Ext(unit) == ".git" {
		return Git
	}
	return hiddenRepositoryKind(Base(unit))
}

func hiddenRepositoryKind(name string) RepositoryKind {
	name, _, _ = strings.Cut(name, ConflictMark)
	name, _, _ = strings.Cut(name, RestoredMark)
	switch name {
	case ".git":
		return Git
	case ".hg":
		return Mercurial
	case ".svn":
		return Subversion
	default:
		return NoRepository
	}
}

// SharedMemorySuffix ends the name of the index that SQLite keeps beside a database while it is open. It is rebuilt from the
// log, and a copy from another machine could only mislead.
const SharedMemorySuffix = "-shm"
