// Package history is the record of file accesses: its events, their stored form, the trace format,
// and the other formats that can be imported.
package history

import (
	"cmp"
	"slices"
	"sync"

	"hoard/internal/wire"
)

// Op is what happened to a file.
type Op uint8

// The operations. Their values are stored.
const (
	Open Op = iota
	Write
	Close
	Rename
	Delete
	Miss
	RemoteWrite  // somebody else's change: never use
	RemoteDelete // likewise
)

var opNames = [...]string{"open", "write", "close", "rename", "delete", "miss", "remote-write", "remote-delete"}

func (o Op) String() string { return opNames[o] }

// IsUse reports whether the user had the file's content.
func (o Op) IsUse() bool { return o == Open || o == Write }

// Event is one access. Fields that its source does not know are zero.
type Event struct {
	Time          int64 // Unix nanoseconds
	Path, To      string
	Size          int64
	Program, User string
	PID, PPID     int32
	Op            Op
	Shared        bool // it came from another machine, and is not passed on
}

// Sort puts events in order of time. Equal times keep their order.
func Sort(events []Event) {
	byTime := func(a, b Event) int { return cmp.Compare(a.Time, b.Time) }
	if slices.IsSortedFunc(events, byTime) {
		return
	}
	// Sorting small keys and moving each event once is several times faster than a stable sort.
	type key struct {
		time  int64
		index int
	}
	keys := make([]key, len(events))
	for i := range events {
		keys[i] = key{events[i].Time, i}
	}
	slices.SortFunc(keys, func(a, b key) int { return cmp.Or(cmp.Compare(a.time, b.time), cmp.Compare(a.index, b.index)) })
	unsorted := slices.Clone(events)
	for i, k := range keys {
		events[i] = unsorted[k.index]
	}
}

// Subtract returns the events that known does not hold. An event that occurs twice needs two
// matches, so that a true repeat is kept and a second import adds nothing.
func Subtract(events, known []Event) []Event {
	if len(known) == 0 {
		return events
	}
	counts := make(map[Event]int, len(known))
	for _, event := range known {
		event.Shared = false
		counts[event]++
	}
	return slices.DeleteFunc(slices.Clone(events), func(event Event) bool {
		event.Shared = false
		counts[event]--
		return counts[event] >= 0
	})
}

// encoder is scratch space, which a large import would otherwise spend most of its time allocating.
type encoder struct {
	wire.Writer
	seen map[string]int
}

var encoders = sync.Pool{New: func() any { return &encoder{seen: map[string]int{}} }}

const worthSharing = 8 // bytes

// Encode packs events. Each distinct text is written once, where it first occurs, under the next
// number. The number after that says that it starts like the text written before it.
func Encode(events []Event) []byte {
	scratch, _ := encoders.Get().(*encoder)
	defer encoders.Put(scratch)
	clear(scratch.seen)
	w, seen := &scratch.Writer, scratch.seen
	w.Bytes = w.Bytes[:0]
	previous := ""
	text := func(s string) {
		if s == "" {
			w.Len(0)
			return
		} else if index, ok := seen[s]; ok {
			w.Len(index)
			return
		}
		seen[s] = len(seen) + 1
		shared := 0
		for shared < min(len(s), len(previous)) && s[shared] == previous[shared] {
			shared++
		}
		if previous = s; shared < worthSharing {
			w.Len(len(seen))
			w.Text(s)
		} else {
			w.Len(len(seen) + 1)
			w.Len(shared)
			w.Text(s[shared:])
		}
	}
	w.Len(len(events))
	var last int64
	for i := range events {
		event := &events[i]
		w.Int(event.Time - last)
		w.Len(int(event.Op))
		w.Bool(event.Shared)
		for _, s := range [...]string{event.Path, event.To, event.Program, event.User} {
			text(s)
		}
		for _, n := range [...]int64{event.Size, int64(event.PID), int64(event.PPID)} {
			w.Int(n)
		}
		last = event.Time
	}
	return slices.Clone(w.Bytes)
}

// Decode appends the events that Encode packed.
func Decode(events []Event, packed []byte) ([]Event, error) {
	r := wire.NewReader(packed)
	texts := []string{""}
	text := func() string {
		switch index := r.Index(len(texts) + 2); {
		case index < len(texts):
			return texts[index]
		case index == len(texts):
			texts = append(texts, r.Text())
		default:
			previous := texts[len(texts)-1]
			texts = append(texts, previous[:r.Index(len(previous)+1)]+r.Text())
		}
		return texts[len(texts)-1]
	}
	var last int64
	for range r.Len() {
		last += r.Int()
		event := Event{Time: last, Op: Op(r.Index(len(opNames))), Shared: r.Bool()}
		event.Path, event.To, event.Program, event.User = text(), text(), text(), text()
		event.Size, event.PID, event.PPID = r.Int(), int32(r.Int()), int32(r.Int())
		events = append(events, event)
	}
	return events, r.Err()
}
