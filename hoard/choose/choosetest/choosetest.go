// Package choosetest makes up remotes and histories for the tests of the chooser. Only tests import it.
package choosetest

import (
	"fmt"
	"time"

	"hoard/cluster/contents"
	"hoard/internal/access"
	"hoard/internal/tree"
	"hoard/sync/state"
)

// Week is the usual length of a trip.
const Week = 7 * 24 * time.Hour

// humanPace is a gap between two opens that is far too long for a sweep.
const humanPace = 40 * time.Second

// Morning returns nine o'clock, in UTC, on a calendar day of a scenario. The first is day zero.
func Morning(day int) time.Time {
	return time.Date(2026, time.January, 5+day, 9, 0, 0, 0, time.UTC)
}

// Paths fills a pattern with the numbers from zero up to count.
func Paths(pattern string, count int) []string {
	paths := make([]string, count)
	for i := range paths {
		paths[i] = fmt.Sprintf(pattern, i)
	}
	return paths
}

// Scenario is a made-up remote and what someone did on it. The zero value is empty.
type Scenario struct {
	files    []state.Entry
	events   []access.Event
	contents map[string]contents.Content // by path
}

// Add puts files of one size on the remote, last changed a year before day zero, and returns their paths.
func (s *Scenario) Add(size int64, paths ...string) []string {
	for _, path := range paths {
		s.files = append(s.files, state.Entry{
			Path:    path,
			Size:    size,
			ModTime: Morning(-365).UnixNano(),
		})
	}
	return paths
}

// AddMany is Add for the Paths of a pattern.
func (s *Scenario) AddMany(pattern string, count int, size int64) []string {
	return s.Add(size, Paths(pattern, count)...)
}

// Write puts a text on the remote.
func (s *Scenario) Write(path, text string) {
	s.Add(int64(len(text)), path)
	s.setContent(path, contents.Parse(path, []byte(text)))
}

// Link puts a symlink on the remote.
func (s *Scenario) Link(path, target string) {
	content := tree.LinkContent(target)
	s.Add(int64(len(content)), path)
	s.files[len(s.files)-1].IsLink = true
	s.setContent(path, contents.ParseLink([]byte(content)))
}

// Track puts a git repository in a folder, with an index that lists some names. It returns the repository's files.
func (s *Scenario) Track(folder string, names ...string) []string {
	const size = 100
	repository := tree.Join(folder, ".git")
	s.setContent(repository+"/index", contents.Content{Tracked: names, IsIndex: true})
	return s.Add(size, repository+"/HEAD", repository+"/index")
}

func (s *Scenario) setContent(path string, content contents.Content) {
	if s.contents == nil {
		s.contents = map[string]contents.Content{}
	}
	s.contents[path] = content
}

// Lookup gives what Write and Track have put in the file at a position among Files.
func (s *Scenario) Lookup(file int) contents.Content { return s.contents[s.files[file].Path] }

// File returns a file of the remote, which the caller may change until more are added.
func (s *Scenario) File(path string) *state.Entry {
	return tree.Find(s.Files(), path, pathOf)
}

// Record adds events as they are.
func (s *Scenario) Record(events ...access.Event) {
	s.events = append(s.events, events...)
}

// Open has a program open files one after another.
func (s *Scenario) Open(start time.Time, gap time.Duration, program string, paths ...string) {
	for i, path := range paths {
		s.Record(access.Event{
			Time:    start.Add(time.Duration(i) * gap).UnixNano(),
			Path:    path,
			Program: program,
		})
	}
}

// Work opens files at a person's pace on the morning of a day.
func (s *Scenario) Work(day int, paths ...string) {
	s.Open(Morning(day), humanPace, "", paths...)
}

// Edit writes a file on the morning of a day.
func (s *Scenario) Edit(day int, path string) {
	s.Record(access.Event{Time: Morning(day).UnixNano(), Op: access.Write, Path: path})
}

// Rename records a rename at noon on a day. It does not change the remote.
func (s *Scenario) Rename(day int, from, to string) {
	s.Record(access.Event{
		Time: Morning(day).Add(3 * time.Hour).UnixNano(),
		Op:   access.Rename,
		Path: from,
		To:   to,
	})
}

// Files returns the remote, sorted by path.
func (s *Scenario) Files() []state.Entry {
	tree.Sort(s.files, pathOf)
	return s.files
}

// Events returns the history, in order of time.
func (s *Scenario) Events() []access.Event {
	access.Sort(s.events)
	return s.events
}

func pathOf(file *state.Entry) string { return file.Path }
