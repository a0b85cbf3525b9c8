package history

import (
	"math"
	"slices"
	"strings"
	"time"

	"hoard/hoard/wishes"
	"hoard/internal/access"
	"hoard/internal/tree"
)

// Forget removes the history of a path (or of all, if it is empty) from before a time, under its
// earlier names too, along with all that was learned from it. It returns how many events went.
func (l Log) Forget(path string, before time.Time, dryRun bool) (removed int, err error) {
	names, err := l.namesOf(path)
	if err != nil {
		return 0, err
	}
	removed, err = l.remove(names, before, dryRun)
	if err != nil || dryRun {
		return removed, err
	}

	err = l.misses.Drop(func(miss wishes.Miss) bool {
		return miss.Time.Before(before) && tree.Within(miss.Path, path)
	})
	if err != nil {
		return removed, err
	}

	// The record of what was forgotten holds the very names, so it is kept only when it is needed.
	if l.site.Settings.ShareHistory {
		until := min(before.UnixNano(), l.site.Now().UnixNano())
		if err := l.keepForgotten(names, until); err != nil {
			return removed, err
		}
	}

	// Which texts have been read for their references shows what was in use.
	if err := l.store.SaveContents(nil); err != nil {
		return removed, err
	}

	// What the store has deleted lingers in its files until they are rewritten.
	return removed, l.store.Scrub()
}

// forgottenPath stands for the events at or below a path from before a time. It is stored, so its
// fields keep their names.
type forgottenPath struct {
	Path   string // empty for every path
	Before time.Time
}

func (f forgottenPath) covers(event *access.Event) bool {
	if event.Time >= f.Before.UnixNano() {
		return false
	}
	renamedInto := event.To != "" && tree.Within(event.To, f.Path)
	return renamedInto || tree.Within(event.Path, f.Path)
}

func anyCovers(forgotten []forgottenPath, event *access.Event) bool {
	return slices.ContainsFunc(forgotten, func(f forgottenPath) bool { return f.covers(event) })
}

// namesOf returns a path and the names that its files had before, each with the time until which they
// had it. What happened under such a name afterwards belongs to some other file.
func (l Log) namesOf(path string) ([]forgottenPath, error) {
	var renames []access.Event
	err := l.Drain()
	if err == nil && path != "" { // The top covers every name already.
		renames, err = l.RenamesSince(0)
	}
	if err != nil {
		return nil, err
	}

	names := []forgottenPath{{Path: path, Before: time.Unix(0, math.MaxInt64)}}
	for _, rename := range slices.Backward(renames) {
		// The range is fixed when the loop starts, so a rename is not undone on a name that it has just given.
		for _, name := range names {
			if earlier, ok := nameBefore(rename, name); ok {
				names = append(names, forgottenPath{Path: earlier, Before: time.Unix(0, rename.Time+1)})
			}
		}
	}
	return names, nil
}

// nameBefore returns where a rename took some of a name's files from, if it did.
func nameBefore(rename access.Event, name forgottenPath) (string, bool) {
	switch {
	case rename.Time >= name.Before.UnixNano():
		// The files had left this name by then.
		return "", false
	case tree.Within(rename.To, name.Path) && !tree.Within(rename.Path, name.Path):
		// Something was moved to the name, or into it from outside.
		return rename.Path, true
	case strings.HasPrefix(name.Path, rename.To+"/"):
		// A folder above the name was renamed.
		return tree.Rebase(name.Path, rename.To, rename.Path), true
	default:
		return "", false
	}
}

// remove deletes the events from before a time that any of the names covers, and counts them. A dry
// run only counts.
func (l Log) remove(names []forgottenPath, before time.Time, dryRun bool) (int, error) {
	count := 0
	_, err := l.store.RewriteEvents(before.UnixNano(), func(event *access.Event) bool {
		if event.Time >= before.UnixNano() || !anyCovers(names, event) {
			return true
		}
		count++
		return dryRun
	})
	return count, err
}

// keepForgotten records that the names are forgotten up to a time, in Unix nanoseconds.
func (l Log) keepForgotten(names []forgottenPath, until int64) error {
	limited := make([]forgottenPath, len(names))
	for i, name := range names {
		limited[i] = forgottenPath{
			Path:   name.Path,
			Before: time.Unix(0, min(name.Before.UnixNano(), until)),
		}
	}

	key := func(name forgottenPath) string { return name.Path }
	return l.forgotten.Put(key, limited...)
}
