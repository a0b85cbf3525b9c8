package access

import (
	"slices"
	"sync"

	"hoard/internal/wire"
)

// The stored form of a batch is the number of its events, and then for each event:
//
//	the time since the event before, Op, Shared, Path, To, Program, User, Size, PID, PPID
//
// The four texts repeat a great deal, so each distinct text is written once, where it first occurs,
// and is numbered from one in that order. With n texts so far, a text is written as one of these:
//
//	0                    the empty text
//	1 to n               an earlier text
//	n+1, text            a new text
//	n+2, length, ending  a new text whose first length bytes are those of text n

// minSharedPrefix is the shortest prefix, in bytes, that a text borrows from the one before. Such a text costs Decode an
// allocation, so a short prefix is not worth it. Decode does not depend on it.
const minSharedPrefix = 8

// encoder is the scratch space of Encode.
type encoder struct {
	wire.Writer
	numbers map[string]int // of the texts written so far
	newest  string         // the text with the highest number
}

// encoders are reused, because a large import would otherwise spend most of its time allocating them.
var encoders = sync.Pool{
	New: func() any {
		return &encoder{numbers: map[string]int{}}
	},
}

// Encode packs events into their stored form.
func Encode(events []Event) []byte {
	e := encoders.Get().(*encoder)
	defer encoders.Put(e)
	e.reset()

	e.Len(len(events))
	var previousTime int64
	for i := range events {
		event := &events[i]
		e.Int(event.Time - previousTime)
		e.Len(int(event.Op))
		e.Bool(event.Shared)
		e.numberedText(event.Path)
		e.numberedText(event.To)
		e.numberedText(event.Program)
		e.numberedText(event.User)
		e.Int(event.Size)
		e.Int(int64(event.PID))
		e.Int(int64(event.PPID))
		previousTime = event.Time
	}
	return slices.Clone(e.Bytes)
}

func (e *encoder) reset() {
	e.Bytes = e.Bytes[:0]
	clear(e.numbers)
	e.newest = ""
}

// numberedText writes a text's number, and the text itself if this is its first occurrence.
func (e *encoder) numberedText(s string) {
	if s == "" {
		e.Len(0)
		return
	}
	if number, ok := e.numbers[s]; ok {
		e.Len(number)
		return
	}

	number := len(e.numbers) + 1
	shared := commonPrefixLength(s, e.newest)
	e.numbers[s] = number
	e.newest = s

	if shared < minSharedPrefix {
		e.Len(number)
		e.Text(s)
		return
	}
	e.Len(number + 1)
	e.Len(shared)
	e.Text(s[shared:])
}

func commonPrefixLength(a, b string) int {
	length := 0
	for length < min(len(a), len(b)) && a[length] == b[length] {
		length++
	}
	return length
}

// Decode appends the events that Encode packed. After an error, what it appended is not to be trusted.
func Decode(events []Event, packed []byte) ([]Event, error) {
	r := wire.NewReader(packed)

	texts := []string{""}
	numberedText := func() string {
		next := len(texts)
		number := r.Index(next + 2) // Both next and the number after it announce a new text.
		switch {
		case number < next:
			return texts[number]
		case number == next:
			texts = append(texts, r.Text())
		default:
			newest := texts[next-1]
			shared := r.Index(len(newest) + 1)
			texts = append(texts, newest[:shared]+r.Text())
		}
		return texts[next]
	}

	var previousTime int64
	for range r.Len() {
		var event Event
		event.Time = previousTime + r.Int()
		event.Op = Op(r.Index(len(OpNames)))
		event.Shared = r.Bool()
		event.Path = numberedText()
		event.To = numberedText()
		event.Program = numberedText()
		event.User = numberedText()
		event.Size = r.Int()
		event.PID = int32(r.Int())
		event.PPID = int32(r.Int())

		events = append(events, event)
		previousTime = event.Time
	}
	return events, r.Err()
}
