package formats

import (
	"cmp"
	"container/heap"
	"encoding/binary"
	"iter"
	"slices"

	"hoard/internal/access"
)

// An import may hold tens of millions of events in any order, and an Event takes about a hundred bytes. So they are
// kept as in an external sort: in sorted runs, packed to about fifteen bytes each, which are merged as they are read.

// They bound the memory that unpacked events take.
const (
	eventsPerRun   = 1 << 16
	eventsPerBatch = 1 << 15
)

// textID stands for a path, a program or a user. Zero is the empty text.
type textID uint32

// entry is an Event with numbers for its texts. It has no pointers, so the collector of garbage passes over it.
type entry struct {
	time, size              int64
	path, to, program, user textID
	pid, ppid               int32
	op                      access.Op
}

// packedEvents is the events of one import.
type packedEvents struct {
	texts   []string // by textID
	runs    [][]byte // in the order in which they were filled
	pending []entry  // not yet in a run

	count            int
	misses           int
	earliest, latest int64
}

func newPackedEvents() *packedEvents {
	return &packedEvents{texts: []string{""}}
}

// addText numbers a text. The caller remembers the number, so that no text is added often.
func (p *packedEvents) addText(text string) textID {
	p.texts = append(p.texts, text)
	return textID(len(p.texts) - 1)
}

func (p *packedEvents) add(e entry) {
	if p.count == 0 {
		p.earliest = e.time
	}
	p.earliest = min(p.earliest, e.time)
	p.latest = max(p.latest, e.time)
	p.count++
	if e.op == access.Miss {
		p.misses++
	}

	p.pending = append(p.pending, e)
	if len(p.pending) == eventsPerRun {
		p.endRun()
	}
}

// endRun packs the pending events. Equal times keep their order.
func (p *packedEvents) endRun() {
	if len(p.pending) == 0 {
		return
	}
	byTime := func(a, b entry) int { return cmp.Compare(a.time, b.time) }
	if !slices.IsSortedFunc(p.pending, byTime) {
		slices.SortStableFunc(p.pending, byTime)
	}

	var run []byte
	var previous int64
	for _, e := range p.pending {
		for _, field := range [...]int64{
			e.time - previous, e.size, int64(e.path), int64(e.to), int64(e.program), int64(e.user),
			int64(e.pid), int64(e.ppid), int64(e.op),
		} {
			run = binary.AppendUvarint(run, uint64(field))
		}
		previous = e.time
	}
	p.runs = append(p.runs, slices.Clone(run)) // The copy has no spare room.
	p.pending = p.pending[:0]
}

// retime changes the time of every event, for a format whose times are understood only at its end.
func (p *packedEvents) retime(change func(nanos int64) int64) {
	p.endRun()
	runs := p.runs
	*p = packedEvents{texts: p.texts}

	for i, run := range runs {
		reader := runReader{rest: run}
		for reader.advance() {
			e := reader.current
			e.time = change(e.time)
			p.add(e)
		}
		runs[i] = nil
	}
}

// batches yields all events in order of time, some thousands at once. Each batch is the caller's to keep.
func (p *packedEvents) batches() iter.Seq[[]access.Event] {
	return func(yield func([]access.Event) bool) {
		p.endRun()
		var readers runHeap
		for i, run := range p.runs {
			reader := &runReader{rest: run, order: i}
			reader.advance() // No run is empty.
			readers = append(readers, reader)
		}
		heap.Init(&readers)

		for remaining := p.count; remaining > 0; remaining -= eventsPerBatch {
			batch := make([]access.Event, min(remaining, eventsPerBatch))
			for i := range batch {
				batch[i] = p.unpack(readers.takeEarliest())
			}
			if !yield(batch) {
				return
			}
		}
	}
}

func (p *packedEvents) unpack(e entry) access.Event {
	return access.Event{
		Time:    e.time,
		Path:    p.texts[e.path],
		To:      p.texts[e.to],
		Size:    e.size,
		Program: p.texts[e.program],
		User:    p.texts[e.user],
		PID:     e.pid,
		PPID:    e.ppid,
		Op:      e.op,
	}
}

// runReader unpacks one run.
type runReader struct {
	rest    []byte
	current entry
	order   int // the run's place among the others, which settles equal times
}

// advance reads the next event into current, and reports whether there was one.
func (r *runReader) advance() bool {
	if len(r.rest) == 0 {
		return false
	}
	r.current = entry{
		time:    r.current.time + r.field(),
		size:    r.field(),
		path:    textID(r.field()),
		to:      textID(r.field()),
		program: textID(r.field()),
		user:    textID(r.field()),
		pid:     int32(r.field()),
		ppid:    int32(r.field()),
		op:      access.Op(r.field()),
	}
	return true
}

func (r *runReader) field() int64 {
	value, length := binary.Uvarint(r.rest)
	r.rest = r.rest[length:]
	return int64(value)
}

// runHeap has the reader with the earliest event first. It implements heap.Interface.
type runHeap []*runReader

func (h *runHeap) takeEarliest() entry {
	first := (*h)[0]
	earliest := first.current
	if first.advance() {
		heap.Fix(h, 0)
	} else {
		heap.Pop(h)
	}
	return earliest
}

func (h *runHeap) Len() int { return len(*h) }

func (h *runHeap) Less(i, j int) bool {
	a := (*h)[i]
	b := (*h)[j]
	if a.current.time != b.current.time {
		return a.current.time < b.current.time
	}
	return a.order < b.order
}

func (h *runHeap) Swap(i, j int) { (*h)[i], (*h)[j] = (*h)[j], (*h)[i] }

func (h *runHeap) Push(reader any) { *h = append(*h, reader.(*runReader)) }

func (h *runHeap) Pop() any {
	last := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	return last
}
