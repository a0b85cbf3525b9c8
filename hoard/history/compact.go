package history

import (
	"math"
	"sort"

	"hoard/hoard/site"
	"hoard/internal/access"
)

// MaxEvents is how long the history may grow before it is compacted. It bounds the size of the store and the time that it takes
// to rebuild the model.
const MaxEvents = 2_000_000

// Compact brings a history of more than limit events down to three quarters of that, which leaves room
// to grow before the next time. The newest events, a quarter of the limit, are left as they are. The
// older ones are thinned, and only if that is not enough do the oldest go.
func (l Log) Compact(limit int64) error {
	info, err := l.store.HistoryInfo()
	if err != nil {
		return err
	}
	if info.Events <= limit {
		return nil
	}

	untouched := limit / 4
	target := 3 * limit / 4

	thinning := &thinner{remaining: info.Events - untouched, seen: map[dailyAccess]bool{}}
	removed, err := l.store.RewriteEvents(math.MaxInt64, thinning.keep)
	if err != nil {
		return err
	}

	excess := info.Events - int64(removed) - target
	if excess > 0 {
		if err := l.dropOldest(excess, thinning.horizon); err != nil {
			return err
		}
	}
	return l.horizon.Set(thinning.horizon)
}

// dropOldest removes the first count events, from the hours that start before a time.
func (l Log) dropOldest(count, before int64) error {
	_, err := l.store.RewriteEvents(before, func(*access.Event) bool {
		count--
		return count < 0
	})
	return err
}

// AfterHorizon drops those of some sorted events that compaction would only have to remove again.
func (l Log) AfterHorizon(events []access.Event) ([]access.Event, error) {
	horizon, err := l.horizon.Get()
	if err != nil {
		return nil, err
	}

	return eventsFrom(horizon, events), nil
}

// eventsFrom returns those of some sorted events that are not before a time.
func eventsFrom(nanos int64, events []access.Event) []access.Event {
	first := sort.Search(len(events), func(i int) bool { return events[i].Time >= nanos })
	return events[first:]
}

// dailyAccess is what makes two events of one day repeats of each other.
type dailyAccess struct {
	path    string
	program string
	op      access.Op
}

// thinner cuts the oldest events down to one use for each file, program, operation and day, which is
// all that the model keeps of them.
type thinner struct {
	remaining int64 // how many more events are old enough to be thinned
	horizon   int64 // just after the last event that was considered

	day  int64 // in days since 1970, by UTC
	seen map[dailyAccess]bool
}

// keep must be shown the events in order.
func (t *thinner) keep(event *access.Event) bool {
	if t.remaining <= 0 {
		return true
	}
	t.remaining--
	t.horizon = event.Time + 1

	day := event.Time / int64(site.Day)
	if day != t.day {
		t.day = day
		t.seen = map[dailyAccess]bool{}
	}

	// A rename or a delete is not a use, and is kept however often it comes.
	daily := dailyAccess{path: event.Path, program: event.Program, op: event.Op}
	repeatedUse := t.seen[daily] && event.Op.IsUse()
	t.seen[daily] = true
	return !repeatedUse && event.Op != access.Close
}
