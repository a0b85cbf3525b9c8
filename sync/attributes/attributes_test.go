package attributes

import (
	"io/fs"
	"slices"
	"testing"

	"hoard/internal/testkit"
)

func entryAt(path string, content Content, mode fs.FileMode) Entry {
	return Entry{Path: path, Content: content, Set: Set{Mode: mode, ModTime: 1000}, Sequence: 1}
}

func TestEveryMachinePicksTheSameOfTwoEntries(t *testing.T) {
	cases := map[string]struct{ winner, loser Entry }{
		"the higher sequence, whatever the clocks say": {
			winner: Entry{Sequence: 2, Written: 1, Set: Set{Mode: 0o600, ModTime: 1}},
			loser:  Entry{Sequence: 1, Written: 9, Set: Set{Mode: 0o755, ModTime: 9}},
		},
		"then the later date": {
			winner: Entry{Sequence: 1, Set: Set{Mode: 0o600, ModTime: 9}},
			loser:  Entry{Sequence: 1, Set: Set{Mode: 0o755, ModTime: 1}},
		},
		"then the higher mode": {
			winner: Entry{Sequence: 1, Set: Set{Mode: 0o755}},
			loser:  Entry{Sequence: 1, Set: Set{Mode: 0o600}},
		},
	}
	for name, c := range cases {
		c.winner.Path, c.loser.Path = "a", "a"
		for _, entries := range [][]Entry{{c.winner, c.loser}, {c.loser, c.winner}} {
			table := NewTable(entries)
			testkit.Equal(t, name, table.At("a"), c.winner)
			testkit.Equal(t, "the next sequence", table.NextSequence(), c.winner.Sequence+1)
		}
	}
}

func TestExactAttributesAreOnlyForTheVersionThatWasLogged(t *testing.T) {
	logged := entryAt("a", Content{Size: 5, Fingerprint: 7}, 0o755)
	table := NewTable([]Entry{logged})

	testkit.Equal(t, "that version", table.Exact("a", logged.Content), logged.Set)
	testkit.Equal(t, "an unread file of its size", table.Exact("a", Content{Size: 5}), logged.Set)
	testkit.Equal(t, "other content", table.Exact("a", Content{Size: 5, Fingerprint: 8}), Set{})
	testkit.Equal(t, "another size", table.Exact("a", Content{Size: 6}), Set{})
	testkit.Equal(t, "another path", table.Exact("b", logged.Content), Set{})
}

func TestLikelyAttributesFollowAFileThatWasMovedOrEdited(t *testing.T) {
	content := Content{Size: 5, Fingerprint: 7}
	script := entryAt("old/run", content, 0o755)
	sameContent := entryAt("old/copy", content, 0o600)
	sameContent.Sequence = 2
	empty := entryAt("old/empty", Content{}, 0o700)
	table := NewTable([]Entry{
		script, sameContent, empty,
		entryAt("old/unread", Content{Size: 9}, 0o750),
		entryAt("stays", Content{Size: 3, Fingerprint: 4}, 0o711),
	})
	isVacated := func(entry Entry) bool { return entry.Path != "stays" }

	cases := map[string]struct {
		path    string
		content Content
		want    Set
	}{
		"unchanged":                        {"old/run", content, script.Set},
		"edited keeps only its mode":       {"old/run", Content{Size: 6, Fingerprint: 1}, Set{Mode: 0o755}},
		"moved prefers its own name":       {"new/run", content, script.Set},
		"moved and not yet read":           {"new/run", Content{Size: 5}, script.Set},
		"renamed takes the latest entry":   {"new/other", content, sameContent.Set},
		"renamed and not yet read":         {"new/other", Content{Size: 5}, Set{}},
		"empty and moved":                  {"new/empty", Content{}, empty.Set},
		"empty and renamed":                {"new/other", Content{}, Set{}},
		"moved after it was logged unread": {"new/unread", Content{Size: 9, Fingerprint: 1}, Set{}},
		"copied":                           {"new/stays", Content{Size: 3, Fingerprint: 4}, Set{}},
	}
	for name, c := range cases {
		testkit.Equal(t, name, table.Likely(c.path, c.content, isVacated), c.want)
	}
}

func TestBelowLeavesOutNamesThatOnlyStartAlike(t *testing.T) {
	table := NewTable([]Entry{{Path: "a/b/c"}, {Path: "ab"}, {Path: "a.txt"}, {Path: "a/a"}, {Path: "a"}})

	testkit.Equal(t, "below a", table.Below("a"), []Entry{{Path: "a/a"}, {Path: "a/b/c"}})
	testkit.Equal(t, "below a file", len(table.Below("ab")), 0)
}

func TestANilTableIsEmpty(t *testing.T) {
	var table *Table

	testkit.Equal(t, "is empty", table.IsEmpty(), true)
	testkit.Equal(t, "the next sequence", table.NextSequence(), 1)
	testkit.Equal(t, "entries", slices.Collect(table.Entries()), nil)
	testkit.Equal(t, "below", table.Below("a"), nil)
	testkit.Equal(t, "likely", table.Likely("a", Content{}, nil), Set{})
}
