package store

import (
	"cmp"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/dgraph-io/badger/v4"

	"hoard/internal/access"
)

// History is kept by the hour, in segments that are only ever added or replaced whole. A segment's
// key is history/<hours since 1970>/<number>, with both padded so that keys sort by time. Events are
// in order within a segment, but an hour's segments may overlap.
const (
	historyPrefix = "history/"
	hourDigits    = 8
	hourKeyLength = hourDigits + len("/")
	segmentDigits = 9
	nanosPerHour  = int64(time.Hour)

	eventCountKey = "history-count"
	revisionKey   = "history-revision"
)

// eventsPerRead is about how many events are read in one operation. More would take more memory, and keep
// another process waiting longer for the database.
const eventsPerRead = 50_000

// history is the stored events, and the model that was learned from them.
type history struct {
	db *database

	// historyMu is the history lock within this process.
	historyMu sync.Mutex
}

// hourKey returns the part of a key that names the hour in which a time falls.
func hourKey(nanos int64) string {
	return fmt.Sprintf("%0*d/", hourDigits, max(nanos, 0)/nanosPerHour)
}

// HistoryInfo sums up the stored history.
type HistoryInfo struct {
	// Events is how many there are.
	Events int64
	// Revision rises with every change.
	Revision int64
	// ModelUntil is the time before which the cached model has learned from exactly the stored events.
	// It is zero if there is no model.
	ModelUntil int64
}

// HistoryInfo returns the summary without reading any events.
func (h *history) HistoryInfo() (HistoryInfo, error) {
	return read(h.db, readHistoryInfo)
}

func readHistoryInfo(txn *badger.Txn) (HistoryInfo, error) {
	events, eventsErr := getInt(txn, eventCountKey)
	revision, revisionErr := getInt(txn, revisionKey)
	modelUntil, modelErr := getInt(txn, modelUntilKey)
	return HistoryInfo{Events: events, Revision: revision, ModelUntil: modelUntil}, cmp.Or(eventsErr, revisionErr, modelErr)
}

// Events visits the events in [from, until) in order, a batch at a time. A batch may be empty. visit
// is called between operations, so it may use the store.
func (h *history) Events(from, until int64, visit func([]access.Event) error) error {
	isOutside := func(event access.Event) bool { return event.Time < from || event.Time >= until }
	return h.eachHour(from, until, func(hour storedHour) error {
		return visit(slices.DeleteFunc(hour.events, isOutside))
	})
}

// storedHour is one hour's events, and the keys of the segments that hold them.
type storedHour struct {
	events []access.Event
	keys   []string
}

// addSegment appends the events of a stored segment, which may leave them out of order.
func (h *storedHour) addSegment(key string, packed []byte) error {
	h.keys = append(h.keys, key)

	var err error
	h.events, err = access.Decode(h.events, packed)
	return err
}

// eachHour visits, in order, every stored hour from the one that holds from to the one that holds
// until. Each has its events sorted.
func (h *history) eachHour(from, until int64, visit func(storedHour) error) error {
	next := hourKey(from)
	last := hourKey(until)
	for next != "" {
		page, err := read(h.db, func(txn *badger.Txn) (hourPage, error) { return readHours(txn, next, last) })
		if err != nil {
			return fmt.Errorf("reading the history: %w", err)
		}

		for _, hour := range page.hours {
			access.Sort(hour.events)
			if err := visit(hour); err != nil {
				return err
			}
		}
		next = page.next
	}
	return nil
}

// hourPage is as many whole hours as are read in one operation.
type hourPage struct {
	hours []storedHour
	next  string // the key of the hour to go on from; empty if there is none
}

// readHours reads the hours with keys from first to last, or as many as make up eventsPerRead.
func readHours(txn *badger.Txn, first, last string) (hourPage, error) {
	var page hourPage
	var currentKey string
	eventCount := 0

	err := scan(txn, historyPrefix, first, func(segmentKey string, packed []byte) error {
		key := segmentKey[:hourKeyLength]
		if key != currentKey {
			if key > last {
				return errStopScan
			}
			if eventCount > eventsPerRead {
				page.next = key
				return errStopScan
			}
			page.hours = append(page.hours, storedHour{})
			currentKey = key
		}

		hour := &page.hours[len(page.hours)-1]
		before := len(hour.events)
		err := hour.addSegment(historyPrefix+segmentKey, packed)
		eventCount += len(hour.events) - before
		return err
	})
	return page, err
}
