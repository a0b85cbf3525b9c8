package choose

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"hoard/hoard/choose/choosetest"
	"hoard/internal/testkit"
	"hoard/sync/state"
)

const week = choosetest.Week

// rank ranks a scenario for a week's trip with a new model.
func rank(s *choosetest.Scenario, rules Rules) *Ranking {
	return rankWith(Options{}, s, rules)
}

func rankWith(options Options, s *choosetest.Scenario, rules Rules) *Ranking {
	model := NewModel(options)
	model.Observe(s.Events())
	rules.Trip = cmp.Or(rules.Trip, week)
	draft := model.Draft(model.Update(s.Files(), rules.Trip), rules)
	return draft.Rank(draft.Investigate(s.Lookup))
}

func expectChosen(t *testing.T, s *Selection, paths ...string) {
	t.Helper()
	for _, path := range paths {
		if file := s.ranking.Index(path); !s.Has(file) {
			t.Fatalf("%s was left out, with a chance of %.3f", path, s.ranking.Chance(file))
		}
	}
}

func expectLeftOut(t *testing.T, s *Selection, paths ...string) {
	t.Helper()
	for _, path := range paths {
		if file := s.ranking.Index(path); s.Has(file) {
			t.Fatalf("%s was chosen, with a chance of %.3f", path, s.ranking.Chance(file))
		}
	}
}

func TestALargeFileInDailyUseBeatsThousandsNeverOpened(t *testing.T) {
	var s choosetest.Scenario
	daily := slices.Concat(s.Add(50e6, "work/model0.blend"), s.AddMany("work/note%d.txt", 30, 2000))
	s.AddMany("work/clip/%d.txt", 5000, 1000)
	for day := range 10 {
		s.Work(day, daily...)
	}
	expectChosen(t, rank(&s, Rules{}).Choose(51e6), daily...)
}

func TestTouchingASleepingProjectBringsItBack(t *testing.T) {
	const size = 10_000
	for seed := range uint64(24) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			random := rand.New(rand.NewPCG(seed, 0))
			perFolder := 4 + random.IntN(12)
			daysOfWork := 2 + int(seed%6)
			shuffled := seed >= 12

			var s choosetest.Scenario
			project := slices.Concat(
				s.AddMany("code/app/%d.go", perFolder, size),
				s.AddMany("docs/spec/%d.md", perFolder, size),
				s.AddMany("art/x/y/%d.svg", perFolder, size),
			)
			openedOnce := s.AddMany("inbox/%d.pdf", 150, size)
			s.AddMany("code/app/unrelated/%d.go", 300, size)

			for day := range daysOfWork {
				if shuffled {
					random.Shuffle(len(project), func(i, j int) {
						project[i], project[j] = project[j], project[i]
					})
				}
				s.Work(day, project...)
			}
			for day := range 30 {
				s.Work(10+day, openedOnce[5*day:5*day+5]...)
			}
			s.Work(40, project[0], project[1], project[perFolder])

			expectChosen(t, rank(&s, Rules{}).Choose(int64(len(project))*size), project...)
		})
	}
}

func TestAHolidayErasesNothing(t *testing.T) {
	var s choosetest.Scenario
	daily := s.AddMany("work/%d", 10, 1e4)
	stray := s.AddMany("misc/%d", 10, 1e4)
	for day := range 15 {
		s.Work(day, daily...)
	}
	s.Work(200, stray...)
	expectChosen(t, rank(&s, Rules{}).Choose(10e4), daily...)
}

func TestSweepsAreNotUseButBuildsAre(t *testing.T) {
	var s choosetest.Scenario
	notes := s.AddMany("notes/%d", 5, 100)
	var broad []string
	for _, top := range []string{"a", "b", "c", "d"} {
		broad = append(broad, s.AddMany(top+"/%d", 100, 100)...)
	}
	searched := s.AddMany("searched/%d", 10, 100)
	indexed := s.AddMany("slow/%d", 3, 100)
	built := slices.Concat(s.AddMany("project/src/%d.c", 200, 100), s.AddMany("project/include/%d.h", 100, 100))
	formatted := slices.Concat(s.AddMany("one/%d.go", 50, 100), s.AddMany("two/%d.go", 50, 100))

	hour := func(n int) time.Time { return choosetest.Morning(1).Add(time.Duration(n) * time.Hour) }
	s.Work(0, notes...)
	s.Open(hour(0), time.Millisecond, "", broad...)
	s.Open(hour(1), time.Minute, "/usr/bin/grep", searched...)
	s.Open(hour(2), time.Minute, "tracker-miner-f", indexed...)
	s.Open(hour(3), time.Millisecond, "", built...)
	s.Open(hour(4), time.Millisecond, "", formatted...)

	r := rank(&s, Rules{})
	var used []string
	for file, entry := range r.Files() {
		if r.Reason(file) == Used {
			used = append(used, entry.Path)
		}
	}
	want := slices.Concat(notes, built, formatted)
	slices.Sort(want)
	testkit.Equal(t, "the files that count as used", used, want)
}

