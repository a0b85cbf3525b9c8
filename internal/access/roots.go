package access

import (
	"path"
	"strings"

	"hoard/internal/tree"
)

// Root says that the folder From, as a file or a program names it, is the folder To of the hoard.
type Root struct {
	From string
	To   string
}

// Locate returns where in the hoard a clean, slash-separated path lies, going by the deepest root that
// holds it. Of two roots for the same folder, the first wins.
func Locate(roots []Root, name string) (located string, ok bool) {
	longest := -1
	for _, root := range roots {
		from := strings.TrimSuffix(path.Clean(ToSlashes(root.From)), "/")
		if len(from) > longest && folderHolds(from, name) {
			longest = len(from)
			located = tree.Rebase(name, name[:len(from)], root.To)
		}
	}
	return located, longest >= 0
}

// folderHolds reports whether name is folder or lies below it. On a Windows drive, case does not count.
func folderHolds(folder, name string) bool {
	if len(name) < len(folder) {
		return false
	}
	start := name[:len(folder)]
	rest := name[len(folder):]
	if rest != "" && rest[0] != '/' {
		return false
	}
	return start == folder || (HasDrive(folder) && strings.EqualFold(start, folder))
}

// IsAbsolute reports whether a slash-separated path is absolute on any system, since a log may come from
// another machine.
func IsAbsolute(name string) bool {
	return strings.HasPrefix(name, "/") || HasDrive(name)
}

// HasDrive reports whether a slash-separated path is a Windows drive, such as "C:", or lies on one.
func HasDrive(name string) bool {
	if len(name) < 2 || name[1] != ':' {
		return false
	}
	letter := name[0]
	isLetter := ('a' <= letter && letter <= 'z') || ('A' <= letter && letter <= 'Z')
	return isLetter && (len(name) == 2 || name[2] == '/')
}

// ToSlashes turns the separators of Windows into slashes, on every system.
func ToSlashes(name string) string {
	return strings.ReplaceAll(name, `\`, "/")
}
