package usage

import (
	"slices"
	"testing"
	"time"

	"hoard/cluster"
	"hoard/hoard/choose/choosetest"
	"hoard/hoard/history/formats"
	"hoard/internal/access"
	"hoard/internal/testkit"
	"hoard/internal/wire"
)

func logOf(s *choosetest.Scenario, options Options) *Log {
	log := New(options)
	log.Add(s.Events())
	log.Settle()
	return log
}

// daysOfUse returns the active days on which the file at path was used.
func daysOfUse(log *Log, path string) []int32 {
	id, known := log.Find(path)
	if !known {
		return nil
	}
	var days []int32
	for _, use := range log.Uses(id) {
		days = append(days, use.Day)
	}
	return days
}

func after(day int, offset time.Duration) int64 {
	return choosetest.Morning(day).Add(offset).UnixNano()
}

func TestADaysAccessesBecomeOneUse(t *testing.T) {
	var s choosetest.Scenario
	s.Record(
		access.Event{Time: after(0, 0), Op: access.Open, Path: "a"},
		access.Event{Time: after(0, time.Minute), Op: access.Write, Path: "a"},
		access.Event{Time: after(0, time.Hour), Op: access.Close, Path: "a"},
		access.Event{Time: after(5, 0), Op: access.Miss, Path: "a"},
	)
	log := logOf(&s, Options{})

	id, _ := log.Find("a")
	testkit.Equal(t, "the uses", log.Uses(id), []Use{
		{Day: 0, Second: 60, Count: 2, Wrote: true},
		{Day: 1, Count: 1, Missed: true},
	})
	testkit.Equal(t, "the uses before the second day", len(log.UsesBefore(id, 1)), 1)
	testkit.Equal(t, "the last use", log.LastUse(id), after(5, 0))
}

func TestADayTurnsAtFourInTheUsersMorning(t *testing.T) {
	var s choosetest.Scenario
	s.Work(0, "morning")
	s.Record(access.Event{Time: after(0, 18*time.Hour), Path: "three at night in UTC"})

	testkit.Equal(t, "today in UTC", logOf(&s, Options{}).Today(), 0)
	testkit.Equal(t, "today two hours east", logOf(&s, Options{UTCOffset: 2 * 3600}).Today(), 1)
}

func TestTheActiveClockSkipsMostOfAHoliday(t *testing.T) {
	var s choosetest.Scenario
	s.Work(0, "a")
	s.Work(100, "a")
	log := logOf(&s, Options{})

	elapsed := func(day int) int64 { return log.Clock(after(day, 0)) - log.Clock(after(0, 0)) }
	testkit.Equal(t, "before history", elapsed(-10), -10*dayLength)
	testkit.Equal(t, "early in the holiday", elapsed(2), 2*dayLength)
	testkit.Equal(t, "in the middle", elapsed(50), longestPause)
	testkit.Equal(t, "at the end", elapsed(100), longestPause)
}

func TestOnlyTheLatestDaysAreKeptButAllAreCounted(t *testing.T) {
	var s choosetest.Scenario
	for day := range maxUses + 5 {
		s.Work(day, "a")
	}
	log := logOf(&s, Options{})

	id, _ := log.Find("a")
	testkit.Equal(t, "days kept", len(log.Uses(id)), maxUses)
	testkit.Equal(t, "the earliest kept", log.Uses(id)[0].Day, 5)
	testkit.Equal(t, "days dropped", log.DroppedDays(id), 5)
	testkit.Equal(t, "the first day", log.FirstDay(id), 0)
}

func TestWhatIsNotUseLeavesNoTrace(t *testing.T) {
	var s choosetest.Scenario
	s.Work(0, "a.tmp", ".a.swp", "a~", "#a#", ".#a", "~$a.docx", "d/4913", "r/.git/index.lock", ".DS_Store")
	s.Open(choosetest.Morning(1), time.Minute, "grep", "searched")
	for _, op := range []access.Op{access.Close, access.Delete, access.RemoteWrite, access.RemoteDelete} {
		s.Record(access.Event{Time: after(2, 0), Op: op, Path: "a"})
	}
	log := logOf(&s, Options{})

	testkit.Equal(t, "files", log.FileCount(), 0)
	testkit.Equal(t, "today", log.Today(), -1)
}

func TestALockFileOutsideARepositoryIsUse(t *testing.T) {
	var s choosetest.Scenario
	s.Work(0, "Cargo.lock")
	testkit.Equal(t, "days", daysOfUse(logOf(&s, Options{}), "Cargo.lock"), []int32{0})
}

