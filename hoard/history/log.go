// Package history keeps the recorded accesses of one hoard. It stores, compacts and forgets them, imports them from files
// and programs, and shares them through the remote.
package history

import (
	"math"
	"time"

	"hoard/hoard/site"
	"hoard/hoard/wishes"
	"hoard/internal/access"
	"hoard/internal/store"
)

// maxSpool is how many bytes may wait in the spool before a recorder takes them into the store itself. Opening the store is
// costly, but whoever drains the spool reads it whole.
const maxSpool = 4 << 20

// Record saves accesses as a recorder sees them, without opening the store for each.
func (l Log) Record(events []access.Event) error {
	waiting, err := l.store.Spool(events)
	if err != nil {
		return err
	}
	if waiting > maxSpool {
		return l.Drain()
	}
	return nil
}

// Log keeps the recorded accesses, and keeps the misses in step with them.
type Log struct {
	site   *site.Site
	store  *store.Store
	misses wishes.MissLog

	// horizon is the time, in Unix nanoseconds, before which the history has been compacted.
	horizon store.Cell[int64]
	// forgotten holds what the user has had forgotten, so that shared history cannot bring it back.
	forgotten store.Table[forgottenPath]
}

// NewLog reads nothing yet.
func NewLog(place *site.Site, misses wishes.MissLog) Log {
	stored := place.Store
	return Log{
		site:      place,
		store:     stored,
		misses:    misses,
		horizon:   store.NewCell[int64](stored, "history-horizon"),
		forgotten: store.NewTable[forgottenPath](stored, "forgotten"),
	}
}

// Add stores those of some sorted events that are new. Each new miss event is counted in the miss log too.
func (l Log) Add(events []access.Event) error {
	if err := l.countNewMisses(events); err != nil {
		return err
	}
	_, err := l.store.AddEvents(events)
	return err
}

// countNewMisses must come before the events are stored.
func (l Log) countNewMisses(events []access.Event) error {
	missEvents, err := l.newMissEvents(events)
	if err != nil {
		return err
	}
	return l.misses.Count(missEvents)
}

// newMissEvents returns the miss events that the store lacks. The same events can come twice, from a
// repeated import or from a spool that is drained again after a crash.
func (l Log) newMissEvents(events []access.Event) ([]access.Event, error) {
	offered := EventsOfKind(access.Miss, events)
	if len(offered) == 0 {
		return nil, nil
	}

	from := offered[0].Time
	until := offered[len(offered)-1].Time + 1
	var known []access.Event
	err := l.store.Events(from, until, func(batch []access.Event) error {
		known = append(known, EventsOfKind(access.Miss, batch)...)
		return nil
	})
	if err != nil {
		return nil, err
	}
	return access.Subtract(offered, known), nil
}

// Drain takes in what the recorders have spooled. Whoever reads the history does this first.
func (l Log) Drain() error {
	return l.store.Drain(l.Add)
}

// Events visits the whole history in order, a batch at a time.
func (l Log) Events(visit func([]access.Event) error) error {
	if err := l.Drain(); err != nil {
		return err
	}
	return l.store.Events(0, math.MaxInt64, visit)
}

// RemoveMissEvents takes a path's misses out of the history, so that the model learns nothing from them.
func (l Log) RemoveMissEvents(path string, now time.Time) error {
	_, err := l.store.RewriteEvents(now.UnixNano(), func(event *access.Event) bool {
		return event.Op != access.Miss || event.Path != path
	})
	return err
}

// EventsOfKind returns a new slice, in the same order.
func EventsOfKind(op access.Op, events []access.Event) []access.Event {
	var matching []access.Event
	for i := range events {
		if events[i].Op == op {
			matching = append(matching, events[i])
		}
	}
	return matching
}

// RenamesSince returns the renames from a time on, given in Unix nanoseconds.
func (l Log) RenamesSince(from int64) (renames []access.Event, err error) {
	if err := l.Drain(); err != nil {
		return nil, err
	}
	err = l.store.Events(from, math.MaxInt64, func(batch []access.Event) error {
		renames = append(renames, EventsOfKind(access.Rename, batch)...)
		return nil
	})
	return renames, err
}

// ClockTolerance is how far in the future an event may be dated and still count. Another machine's
// clock may be ahead, but not by years.
const ClockTolerance = site.Day
