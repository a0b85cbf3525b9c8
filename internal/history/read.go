package history

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"hoard/internal/text"
)

// The limits on what is imported.
const (
	MaxInput = 1e9
	MaxLine  = 64_000
)

// ErrTooLarge is the error for a file past MaxInput.
var ErrTooLarge = text.TooLarge(MaxInput)

// Options tells Read what a file cannot say for itself.
type Options struct {
	Roots     []Root
	Known     func(path string) bool // optional: whether the remote has this file
	Encoding  string                 // a code page; empty to go by the file's marks
	DateOrder DateOrder
	Location  *time.Location // of times that name no zone
	Size      int64          // of the file, if known, so that room is made for its events at once
	Saved     time.Time      // when the file was written, which dates what has no date
	Dir       string         // what relative paths start from; empty for the hoard's top
	Authors   []string       // the user's own names and addresses in a git log
	// OwnAuthors, if set, is asked for those when a git log needs them and none were given.
	OwnAuthors func() []string
}

// Skip counts the entries that were left out for one reason.
type Skip struct {
	Reason  string `json:"reason"`
	Count   int    `json:"count"`
	Line    int    `json:"first_line"`
	Example string `json:"example"`
}

// Result is what a file held.
type Result struct {
	Format  string
	Events  []Event  // sorted
	Paths   []string // that they name, each once
	Skipped []Skip
	Notes   []string
}

// collector gathers one import.
type collector struct {
	Options
	events   []Event
	skips    map[string]*Skip
	notes    []string
	paths    map[string]resolved
	interned map[string]string
	line     int
}

func newCollector(options Options) *collector {
	options.Location = cmp.Or(options.Location, time.UTC)
	return &collector{Options: options, skips: map[string]*Skip{}, paths: map[string]resolved{}, interned: map[string]string{}}
}

func (c *collector) skip(reason, example string) {
	if c.skips[reason] == nil {
		c.skips[reason] = &Skip{Reason: reason, Line: c.line, Example: strings.Clone(example[:min(len(example), 120)])}
	}
	c.skips[reason].Count++
}

func (c *collector) note(note string) {
	if !slices.Contains(c.notes, note) {
		c.notes = append(c.notes, note)
	}
}

func (c *collector) intern(s string) string {
	if s == "" {
		return ""
	}
	kept, ok := c.interned[s]
	if !ok {
		kept = strings.Clone(s)
		if c.interned[kept] = kept; !utf8.ValidString(kept) {
			c.interned[kept] = legacySpellings(kept)[0]
		}
		kept = c.interned[kept]
	}
	return kept
}

// add takes an event whose paths are as the file wrote them.
func (c *collector) add(event Event) {
	path := c.resolve(event.Path)
	if event.Op == Rename {
		to := c.resolve(event.To)
		switch {
		case to.fault == "" && path.fault == outsideHoard: // moved in from elsewhere
			event.Op, path = Write, to
		case to.fault != "":
			path.fault = cmp.Or(path.fault, "a rename's new name is missing or outside the hoard")
		}
		event.To = to.path
	}
	if event.Op != Rename {
		event.To = ""
	}
	switch {
	case path.fault != "":
		c.skip(path.fault, event.Path)
	case event.Time < 0:
		c.skip(badTime, event.Path)
	default:
		event.Path, event.Program, event.User = path.path, c.intern(event.Program), c.intern(event.User)
		if len(c.events) == cap(c.events) { // append grows large slices too timidly
			c.events = slices.Grow(c.events, len(c.events))
		}
		c.events = append(c.events, event)
	}
}

func (c *collector) result(format string) (Result, error) {
	Sort(c.events)
	result := Result{Format: format, Events: c.events, Notes: c.notes, Skipped: []Skip{}}
	for _, path := range c.paths {
		if path.fault == "" {
			result.Paths = append(result.Paths, path.path)
		}
	}
	slices.Sort(result.Paths)
	result.Paths = slices.Compact(result.Paths)
	for _, reason := range slices.Sorted(maps.Keys(c.skips)) {
		result.Skipped = append(result.Skipped, *c.skips[reason])
	}
	if len(c.events) == 0 && len(c.skips) > 0 {
		worst := slices.MaxFunc(result.Skipped, func(a, b Skip) int { return cmp.Compare(a.Count, b.Count) })
		return result, fmt.Errorf("read as %s, it has nothing to import: line %d: %s: %q", format, worst.Line, worst.Reason, worst.Example)
	}
	return result, nil
}

