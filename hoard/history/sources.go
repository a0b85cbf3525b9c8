package history

import (
	"cmp"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"hoard/hoard/record/recent"
	"hoard/hoard/site"
	"hoard/internal/access"
	"hoard/internal/tree"
)

// Sources returns the lists of recent files and the repositories on this machine that history could be imported from. It
// is only an offer, so whatever cannot be read is left out without a word.
func (l Log) Sources() (sources []string) {
	if path, ok := recentlyUsedFile(); ok {
		sources = append(sources, path)
	}
	roots := l.site.Roots()
	if list, ok := recent.OfThisSystem(rootFolders(roots)); ok {
		sources = append(sources, list.Source())
	}

	// Several roots may show one checkout. The hoard's own folder is the first, and has the newest commits.
	listing, _ := l.store.Listing() // Without it, only repositories near the top are found.
	checkouts := map[string]string{}
	for _, root := range slices.Backward(roots) {
		maps.Copy(checkouts, repositoriesIn(root, listing.Folders))
	}
	sources = slices.AppendSeq(sources, maps.Values(checkouts))

	slices.Sort(sources)
	return slices.Compact(sources)
}

func rootFolders(roots []access.Root) []string {
	var folders []string
	for _, root := range roots {
		folders = append(folders, filepath.FromSlash(root.From))
	}
	return folders
}

// recentlyUsedFile returns the desktop's list of recently used files, if there is one.
func recentlyUsedFile() (string, bool) {
	userHome, _ := os.UserHomeDir() // Without a home folder, the file is merely not found.
	dataHome := cmp.Or(os.Getenv("XDG_DATA_HOME"), filepath.Join(userHome, ".local", "share"))

	path := filepath.Join(dataHome, "recently-used.xbel")
	_, err := os.Stat(path)
	return path, err == nil
}

// repositoriesIn returns where the git checkouts under a root are on this machine, by the hoard paths of their
// repositories. It does not walk the disk, but looks at the root, at the folders directly in it, and wherever the remote's
// listing shows a repository.
func repositoriesIn(root access.Root, remoteFolders []string) map[string]string {
	candidates := []string{".git"}
	for _, folder := range remoteFolders {
		if tree.Base(folder) == ".git" && tree.Within(folder, root.To) {
			candidates = append(candidates, tree.Rebase(folder, root.To, ""))
		}
	}
	entries, _ := os.ReadDir(root.From) // A root that is not mounted has nothing to offer.
	for _, entry := range entries {
		if entry.IsDir() {
			candidates = append(candidates, entry.Name()+"/.git")
		}
	}

	checkouts := map[string]string{}
	for _, candidate := range candidates {
		gitDir := filepath.Join(root.From, candidate)
		head, err := os.Stat(filepath.Join(gitDir, "HEAD"))
		if err == nil && head.Mode().IsRegular() {
			checkouts[tree.Join(root.To, candidate)] = site.RealPath(filepath.Dir(gitDir))
		}
	}
	return checkouts
}
