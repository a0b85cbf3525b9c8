package store

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sort"
	"strconv"
	"time"

	"github.com/dgraph-io/badger/v4"

	"hoard/internal/history"
	"hoard/internal/lock"
)

// History is kept by the hour, in segments that are only ever added or replaced whole.
const (
	historyPrefix = "history/"
	hour          = int64(time.Hour)
	segmentEvents = 2048
	hourDigits    = 8

	countKey    = "history-count"
	revisionKey = "history-revision" // rises with every change
	modelBlob   = "model"
	modelKey    = "model-until" // the model has learned from exactly the events before this time
)

func hourKey(nanos int64) string { return fmt.Sprintf("%0*d/", hourDigits, max(nanos, 0)/hour) }

// changeHistory keeps other writers of history out, in this process and in others.
func (s *Store) changeHistory(change func() error) error {
	s.historyMu.Lock()
	defer s.historyMu.Unlock()
	if err := s.with(func(*badger.DB) error { return nil }); err != nil { // makes the folder, and checks the format
		return err
	}
	held, err := lock.Wait(context.Background(), s.path("history.lock"))
	if err != nil {
		return err
	}
	defer held.Release()
	return change()
}

// stored is one hour's events, and the keys of their segments.
type stored struct {
	events []history.Event
	keys   []string
}

func readHour(txn *badger.Txn, key string) (s stored, err error) {
	err = scan(txn, historyPrefix+key, "", func(rest string, value []byte) (err error) {
		s.keys = append(s.keys, historyPrefix+key+rest)
		s.events, err = history.Decode(s.events, value)
		return err
	})
	history.Sort(s.events)
	return s, err
}

// segments packs one hour's events under keys that follow the ones in use.
func segments(events []history.Event, inUse []string) (changes []change) {
	next := 0
	if len(inUse) > 0 {
		last := inUse[len(inUse)-1]
		next, _ = strconv.Atoi(last[len(historyPrefix)+hourDigits+1:])
	}
	for len(events) > 0 {
		count := min(len(events), segmentEvents)
		packed := history.Encode(events[:count])
		for len(packed) > maxChunk && count > 1 {
			count /= 2
			packed = history.Encode(events[:count])
		}
		next++
		changes = append(changes, change{fmt.Sprintf("%s%s%09d", historyPrefix, hourKey(events[0].Time), next), packed})
		events = events[count:]
	}
	return changes
}

// AddEvents stores the sorted events that are not yet known, and says how many those were.
func (s *Store) AddEvents(events []history.Event) (added int, err error) {
	const turn = 200_000 // events between chances for another process to have the database
	if len(events) == 0 {
		return 0, nil
	}
	err = s.changeHistory(func() error {
		for len(events) > 0 {
			count := hourEnd(events, min(turn, len(events))-1)
			if err := s.with(func(db *badger.DB) error { return s.addHours(db, events[:count], &added) }); err != nil {
				return err
			}
			events = events[count:]
		}
		return nil
	})
	return added, err
}

// hourEnd returns the position after the last event in the same hour as the one at index.
func hourEnd(events []history.Event, index int) int {
	return sort.Search(len(events), func(i int) bool { return events[i].Time/hour > events[index].Time/hour })
}

func (s *Store) addHours(db *badger.DB, events []history.Event, added *int) error {
	var changes []change
	var earliest int64
	count := 0
	err := db.View(func(txn *badger.Txn) error {
		for len(events) > 0 {
			end := hourEnd(events, 0)
			known, err := readHour(txn, hourKey(events[0].Time))
			if err != nil {
				return err
			}
			fresh := history.Subtract(events[:end], known.events)
			if count == 0 && len(fresh) > 0 {
				earliest = fresh[0].Time
			}
			changes, count, events = append(changes, segments(fresh, known.keys)...), count+len(fresh), events[end:]
		}
		return nil
	})
	if err != nil || count == 0 {
		return err
	}
	*added += count
	return s.commitHistory(db, changes, earliest, count)
}

// commitHistory first drops a model that the change outdates.
func (s *Store) commitHistory(db *badger.DB, changes []change, earliest int64, growth int) error {
	var info HistoryInfo
	err := db.View(func(txn *badger.Txn) (err error) {
		info, err = readHistoryInfo(txn)
		return err
	})
	if err != nil {
		return err
	}
	first := []change{setInt(revisionKey, info.Revision+1), setInt(countKey, info.Events+int64(growth))}
	if earliest < info.ModelUntil {
		if err := s.commit(db, []change{setInt(modelKey, 0)}); err != nil {
			return err
		}
		if err := s.saveBlob(db, modelBlob, nil); err != nil {
			return err
		}
	}
	return s.commit(db, append(first, changes...))
}

