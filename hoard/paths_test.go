package hoard

import (
	"errors"
	"path/filepath"
	"testing"

	"hoard/hoard/site"
	"hoard/internal/testkit"
)

func TestArgumentsAreResolvedFromWhereTheUserStands(t *testing.T) {
	r := syncedRig(t, files{"d/a": "1"})
	elsewhere := t.TempDir()
	outAndBack := filepath.Join("..", filepath.Base(r.local.Top), "d")

	cases := []struct{ name, argument, dir, want string }{
		{name: "from a folder inside", argument: "a", dir: r.local.Path("d"), want: "d/a"},
		{name: "from outside, by the top", argument: "d/a", dir: elsewhere, want: "d/a"},
		{name: "the top itself", argument: "..", dir: r.local.Path("d"), want: ""},
		{name: "out and back in", argument: outAndBack, dir: r.local.Top, want: "d"},
		{name: "absolute", argument: r.local.Path("d/a"), dir: elsewhere, want: "d/a"},
		{name: "absolute, on the remote", argument: r.remote.Path("d/a"), dir: elsewhere, want: "d/a"},
	}
	for _, c := range cases {
		got, err := r.Resolve(c.argument, c.dir)
		testkit.OK(t, err)
		testkit.Equal(t, c.name, got, c.want)
	}

	for _, argument := range []string{"", "../other", elsewhere, ".hoard/marker"} {
		_, err := r.Resolve(argument, r.local.Top)
		if _, ok := errors.AsType[site.UsageError](err); !ok {
			t.Fatalf("%q gave the error %v, want a usage error", argument, err)
		}
	}
}
