package tree

import (
	"maps"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"hoard/internal/testkit"
)

// sortedPaths draws paths from names that sort on both sides of the slash.
func sortedPaths(t *rapid.T) []string {
	name := rapid.SampledFrom([]string{"a", "a.b", "a0", "a b", "b", "-"})
	path := rapid.Map(rapid.SliceOfN(name, 1, 4), func(names []string) string {
		return strings.Join(names, "/")
	})
	paths := rapid.SliceOfDistinct(path, rapid.ID).Draw(t, "paths")
	slices.Sort(paths)
	return paths
}

func TestInterleaveSortsAsSortDoes(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		paths := sortedPaths(t)
		byFolder := map[string][]string{}
		for _, path := range paths {
			byFolder[Parent(path)] = append(byFolder[Parent(path)], path)
		}
		got := Interleave(slices.Collect(maps.Values(byFolder)), Itself)
		if !slices.Equal(got, paths) {
			t.Fatalf("got %q", got)
		}
	})
}

func TestBelowFindsWhatAFolderHolds(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		paths := sortedPaths(t)
		want := slices.DeleteFunc(slices.Clone(paths), func(path string) bool {
			return path == "a" || !Within(path, "a")
		})
		got := Below(paths, "a", Itself)
		if !slices.Equal(got, want) {
			t.Fatalf("got %q, want %q", got, want)
		}
	})
}

func TestUnits(t *testing.T) {
	for file, want := range map[string]string{
		"p/.git/refs/x":                        "p/.git",
		"v1.2/bare.git/HEAD":                   "v1.2/bare.git",
		"Talk.key/Index.zip":                   "Talk.key",
		"a.db-wal":                             "a.db",
		"a.db":                                 "a.db",
		".bundle/config":                       ".bundle/config",
		"p/.gitignore":                         "p/.gitignore",
		"p/.git":                               "p/.git",
		"-wal":                                 "-wal",
		"p/.hg/store/fncache":                  "p/.hg",
		"p/.svn/wc.db-journal":                 "p/.svn",
		"p/.git.conflict-20260102-030405/HEAD": "p/.git.conflict-20260102-030405",
	} {
		got, _ := Unit(file)
		testkit.Equal(t, "the unit of "+file, got, want)
	}
}

func TestAUnitHasOneCordonHoweverItsNameIsSpelled(t *testing.T) {
	composed, decomposed := "p/caf\u00e9.db", "p/cafe\u0301.db"
	testkit.Equal(t, "the cordon", CordonOf(decomposed), CordonOf(composed))
	testkit.Equal(t, "its folder", Parent(CordonOf(composed)), "p")
	if CordonOf(composed) == CordonOf("p/other.db") {
		t.Error("two units share a cordon")
	}
}

func TestOnlyAHoardsOwnStateIsTakenForAnInnerHoard(t *testing.T) {
	for path, want := range map[string]bool{
		"photos/.hoard/marker":    true,
		"photos/.hoard/trash":     true,
		"photos/.hoard/notes.txt": false,
		"photos/trash":            false,
	} {
		testkit.Equal(t, path, IsInnerState(path), want)
	}
}