func TestHistoryFollowsRenames(t *testing.T) {
	var s choosetest.Scenario
	s.AddMany("other/%d", 50, 100)
	moved := s.Add(100, "new/0", "new/1", "renamed", "saved")
	for day := range 4 {
		s.Work(day, "old/0", "old/1", "single", "saved")
	}
	s.Rename(4, "old", "new")
	s.Rename(4, "single", "renamed")
	s.Rename(4, "saved", "saved~")
	s.Rename(4, "x.tmp", "saved")

	r := rank(&s, Rules{})
	for _, path := range moved {
		testkit.Equal(t, "the reason of "+path, r.Reason(r.Index(path)), Habit)
	}
}

func TestAUnitIsTakenWholeForItsStrongestReason(t *testing.T) {
	var s choosetest.Scenario
	bundle := s.AddMany("r.key/%d", 3, 100)
	r := rank(&s, Rules{Requests: []Request{{Path: "r.key/1", Reason: Requested}}})

	first := r.Index("r.key/0")
	testkit.Equal(t, "the unit's reason", r.Reason(first), Requested)
	testkit.Equal(t, "the file's own", r.OwnReason(first), NeverUsed)
	testkit.Equal(t, "the quota that it needs", r.QuotaFor(first), 300)
	testkit.Equal(t, "the files, best first", slices.Collect(r.BestFirst()), []int{2, 1, 0})
	expectLeftOut(t, r.Choose(299), bundle...)
	expectChosen(t, r.Choose(300), bundle...)
}

func TestCoverageCountsExcludedFilesButNotThoseThatAreGone(t *testing.T) {
	// With no history and equal times, every file has the same chance.
	var s choosetest.Scenario
	s.Add(100, "a", "b", "c", "excluded", "gone")
	s.File("gone").Presence = state.Deleted
	r := rank(&s, Rules{Excludes: func(path string) bool { return path == "excluded" }})

	testkit.Equal(t, "the coverage of two files", r.Choose(200).Coverage(), 0.5)
	testkit.Equal(t, "the quotas in reach", r.QuotasFor([]float64{0.25, 0.6, 0.9}), []int64{100, 300})
	testkit.Equal(t, "the quota for each", r.QuotaForEach(), []int64{100, 200, 300, 400, 500})
}

// smallRemotes generates a few files, some in a repository, and up to eight days of use.
var smallRemotes = rapid.Custom(func(t *rapid.T) *choosetest.Scenario {
	var s choosetest.Scenario
	var paths []string
	folders := rapid.SampledFrom([]string{"a/", "b/", "b/.git/"})
	for i, size := range rapid.SliceOfN(rapid.Int64Range(0, 5000), 1, 40).Draw(t, "sizes") {
		path := fmt.Sprintf("%s%d-0", folders.Draw(t, "folder"), i)
		paths = append(paths, s.Add(size, path)...)
	}
	for day := range rapid.IntRange(0, 8).Draw(t, "days") {
		for _, path := range rapid.SliceOfN(rapid.SampledFrom(paths), 1, 10).Draw(t, "used") {
			s.Work(day, path)
		}
	}
	return &s
})

// That a choice fits always holds. That it stays has rare exceptions, which these seeds do not reach: the
// bonus for local files changes the order, and that can show the knapsack a better trade than it first saw.
func TestAChoiceFitsAndThenStays(t *testing.T) {
	for seed := range 100 {
		s := smallRemotes.Example(seed)
		quota := rapid.Int64Range(0, 100_000).Example(-seed)
		first := rank(s, Rules{}).Choose(quota)

		files := s.Files()
		var chosen, all int64
		for file := range files {
			all += files[file].Size
			if first.Has(file) {
				chosen += files[file].Size
				files[file].IsLocal = true
				files[file].Presence = state.Hoarded
			}
		}
		leftOutNeedlessly := all <= quota && chosen != all
		if chosen > quota || leftOutNeedlessly {
			t.Fatalf("seed %d: chose %d of %d bytes for a quota of %d", seed, chosen, all, quota)
		}

		second := rank(s, Rules{}).Choose(quota)
		for file, entry := range files {
			if second.Has(file) != entry.IsLocal {
				t.Fatalf("seed %d: a second run would move %s", seed, entry.Path)
			}
		}
	}
}
