package sync

import (
	"context"
	"errors"
	"maps"
	"slices"
	gosync "sync"

	"hoard/internal/attributes"
	"hoard/internal/tree"
)

// The log knows a file by its name. So when a pass moves or copies a file on the remote, the file's entry is logged again under
// the new name. Otherwise a script would lose its execute bit, and the copy of a private file would be open to all.

// carriedEntries collects those entries during one pass. It is safe for concurrent use.
type carriedEntries struct {
	mu gosync.Mutex
	// byKey has an empty entry for a name that has been given a file of which nothing is logged.
	byKey map[string]attributes.Entry
}

// carryAttributes notes that the remote's file at one name is now at another, or there too.
func (x *executor) carryAttributes(from, to string) {
	c := x.carried
	c.mu.Lock()
	defer c.mu.Unlock()

	// The file may have been moved earlier in this pass.
	entry, wasMoved := c.byKey[logKey(from)]
	if !wasMoved {
		entry = x.attributeTable().At(logKey(from))
	}
	entry.Path = logKey(to)
	c.put(entry)
}

// put needs the caller to hold mu.
func (c *carriedEntries) put(entry attributes.Entry) {
	if c.byKey == nil {
		c.byKey = map[string]attributes.Entry{}
	}
	c.byKey[entry.Path] = entry
}

// carryAttributesBelow is carryAttributes for each of the given files in a folder that has been moved.
func (x *executor) carryAttributesBelow(paths []string, from, to string) {
	for _, path := range paths {
		name := x.view.Listing.nameOf(path)
		x.carryAttributes(name, tree.Rebase(name, from, to))
	}
}

// carryAttributesOfFolder notes that a whole folder has been moved to a name that was free. An entry that only dates a
// known content is left alone, since a fetch finds it by that content, and a large folder may have very many. On a
// remote that keeps dates it must be carried all the same, or the file's own date would look like a change.
//
// If it is not certain that the folder has moved, the new name may still hold other files, and their entries stay.
func (x *executor) carryAttributesOfFolder(from, to string, isCertain bool) {
	from, to = logKey(from), logKey(to)
	c := x.carried
	c.mu.Lock()
	defer c.mu.Unlock()

	current := map[string]attributes.Entry{}
	for entry := range x.attributeTable().Entries() {
		isConcerned := tree.Within(entry.Path, from) || tree.Within(entry.Path, to)
		if isConcerned && (entry.Mode != 0 || entry.Fingerprint == 0 || x.view.traits.KeepsDates) {
			current[entry.Path] = entry
		}
	}
	maps.Copy(current, c.byKey)

	// What was logged of earlier files at the new names gives way first.
	for key := range current {
		if isCertain && tree.Within(key, to) {
			c.put(attributes.Entry{Path: key})
		}
	}
	for key, entry := range current {
		if tree.Within(key, from) {
			entry.Path = tree.Rebase(key, from, to)
			c.put(entry)
		}
	}
}

// logCarriedAttributes writes the entries that have been collected. It must come before any of those files is fetched.
func (x *executor) logCarriedAttributes(ctx context.Context) error {
	entries := slices.DeleteFunc(slices.Collect(maps.Values(x.carried.byKey)), func(entry attributes.Entry) bool {
		// An empty entry is needed only to cancel that of an earlier file.
		return entry.Set == Attributes{} && x.attributeTable().At(entry.Path).Set == Attributes{}
	})
	err := x.appendToLog(ctx, entries)
	if err == nil {
		return nil
	}

	// The files have moved, so no later run could work the entries out again.
	return x.reportLogFailure(errors.Join(err, x.keepUnsentSegment(entries)))
}
