package trial

import (
	"crypto/sha256"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"hoard/internal/testkit"
)

// privateFolder holds the program's own files and the trash. Nothing in it has a live name.
const privateFolder = ".hoard"

type digest [sha256.Size]byte

type itemKind int

const (
	plainFile itemKind = iota
	repository
	database
)

// An item is a plain file or a whole unit, under a live name.
type item struct {
	kind itemKind
	path string
	contents
}

// A side is the remote or a device's folder, as last surveyed. A survey makes new maps, so a copy of
// the struct is a snapshot.
type side struct {
	name string
	top  string

	files   map[string]digest
	items   map[string]item
	sending set // Folders with a cordon, which says that a unit there is being changed.
}

func (s *side) abs(relative string) string {
	return filepath.Join(s.top, filepath.FromSlash(relative))
}

// paths lists the items of the given kinds in order, or all items if no kind is given.
func (s *side) paths(kinds ...itemKind) []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(s.items)), func(name string) bool {
		return len(kinds) > 0 && !slices.Contains(kinds, s.items[name].kind)
	})
}

func (s *side) has(name string) bool {
	_, ok := s.items[name]
	return ok
}

// facts returns all that is under a live name on the side.
func (s *side) facts() set {
	facts := set{}
	for _, it := range s.items {
		maps.Copy(facts, it.facts)
	}
	return facts
}

// survey reads a side, and changes nothing in it.
func (w *world) survey(s *side) {
	files, folders := w.readTree(s.top)
	s.files = map[string]digest{}
	s.items = map[string]item{}
	s.sending = set{}

	for name, content := range files {
		s.files[name] = sha256.Sum256(content)
	}
	for name := range files {
		if isCordon(name) {
			s.sending[path.Dir(name)] = true
			continue
		}
		if isSharedMemory(name) {
			continue
		}

		kind, itemPath := classify(name)
		if s.has(itemPath) {
			continue
		}
		it := item{kind: kind, path: itemPath}
		switch kind {
		case repository:
			it.contents = w.repositoryContents(s, itemPath, folders)
		case database:
			it.contents = w.databaseContents(itemPath, files)
		case plainFile:
			it.contents = plainContents(files[name])
		}
		s.items[itemPath] = it
	}
}

// readTree returns the files and folders below top, except those in the private folder.
func (w *world) readTree(top string) (map[string][]byte, []string) {
	files := map[string][]byte{}
	var folders []string

	err := fs.WalkDir(os.DirFS(top), ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case name == privateFolder:
			return fs.SkipDir
		case entry.IsDir():
			folders = append(folders, name)
		default:
			files[name] = w.read(filepath.Join(top, name))
		}
		return nil
	})
	testkit.OK(w.t, err)
	return files, folders
}

func (w *world) read(name string) []byte {
	content, err := os.ReadFile(name)
	testkit.OK(w.t, err)
	return content
}

// trashed returns the content of each file in every side's trash.
func (w *world) trashed() map[string]digest {
	trashed := map[string]digest{}
	for _, s := range w.sides() {
		trash := s.abs(privateFolder + "/trash")
		if _, err := os.Stat(trash); os.IsNotExist(err) {
			continue
		}
		files, _ := w.readTree(trash)
		for name, content := range files {
			trashed[s.name+"'s trash/"+name] = sha256.Sum256(content)
		}
	}
	return trashed
}

// classify says which item a file belongs to. It goes by the names that the story gave to its units,
// so that it needs none of the program's rules.
func classify(file string) (itemKind, string) {
	parts := strings.Split(file, "/")
	for i, folder := range parts[:len(parts)-1] {
		if strings.HasPrefix(folder, ".git") {
			return repository, path.Join(parts[:i+1]...)
		}
	}
	if unitName(path.Base(file)) != "" {
		return database, strings.TrimSuffix(file, "-wal")
	}
	return plainFile, file
}

// unitName returns the one of unitNames that a path holds, if any.
func unitName(name string) string {
	for _, unit := range unitNames {
		if strings.Contains(name, unit) {
			return unit
		}
	}
	return ""
}

// isSharedMemory reports whether a file is SQLite's -shm, or a copy of one. It holds no data.
func isSharedMemory(name string) bool {
	return strings.Contains(path.Base(name), "-shm")
}

func isCordon(name string) bool {
	base := path.Base(name)
	return strings.HasPrefix(base, ".hoard-sending-") && strings.HasSuffix(base, ".partial")
}

// within reports whether name is folder itself or lies below it.
func within(name, folder string) bool {
	return name == folder || strings.HasPrefix(name, folder+"/")
}

// differences lists the files that were added, changed or removed.
func differences(before, after map[string]digest) []string {
	changed := set{}
	for _, files := range []map[string]digest{before, after} {
		for name := range files {
			if before[name] != after[name] {
				changed[name] = true
			}
		}
	}
	return changed.sorted()
}

// describeChanges sums up for the log how a side's items differ from a snapshot.
func describeChanges(before side, after *side) string {
	changes := set{}
	for _, file := range differences(before.files, after.files) {
		_, name := classify(file)
		old, current := before.items[name], after.items[name]
		switch {
		case isCordon(file) || isSharedMemory(file):
			if _, ok := after.files[file]; ok {
				changes["+"+file] = true
			}
		case !after.has(name):
			changes["-"+name] = true
		case !before.has(name):
			changes[fmt.Sprintf("+%s[%s]", name, current.label())] = true
		default:
			changes[fmt.Sprintf("%s[%s -> %s]", name, old.label(), current.label())] = true
		}
	}
	return strings.Join(changes.sorted(), " ")
}
