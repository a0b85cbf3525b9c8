package store

import (
	"errors"
	"hash/maphash"
	"iter"
	"math"
	"slices"
	"sort"

	"github.com/dgraph-io/badger/v4"

	"hoard/internal/access"
)

// eventsPerWrite is the most events that are added in one operation. More would keep another process waiting longer
// for the database.
const eventsPerWrite = 200_000

// eventsPerOpening is how many events are dealt with before the database is closed and opened again. Badger keeps each table that it
// writes or reads mapped, and so in memory, until then.
const eventsPerOpening = 500_000

// AddEvents stores the sorted events that are not yet known, and says how many those were. So it is
// safe to repeat after a failure, and a second import of the same file adds nothing.
func (h *history) AddEvents(events []access.Event) (int, error) {
	if len(events) == 0 {
		return 0, nil
	}
	return h.AddBatches(slices.Chunk(events, eventsPerWrite))
}

// AddBatches is AddEvents for more events than fit in memory. They must be in order across the batches.
func (h *history) AddBatches(batches iter.Seq[[]access.Event]) (int, error) {
	a := &addition{history: h}
	err := h.withHistoryLock(func() error {
		for batch := range batches {
			if err := a.add(batch); err != nil {
				return errors.Join(err, a.finish())
			}
		}
		return a.finish()
	})
	return a.added, err
}

// addition is the state of one AddBatches, which holds the history lock throughout.
//
// It writes the summary of the history with its first events, and then only at its end. The summary's keys sort before those of all
// events, so a table that has both overlaps every earlier one, and compacting it would read them all. A crash in between leaves the
// count too low, which only puts off the thinning of old events.
type addition struct {
	history *history
	hour    *growingHour // the last that was met, with which the next batch may go on

	added        int
	uncounted    int // how many of those the summary lacks
	sinceOpening int
}

func (a *addition) add(batch []access.Event) error {
	db := a.history.db
	err := db.withDB(func(open *badger.DB) error {
		edit, err := view(open, func(txn *badger.Txn) (historyEdit, error) { return a.plan(txn, batch) })
		if err != nil || edit.growth == 0 {
			return err
		}

		// The first events are the earliest, so they alone decide whether the model is outdated.
		if a.added == 0 {
			err = a.history.commitHistory(open, edit)
		} else {
			err = db.commit(open, edit.changes)
			a.uncounted += edit.growth
		}
		a.added += edit.growth
		return err
	})

	a.sinceOpening += len(batch)
	if err != nil || a.sinceOpening < eventsPerOpening {
		return err
	}
	a.sinceOpening = 0
	return db.Close()
}

func (a *addition) finish() error {
	if a.uncounted == 0 {
		return nil
	}
	// Closing gives the summary a table of its own.
	if err := a.history.db.Close(); err != nil {
		return err
	}
	return a.history.db.withDB(func(db *badger.DB) error {
		return a.history.commitHistory(db, historyEdit{growth: a.uncounted, earliest: math.MaxInt64})
	})
}

// plan returns the edit that adds those of the sorted events that are not stored.
func (a *addition) plan(txn *badger.Txn, events []access.Event) (historyEdit, error) {
	var edit historyEdit
	for len(events) > 0 {
		number := events[0].Time / nanosPerHour
		if a.hour == nil || a.hour.number != number {
			next, err := readGrowingHour(txn, number)
			if err != nil {
				return historyEdit{}, err
			}
			a.hour = next
		}

		end := sort.Search(len(events), func(i int) bool { return events[i].Time/nanosPerHour > number })
		fresh := a.hour.unknown(events[:end])
		if edit.growth == 0 && len(fresh) > 0 {
			edit.earliest = fresh[0].Time
		}
		edit.changes = append(edit.changes, a.hour.stored.newSegments(fresh)...)
		edit.growth += len(fresh)
		events = events[end:]
	}
	return edit, nil
}

// growingHour is an hour to which events are being added. A log with no times puts millions in one hour, so the events that
// it had before are known only by their hashes. A collision, which is all but impossible, would cost one access.
type growingHour struct {
	number int64      // hours since 1970
	stored storedHour // with its keys, and without its events

	seed    maphash.Seed
	hashes  []uint64 // sorted, with repeats
	matched []uint32 // at the first of each run of equal hashes, how many of the run have been matched
}

func readGrowingHour(txn *badger.Txn, number int64) (*growingHour, error) {
	hour := &growingHour{number: number, seed: maphash.MakeSeed()}
	prefix := historyPrefix + hourKey(number*nanosPerHour)
	err := scan(txn, prefix, "", func(segment string, packed []byte) error {
		err := hour.stored.addSegment(prefix+segment, packed)
		for _, event := range hour.stored.events {
			hour.hashes = append(hour.hashes, hour.hash(event))
		}
		hour.stored.events = hour.stored.events[:0]
		return err
	})
	slices.Sort(hour.hashes)
	hour.matched = make([]uint32, len(hour.hashes))
	return hour, err
}

// hash is the same for an event whichever machine it came from.
func (h *growingHour) hash(event access.Event) uint64 {
	event.Shared = false
	return maphash.Comparable(h.seed, event)
}

// unknown returns the events that the hour did not have. An event that occurs twice needs two matches, so that a true repeat
// is kept.
func (h *growingHour) unknown(events []access.Event) []access.Event {
	if len(h.hashes) == 0 {
		return events
	}

	var fresh []access.Event
	for _, event := range events {
		if !h.match(h.hash(event)) {
			fresh = append(fresh, event)
		}
	}
	return fresh
}

// match uses up one known event with that hash, if any is left.
func (h *growingHour) match(hash uint64) bool {
	first, found := slices.BinarySearch(h.hashes, hash)
	if !found {
		return false
	}
	next := first + int(h.matched[first])
	if next == len(h.hashes) || h.hashes[next] != hash {
		return false
	}
	h.matched[first]++
	return true
}
