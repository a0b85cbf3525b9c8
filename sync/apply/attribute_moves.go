package apply

import (
	"context"
	"errors"
	"maps"
	"slices"
	gosync "sync"

	"hoard/internal/tree"
	"hoard/sync/apply/worker"
	"hoard/sync/attributes"
	"hoard/sync/plan"
	"hoard/sync/state"
)

// The log knows a file by its name. So when a pass moves or copies a file on the remote, the file's entry is logged again under
// the new name. Otherwise a script would lose its execute bit, and the copy of a private file would be open to all.

// logWriter adds to the remote's log of modes and dates. It is safe for concurrent use.
type logWriter struct {
	worker.Env
	log *attributes.Log

	mu gosync.Mutex
	// carried has an empty entry for a name that has been given a file of which nothing is logged.
	carried map[string]attributes.Entry
}

// carryAttributes notes that the remote's file at one name is now at another, or there too.
func (w *logWriter) carryAttributes(from, to string) {
	w.mu.Lock()
	defer w.mu.Unlock()

	// The file may have been moved earlier in this pass.
	entry, wasMoved := w.carried[plan.LogKey(from)]
	if !wasMoved {
		entry = w.AttributeTable().At(plan.LogKey(from))
	}
	entry.Path = plan.LogKey(to)
	w.carried[entry.Path] = entry
}

// carryAttributesBelow is carryAttributes for each of the given files in a folder that has been moved.
func (w *logWriter) carryAttributesBelow(paths []string, from, to string) {
	for _, path := range paths {
		name := w.Snapshot.Listing.NameOf(path)
		w.carryAttributes(name, tree.Rebase(name, from, to))
	}
}

// carryAttributesOfFolder notes that a whole folder has been moved to a name that was free. An entry that only dates a
// known content is left alone, since a fetch finds it by that content, and a large folder may have very many. On a
// remote that keeps dates it must be carried all the same, or the file's own date would look like a change.
//
// If it is not certain that the folder has moved, the new name may still hold other files, and their entries stay.
func (w *logWriter) carryAttributesOfFolder(from, to string, isCertain bool) {
	from, to = plan.LogKey(from), plan.LogKey(to)
	w.mu.Lock()
	defer w.mu.Unlock()

	current := map[string]attributes.Entry{}
	for _, entry := range slices.Concat(w.AttributeTable().Below(from), w.AttributeTable().Below(to)) {
		if entry.Mode != 0 || entry.Fingerprint == 0 || w.Snapshot.Traits.KeepsDates {
			current[entry.Path] = entry
		}
	}
	for key, entry := range w.carried {
		if tree.Within(key, from) || tree.Within(key, to) {
			current[key] = entry
		}
	}

	// What was logged of earlier files at the new names gives way first.
	for key := range current {
		if isCertain && tree.Within(key, to) {
			w.carried[key] = attributes.Entry{Path: key}
		}
	}
	for key, entry := range current {
		if tree.Within(key, from) {
			entry.Path = tree.Rebase(key, from, to)
			w.carried[entry.Path] = entry
		}
	}
}

// logCarriedAttributes writes the entries that have been collected. It must come before any of those files is fetched.
func (w *logWriter) logCarriedAttributes(ctx context.Context) error {
	entries := slices.DeleteFunc(slices.Collect(maps.Values(w.carried)), func(entry attributes.Entry) bool {
		// An empty entry is needed only to cancel that of an earlier file.
		return entry.Set == state.Attributes{} && w.AttributeTable().At(entry.Path).Set == state.Attributes{}
	})
	err := w.appendToLog(ctx, entries)
	if err == nil {
		return nil
	}

	// The files have moved, so no later run could work the entries out again.
	return w.reportLogFailure(errors.Join(err, w.keepUnsentSegment(entries)))
}
