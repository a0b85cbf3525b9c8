// Package usage reduces history to what choosing needs: on which days each file was used, and which
// files are used together.
//
// A Log takes events in order of time, so it can be saved and taken further later. It leaves out what
// is not the user's own work: temporary files, and sweeps such as a backup or a search. A Catalog ties
// a log to the files that exist.
//
// Time is counted in active days, which are the days on which anything was used, and on the active
// clock, which skips most of a long break. A holiday therefore makes nothing look old.
package usage

import (
	"slices"
	"sort"
	"time"

	"hoard/cluster"
	"hoard/internal/access"
)

const (
	second    = int64(time.Second)
	dayLength = int64(24 * time.Hour)
	// dayTurnsAt is when a day begins, so that work past midnight belongs to the evening before.
	dayTurnsAt = int64(4 * time.Hour)
	// longestPause is the most that the active clock advances from one active day to the next. A
	// weekend counts in full, and a holiday for no more.
	longestPause = 3 * dayLength

	// maxUses is how many days of use are kept for each file, which bounds the size of the log.
	maxUses = 48
	// maxCount caps a day's accesses to one file, so that sums of counts fit their type.
	maxCount = 1000
)

// Use is one active day's use of one file.
type Use struct {
	Day    int32  // counts active days from zero
	Second int32  // of the last access, from that day's start
	Count  uint16 // accesses
	Wrote  bool
	Missed bool
}

// Day is an active day.
type Day struct {
	Start int64 // Unix nanoseconds of its first use
	Clock int64 // the same moment on the active clock
}

// fileHistory is what is known of one file. It follows the file through renames.
type fileHistory struct {
	path        string // empty once another file has been renamed over it
	uses        []Use  // the latest days, oldest first
	droppedDays int32  // how many earlier days no longer fit in uses
	firstDay    int32
}

// Options sets up a log. The zero value is the product, in UTC.
type Options struct {
	Scanners  []string // changes to the list of indexers, as NewPrograms takes them
	UTCOffset int      // seconds east, for where the user's days begin

	// These switch sources of evidence off, to measure what they are worth.
	NoClusters bool
	NoPairings bool
}

// Log is the usage so far. It knows a file by a number that outlives renames.
//
// Add, Settle, Write and Read change it. The other methods only read, and may run concurrently.
type Log struct {
	options   Options
	programs  *Programs
	dayOffset int64 // added to Unix time, it makes the user's days begin at multiples of dayLength

	files     []fileHistory // by cluster.File
	byPath    map[string]cluster.File
	folders   map[string]int // how many known files are below each folder; nil until a rename needs it
	days      []Day
	latestUse int64

	burst []access.Event // not yet taken in, because it may turn out to be a sweep
	relations
}

// New returns an empty log.
func New(options Options) *Log {
	return &Log{
		options:   options,
		programs:  NewPrograms(options.Scanners),
		dayOffset: int64(options.UTCOffset)*second - dayTurnsAt,
		byPath:    map[string]cluster.File{},
		relations: newRelations(),
	}
}

// Add takes the next events, in order of time. The last of them count only after Settle.
func (l *Log) Add(events []access.Event) {
	for _, event := range events {
		if isSaveByRename(&event) {
			event.Op = access.Write
			event.Path = event.To
		}
		if l.ignores(&event) {
			continue
		}
		if l.startsNewBurst(&event) {
			l.flush()
		}
		l.burst = append(l.burst, event)
	}
}

// Settle takes in the events that Add has held back, and brings the clusters up to date.
func (l *Log) Settle() {
	l.flush()
	l.recluster()
}

// ignores reports whether an event says nothing about what the user needs.
func (l *Log) ignores(event *access.Event) bool {
	switch event.Op {
	case access.RemoteWrite, access.RemoteDelete:
		return true
	case access.Delete:
		// A file that stays deleted is not there to be chosen, and a save often deletes first.
		return true
	case access.Rename:
		// History follows a file whichever program moves it.
		return isTemporary(event.Path) || isTemporary(event.To)
	default:
		return isTemporary(event.Path) || !l.programs.Role(event.Program).IsUse()
	}
}

// flush takes in the current burst.
func (l *Log) flush() {
	for _, event := range l.withoutSweeps(l.burst) {
		switch event.Op {
		case access.Rename:
			l.rename(event.Path, event.To)
		case access.Close:
			if id, ok := l.byPath[event.Path]; ok {
				l.relate(id, event)
			}
		default:
			l.recordUse(event)
		}
	}
	l.burst = l.burst[:0]
}

