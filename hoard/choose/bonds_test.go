package choose

import (
	"fmt"
	"maps"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"hoard/cluster/projects"
	"hoard/hoard/choose/choosetest"
	"hoard/internal/testkit"
	"hoard/sync/state"
)

func kindsByPath(r *Ranking) map[string]projects.Kind {
	kinds := map[string]projects.Kind{}
	for _, project := range r.Projects() {
		kinds[project.Path] = project.Kind
	}
	return kinds
}

func TestWhichFoldersAreProjects(t *testing.T) {
	type kinds = map[string]projects.Kind
	documents := choosetest.Paths("d/%d.pdf", 40)
	for _, c := range []struct {
		name  string
		files []string
		want  kinds
	}{
		{
			name:  "checkouts of any kind",
			files: []string{"a/.git/HEAD", "b/.hg/requires", "c/.svn/wc.db", "d/.bzr/branch", "e/.fslckout"},
			want:  kinds{"a": projects.Checkout, "b": projects.Checkout, "c": projects.Checkout, "d": projects.Checkout, "e": projects.Checkout},
		},
		{
			name:  "a manifest with its dependencies, and make in each folder",
			files: []string{"a/package.json", "a/node_modules/x/package.json", "a/doc/Makefile"},
			want:  kinds{"a": projects.Built},
		},
		{name: "Unity", files: []string{"g/ProjectSettings/ProjectVersion.txt", "g/Assets/a.cs"}, want: kinds{"g": projects.Built}},
		{name: "a manifest at the top", files: []string{"go.mod", "main.go"}, want: kinds{}},
		{name: "a manifest inside a bundle", files: []string{"X.app/package.json"}, want: kinds{}},
		{name: "a stray Makefile among documents", files: append(documents, "d/Makefile"), want: kinds{}},
		{name: "Downloads", files: []string{"Downloads/package.json", "Downloads/a.zip"}, want: kinds{}},
		{
			name:  "a Makefile above projects with other weak marks",
			files: []string{"py/Makefile", "py/a/requirements.txt", "py/b/requirements.txt", "py/c/requirements.txt"},
			want:  kinds{"py/a": projects.Built, "py/b": projects.Built, "py/c": projects.Built},
		},
		{name: "a home", files: []string{"me/package.json", "me/Documents/a", "me/Music/b"}, want: kinds{}},
		{
			name:  "a folder of many projects",
			files: []string{"code/Makefile", "code/a/go.mod", "code/b/go.mod", "code/c/Cargo.toml"},
			want:  kinds{"code/a": projects.Built, "code/b": projects.Built, "code/c": projects.Built},
		},
		{
			name:  "archives in parts",
			files: []string{"a.part1.rar", "a.part2.rar", "b.z01", "b.zip", "c.7z.001", "c.7z.002", "d.tar.gz.aa", "d.tar.gz.ab", "e.zip"},
			want:  kinds{"a.part1.rar": projects.Archive, "b.z01": projects.Archive, "c.7z.001": projects.Archive, "d.tar.gz.aa": projects.Archive},
		},
		{
			name:  "sidecars",
			files: []string{"a.cr2", "a.cr2.xmp", "b.mkv", "b.pt.srt", "c.srt", "d.txt", "d.pdf"},
			want:  kinds{"a.cr2": projects.Sidecars, "b.mkv": projects.Sidecars},
		},
	} {
		t.Run(c.name, func(t *testing.T) {
			var s choosetest.Scenario
			s.Add(100, c.files...)
			testkit.Equal(t, "the projects", kindsByPath(rank(&s, Rules{})), c.want)
		})
	}
}

func TestADormantProjectsSmallFilesAreNoBargains(t *testing.T) {
	var s choosetest.Scenario
	dormant := slices.Concat(s.AddMany("old/%d.go", 50, 10), s.Add(10, "old/go.mod"), s.Add(100_000, "old/logo.png"))
	papers := s.AddMany("papers/%d.pdf", 10, 10_000)
	s.Work(0, dormant[:20]...)
	for day := range 30 {
		s.Work(1+day, papers[day%2*5])
	}

	r := rank(&s, Rules{})
	expectLeftOut(t, r.Choose(90_000), dormant...)
	expectChosen(t, r.Choose(300_000), dormant...)
}

