package access

import (
	"cmp"
	"path"
	"slices"
	"strings"
)

// Op is what happened to a file.
type Op uint8

// The operations. Their values are stored, so a new one goes at the end.
const (
	Open Op = iota
	Write
	Close
	Rename
	Delete
	Miss         // The user wanted the file, and it was not here.
	RemoteWrite  // Somebody else changed the file, which never counts as use.
	RemoteDelete // Somebody else deleted the file.
)

// OpNames is how a trace spells each operation.
var OpNames = [...]string{
	Open:         "open",
	Write:        "write",
	Close:        "close",
	Rename:       "rename",
	Delete:       "delete",
	Miss:         "miss",
	RemoteWrite:  "remote-write",
	RemoteDelete: "remote-delete",
}

// String returns the operation's name in a trace.
func (o Op) String() string {
	return OpNames[o]
}

// IsUse reports whether the user had the file's content.
func (o Op) IsUse() bool {
	return o == Open || o == Write
}

// Event is one access. Fields that its source does not know are zero.
type Event struct {
	Time    int64  // in Unix nanoseconds
	Path    string // from the hoard's top
	To      string // the new path, for a Rename
	Size    int64
	Program string
	User    string
	PID     int32
	PPID    int32
	Op      Op
	Shared  bool // The event came from another machine, and is not passed on.
}

// ProgramName chooses between a process's executable and the name by which it was called, which the
// kernel cuts to 15 bytes. The executable says more, unless the two differ: a script, or one name of a
// program that has many, is better known by what it was called.
func ProgramName(executable, calledAs string) string {
	if executable != "" && strings.HasPrefix(path.Base(executable), calledAs) {
		return executable
	}
	return calledAs
}

// Sort puts events in order of time. Equal times keep their order.
func Sort(events []Event) {
	byTime := func(a, b Event) int {
		return cmp.Compare(a.Time, b.Time)
	}
	if slices.IsSortedFunc(events, byTime) {
		return
	}

	// Sorting small keys and moving each event once is several times faster than a stable sort.
	type sortKey struct {
		time  int64
		index int
	}
	keys := make([]sortKey, len(events))
	for i := range events {
		keys[i] = sortKey{time: events[i].Time, index: i}
	}
	slices.SortFunc(keys, func(a, b sortKey) int {
		return cmp.Or(cmp.Compare(a.time, b.time), cmp.Compare(a.index, b.index))
	})

	unsorted := slices.Clone(events)
	for i, key := range keys {
		events[i] = unsorted[key.index]
	}
}

// Subtract returns the events that known does not hold, whichever machine they came from. An event
// that occurs twice needs two matches, so that a true repeat is kept and a second import adds nothing.
func Subtract(events, known []Event) []Event {
	if len(known) == 0 {
		return events
	}

	unmatched := make(map[Event]int, len(known))
	for _, event := range known {
		event.Shared = false
		unmatched[event]++
	}
	return slices.DeleteFunc(slices.Clone(events), func(event Event) bool {
		event.Shared = false
		unmatched[event]--
		return unmatched[event] >= 0
	})
}
