package formats

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"strings"
	"time"

	"hoard/internal/access"
	"hoard/internal/text"
)

// The limits on what is imported, in bytes. They keep the wrong file from filling memory.
const (
	MaxInput = 1e9
	// MaxLine must stay below text.HeadSize, because a whole line has to fit in the reader's buffer.
	MaxLine = 64_000
)

// headLines is how many lines a format is recognised by. It leaves room for a title or some comments above the first entry.
const headLines = 30

// ErrTooLarge is the error for a file past MaxInput.
var ErrTooLarge = text.TooLarge(MaxInput)

// Options tells Read what a file cannot say for itself.
type Options struct {
	// Roots places absolute paths in the hoard. A path that is under none of them is skipped.
	Roots []access.Root
	// Dir is what relative paths start from. If it is empty, they start from the hoard's top.
	Dir string
	// Known, if set, reports whether the remote has a file. It settles how an odd name is meant.
	Known func(path string) bool
	// Respell, if set, gives a path the letter case that the hoard has for it.
	Respell func(path string) string

	// Encoding names the encoding of a file that has no byte-order mark. If it is empty, that is UTF-8.
	Encoding string

	// DateOrder says how to read a date such as 03/04/2026.
	DateOrder DateOrder
	// Location is the zone of times that name none. If it is nil, they are in UTC.
	Location *time.Location
	// Saved is when the file was written. It dates the entries that have no date.
	Saved time.Time

	// Authors is the user's own names and addresses in a git log.
	Authors []string
	// OwnAuthors, if set, is asked for those when a git log needs them and none were given.
	OwnAuthors func() []string
}

// Skip counts the entries that were left out for one reason. Line and Example are those of the first.
type Skip struct {
	Reason  string `json:"reason"`
	Count   int    `json:"count"`
	Line    int    `json:"first_line"`
	Example string `json:"example"`
}

// Result is what a file held.
type Result struct {
	Format  string
	Paths   []string // the paths in the hoard that the file names, sorted and each once
	Skipped []Skip   // sorted by reason
	Notes   []string // guesses that the user should know of

	events *packedEvents
}

// Count returns how many events there are.
func (r Result) Count() int {
	return r.events.count
}

// Batches yields the events in order of time, some thousands at once. Equal times keep the order of the file.
func (r Result) Batches() iter.Seq[[]access.Event] {
	return r.events.batches()
}

// Events returns all that Batches yields. That takes several times the memory of the result itself.
func (r Result) Events() []access.Event {
	events := make([]access.Event, 0, r.Count())
	for batch := range r.Batches() {
		events = append(events, batch...)
	}
	return events
}

// Misses returns the events that are misses, in order.
func (r Result) Misses() []access.Event {
	var misses []access.Event
	for batch := range r.Batches() {
		if len(misses) == r.events.misses {
			break
		}
		misses = append(misses, slices.DeleteFunc(batch, func(event access.Event) bool { return event.Op != access.Miss })...)
	}
	return misses
}

// Collect imports events that need no parsing, whose paths are as a file would write them. A source of that kind covers the
// whole machine, so it is no error if all of them lie outside the hoard.
func Collect(formatName string, events []access.Event, options Options) Result {
	c := newGatherer(options)
	for i, event := range events {
		c.line = i + 1
		c.add(event)
	}
	result, _ := c.result(formatName) // The error says only that every event was skipped.
	return result
}

// Read imports a file in any of the formats, which it tells apart by content. Bad entries are counted
// in the result, and are an error only if there is no good one.
func Read(raw io.Reader, options Options) (Result, error) {
	in, err := text.Decode(raw, options.Encoding, MaxInput)
	if err != nil {
		return Result{}, err
	}

	start, err := in.Peek(text.HeadSize)
	isWholeFile := errors.Is(err, io.EOF)
	if err != nil && !isWholeFile {
		return Result{}, err
	}
	if isBinary(start) {
		return Result{}, errors.New("it is not text in UTF-8; save a spreadsheet as CSV, unpack an archive first, " +
			"and for UTF-16 with no byte-order mark give --encoding utf-16le or utf-16be")
	}
	if !bytes.Contains(start, []byte("\n")) && bytes.Contains(bytes.TrimSpace(start), []byte("\r")) {
		return Result{}, errors.New("its lines end in carriage returns alone; save it with Unix or Windows line ends")
	}
	head := firstLines(start)
	if len(head) == 0 && isWholeFile {
		return Result{}, errors.New("it is empty")
	}

	detected := detectFormat(head)
	c := newGatherer(options)
	if err := detected.read(c, in); err != nil {
		return Result{}, fmt.Errorf("read as %s: %w", detected.name, err)
	}
	return c.result(detected.name)
}

// isBinary reports whether a file starts like a zip archive, as a spreadsheet's own file does, or holds
// a zero byte. Zeros at the very end are taken for padding.
func isBinary(start []byte) bool {
	const zipMagic = "PK\x03\x04"
	unpadded := bytes.TrimRight(start, "\x00")
	return bytes.HasPrefix(start, []byte(zipMagic)) || bytes.IndexByte(unpadded, 0) >= 0
}

// firstLines returns up to headLines lines that are not blank, trimmed of spaces.
func firstLines(start []byte) []string {
	var head []string
	for line := range strings.Lines(string(start)) {
		line = strings.TrimSpace(line)
		if line == "" {
			continue
		}
		head = append(head, line)
		if len(head) == headLines {
			break
		}
	}
	return head
}