func TestAStrayRepositoryHoldsOnlyWhatItTracks(t *testing.T) {
	var s choosetest.Scenario
	dotfiles := slices.Concat(s.Track("me", ".profile"), s.Add(100, "me/.profile"))
	letters := s.AddMany("me/letters/%d.odt", 100, 10_000)
	s.Edit(0, "me/.profile")

	r := rank(&s, Rules{})
	testkit.Equal(t, "its files", len(r.Projects()[0].Files), len(dotfiles))
	testkit.Equal(t, "a letter comes only with it", r.IsBound(r.Index(letters[0])), false)
}

func TestAPackageOfARepositoryThatCannotFitComesWhole(t *testing.T) {
	var s choosetest.Scenario
	small := s.Add(1000, "all/small/go.mod", "all/small/a.go", "all/small/b.go")
	s.AddMany("all/large/%d.go", 500, 100)
	repository := s.Add(100, "all/.git/HEAD", "all/.git/index")
	s.Edit(0, small[1])

	selection := rank(&s, Rules{}).Choose(4000)
	expectChosen(t, selection, small...)
	expectLeftOut(t, selection, repository...)
}

func TestCurrentWorkDoesNotPushOutALikelierFile(t *testing.T) {
	var s choosetest.Scenario
	daily := s.Add(5000, "diary.odt")
	s.Add(3000, "app/go.mod", "app/main.go", "app/more.go")
	for day := range 20 {
		s.Edit(day, daily[0])
	}
	s.Edit(17, "app/main.go")
	expectChosen(t, rank(&s, Rules{}).Choose(10_000), daily...)
}

func TestASeriesGoesByPaceAndTripLength(t *testing.T) {
	const size = 1_000_000
	expected := func(perDay int, trip time.Duration) int {
		var s choosetest.Scenario
		episodes := s.AddMany("show/%d.mkv", 100, size)
		for day := range 4 {
			s.Work(day, episodes[day*perDay:][:perDay]...)
		}

		r := rank(&s, Rules{Trip: trip})
		next := r.Projects()[0].Files
		selection := r.Choose(int64(len(next)) * size)
		expectChosen(t, selection, episodes[4*perDay:][:len(next)-1]...)
		expectLeftOut(t, selection, episodes[:4*perDay]...)
		return len(next)
	}
	testkit.Equal(t, "one a day for a week", expected(1, week), 7)
	testkit.Equal(t, "one a day for two", expected(1, 2*week), 14)
	testkit.Equal(t, "three a day for a week", expected(3, week), 21)
}

