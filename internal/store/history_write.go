package store

import (
	"context"
	"fmt"
	"slices"
	"strconv"

	"github.com/dgraph-io/badger/v4"

	"hoard/internal/access"
	"hoard/internal/lock"
)

const (
	// maxSegmentEvents keeps a segment of typical paths under maxChunkSize.
	maxSegmentEvents = 2048
	// changesPerRewrite is about how many segments are written or deleted in one operation. More would take more memory,
	// and keep another process waiting longer for the database.
	changesPerRewrite = 500
)

// historyEdit is a change to the stored events that is ready to commit.
type historyEdit struct {
	changes  []change
	growth   int   // events added, less events removed
	earliest int64 // no event before this time is affected
}

// withHistoryLock keeps other writers of history out, in this process and in others. A change spans
// several operations, between which the database itself may be handed over.
func (h *history) withHistoryLock(edit func() error) error {
	h.historyMu.Lock()
	defer h.historyMu.Unlock()

	// The lock's file needs the state folder, and a newer release's state must be refused first.
	if err := h.db.ensureOpen(); err != nil {
		return err
	}
	locked, err := lock.Wait(context.Background(), h.db.path(historyLock))
	if err != nil {
		return err
	}
	defer locked.Release()

	return edit()
}

// RewriteEvents keeps only the events that keep accepts, in every hour up to the one that holds
// until. keep is shown them in order, and may alter them within their hour. It returns how many were
// removed.
func (h *history) RewriteEvents(until int64, keep func(*access.Event) bool) (int, error) {
	removed := 0

	// Its earliest time stays zero, so that any rewrite drops the model.
	var pending historyEdit
	commitPending := func() error {
		if len(pending.changes) == 0 {
			return nil
		}
		err := h.db.withDB(func(db *badger.DB) error { return h.commitHistory(db, pending) })
		removed -= pending.growth
		pending = historyEdit{}
		return err
	}

	err := h.withHistoryLock(func() error {
		err := h.eachHour(0, until, func(hour storedHour) error {
			pending.rewriteHour(hour, keep)
			if len(pending.changes) > changesPerRewrite {
				return commitPending()
			}
			return nil
		})
		if err != nil {
			return err
		}
		return commitPending()
	})
	return removed, err
}

// rewriteHour adds to the edit the replacement of an hour's segments, if keep changes anything.
func (e *historyEdit) rewriteHour(hour storedHour, keep func(*access.Event) bool) {
	var kept []access.Event
	for _, event := range hour.events {
		if keep(&event) {
			kept = append(kept, event)
		}
	}
	if slices.Equal(kept, hour.events) {
		return
	}

	// The new segments come first, so that a crash can repeat events but never lose one.
	oldSegments := deletions("", hour.keys)
	e.changes = append(e.changes, hour.newSegments(kept)...)
	e.changes = append(e.changes, oldSegments...)
	e.growth += len(kept) - len(hour.events)
}

// newSegments packs events of this hour under keys that follow the ones in use, and notes that those are now in use.
func (h *storedHour) newSegments(events []access.Event) []change {
	var changes []change
	number := h.lastSegmentNumber()
	for len(events) > 0 {
		packed, count := packSegment(events)
		number++
		key := fmt.Sprintf("%s%s%0*d", historyPrefix, hourKey(events[0].Time), segmentDigits, number)
		changes = append(changes, change{key: key, value: packed})
		h.keys = append(h.keys, key)
		events = events[count:]
	}
	return changes
}

// lastSegmentNumber returns zero for an hour with no segments.
func (h *storedHour) lastSegmentNumber() int {
	if len(h.keys) == 0 {
		return 0
	}
	lastKey := h.keys[len(h.keys)-1]

	// Only newSegments makes these keys, and Badger's checksums cover them, so this cannot fail.
	number, _ := strconv.Atoi(lastKey[len(historyPrefix)+hourKeyLength:])
	return number
}

// packSegment packs as many of the first events as suit one segment, and says how many that was.
func packSegment(events []access.Event) (packed []byte, count int) {
	count = min(len(events), maxSegmentEvents)
	packed = access.Encode(events[:count])

	// Very long paths can make it too large even so.
	for len(packed) > maxChunkSize && count > 1 {
		count /= 2
		packed = access.Encode(events[:count])
	}
	return packed, count
}

// commitHistory writes an edit. The caller holds the history lock.
func (h *history) commitHistory(db *badger.DB, edit historyEdit) error {
	info, err := view(db, readHistoryInfo)
	if err != nil {
		return err
	}

	// A model that the edit outdates goes first, so that a crash cannot leave it beside the new events.
	if edit.earliest < info.ModelUntil {
		if err := h.replaceModelBlob(db, nil); err != nil {
			return err
		}
	}

	// Likewise the revision rises before any event changes.
	summary := []change{
		setInt(revisionKey, info.Revision+1),
		setInt(eventCountKey, info.Events+int64(edit.growth)),
	}
	return h.db.commit(db, append(summary, edit.changes...))
}
