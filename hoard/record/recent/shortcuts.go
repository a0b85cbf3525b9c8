package recent

import (
	"context"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"hoard/internal/access"
)

// maxShortcutSize is far above the few kilobytes that a shortcut takes.
const maxShortcutSize = 64 << 10

// shortcuts is the Recent items folder of Windows. The shell writes a file's shortcut anew each time that the file is opened.
type shortcuts struct {
	folder string
}

func (s shortcuts) Source() string { return s.folder }

func (shortcuts) Title() string { return "Windows' recent items" }

// holdsShortcuts tells the Recent folder, or a copy of it, from a checkout that happens to have a shortcut in it.
func holdsShortcuts(folder string) bool {
	if _, err := os.Stat(filepath.Join(folder, ".git")); err == nil {
		return false
	}
	entries, err := os.ReadDir(folder)
	return err == nil && (strings.EqualFold(filepath.Base(folder), "Recent") || slices.ContainsFunc(entries, isShortcut))
}

func isShortcut(entry fs.DirEntry) bool {
	return entry.Type().IsRegular() && strings.EqualFold(filepath.Ext(entry.Name()), ".lnk")
}

// Since passes over a shortcut that cannot be read, or that leads to no file. The folder has many of the second kind.
func (s shortcuts) Since(_ context.Context, after time.Time) ([]access.Event, error) {
	entries, err := os.ReadDir(s.folder)
	if err != nil {
		return nil, err
	}

	var uses []access.Event
	for _, entry := range entries {
		info, err := entry.Info()
		if err != nil || !isShortcut(entry) || !info.ModTime().After(after) {
			continue
		}
		if target, ok := readShortcut(filepath.Join(s.folder, entry.Name())); ok {
			uses = append(uses, access.Event{Time: info.ModTime().UnixNano(), Path: target})
		}
	}
	return uses, nil
}

func readShortcut(path string) (target string, ok bool) {
	file, err := os.Open(path)
	if err != nil {
		return "", false
	}
	defer file.Close()

	content, err := io.ReadAll(io.LimitReader(file, maxShortcutSize))
	if err != nil {
		return "", false
	}
	return shortcutTarget(content)
}
