package site

import (
	"cmp"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"hoard/internal/tree"
	"hoard/sync/local"
)

// respell gives a typed path the letter case that the hoard has for it, if its folder ignores case, as on Windows and macOS. The
// user of such a system expects any case to do. What cannot be read leaves the path as it was typed.
func (s *Site) respell(typed string) string {
	if typed == "" || !s.foldsCase() {
		return typed
	}

	// A shell's wildcard can give thousands of paths, all spelt as on the disk. Those must not each cost a listing.
	listedPaths := sync.OnceValue(func() []string {
		listing, _ := s.Store.Listing()
		paths := listing.Folders
		for i := range listing.Files {
			paths = append(paths, listing.Files[i].Path)
		}
		return paths
	})

	spelt := ""
	for name := range strings.SplitSeq(typed, "/") {
		here := s.localChildren(spelt)
		spelt = tree.Join(spelt, name)
		if !slices.Contains(here, spelt) {
			spelt = bestSpelling(spelt, slices.Concat(listedPaths(), here))
		}
	}
	return spelt
}

// ListedSpelling is respell for the many paths of an import, and goes by the remote's sorted files alone. It returns nil if the
// hoard's folder tells cases apart.
func (s *Site) ListedSpelling(loadListing func() ([]string, error)) func(path string) string {
	if !s.foldsCase() {
		return nil
	}
	byLowerCase := sync.OnceValue(func() map[string]string {
		listing, _ := loadListing() // Import reports the error.
		spellings := make(map[string]string, len(listing))
		for _, path := range listing {
			spellings[strings.ToLower(path)] = path
		}
		return spellings
	})

	return func(path string) string {
		listing, _ := loadListing() // As above.
		if tree.Find(listing, path, tree.Itself) != nil {
			return path
		}
		return cmp.Or(byLowerCase()[strings.ToLower(path)], path)
	}
}

// localChildren returns the paths of what is directly in a local folder.
func (s *Site) localChildren(folder string) []string {
	entries, _ := os.ReadDir(filepath.Join(s.Settings.Folder, filepath.FromSlash(folder))) // Many are only on the remote.
	var paths []string
	for _, entry := range entries {
		paths = append(paths, tree.Join(folder, entry.Name()))
	}
	return paths
}

func (s *Site) foldsCase() bool {
	folder, err := local.Open(s.Settings.Folder)
	if err != nil {
		return false
	}
	defer folder.Close()
	return folder.FoldsCase()
}

// bestSpelling returns the typed path if it is among the known ones, and otherwise the first that differs from it only in case.
func bestSpelling(typed string, known []string) string {
	best := typed
	for _, path := range known {
		if path == typed {
			return typed
		}
		if best == typed && strings.EqualFold(path, typed) {
			best = path
		}
	}
	return best
}

// AsInTrash gives paths the letter case that they have in the trash, if the hoard's folder ignores case. Resolve cannot, since it knows
// only the files that exist.
func (s *Site) AsInTrash(paths, inTrash []string) []string {
	if !s.foldsCase() {
		return paths
	}
	trashed := tree.Set{}
	for _, path := range inTrash {
		trashed[path] = true
		trashed.AddParents(path)
	}
	known := slices.Sorted(maps.Keys(trashed))

	var spelt []string
	for _, path := range paths {
		spelt = append(spelt, bestSpelling(path, known))
	}
	return spelt
}
