package homedir

import (
	"os"
	"path/filepath"
)

// ExpandTilde replaces a leading ~ in a typed path with the user's home folder. The shells of Windows leave that to the program,
// and so do the others after an equals sign. Without a home folder, it returns the path as it is.
func ExpandTilde(path string) string {
	startsAtHome := path == "~" || len(path) > 1 && path[0] == '~' && os.IsPathSeparator(path[1])
	if !startsAtHome {
		return path
	}
	home, err := os.UserHomeDir()
	if err != nil {
		return path
	}
	return filepath.Join(home, path[1:])
}