// format is one kind of file that can be imported.
type format struct {
	name       string
	recognises func(head []string) bool // given the first lines that are not blank
	read       func(c *collector, in *bufio.Reader) error
}

var formats = []format{
	{"recently-used.xbel", isXBEL, readXBEL},
	{"JSON Lines", isJSON, readJSON},
	{"a git log", isGitLog, readGitLog},
	{"strace output", isStrace, readStrace},
	{"fatrace output", isFatrace, readFatrace},
	{"a trace", isTrace, readTrace},
	{"a list of paths", func([]string) bool { return true }, readList},
}

// Read imports a file in any of the formats, which it tells apart by content.
func Read(raw io.Reader, options Options) (Result, error) {
	in, err := text.Decode(raw, options.Encoding, MaxInput)
	if err != nil {
		return Result{}, err
	}
	start, err := in.Peek(text.HeadSize)
	if err != nil && !errors.Is(err, io.EOF) {
		return Result{}, err
	}
	if bytes.HasPrefix(start, []byte("PK\x03\x04")) || bytes.IndexByte(bytes.TrimRight(start, "\x00"), 0) >= 0 {
		return Result{}, errors.New("it is not text; save a spreadsheet as CSV, and unpack an archive first")
	}
	var head []string
	for line := range strings.Lines(string(start)) {
		if line = strings.TrimSpace(line); line != "" && len(head) < 30 {
			head = append(head, line)
		}
	}
	if len(head) == 0 && err != nil {
		return Result{}, errors.New("it is empty")
	}
	c := newCollector(options)
	c.events = make([]Event, 0, options.Size/max(int64(len(start)/(1+bytes.Count(start, []byte{'\n'}))), 16)*9/8)
	kind := formats[slices.IndexFunc(formats, func(f format) bool { return len(head) > 0 && f.recognises(head) || f.recognises([]string{""}) })]
	if err := kind.read(c, in); err != nil {
		return Result{}, fmt.Errorf("read as %s: %w", kind.name, err)
	}
	return c.result(kind.name)
}

func lineTooLong(line int) error {
	return fmt.Errorf("line %d is longer than the limit of %s; check that this is the right file", line, text.Size(MaxLine))
}

// eachLine calls visit with each line that is not blank, less its line end.
func (c *collector) eachLine(in *bufio.Reader, visit func(line string) error) error {
	for {
		raw, err := in.ReadSlice('\n')
		if c.line++; len(raw) > MaxLine {
			return lineTooLong(c.line)
		}
		if err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		if line := strings.TrimPrefix(strings.TrimRight(string(raw), "\r\n\x00\x1a"), "\ufeff"); strings.TrimSpace(line) != "" {
			if err := visit(line); err != nil {
				return fmt.Errorf("line %d: %w", c.line, err)
			}
		}
		if errors.Is(err, io.EOF) {
			return nil
		}
	}
}

// ListProgram marks accesses that came from a list of paths. They all have one time, yet are no sweep.
const ListProgram = "path-list"

func readList(c *collector, in *bufio.Reader) error {
	return c.eachLine(in, func(line string) error {
		if trimmed := strings.TrimSpace(line); len(trimmed) > 2 && trimmed[0] == '"' && trimmed[len(trimmed)-1] == '"' {
			line = trimmed[1 : len(trimmed)-1] // as Explorer's "copy as path" gives it
		}
		// Any text at all reads as a list, so only files that exist are believed.
		if path := c.resolve(line); path.fault == "" && c.Known != nil && !c.Known(path.path) {
			c.paths[line] = resolved{fault: "not a file on the remote (a trace needs a header with time and path)"}
		}
		c.add(Event{Time: c.Saved.UnixNano(), Path: line, Program: ListProgram})
		return nil
	})
}
