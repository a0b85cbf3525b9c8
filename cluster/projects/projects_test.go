package projects

import (
	"slices"
	"strings"
	"testing"

	"hoard/cluster"
	"hoard/cluster/usage"
	"hoard/hoard/choose/choosetest"
	"hoard/internal/testkit"
)

func catalogOf(s *choosetest.Scenario) *usage.Catalog {
	log := usage.New(usage.Options{})
	log.Add(s.Events())
	log.Settle()
	return usage.NewCatalog(log, s.Files())
}

func pathsOf(catalog *usage.Catalog, files []int) []string {
	var paths []string
	for _, file := range files {
		paths = append(paths, catalog.Files()[file].Path)
	}
	return paths
}

func pathsOfLeads(catalog *usage.Catalog, leads []Lead) []string {
	var paths []string
	for _, lead := range leads {
		paths = append(paths, catalog.Files()[lead.File].Path)
	}
	return paths
}

func TestUnitsJoinRepositoriesAndDatabases(t *testing.T) {
	var s choosetest.Scenario
	s.Add(1, "a/.git/HEAD", "a/.git/gone", "a/.git/objects/1", "a/main.c", "b/.git/HEAD")
	s.Add(1, "db", "db-journal", "db-notes", "db-wal", "db-wal-journal", "gone", "gone-wal", "orphan-wal")
	catalog := catalogOf(&s)
	units := FindUnits(catalog, func(file int) bool { return strings.HasSuffix(s.Files()[file].Path, "gone") })

	byLastFile := map[string][]string{
		"a/.git/objects/1": {"a/.git/objects/1", "a/.git/HEAD"},
		"a/.git/gone":      {"a/.git/gone"},
		"a/main.c":         {"a/main.c"},
		"b/.git/HEAD":      {"b/.git/HEAD"},
		"db-wal-journal":   {"db-wal-journal", "db-wal", "db-journal", "db"},
		"gone-wal":         {"gone-wal"},
		"orphan-wal":       {"orphan-wal"},
	}
	for last, want := range byLastFile {
		members := slices.Collect(units.Members(catalog.Index(last)))
		testkit.Equal(t, "the unit of "+last, pathsOf(catalog, members), want)
	}
}

func TestRelativesAreTheClusterClosestFirst(t *testing.T) {
	var s choosetest.Scenario
	together := s.Add(1, "d/missed", "d/z", "d/a")
	s.Add(1, "d/next-by-name")
	for day := range 3 {
		s.Work(day, together...)
	}
	catalog := catalogOf(&s)

	leads := Relatives(catalog, catalog.Index("d/missed"))
	testkit.Equal(t, "relatives", pathsOfLeads(catalog, leads), []string{"d/z", "d/a"})
}

func TestWithoutAClusterRelativesAreSmallSiblings(t *testing.T) {
	var s choosetest.Scenario
	s.Add(1, "c/elsewhere", "d/0", "d/1", "d/2", "d/4", "d/5")
	s.Add(alwaysSmall+1, "d/3")
	catalog := catalogOf(&s)

	leads := Relatives(catalog, catalog.Index("d/1"))
	testkit.Equal(t, "relatives", pathsOfLeads(catalog, leads), []string{"d/2", "d/0", "d/4"})
}

func TestClustersComeLatestFirstAndHoldOnlyWhatExists(t *testing.T) {
	var s choosetest.Scenario
	older := s.AddMany("a/%d", 3, 1)
	newer := s.AddMany("b/%d", 3, 1)
	for day := range 3 {
		s.Work(day, older...)
		s.Work(day+3, slices.Concat(newer, []string{"b/deleted"})...)
	}
	testkit.Equal(t, "clusters", Clusters(catalogOf(&s)), [][]int{{3, 4, 5}, {0, 1, 2}})
}

type fixedActivity struct {
	now   int64
	awake bool
}

func (a fixedActivity) Now() int64                       { return a.now }
func (a fixedActivity) ClusterIsAwake(cluster.File) bool { return a.awake }

func TestAProjectWakesWhenTwoOfItsFilesAreTouchedAfterASleep(t *testing.T) {
	cases := []struct {
		name      string
		daysUsed  int
		returnDay int
		touched   int
		awake     bool
		want      []string
	}{
		{name: "two files touched", daysUsed: 3, returnDay: 30, touched: 2, want: []string{"p/2", "p/3"}},
		{name: "one file touched", daysUsed: 3, returnDay: 30, touched: 1},
		{name: "too short a sleep", daysUsed: 3, returnDay: 12, touched: 2},
		{name: "too few days in common", daysUsed: 2, returnDay: 30, touched: 2},
		{
			name:     "few days in common, but one cluster",
			daysUsed: 2, returnDay: 30, touched: 2, awake: true, want: []string{"p/2", "p/3"},
		},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			var s choosetest.Scenario
			project := s.AddMany("p/%d", 4, 1)
			other := s.Add(1, "other")
			for day := range c.daysUsed {
				s.Work(day, project...)
			}
			for day := 5; day < 10; day++ {
				s.Work(day, other...)
			}
			s.Work(c.returnDay, project[:c.touched]...)
			catalog := catalogOf(&s)

			leads := Woken(catalog, fixedActivity{now: catalog.Log().LatestUse(), awake: c.awake})
			testkit.Equal(t, "woken", pathsOfLeads(catalog, leads), c.want)
			for _, lead := range leads {
				testkit.Equal(t, "the source", lead.Source, catalog.Index("p/1"))
			}
		})
	}
}
