package formats

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"hoard/internal/access"
	"hoard/internal/text"
)

// skipReason tells the user why an entry was left out. Entries are counted by reason, so a reason must
// not quote its entry.
type skipReason string

// The reasons that several formats share.
const (
	badTime         skipReason = "the time cannot be read (write it as 2026-03-14 09:30:00, or as Unix seconds in plain digits)"
	notUTF8         skipReason = "a name is not UTF-8, or not in the encoding that was given (" + text.EncodingAdvice + ")"
	noPath          skipReason = "no path"
	outsideHoard    skipReason = "outside the hoard (--map FROM=TO maps another root)"
	badRenameTarget skipReason = "a rename's new name is missing or outside the hoard"
)

// maxExampleLength is how many bytes of a skipped entry are shown, which is about a line of a terminal.
const maxExampleLength = 120

// gatherer gathers one import. It is all that an importer needs to know of the rest of the package.
// It is not safe for concurrent use.
type gatherer struct {
	Options

	// line is the line of the entry in hand, which skip records. eachLine keeps it up to date, and an
	// importer that reads by other means must set it.
	line int

	// hasDecimalCommas says that the file is from a place that writes 1.200,5 for 1,200.5.
	hasDecimalCommas bool

	events *packedEvents
	skips  map[skipReason]*Skip
	notes  []string

	// A log names the same few things again and again. Each is worked out and stored only once, under
	// the text that the file wrote for it.
	paths map[string]resolved
	names map[string]textID // of programs and users
}

func newGatherer(options Options) *gatherer {
	if options.Location == nil {
		options.Location = time.UTC
	}
	return &gatherer{
		Options: options,
		events:  newPackedEvents(),
		skips:   map[skipReason]*Skip{},
		paths:   map[string]resolved{},
		names:   map[string]textID{},
	}
}

// add takes an event whose paths are as the file wrote them. It skips one that is not in the hoard.
func (c *gatherer) add(event access.Event) {
	path := c.resolve(event.Path)

	var newName textID
	if event.Op == access.Rename {
		to := c.resolve(event.To)
		switch {
		case to.fault == notUTF8:
			c.skip(notUTF8, event.To)
			return
		case path.ok() && !to.ok():
			path.fault = badRenameTarget
		case path.fault == outsideHoard && to.ok():
			// A file that is moved in from elsewhere is new to the hoard.
			event.Op = access.Write
			path = to
		default:
			newName = to.id
		}
	}

	if !path.ok() {
		c.skip(path.fault, event.Path)
		return
	}
	if event.Time < 0 {
		c.skip(badTime, event.Path)
		return
	}
	for _, name := range [...]string{event.Program, event.User} {
		if text.IsGarbled(name) {
			c.skip(notUTF8, name)
			return
		}
	}

	c.events.add(entry{
		time:    event.Time,
		size:    event.Size,
		path:    path.id,
		to:      newName,
		program: c.intern(event.Program),
		user:    c.intern(event.User),
		pid:     event.PID,
		ppid:    event.PPID,
		op:      event.Op,
	})
}

// skip counts an entry that is left out. The first for each reason is kept as an example.
func (c *gatherer) skip(reason skipReason, example string) {
	counted := c.skips[reason]
	if counted == nil {
		counted = &Skip{
			Reason:  string(reason),
			Line:    c.line,
			Example: strings.Clone(example[:min(len(example), maxExampleLength)]),
		}
		c.skips[reason] = counted
	}
	counted.Count++
}

// note tells the user of a guess, once however often it is made.
func (c *gatherer) note(note string) {
	if !slices.Contains(c.notes, note) {
		c.notes = append(c.notes, note)
	}
}

// intern returns the number of a program's or a user's name.
func (c *gatherer) intern(written string) textID {
	if written == "" {
		return 0
	}
	if id, ok := c.names[written]; ok {
		return id
	}

	// Without a copy, the name would keep its whole line in memory.
	written = strings.Clone(written)
	id := c.events.addText(written)
	c.names[written] = id
	return id
}

// result ends the import. If every entry was skipped, it also returns the commonest reason as an error.
func (c *gatherer) result(formatName string) (Result, error) {
	result := Result{
		Format:  formatName,
		Paths:   c.sortedPaths(),
		Skipped: c.sortedSkips(),
		Notes:   c.notes,
		events:  c.events,
	}
	if result.Count() > 0 || len(result.Skipped) == 0 {
		return result, nil
	}

	commonest := slices.MaxFunc(result.Skipped, func(a, b Skip) int {
		return cmp.Compare(a.Count, b.Count)
	})
	return result, fmt.Errorf("read as %s, it has nothing to import: line %d: %s: %q",
		formatName, commonest.Line, commonest.Reason, commonest.Example)
}

func (c *gatherer) sortedPaths() []string {
	var paths []string
	for _, path := range c.paths {
		if path.ok() {
			paths = append(paths, path.path)
		}
	}
	slices.Sort(paths)
	return slices.Compact(paths)
}

// sortedSkips never returns nil, so that JSON output has an empty list and not null.
func (c *gatherer) sortedSkips() []Skip {
	skips := []Skip{}
	for _, reason := range slices.Sorted(maps.Keys(c.skips)) {
		skips = append(skips, *c.skips[reason])
	}
	return skips
}
