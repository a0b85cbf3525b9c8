package rclone

import (
	"strings"
	"testing"

	"pgregory.net/rapid"

	"hoard/internal/tree"
)

// awkwardCharacters has some that rclone replaces, the look-alikes that it replaces them with, and
// the quote that it puts before a look-alike that was there already.
var awkwardCharacters = []string{"a", ".", "\n", "␊", "‛", "／", "．", "␀", "\x7f", " "}

func TestNamesSurviveRclonesEncodingBothWays(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		characters := rapid.SliceOfN(rapid.SampledFrom(awkwardCharacters), 1, 5).Draw(t, "name")
		name := strings.Join(characters, "")
		if !tree.Valid(name) {
			return
		}

		// The name is one that hoard uploads.
		if back := decodeName(encodeName(name)); back != name {
			t.Fatalf("sent %q, and it would be listed as %q", name, back)
		}

		// The name is one that rclone lists, for a folder and for a file in it.
		codec := newNameCodec()
		listed := name + "/" + name
		path := codec.decode(listed)
		if !tree.Valid(path) || strings.Count(path, "/") != 1 {
			t.Fatalf("listed %q became %q, which is not a file in a folder", listed, path)
		}
		if asked := codec.encode(path); asked != listed {
			t.Fatalf("listed %q became %q, which is asked for as %q", listed, path, asked)
		}
	})
}