func (l *Log) recordUse(event access.Event) {
	l.advanceTo(event.Time)
	today := l.Today()

	id, known := l.byPath[event.Path]
	if !known {
		id = cluster.File(len(l.files))
		l.files = append(l.files, fileHistory{firstDay: today})
		l.setPath(id, event.Path)
	}

	use := l.files[id].useOn(today)
	use.Second = int32((event.Time - l.days[today].Start) / second)
	use.Count = min(use.Count+1, maxCount)
	use.Wrote = use.Wrote || event.Op == access.Write
	use.Missed = use.Missed || event.Op == access.Miss
	l.relate(id, event)
}

// advanceTo notes the time of a use, and starts an active day if it is the first on its date.
func (l *Log) advanceTo(now int64) {
	l.latestUse = now
	if len(l.days) == 0 {
		l.days = []Day{{Start: now, Clock: now}}
		return
	}
	last := l.days[l.Today()]
	if l.date(now) != l.date(last.Start) {
		pause := min(now-last.Start, longestPause)
		l.days = append(l.days, Day{Start: now, Clock: last.Clock + pause})
	}
}

// date numbers the user's calendar day that holds a time.
func (l *Log) date(nanos int64) int64 {
	return (nanos + l.dayOffset) / dayLength
}

// useOn returns the file's use on the latest active day, adding it if need be.
func (f *fileHistory) useOn(today int32) *Use {
	count := len(f.uses)
	if count == 0 || f.uses[count-1].Day != today {
		if count >= maxUses {
			f.uses = slices.Delete(f.uses, 0, 1)
			f.droppedDays++
		}
		f.uses = append(f.uses, Use{Day: today})
	}
	return &f.uses[len(f.uses)-1]
}

// Today returns the number of the latest active day, or -1 if nothing has been used.
func (l *Log) Today() int32 { return int32(len(l.days) - 1) }

// Day returns an active day by its number.
func (l *Log) Day(number int32) Day { return l.days[number] }

// LatestUse returns when anything was last used, in Unix nanoseconds.
func (l *Log) LatestUse() int64 { return l.latestUse }

// Time returns when the last access of a use happened, to the second, in Unix nanoseconds.
func (l *Log) Time(use Use) int64 {
	return l.days[use.Day].Start + int64(use.Second)*second
}

// Clock converts Unix nanoseconds to the active clock, for times up to the latest use.
func (l *Log) Clock(nanos int64) int64 {
	next := sort.Search(len(l.days), func(i int) bool { return l.days[i].Start > nanos })
	if next == 0 {
		return nanos
	}
	day := l.days[next-1]
	clock := day.Clock + nanos - day.Start
	if next < len(l.days) {
		// During a long break the clock stands still until the next active day.
		return min(clock, l.days[next].Clock)
	}
	return clock
}

// FileCount returns how many files the log has known. Their numbers run from zero up to that.
func (l *Log) FileCount() int { return len(l.files) }

// Find returns the number of the file that is at path.
func (l *Log) Find(path string) (cluster.File, bool) {
	id, ok := l.byPath[path]
	return id, ok
}

// Uses returns a file's latest days of use, oldest first. The caller must not change them.
func (l *Log) Uses(id cluster.File) []Use { return l.files[id].uses }

// UsesBefore returns those of a file's Uses that came before the given day.
func (l *Log) UsesBefore(id cluster.File, day int32) []Use {
	uses := l.files[id].uses
	for len(uses) > 0 && uses[len(uses)-1].Day >= day {
		uses = uses[:len(uses)-1]
	}
	return uses
}

// DroppedDays returns on how many days a file was used before the earliest of its Uses.
func (l *Log) DroppedDays(id cluster.File) int32 { return l.files[id].droppedDays }

// FirstDay returns the active day on which a file was first used.
func (l *Log) FirstDay(id cluster.File) int32 { return l.files[id].firstDay }

// LastUse returns when a file was last used, in Unix nanoseconds, or zero.
func (l *Log) LastUse(id cluster.File) int64 {
	uses := l.files[id].uses
	if len(uses) == 0 {
		return 0
	}
	return l.Time(uses[len(uses)-1])
}
