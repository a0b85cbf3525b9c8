package usage

import (
	"strings"

	"hoard/internal/access"
	"hoard/internal/tree"
)

var (
	// temporarySuffixes end the names of editors' backups, Emacs's auto-saves and JetBrains' safe writes.
	temporarySuffixes = []string{"~", "#", "___"}
	// temporaryPrefixes start the names of Emacs's and Office's locks, GNOME's safe writes and Finder's notes.
	temporaryPrefixes = []string{".#", "~$", ".goutputstream-", ".DS_Store"}
)

// vimProbe is the file that Vim makes to find out whether it can write to a folder.
const vimProbe = "4913"

// isTemporary reports whether a name is one that programs use only in passing.
func isTemporary(path string) bool {
	base := tree.Base(path)
	switch tree.Ext(base) {
	case ".tmp", ".temp", ".swp", ".swo", ".swx", ".part", ".partial", ".crdownload", ".kate-swp":
		return true
	case ".lock":
		// Outside a repository this is a real file, such as Cargo.lock.
		return strings.Contains(path, ".git/")
	}

	for _, suffix := range temporarySuffixes {
		if strings.HasSuffix(base, suffix) {
			return true
		}
	}
	for _, prefix := range temporaryPrefixes {
		if strings.HasPrefix(base, prefix) {
			return true
		}
	}
	return base == vimProbe
}

// isSaveByRename reports whether an event renames a temporary file into place, which is how many
// programs write a file.
func isSaveByRename(event *access.Event) bool {
	return event.Op == access.Rename && isTemporary(event.Path) && !isTemporary(event.To)
}
