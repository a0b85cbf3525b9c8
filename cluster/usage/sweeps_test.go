package usage

import (
	"slices"
	"testing"
	"time"

	"hoard/hoard/choose/choosetest"
	"hoard/internal/access"
	"hoard/internal/testkit"
)

// scattered returns count files, shared between two folders at the top.
func scattered(count int) []string {
	return slices.Concat(choosetest.Paths("a/%d", count/2), choosetest.Paths("b/%d", count-count/2))
}

// withManifest returns count files of one project, of which one is its manifest.
func withManifest(count int) []string {
	return append(choosetest.Paths("p/src/%d.go", count-1), "p/go.mod")
}

func TestASweepIsFastBroadAndReadsEachFileOnce(t *testing.T) {
	const fast, slow = time.Millisecond, time.Second
	const brisk = 200 * time.Millisecond
	paths := choosetest.Paths

	cases := []struct {
		name    string
		program string
		gap     time.Duration
		paths   []string
		isSweep bool
	}{
		{name: "too few files", gap: fast, paths: paths("%d/f", minSweepFiles-1)},
		{name: "just enough files", gap: fast, paths: paths("%d/f", minSweepFiles), isSweep: true},
		{name: "brisk, and few", gap: brisk, paths: paths("%d/f", minFilesIfSlower-1)},
		{name: "brisk, and many", gap: brisk, paths: paths("%d/f", minFilesIfSlower), isSweep: true},
		{name: "slow, and few", gap: slow, paths: paths("%d/f", minFilesIfSlow-1)},
		{name: "slow, and many", gap: slow, paths: paths("%d/f", minFilesIfSlow), isSweep: true},
		{name: "with pauses", gap: 3 * time.Second, paths: paths("%d/f", 1000)},

		{name: "two packages", gap: fast, paths: scattered(minScatteredSweepFiles - 1)},
		{name: "two large folders", gap: fast, paths: scattered(minScatteredSweepFiles), isSweep: true},
		{name: "one folder", gap: fast, paths: paths("d/%d", maxFocusedFiles)},
		{name: "one huge folder", gap: fast, paths: paths("d/%d", maxFocusedFiles+1), isSweep: true},
		{name: "one wide tree", gap: fast, paths: paths("d/%d/f", 100), isSweep: true},
		{name: "a project", gap: fast, paths: withManifest(maxProjectFiles)},
		{name: "a huge project", gap: fast, paths: withManifest(maxProjectFiles + 1), isSweep: true},

		{name: "read twice", gap: fast, paths: slices.Repeat(scattered(maxRereadFiles), 2)},
		{name: "reread, huge", gap: fast, paths: slices.Repeat(scattered(maxRereadFiles+1), 2), isSweep: true},
		{name: "a known builder", program: "make", gap: fast, paths: scattered(1000)},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			var s choosetest.Scenario
			s.Open(choosetest.Morning(0), c.gap, c.program, c.paths...)

			want := len(slices.Compact(slices.Sorted(slices.Values(c.paths))))
			if c.isSweep {
				want = 0
			}
			testkit.Equal(t, "files used", logOf(&s, Options{}).FileCount(), want)
		})
	}
}

func TestOwnWorkInTheMidstOfASweepCounts(t *testing.T) {
	var s choosetest.Scenario
	s.Open(choosetest.Morning(0), time.Millisecond, "", scattered(1000)...)
	s.Record(
		access.Event{Time: after(0, 100*time.Millisecond), Op: access.Write, Path: "saved"},
		access.Event{Time: after(0, 200*time.Millisecond), Path: "read", Program: "viewer"},
	)
	log := logOf(&s, Options{})

	testkit.Equal(t, "files used", log.FileCount(), 2)
	testkit.Equal(t, "the days of the saved file", daysOfUse(log, "saved"), []int32{0})
	testkit.Equal(t, "the days of another program's file", daysOfUse(log, "read"), []int32{0})
}

func TestUnpackingManyFilesIsNotUse(t *testing.T) {
	var s choosetest.Scenario
	for _, path := range scattered(1000) {
		s.Record(access.Event{Time: after(0, 0), Op: access.Write, Path: path})
	}
	testkit.Equal(t, "files used", logOf(&s, Options{}).FileCount(), 0)
}

func TestProgramsHaveRolesByName(t *testing.T) {
	programs := NewPrograms([]string{"My-Scanner*", "!grep", "["})
	roles := map[string]Role{
		"":                             Ordinary,
		"vim":                          Ordinary,
		"/usr/bin/make":                Builder,
		"pdflatex":                     Builder,
		"rsync":                        Sweeper,
		"tracker-miner-fs-3":           Indexer,
		`C:\Windows\SearchIndexer.exe`: Indexer,
		"gvfsd-metadata":               Indexer,
		"searchprotocolh":              Indexer,  // cut short by the kernel
		"evince-thumbnai":              Indexer,  // likewise
		"my-scanner2":                  Indexer,  // added by the user
		"grep":                         Ordinary, // taken off by the user
	}
	for program, want := range roles {
		testkit.Equal(t, "the role of "+program, programs.Role(program), want)
	}
}
