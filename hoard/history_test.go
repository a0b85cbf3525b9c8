package hoard

import (
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"hoard/hoard/history"
	"hoard/hoard/setup"
	"hoard/internal/access"
	"hoard/internal/testkit"
)

// firstDay is when the made-up histories start.
var firstDay = time.Date(2026, 1, 5, 9, 0, 0, 0, time.UTC)

// opensOn returns the events of opening files at a person's pace, so many days after the first.
func opensOn(day int, paths ...string) []access.Event {
	var events []access.Event
	when := firstDay.AddDate(0, 0, day)
	for _, path := range paths {
		events = append(events, access.Event{Time: when.UnixNano(), Path: path})
		when = when.Add(40 * time.Second)
	}
	return events
}

// dailyOpens returns the events of opening the same files on each of so many days.
func dailyOpens(fromDay, days int, paths ...string) []access.Event {
	var events []access.Event
	for day := range days {
		events = append(events, opensOn(fromDay+day, paths...)...)
	}
	return events
}

// remember adds sorted events to the history.
func (r *rig) remember(events []access.Event) {
	r.t.Helper()
	err := r.History.Add(events)
	testkit.OK(r.t, err)
}

func (r *rig) allEvents() []access.Event {
	r.t.Helper()
	var events []access.Event
	err := r.History.Events(func(batch []access.Event) error {
		events = append(events, batch...)
		return nil
	})
	testkit.OK(r.t, err)
	return events
}

func TestAMissBringsTheFileAndItsRelatives(t *testing.T) {
	r := syncedRig(t, files{
		"old/a": "1111", "old/b": "2222", "apart/c": "3333",
		"now/0": "aaaa", "now/1": "bbbb", "now/2": "cccc", "now/3": "dddd", "now/4": "eeee",
	})
	r.remember(dailyOpens(0, 3, "old/a", "old/b", "apart/c"))
	r.remember(dailyOpens(30, 12, "now/0", "now/1", "now/2", "now/3", "now/4"))

	// The quota holds just the current work.
	r.setQuota("20")
	r.sync()
	expectAbsent(t, r.local, "old/a")

	miss, err := r.NoteMiss(t.Context(), "old/a", "old/a", "vim")
	testkit.OK(t, err)
	if miss.QuotaNeeded <= 20 {
		t.Fatalf("a quota of %d is said to have caught the miss, but 20 did not", miss.QuotaNeeded)
	}
	if !strings.Contains(miss.Why, "3 days") {
		t.Fatalf("the reason %q does not mention the file's three days of use", miss.Why)
	}

	testkit.Equal(t, "misses in the account", r.sync().Misses, 1)
	expectPresent(t, r.local, "old/a", "old/b", "apart/c")

	_, err = r.ReviewMiss(t.Context(), "old/a", Review{Dismiss: true})
	testkit.OK(t, err)
	r.sync()
	expectAbsent(t, r.local, "old/a")
}

func TestSharedHistoryFillsAnotherMachineAndCanBeForgotten(t *testing.T) {
	desktop := syncedRig(t, files{"used": "1111", "secret": "2222", "idle": "3333"})
	laptop := desktop.secondMachine()
	shared := testkit.DirAt(t, desktop.remote.Path(history.SharedFolder))

	desktop.remember(opensOn(0, "used", "secret"))
	desktop.remember(dailyOpens(1, 4, "used"))
	for _, r := range []*rig{desktop, laptop} {
		testkit.OK(t, setup.ShareHistory(t.Context(), r.Site, true))
		r.setQuota("4")
		r.sync()
	}
	laptop.local.Expect(files{"used": "1111"})
	testkit.Equal(t, "files of shared history", len(shared.Files()), 1)

	// The desktop sends that month again, and the laptop takes only what it has not forgotten.
	_, err := laptop.History.Forget("secret", time.Now(), false)
	testkit.OK(t, err)
	desktop.remember(opensOn(6, "used"))
	desktop.sync()
	laptop.sync()
	testkit.Equal(t, "events on the laptop", len(laptop.allEvents()), 6)

	testkit.OK(t, setup.ShareHistory(t.Context(), desktop.Site, false))
	testkit.Equal(t, "shared history", shared.Files(), nil)
}

