package store

import (
	"fmt"
	"math"
	"os"
	"slices"
	"testing"
	"time"

	"hoard/internal/access"
	"hoard/internal/testkit"
)

func allEvents(t *testing.T, s *Store) []access.Event {
	t.Helper()
	var events []access.Event
	testkit.OK(t, s.Events(0, math.MaxInt64, func(batch []access.Event) error {
		events = append(events, batch...)
		return nil
	}))
	return events
}

func TestHistoryKeepsOrderAndTrueRepeatsButNotSecondImports(t *testing.T) {
	// Every three seconds, each of three files is opened twice. It takes several reads to get them back.
	var events []access.Event
	for i := range 120_000 {
		when := time.Duration(i/6) * 3 * time.Second
		events = append(events, access.Event{Time: int64(when), Path: fmt.Sprint(i % 3)})
	}
	imports := []struct {
		name   string
		events []access.Event
		added  int
	}{
		{name: "the later half", events: events[60_000:], added: 60_000},
		{name: "an earlier part that overlaps it", events: events[:90_000], added: 60_000},
		{name: "everything again", events: events, added: 0},
	}
	s := newStore(t, t.TempDir())

	for _, step := range imports {
		added, err := s.AddEvents(step.events)
		testkit.OK(t, err)
		testkit.Equal(t, "added from "+step.name, added, step.added)
	}

	expectIdentical(t, "history", allEvents(t, s), events)
}

func TestAnEarlierEventOutdatesTheModel(t *testing.T) {
	s := newStore(t, t.TempDir())
	addEventAt := func(when int64) {
		_, err := s.AddEvents([]access.Event{{Time: when, Path: "a"}})
		testkit.OK(t, err)
	}
	cachedModel := func() string {
		model, _, err := s.Model()
		testkit.OK(t, err)
		return string(model)
	}

	const until, revision = 11, 1
	addEventAt(until - 1)
	testkit.OK(t, s.SaveModel([]byte("model"), until, revision))
	testkit.OK(t, s.SaveModel([]byte("from an older history"), until, revision-1))

	addEventAt(until)
	testkit.Equal(t, "model after a later event", cachedModel(), "model")
	addEventAt(until - 2)
	testkit.Equal(t, "model after an earlier one", cachedModel(), "")
}

func TestTheSpoolStepsOverATornFrame(t *testing.T) {
	s := newStore(t, t.TempDir())
	spool := func(path string) int64 {
		size, err := s.Spool([]access.Event{{Time: 1, Path: path}})
		testkit.OK(t, err)
		return size
	}
	spool("before")
	size := spool("torn")
	testkit.OK(t, os.Truncate(s.path(spoolFile), size-3))
	spool("after")

	// The second drain must find nothing more.
	var drained []access.Event
	for range 2 {
		testkit.OK(t, s.Drain(func(events []access.Event) error {
			drained = append(drained, events...)
			return nil
		}))
	}

	want := []access.Event{{Time: 1, Path: "before"}, {Time: 1, Path: "after"}}
	testkit.Equal(t, "drained", drained, want)
}

func TestRepeatsThatSpanBatchesAreAddedOnce(t *testing.T) {
	repeat := access.Event{Time: int64(time.Hour), Path: "a"}
	s := newStore(t, t.TempDir())

	for _, step := range []struct{ repeats, added int }{{5, 5}, {5, 0}, {8, 3}} {
		added, err := s.AddBatches(slices.Chunk(slices.Repeat([]access.Event{repeat}, step.repeats), 2))
		testkit.OK(t, err)
		testkit.Equal(t, fmt.Sprint("added of ", step.repeats), added, step.added)
	}
	testkit.Equal(t, "the number of events", len(allEvents(t, s)), 8)
	info, err := s.HistoryInfo()
	testkit.OK(t, err)
	testkit.Equal(t, "the stored count", info.Events, 8)
}
