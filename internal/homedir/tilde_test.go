package homedir

import (
	"testing"

	"hoard/internal/testkit"
)

func TestOnlyALeadingTildeIsTheHomeFolder(t *testing.T) {
	home := testkit.NewDir(t)
	t.Setenv("HOME", home.Top)
	t.Setenv("USERPROFILE", home.Top)
	for typed, want := range map[string]string{
		"~":       home.Top,
		"~/files": home.Path("files"),
		"~files":  "~files",
		"a/~/b":   "a/~/b",
	} {
		testkit.Equal(t, typed, ExpandTilde(typed), want)
	}
}
