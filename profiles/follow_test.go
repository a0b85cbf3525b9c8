package profiles

import (
	"strings"
	"testing"

	"hoard/internal/testkit"
	"hoard/internal/tree"
)

func renaming(from, to string) func(string) string {
	return func(path string) string {
		if tree.Within(path, from) {
			return tree.Rebase(path, from, to)
		}
		return path
	}
}

func TestANewNameStaysTextInAPattern(t *testing.T) {
	for _, name := range []string{"plain", "[2026] a*b?", "{x,y}", "!not", "#1", `back\slash`, `"quoted" `, "été"} {
		profile, err := loadProfile(t, "exclude = [\"/docs/*.tmp\"]\n")
		testkit.OK(t, err)
		testkit.OK(t, profile.Follow(renaming("docs", name)))
		for path, want := range map[string]bool{name + "/a.tmp": true, name + "/a.md": false, "docs/a.tmp": false, "x/a.tmp": false} {
			testkit.Equal(t, "excluded: "+path, profile.Exclude.Cover(path), want)
		}

		pin := Pin{Path: "docs/*.md", Scope: Matches}.Following(renaming("docs", name))
		testkit.Equal(t, "the pin's folder", pin.Anchor(), name)
		testkit.Equal(t, "the pin, renamed back", pin.Following(renaming(name, "docs")).Path, "docs/*.md")
	}
}

func TestFollowingLeavesOtherPatternsAndCommentsAlone(t *testing.T) {
	profile, err := loadProfile(t, "exclude = [\n  \"docs\", # at any depth\n  \"/docs/\",\n  \"!/docs/keep\",\n  \"/docs2\",\n]\n")
	testkit.OK(t, err)
	testkit.OK(t, profile.Follow(renaming("docs", "papers")))

	var written []string
	for _, pattern := range profile.Exclude {
		written = append(written, pattern.String())
	}
	testkit.Equal(t, "the patterns", written, []string{"docs", "/papers/", "!/papers/keep", "/docs2"})
	testkit.Equal(t, "the comment stays", strings.Contains(profile.content, "# at any depth"), true)
}