// eachHour visits, in order, every hour that has events in [from, until).
func (s *Store) eachHour(from, until int64, visit func(stored) error) error {
	const turn = 50_000
	for next, more := hourKey(from), true; more; {
		var hours []stored
		more = false
		err := s.read(func(txn *badger.Txn) error {
			count, current := 0, ""
			return scan(txn, historyPrefix, next, func(key string, value []byte) (err error) {
				if name := key[:hourDigits+1]; name != current {
					if more, next = count > turn, name; more || name > hourKey(until) {
						return errEnough
					}
					hours, current = append(hours, stored{}), name
				}
				last := &hours[len(hours)-1]
				before := len(last.events)
				last.keys = append(last.keys, historyPrefix+key)
				last.events, err = history.Decode(last.events, value)
				count += len(last.events) - before
				return err
			})
		})
		if err != nil {
			return fmt.Errorf("reading the history: %w", err)
		}
		for _, h := range hours {
			history.Sort(h.events)
			if err := visit(h); err != nil {
				return err
			}
		}
	}
	return nil
}

// Events visits the events in [from, until) in order, a batch at a time.
func (s *Store) Events(from, until int64, visit func([]history.Event) error) error {
	return s.eachHour(from, until, func(h stored) error {
		return visit(slices.DeleteFunc(h.events, func(e history.Event) bool { return e.Time < from || e.Time >= until }))
	})
}

// RewriteEvents keeps, of the hours that start before until, only the events that keep accepts. It
// is shown them in order, and may alter them. It returns how many were removed.
func (s *Store) RewriteEvents(until int64, keep func(*history.Event) bool) (removed int, err error) {
	err = s.changeHistory(func() error {
		var changes []change
		pending := 0
		flush := func() error {
			if len(changes) == 0 {
				return nil
			}
			err := s.with(func(db *badger.DB) error { return s.commitHistory(db, changes, 0, -pending) })
			changes, removed, pending = nil, removed+pending, 0
			return err
		}
		err := s.eachHour(0, until, func(h stored) error {
			var kept []history.Event
			for _, event := range h.events {
				if keep(&event) {
					kept = append(kept, event)
				}
			}
			if !slices.Equal(kept, h.events) {
				changes, pending = append(changes, segments(kept, h.keys)...), pending+len(h.events)-len(kept)
				for _, key := range h.keys {
					changes = append(changes, change{key: key})
				}
			}
			if len(changes) > 500 {
				return flush()
			}
			return nil
		})
		if err != nil {
			return err
		}
		return flush()
	})
	return removed, err
}

// HistoryInfo sums up the stored history.
type HistoryInfo struct {
	Events     int64
	Revision   int64
	ModelUntil int64
}

// HistoryInfo reads it.
func (s *Store) HistoryInfo() (info HistoryInfo, err error) {
	err = s.read(func(txn *badger.Txn) (err error) {
		info, err = readHistoryInfo(txn)
		return err
	})
	return info, err
}

func readHistoryInfo(txn *badger.Txn) (info HistoryInfo, err error) {
	for key, number := range map[string]*int64{countKey: &info.Events, revisionKey: &info.Revision, modelKey: &info.ModelUntil} {
		if *number, err = getInt(txn, key); err != nil {
			break
		}
	}
	return info, err
}

// Model returns what was learned from the events before info.ModelUntil, or nil.
func (s *Store) Model() (model []byte, info HistoryInfo, err error) {
	err = s.read(func(txn *badger.Txn) (err error) {
		if info, err = readHistoryInfo(txn); err != nil || info.ModelUntil == 0 {
			return err
		}
		err = get(txn, blobKey(modelBlob), func(list []byte) error {
			model = make([]byte, 0, len(list)/chunkIDSize*maxChunk)
			return nil
		})
		return errors.Join(err, readBlob(txn, modelBlob, func(chunk []byte) error {
			model = append(model, chunk...)
			return nil
		}))
	})
	return model, info, err
}

// SaveModel stores what was learned from the events before until, unless history has changed since
// the given revision or is being changed now.
func (s *Store) SaveModel(model []byte, until, revision int64) error {
	held, err := lock.Try(s.path("history.lock"))
	if err != nil {
		return nil // the model is only a cache
	}
	defer held.Release()
	if info, err := s.HistoryInfo(); err != nil || info.Revision != revision {
		return err
	}
	return s.with(func(db *badger.DB) error {
		if err := s.commit(db, []change{setInt(modelKey, 0)}); err != nil {
			return err
		}
		if err := s.saveBlob(db, modelBlob, slices.Collect(slices.Chunk(model, maxChunk))); err != nil {
			return err
		}
		return s.commit(db, []change{setInt(modelKey, until)})
	})
}
