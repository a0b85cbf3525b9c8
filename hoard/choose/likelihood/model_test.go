package likelihood

import (
	"slices"
	"testing"
	"time"

	"hoard/cluster/usage"
	"hoard/hoard/choose/choosetest"
	"hoard/internal/testkit"
)

const week = choosetest.Week

func candidatesOf(s *choosetest.Scenario) *Candidates {
	log := usage.New(usage.Options{})
	log.Add(s.Events())
	log.Settle()
	return NewCandidates(usage.NewCatalog(log, s.Files()))
}

func estimate(c *Candidates, options Options, trip time.Duration) *Estimate {
	model := NewModel(options)
	model.Refit(c, trip)
	return model.Estimate(c, trip)
}

func TestOnTheFirstDayWhatWasUsedIsLikely(t *testing.T) {
	var s choosetest.Scenario
	s.AddMany("never/%d", 2000, 100)
	used := s.AddMany("work/%d", 150, 200_000)
	s.Work(0, used...)

	e := estimate(candidatesOf(&s), Options{}, week)
	var likely []string
	for file, entry := range s.Files() {
		if e.Chance(file) > 0.15 {
			likely = append(likely, entry.Path)
		}
	}
	testkit.Equal(t, "the likely files", likely, slices.Sorted(slices.Values(used)))
}

func TestTheModelLearnsThisUsersHabits(t *testing.T) {
	// This user never returns to a file, unlike the people that the prior was fitted on.
	var s choosetest.Scenario
	paths := s.AddMany("inbox/%d", 6000, 100)
	for day := range 60 {
		s.Work(day, paths[100*day:100*day+100]...)
	}
	c := candidatesOf(&s)

	last := c.Catalog().Index(paths[5999])
	with := estimate(c, Options{}, week).Chance(last)
	without := estimate(c, Options{NoLearning: true}, week).Chance(last)
	if with > 0.8*without {
		t.Fatalf("the chance of a return is %.4f, and %.4f without learning", with, without)
	}
}

func TestALongerTripRaisesEveryChance(t *testing.T) {
	var s choosetest.Scenario
	paths := s.AddMany("d/%d", 20, 100)
	for day := range 10 {
		s.Work(day, paths[day:day+3]...)
	}
	c := candidatesOf(&s)

	short := estimate(c, Options{}, week)
	long := estimate(c, Options{}, 4*week)
	for file, entry := range s.Files() {
		if long.Chance(file) <= short.Chance(file) {
			t.Fatalf("%s: %.3f for four weeks, %.3f for one", entry.Path, long.Chance(file), short.Chance(file))
		}
	}
}

func TestWithNoHistoryTheLatestChangeAndItsFolderComeFirst(t *testing.T) {
	var s choosetest.Scenario
	s.Add(1, "a/changed", "a/old", "b/old")
	s.File("a/changed").ModTime = choosetest.Morning(0).UnixNano()

	e := estimate(candidatesOf(&s), Options{}, week)
	if e.Chance(0) <= e.Chance(1) || e.Chance(1) <= e.Chance(2) {
		t.Fatalf("the chances are %v, want each lower than the one before", e.chances)
	}
}

func TestEvidenceSaysWhatAChanceRestsOn(t *testing.T) {
	var s choosetest.Scenario
	s.Add(1, "d/a", "d/b", "d/unused", "far/unused")
	for day := range 3 {
		s.Work(day, "d/a", "d/b")
	}
	s.File("d/b").ModTime = choosetest.Morning(3).UnixNano()
	c := candidatesOf(&s)
	e := estimate(c, Options{}, week)

	wanted := map[string]Evidence{
		"d/a":        {DaysUsed: 3, FolderInUse: true, UsedWith: "d/b"},
		"d/b":        {DaysUsed: 3, FolderInUse: true, UsedWith: "d/a", ChangedSinceUse: true},
		"d/unused":   {FolderInUse: true},
		"far/unused": {},
	}
	for path, want := range wanted {
		testkit.Equal(t, path, e.Evidence(c.Catalog().Index(path)), want)
	}
}

func TestAFittedPriorFollowsItsLessons(t *testing.T) {
	// The trips need only what was never used, which the shipped prior would not guess.
	var s choosetest.Scenario
	used := s.AddMany("used/%d", 50, 100)
	needed := map[string]bool{}
	for _, path := range s.AddMany("unused/%d", 50, 100) {
		needed[path] = true
	}
	var lesson Lesson
	for day := range 5 {
		s.Work(day, used...)
		lesson.Add(candidatesOf(&s), week, needed)
	}

	prior := FitPrior([]*Lesson{&lesson})
	c := candidatesOf(&s)
	e := estimate(c, Options{Prior: &prior, NoLearning: true}, week)
	ofUnused := e.Chance(c.Catalog().Index("unused/0"))
	ofUsed := e.Chance(c.Catalog().Index("used/0"))
	if ofUnused <= ofUsed {
		t.Fatalf("an unused file has a chance of %.3f, and a used one %.3f", ofUnused, ofUsed)
	}
}