// stateFilesHolding returns the files of the state folder in whose bytes some text is found.
func (r *rig) stateFilesHolding(text string) []string {
	r.t.Helper()
	testkit.OK(r.t, r.Close())

	var paths []string
	for path, content := range r.stateDir().Files() {
		if strings.Contains(content, text) {
			paths = append(paths, path)
		}
	}
	return paths
}

func TestForgettingLeavesNoTraceInTheState(t *testing.T) {
	// The other files make the history long enough for a sync to save a model of it.
	others := numberedFiles("d", 200)
	r := syncedRig(t, others)
	used := slices.Concat([]string{"first-secret-name"}, slices.Sorted(maps.Keys(others)))
	r.remember(dailyOpens(0, 5, used...))
	r.remember([]access.Event{{
		Time: firstDay.AddDate(0, 0, 6).UnixNano(),
		Op:   access.Rename,
		Path: "first-secret-name",
		To:   "second-secret-name",
	}})
	r.sync()
	if len(r.stateFilesHolding("secret-name")) == 0 {
		t.Fatal("the name cannot be found in the state even before it is forgotten")
	}

	removed, err := r.History.Forget("second-secret-name", time.Now(), false)

	testkit.OK(t, err)
	testkit.Equal(t, "events removed", removed, 6)
	testkit.Equal(t, "files that still hold the name", r.stateFilesHolding("secret-name"), nil)
}

func TestCompactionBoundsHistoryAndKeepsEachDaysUse(t *testing.T) {
	r := syncedRig(t, files{"a": "1"})
	events := dailyOpens(0, 20, slices.Repeat([]string{"a", "b"}, 30)...)
	r.remember(events)

	// Thinning is enough to reach three quarters of this limit.
	testkit.OK(t, r.History.Compact(400))
	kept := r.allEvents()
	if len(kept) > 300 {
		t.Fatalf("%d events were kept, want at most 300", len(kept))
	}
	testkit.Equal(t, "the oldest event", kept[0], events[0])

	importable, err := r.History.AfterHorizon(events)
	testkit.OK(t, err)
	testkit.Equal(t, "what importing it again would add", access.Subtract(importable, kept), nil)

	// For this one the oldest must go too.
	testkit.OK(t, r.History.Compact(20))
	testkit.Equal(t, "events within a tighter limit", len(r.allEvents()), 15)
}

func TestAMissIsFoundByPartOfItsName(t *testing.T) {
	r := syncedRig(t, files{"d/plan": "1", "d/plan-b": "2", "d/budget": "3", "here": "4"})
	r.evict("d")

	for query, want := range map[string]string{"budg": "d/budget", "plan": "d/plan", "d/new.txt": "d/new.txt"} {
		miss, err := r.NoteMiss(t.Context(), query, query, "")
		testkit.OK(t, err)
		testkit.Equal(t, query, miss.Path, want)
	}
	for query, complaint := range map[string]string{"pla": "2 files match", "her": "here already", "zz": "no file"} {
		_, err := r.NoteMiss(t.Context(), query, query, "")
		testkit.Mentions(t, err, complaint)
	}
}

func TestImportingTwiceAddsNothingAndCountsAMissOnce(t *testing.T) {
	r := syncedRig(t, files{"a": "1"})
	const trace = "time,op,path\n1700000000,open,a\n1700000060,miss,gone\n"

	for _, wantAdded := range []int{2, 0} {
		imported, err := r.History.Import(t.Context(), "-", strings.NewReader(trace), history.ImportOptions{})
		testkit.OK(t, err)
		testkit.Equal(t, "events added", imported.Added, wantAdded)
		testkit.Equal(t, "files that the remote lacks", imported.Unknown, 1)
	}

	trips, err := r.Trips(t.Context(), false)
	testkit.OK(t, err)
	testkit.Equal(t, "trips", len(trips), 1)
	testkit.Equal(t, "times that the file was missed", trips[0].Misses[0].Count, 1)
}
