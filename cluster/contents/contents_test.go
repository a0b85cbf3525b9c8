package contents

import (
	"os/exec"
	"testing"

	"hoard/internal/testkit"
)

func TestWhatRealRepositoriesTrack(t *testing.T) {
	for _, c := range []struct {
		name     string
		index    string
		commands [][]string
		isIndex  bool
	}{
		{name: "git", index: ".git/index", commands: [][]string{{"git", "init"}, {"git", "add", "src"}}, isIndex: true},
		{name: "Mercurial", index: ".hg/dirstate", commands: [][]string{{"hg", "init"}, {"hg", "add", "src"}}, isIndex: true},
		{
			name:     "a split index, which lists only some",
			index:    ".git/index",
			commands: [][]string{{"git", "init"}, {"git", "add", "src"}, {"git", "update-index", "--split-index"}},
		},
	} {
		t.Run(c.name, func(t *testing.T) {
			dir := testkit.NewDir(t)
			dir.Fill(testkit.Files{"src/a b.c": "1", "untracked": "2"})
			for _, words := range c.commands {
				command := exec.CommandContext(t.Context(), testkit.Need(t, words[0]), words[1:]...)
				command.Dir = dir.Top
				testkit.OK(t, command.Run())
			}

			var want Content
			if c.isIndex {
				want = Content{Tracked: []string{"src/a b.c"}, IsIndex: true}
			}
			testkit.Equal(t, "the content", Parse("p/"+c.index, []byte(dir.Read(c.index))), want)
		})
	}
}

func TestACacheKnowsEachVersionAndSurvivesDamage(t *testing.T) {
	content := Content{Mentions: []Mention{{Text: "a", Form: Link}}, Tracked: []string{"b"}, IsIndex: true, Target: "c"}
	cache := LoadCache(nil)
	cache.Put("note", Version{Size: 1}, content)
	saved := cache.Save()

	for size, want := range map[int64]bool{1: true, 2: false} {
		got, isCurrent := LoadCache(saved).Get("note", Version{Size: size})
		testkit.Equal(t, "the content", got, content)
		testkit.Equal(t, "it is current", isCurrent, want)
	}
	for length := range saved {
		_, isCurrent := LoadCache(saved[:length]).Get("note", Version{Size: 1})
		testkit.Equal(t, "a cache that was cut short has it", isCurrent, false)
	}
}

// Whatever a text holds, what is kept of it stays within the limits.
func FuzzMentions(f *testing.F) {
	f.Add("![a](b%20c.png) [[d|e]] \\input{f,g}\nfrom .h import i\n%zz&amp; ../j/*.k")
	f.Fuzz(func(t *testing.T, text string) {
		mentions := Parse("note.md", []byte(text)).Mentions
		if len(mentions) > maxMentions {
			t.Fatalf("%d mentions were kept", len(mentions))
		}
	})
}
