// Package recent reads the lists in which Windows and macOS note the files that their user has opened. Such a list has only
// the last use of each file, but it goes back to before hoard was installed, and it holds no backup's or indexer's reads.
package recent

import (
	"context"
	"os"
	"path/filepath"
	"runtime"
	"time"

	"hoard/internal/access"
)

// List is one system's list.
type List interface {
	// Source is what `hoard history import` takes for it.
	Source() string
	// Title is what the user is told, as in "read Spotlight's last-used dates".
	Title() string
	// Since returns an open, with an absolute path, for each file that was last used after a time.
	Since(ctx context.Context, after time.Time) ([]access.Event, error)
}

// OfThisSystem returns the list that this machine keeps, if any. It need cover no more than the given folders.
func OfThisSystem(folders []string) (List, bool) {
	switch runtime.GOOS {
	case "darwin":
		return spotlight{folders: folders}, true
	case "windows":
		folder := filepath.Join(os.Getenv("AppData"), "Microsoft", "Windows", "Recent")
		_, err := os.Stat(folder)
		return shortcuts{folder: folder}, err == nil
	default:
		return nil, false
	}
}

// Named returns the list that a source of history stands for: the word "spotlight", unless a file has that name, or a folder
// of Windows shortcuts. The folders are as for OfThisSystem.
func Named(source string, folders []string) (List, bool) {
	if _, err := os.Stat(source); err != nil && source == spotlightSource {
		return spotlight{folders: folders}, true
	}
	return shortcuts{folder: source}, holdsShortcuts(source)
}
