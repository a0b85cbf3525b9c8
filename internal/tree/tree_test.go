package tree

import (
	"maps"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func TestInterleaveSortsAsSortDoes(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		name := rapid.SampledFrom([]string{"a", "a.b", "a0", "a b", "b", "-"})
		path := rapid.Map(rapid.SliceOfN(name, 1, 4), func(names []string) string { return strings.Join(names, "/") })
		paths := rapid.SliceOfDistinct(path, rapid.ID).Draw(t, "paths")
		slices.Sort(paths)
		byFolder := map[string][]string{}
		for _, p := range paths {
			byFolder[Parent(p)] = append(byFolder[Parent(p)], p)
		}
		if got := Interleave(slices.Collect(maps.Values(byFolder)), Itself); !slices.Equal(got, paths) {
			t.Fatalf("got %q", got)
		}
		if inside := slices.DeleteFunc(slices.Clone(paths), func(p string) bool { return p == "a" || !Within(p, "a") }); !slices.Equal(Below(paths, "a", Itself), inside) {
			t.Fatalf("below a: %q", Below(paths, "a", Itself))
		}
	})
}

func TestUnits(t *testing.T) {
	for file, want := range map[string]string{
		"p/.git/refs/x": "p/.git", "v1.2/bare.git/HEAD": "v1.2/bare.git", "Talk.key/Index.zip": "Talk.key", "a.db-wal": "a.db", "a.db": "a.db",
		".bundle/config": ".bundle/config", "p/.gitignore": "p/.gitignore", "p/.git": "p/.git", "-wal": "-wal",
	} {
		if got, _ := Unit(file); got != want {
			t.Errorf("%s is in %s, want %s", file, got, want)
		}
	}
}
