package conflict

import (
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"hoard/internal/testkit"
)

var noon = time.Date(2026, 1, 2, 12, 0, 0, 0, time.UTC)

func TestACopyKeepsItsExtensionAndTakesAFreeName(t *testing.T) {
	first := NameAt("d/essay.txt", noon, 0)
	testkit.Equal(t, "the first name", first, "d/essay.conflict-20260102-120000.txt")
	second := FreeName("d/essay.txt", noon, func(name string) bool { return name == first })
	testkit.Equal(t, "the second", second, "d/essay.conflict-20260102-120000-2.txt")

	parsed, isCopy := ParseName(second)
	testkit.Equal(t, "it is a copy", isCopy, true)
	testkit.Equal(t, "its parts", parsed, ParsedName{Stem: "essay", Extension: ".txt", Time: "20260102-120000"})
	_, isCopy = ParseName("essay.conflict-notes.txt")
	testkit.Equal(t, "a user's own name is a copy", isCopy, false)
}

func TestTheCopyOfALongNameFitsAndIsValidText(t *testing.T) {
	for _, long := range []string{strings.Repeat("é", 120) + ".txt", "a." + strings.Repeat("語", 80)} {
		name := NameAt(long, noon, 11)
		if _, isCopy := ParseName(name); !isCopy || len(name) > MaxName || !utf8.ValidString(name) {
			t.Errorf("the copy of %q is %q", long, name)
		}
	}
}

func TestANoteOutlivesARenameButCoversNoOtherCopy(t *testing.T) {
	here, there := NameAt("here/a", noon, 0), NameAt("there/a", noon, 0)
	notes := []string{NoteName(here)}
	testkit.Equal(t, "its own copy", IsNoted(here, notes, []string{here, there}), true)
	testkit.Equal(t, "another of that name", IsNoted(there, notes, []string{here, there}), false)
	testkit.Equal(t, "its own, moved", IsNoted(there, notes, []string{there}), true)
}
