package wishes

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"

	"hoard/hoard/site"
	"hoard/internal/access"
	"hoard/internal/runstate"
	"hoard/internal/store"
)

const (
	// missLifetime is how long a miss is listed. It is well beyond the days for which any severity keeps the file.
	missLifetime = 365 * site.Day

	// assumedTrip groups imported misses, whose real trips are unknown. It is the default trip's length.
	assumedTrip = 7 * site.Day
)

// Severity is how much a miss hurt.
type Severity uint8

// The severities. Their values are stored.
const (
	Unrated Severity = iota
	Minor
	Annoying
	Blocking
)

// severityEffect is what a severity is called, and what it does for the missed file.
type severityEffect struct {
	name     string
	keepDays int   // how long the file is kept, besides the length of a trip
	urgency  int16 // the higher goes first when not all missed files fit
}

// severities keeps a file for longer, and ahead of more, the more it hurt. An unrated miss is taken to be worse than a minor
// one.
var severities = [...]severityEffect{
	Unrated:  {name: "unrated", keepDays: 30, urgency: 2},
	Minor:    {name: "minor", keepDays: 7, urgency: 1},
	Annoying: {name: "annoying", keepDays: 60, urgency: 3},
	Blocking: {name: "blocking", keepDays: 180, urgency: 4},
}

func (s Severity) String() string {
	return severities[s].name
}

// MarshalText gives the name used in JSON.
func (s Severity) MarshalText() ([]byte, error) {
	return []byte(s.String()), nil
}

// UnmarshalText reads a name, or its number from 1 to 3.
func (s *Severity) UnmarshalText(word []byte) error {
	for number, effect := range severities {
		if string(word) == effect.name || string(word) == strconv.Itoa(number) {
			*s = Severity(number)
			return nil
		}
	}

	*s = Unrated
	return site.UsageErrorf("%q is not a severity; use minor, annoying or blocking", word)
}

// Miss is a file that was wanted offline during one trip.
type Miss struct {
	Path      string    `json:"path"`
	Time      time.Time `json:"time"` // when it was first wanted
	Program   string    `json:"program"`
	Count     int       `json:"count"`              // how often it was wanted
	Departure time.Time `json:"departure,omitzero"` // the last pull before it

	Judged      bool   `json:"-"`            // the next four fields have been worked out
	Why         string `json:"why"`          // why the plan left the file out
	QuotaNeeded int64  `json:"quota_needed"` // zero if no quota would have caught it
	Pin         string `json:"pin"`          // the pin that would have
	Project     string `json:"project"`      // the project that the file is part of, if any

	Severity  Severity `json:"severity"`
	Pinned    bool     `json:"pinned"`
	Dismissed bool     `json:"dismissed"`
}

// Reviewed reports whether the user has answered the miss in any way.
func (m Miss) Reviewed() bool {
	return m.Dismissed || m.Pinned || m.Severity != Unrated
}

// AsRequest returns what the miss asks of a plan.
func (m Miss) AsRequest(trip time.Duration) Request {
	effect := severities[m.Severity]
	return Request{
		Path:     m.Path,
		Reason:   Missed,
		Since:    m.Time,
		Until:    m.Time.AddDate(0, 0, effect.keepDays).Add(trip),
		Severity: effect.urgency,
	}
}

// MissLog stores the misses, one for each file and trip.
type MissLog struct {
	table store.Table[Miss]
	runs  runstate.File
}

// missKey pads the departure with zeros, so that the keys sort by trip.
func missKey(miss Miss) string {
	return fmt.Sprintf("%020d/%s", max(miss.Departure.Unix(), 0), miss.Path)
}

// All returns the misses, the oldest trip first.
func (l MissLog) All() ([]Miss, error) {
	return l.table.All()
}

// Save adds misses, or replaces those that are already stored.
func (l MissLog) Save(misses []Miss) error {
	return l.table.Put(missKey, misses...)
}

// Count adds miss events to the misses of their files and trips.
func (l MissLog) Count(events []access.Event) error {
	if len(events) == 0 {
		return nil
	}

	known, err := l.All()
	if err != nil {
		return err
	}
	byKey := map[string]Miss{}
	for _, miss := range known {
		byKey[missKey(miss)] = miss
	}

	lastPull := l.runs.Read().Pulled
	var changed []Miss
	for _, event := range events {
		miss := newMiss(event, lastPull)
		key := missKey(miss)
		if earlier, ok := byKey[key]; ok {
			miss = earlier
		}

		miss.Count++
		if event.Time > miss.Time.UnixNano() {
			miss.Dismissed = false // A file that is wanted again did matter after all.
		}
		byKey[key] = miss
		changed = append(changed, miss)
	}
	return l.Save(changed)
}

// newMiss returns the miss that an event would open, with a count of zero.
func newMiss(event access.Event, lastPull time.Time) Miss {
	miss := Miss{
		Path:      event.Path,
		Time:      time.Unix(0, event.Time),
		Program:   event.Program,
		Departure: lastPull,
	}

	// Only an imported miss can be older than the last pull.
	if miss.Time.Before(lastPull) {
		miss.Departure = miss.Time.Truncate(assumedTrip)
	}
	return miss
}

// Drop removes the misses that match, as many as it can.
func (l MissLog) Drop(matches func(Miss) bool) error {
	misses, err := l.All()
	errs := []error{err}
	for _, miss := range misses {
		if matches(miss) {
			errs = append(errs, l.table.Delete(missKey(miss)))
		}
	}
	return errors.Join(errs...)
}

// DropExpired forgets the misses that are too old to be listed.
func (l MissLog) DropExpired(now time.Time) error {
	return l.Drop(func(miss Miss) bool { return now.Sub(miss.Time) > missLifetime })
}

// MissesOf returns those of the misses that a path or a bare file name means, and their path.
func MissesOf(misses []Miss, given string) (string, []Miss) {
	path := site.CompleteName(given, misses, func(miss Miss) string { return miss.Path })
	return path, slices.DeleteFunc(misses, func(miss Miss) bool { return miss.Path != path })
}