func TestWhatIsASeries(t *testing.T) {
	for _, c := range []struct {
		name  string
		files []string // The first three are used, one a day.
		next  string   // empty if they are no series
	}{
		{name: "titles", files: []string{"8 - Fog.mp3", "9 - Rain.mp3", "10 - Hail.mp3", "11 - Sun.mp3"}, next: "11 - Sun.mp3"},
		{name: "seasons", files: []string{"S1/E8.mkv", "S1/E9.mkv", "S2/E1.mkv", "S2/E2.mkv"}, next: "S2/E2.mkv"},
		{name: "folders", files: []string{"L1/a.pdf", "L2/b.pdf", "L3/c.pdf", "L4/d.pdf"}, next: "L4/d.pdf"},
		{name: "dates", files: []string{"20251220.pdf", "20251227.pdf", "20260103.pdf", "20260110.pdf"}, next: "20260110.pdf"},
		{name: "a half", files: []string{"#6.cbz", "#7.cbz", "#8.cbz", "#8.5.cbz"}, next: "#8.5.cbz"},
		{name: "past a half", files: []string{"#7.cbz", "#8.cbz", "#8.5.cbz", "#9.cbz"}, next: "#9.cbz"},
		{name: "mixed containers", files: []string{"S1/E8.mkv", "S1/E9.mkv", "S2/E1.mp4", "S2/E2.avi"}, next: "S2/E2.avi"},
		{name: "backwards", files: []string{"4.pdf", "3.pdf", "2.pdf", "5.pdf"}},
		{name: "far apart", files: []string{"100.pdf", "400.pdf", "700.pdf", "900.pdf"}},
		{name: "hashes", files: []string{"1a2b3c4.md", "2a2b3c4.md", "3a2b3c4.md", "4a2b3c4.md"}},
	} {
		t.Run(c.name, func(t *testing.T) {
			var s choosetest.Scenario
			s.Add(100, c.files...)
			for day := range 3 {
				s.Work(day, c.files[day])
			}

			r := rank(&s, Rules{})
			next := ""
			if r.Reason(r.Index(c.files[3])) == NextInSeries {
				next = c.files[3]
			}
			testkit.Equal(t, "the next", next, c.next)
		})
	}
}

// nestedCheckouts makes checkouts within each other, with any use and any rules, and returns what each repository tracks.
func nestedCheckouts(t *rapid.T, s *choosetest.Scenario) (tracked map[string][]string, rules Rules) {
	tracked = map[string][]string{}
	var paths []string
	for _, folder := range []string{"a", "a/lib", "a/vendor/x", "b"} {
		var names []string
		for i, size := range rapid.SliceOfN(rapid.Int64Range(0, 4_000_000), 1, 5).Draw(t, "sizes") {
			name := fmt.Sprint("f", i)
			paths = append(paths, s.Add(size, folder+"/"+name)...)
			if rapid.Bool().Draw(t, "tracked") {
				names = append(names, name)
				tracked[folder] = append(tracked[folder], folder+"/"+name)
			}
		}
		paths = append(paths, s.Track(folder, names...)...)
	}

	anyPath := rapid.SampledFrom(paths)
	for day := range rapid.IntRange(0, 4).Draw(t, "days") {
		s.Edit(10*day, anyPath.Draw(t, "edited"))
	}
	for day := range rapid.IntRange(0, 3).Draw(t, "requests") {
		reason := rapid.SampledFrom([]Reason{Requested, Missed, Evicted}).Draw(t, "reason")
		rules.Requests = append(rules.Requests, Request{Path: anyPath.Draw(t, "path"), Reason: reason, Since: choosetest.Morning(50 + day)})
	}
	return tracked, rules
}

func TestARepositoryIsNeverChosenWithoutItsTrackedFiles(t *testing.T) {
	check := rapid.Custom(func(t *rapid.T) (fault string) {
		var s choosetest.Scenario
		tracked, rules := nestedCheckouts(t, &s)
		quota := rapid.Int64Range(0, 30_000_000).Draw(t, "quota")

		// The second round starts from what the first has fetched.
		for range 2 {
			r := rank(&s, rules)
			selection := r.Choose(quota)
			for _, folder := range slices.Sorted(maps.Keys(tracked)) {
				isAbsent := func(path string) bool { return !selection.Has(r.Index(path)) }
				if !isAbsent(folder+"/.git/HEAD") && slices.ContainsFunc(tracked[folder], isAbsent) {
					return folder + " is torn"
				}
			}

			var size int64
			for file := range r.Files() {
				if selection.Has(file) {
					size += r.Files()[file].Size
					s.Files()[file].IsLocal = true
					s.Files()[file].Presence = state.Hoarded
				}
			}
			if size != quota-selection.Room() || size > quota {
				return fmt.Sprintf("%d bytes are chosen for a quota of %d", size, quota)
			}
		}
		return ""
	})
	for seed := range 1500 {
		if fault := check.Example(seed); fault != "" {
			t.Fatalf("seed %d: %s", seed, fault)
		}
	}
}
