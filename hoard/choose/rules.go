package choose

import (
	"slices"
	"time"

	"hoard/cluster/projects"
	"hoard/sync/state"
)

// Rules is what the user has asked for.
type Rules struct {
	Trip     time.Duration
	Now      time.Time // from which modification times are judged; zero for the latest of them
	Pins     []Pin
	Requests []Request
	Excludes func(path string) bool // nil if nothing is excluded

	// AssumeSent has unsent files compete as they will once a sync has sent them.
	AssumeSent bool
}

// Pin is a standing order to keep some files.
type Pin struct {
	Top      string // a file or folder that holds all that the pin can cover; empty for everything
	Priority int    // when pins exceed the quota, higher ones go in first
	Covers   func(path string, firstSeen time.Time) bool
}

// Request is a passing request about one file or folder: from get, evict, a miss or a conflict.
type Request struct {
	Path    string
	Reason  Reason // Requested, Missed or Evicted
	Since   time.Time
	Urgency int16 // among requests with the same reason, higher ones go in first
}

// reasonRules give each file the reason that it has by itself, and bonds.go then adds those that it gets from other
// files. Every file starts as NeverUsed. A rule either sets a reason, which overrides the rules before it, or calls
// raise, which replaces only a weaker one. So what use suggests comes first, then what the user has said, and last
// the facts that nothing can override.
//
// A new rule of choosing is one more function in this list.
var reasonRules = []func(*Draft){
	markUsed,
	markWoken,
	applyExclusions,
	applyRequests,
	applyPins,
	applyPresence,
}

// raise gives a file a reason, unless it has a stronger one, or the same with more urgency.
func (d *Draft) raise(file int, reason Reason, urgency int16) {
	current := d.reasons[file]
	if reason < current || reason == current && urgency > d.urgencies[file] {
		d.reasons[file] = reason
		d.urgencies[file] = urgency
	}
}

// A file is a habit if it was used on habitPercent of the last habitSpan active days, or of the days since its first use if
// those are fewer. It takes minHabitDays, so that one busy weekend makes none.
const (
	habitSpan    = 8
	habitPercent = 60
	minHabitDays = 3
)

// markUsed finds the files that have been used, and the habits among them.
func markUsed(d *Draft) {
	log := d.catalog.Log()
	tomorrow := d.catalog.Tomorrow()
	for file := range d.files {
		id, known := d.catalog.ID(file)
		if !known || len(log.Uses(id)) == 0 {
			continue
		}

		recentDays := len(log.Uses(id)) - len(log.UsesBefore(id, tomorrow-habitSpan))
		span := int(min(tomorrow-log.FirstDay(id), habitSpan))
		if recentDays >= minHabitDays && 100*recentDays >= habitPercent*span {
			d.reasons[file] = Habit
		} else {
			d.reasons[file] = Used
		}
	}
}

// markWoken finds the rest of each project that slept and has been touched again.
func markWoken(d *Draft) {
	for _, lead := range projects.Woken(d.catalog, d.estimate) {
		d.reasons[lead.File] = Woken
		d.sources[lead.File] = lead.Source
	}
}

func applyExclusions(d *Draft) {
	if d.rules.Excludes == nil {
		return
	}
	for file := range d.files {
		if d.rules.Excludes(d.files[file].Path) {
			d.reasons[file] = Excluded
		}
	}
}

// applyRequests goes from the oldest request to the newest, so that of a get and an evict the later holds.
func applyRequests(d *Draft) {
	requests := slices.Clone(d.rules.Requests)
	slices.SortStableFunc(requests, func(a, b Request) int { return a.Since.Compare(b.Since) })

	for _, request := range requests {
		switch request.Reason {
		case Evicted:
			d.applyEviction(request)
		case Missed:
			d.applyMiss(request)
		default:
			for file := range d.catalog.Within(request.Path) {
				d.raise(file, request.Reason, request.Urgency)
			}
		}
	}
}

// applyEviction keeps files out until they are used again.
func (d *Draft) applyEviction(eviction Request) {
	for file := range d.catalog.Within(eviction.Path) {
		if d.catalog.LastUse(file) <= eviction.Since.UnixNano() {
			d.reasons[file] = Evicted
			d.urgencies[file] = 0
		}
	}
}

// applyMiss brings in what was missed. A single file brings its relatives too.
func (d *Draft) applyMiss(miss Request) {
	missed := d.catalog.Index(miss.Path)
	if missed < 0 {
		// Missing a folder says nothing of what was excluded from it.
		for file := range d.catalog.Within(miss.Path) {
			if d.reasons[file] != Excluded {
				d.raise(file, Missed, miss.Urgency)
			}
		}
		return
	}

	d.raise(missed, Missed, miss.Urgency)
	for _, lead := range projects.Relatives(d.catalog, missed) {
		// A guess does not override anything that the user has said.
		if d.reasons[lead.File].Competes() {
			d.raise(lead.File, Relative, miss.Urgency)
			d.sources[lead.File] = lead.Source
		}
	}
}

func applyPins(d *Draft) {
	for _, pin := range d.rules.Pins {
		for file := range d.catalog.Within(pin.Top) {
			if pin.Covers(d.files[file].Path, time.Unix(0, d.files[file].FirstSeen)) {
				d.raise(file, Pinned, int16(pin.Priority))
			}
		}
	}
}

// applyPresence keeps what cannot be evicted without loss, and gives up on what cannot be fetched.
func applyPresence(d *Draft) {
	for file := range d.files {
		entry := &d.files[file]
		switch {
		case d.rules.AssumeSent && entry.Presence == state.Unsent:
		case entry.IsLocal && entry.Presence != state.Hoarded:
			d.reasons[file] = Unsent
		case !entry.IsLocal && entry.Presence != state.RemoteOnly:
			d.reasons[file] = Gone
		}
	}
}