func TestHistoryFollowsEachKindOfRename(t *testing.T) {
	cases := []struct {
		name     string
		from, to string
		want     map[string][]int32
	}{
		{name: "a file", from: "d/a", to: "b", want: map[string][]int32{"d/a": nil, "b": {0, 1}}},
		{name: "a folder", from: "d", to: "e", want: map[string][]int32{"e/a": {0, 1}, "dd/a": {1, 2}}},
		{name: "a folder into itself", from: "d", to: "d/e", want: map[string][]int32{"d/a": {0, 1}}},
		{name: "over a file", from: "d/a", to: "dd/a", want: map[string][]int32{"d/a": nil, "dd/a": {0, 1, 2}}},
		{name: "to a backup name", from: "d/a", to: "d/a~", want: map[string][]int32{"d/a": {0, 1}, "d/a~": nil}},
		{name: "a save", from: "x.tmp", to: "d/a", want: map[string][]int32{"d/a": {0, 1, 3}}},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			var s choosetest.Scenario
			s.Work(0, "d/a")
			s.Work(1, "d/a", "dd/a")
			s.Work(2, "dd/a")
			s.Rename(3, c.from, c.to)
			log := logOf(&s, Options{})

			for path, want := range c.want {
				testkit.Equal(t, "the days of "+path, daysOfUse(log, path), want)
			}
		})
	}
}

// twoGroups uses two sets of files on alternate days.
func twoGroups(days int) *choosetest.Scenario {
	var s choosetest.Scenario
	groups := [][]string{s.AddMany("a/%d", 4, 1), s.AddMany("b/%d", 4, 1)}
	for day := range days {
		s.Open(choosetest.Morning(day), time.Minute, "editor", groups[day%2]...)
	}
	return &s
}

func TestFilesUsedTogetherFormClusters(t *testing.T) {
	log := logOf(twoGroups(6), Options{})
	testkit.Equal(t, "clusters now", len(log.Clusters(log.Today()+1)), 2)
	testkit.Equal(t, "clusters after the first day", len(log.Clusters(1)), 1)

	without := logOf(twoGroups(6), Options{NoClusters: true})
	testkit.Equal(t, "clusters when switched off", len(without.Clusters(without.Today()+1)), 0)
}

func TestTheOrderOfAListRelatesNothing(t *testing.T) {
	var s choosetest.Scenario
	s.Open(choosetest.Morning(0), 0, formats.ListProgram, "a", "b", "c")
	log := logOf(&s, Options{})

	testkit.Equal(t, "files", log.FileCount(), 3)
	testkit.Equal(t, "neighbours", len(log.Neighbours(nil, 0, 1)), 0)
}

func saved(log *Log) []byte {
	var w wire.Writer
	log.Write(&w)
	return w.Bytes
}

func TestARestoredLogGoesOnAsIfItHadNeverStopped(t *testing.T) {
	restored := New(Options{})
	testkit.OK(t, restored.Read(wire.NewReader(saved(logOf(twoGroups(6), Options{})))))
	restored.Add(twoGroups(10).Events()[len(twoGroups(6).Events()):])
	restored.Settle()

	fresh := logOf(twoGroups(10), Options{})
	testkit.Equal(t, "the days", restored.days, fresh.days)
	testkit.Equal(t, "the files", restored.files, fresh.files)
	testkit.Equal(t, "the clusters", restored.clusters, fresh.clusters)
	for id := range cluster.File(fresh.FileCount()) {
		testkit.Equal(t, "the neighbours", restored.Neighbours(nil, id, 10), fresh.Neighbours(nil, id, 10))
	}
}

func TestALogThatWasCutShortIsRefused(t *testing.T) {
	whole := saved(logOf(twoGroups(4), Options{}))
	for length := range whole {
		if err := New(Options{}).Read(wire.NewReader(whole[:length])); err == nil {
			t.Fatalf("the first %d of %d bytes were accepted", length, len(whole))
		}
	}
}

func TestACatalogTiesTheListingToTheLog(t *testing.T) {
	var s choosetest.Scenario
	s.Add(1, "d.txt", "d/a", "d/e/b", "d0")
	s.Work(0, "deleted", "d/a")
	catalog := NewCatalog(logOf(&s, Options{}), s.Files())

	testkit.Equal(t, "the last use of d/a", catalog.LastUse(catalog.Index("d/a")), after(0, 40*time.Second))
	testkit.Equal(t, "the last use of an unused file", catalog.LastUse(catalog.Index("d0")), 0)
	deleted, _ := catalog.Log().Find("deleted")
	if file, exists := catalog.Position(deleted); exists {
		t.Errorf("a file that is not listed has the position %d", file)
	}

	for path, want := range map[string][]int{"": {0, 1, 2, 3}, "d": {1, 2}, "d0": {3}, "absent": nil} {
		testkit.Equal(t, "within "+path, slices.Collect(catalog.Within(path)), want)
	}
}
