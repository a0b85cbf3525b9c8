package references

import (
	"encoding/base64"
	"fmt"
	"math/rand/v2"
	"testing"
	"unicode/utf16"

	"hoard/cluster/usage"
	"hoard/hoard/choose/choosetest"
	"hoard/internal/testkit"
)

// followFrom returns the references that one text of a scenario leads to.
func followFrom(s *choosetest.Scenario, root string) map[string]Reference {
	catalog := usage.NewCatalog(usage.New(usage.Options{}), s.Files())
	follower := Follower{
		Matcher:   NewMatcher(catalog),
		Lookup:    s.Lookup,
		IsBarred:  func(int) bool { return false },
		ProjectAt: func(string) (int, bool) { return 0, false },
	}

	byPath := map[string]Reference{}
	for _, reference := range follower.Follow([]Root{{File: catalog.Index(root), Chance: 1}}) {
		byPath[s.Files()[reference.File].Path] = reference
	}
	return byPath
}

func asUTF16(text string) string {
	saved := []byte{0xff, 0xfe}
	for _, unit := range utf16.Encode([]rune(text)) {
		saved = append(saved, byte(unit), byte(unit>>8))
	}
	return string(saved)
}

// embeddedPlot returns a picture as a notebook holds one.
func embeddedPlot() string {
	picture := make([]byte, 500_000)
	_, _ = rand.NewChaCha8([32]byte{}).Read(picture) // It never fails.
	return `"image/png": "` + base64.StdEncoding.EncodeToString(picture) + `",`
}

func TestWhatATextNames(t *testing.T) {
	const song = "music/Café (live)/01 It's on.mp3"
	listing := []string{
		song, "w/img/a b.png", "w/img/logo.png", "w/doc/intro.tex", "w/doc/helper.py", "w/lib/util.py", "w/refs.bib",
		"w/data/x1.csv", "w/data/x2.csv", "w/notes/Plan.md", "far/Plan.md", "far/budget.ods", "one/same.pdf", "two/same.pdf",
	}
	for _, c := range []struct {
		name string
		text string // It is saved in w/doc.
		want []string
	}{
		{name: "Markdown", text: "![x](../img/a%20b.png)", want: []string{"w/img/a b.png"}},
		{name: "a wiki link to the nearer note", text: "[[plan#Goals|the plan]]", want: []string{"w/notes/Plan.md"}},
		{name: "HTML from the site's top", text: `<img src="/img/logo.png?v=2">`, want: []string{"w/img/logo.png"}},
		{name: "CSS", text: `a{background:url(../img/logo.png)}`, want: []string{"w/img/logo.png"}},
		{name: "LaTeX", text: `\input{intro}\bibliography{other,../refs}`, want: []string{"w/doc/intro.tex", "w/refs.bib"}},
		{name: "graphicspath", text: `\graphicspath{{../img/}}\includegraphics{logo}`, want: []string{"w/img/logo.png"}},
		{name: "Python", text: "import helper\nfrom lib import util", want: []string{"w/doc/helper.py", "w/lib/util.py"}},
		{name: "a notebook", text: `  "import helper\n",` + "\n" + ` "open(\"x\u0031.csv\")"`, want: []string{"w/doc/helper.py", "w/data/x1.csv"}},
		{name: "a variable", text: `cat $DATA/x1.csv`, want: []string{"w/data/x1.csv"}},
		{name: "a shell's escape", text: `open ../img/a\ b.png`, want: []string{"w/img/a b.png"}},
		{name: "a glob", text: `wc ../data/*.csv`, want: []string{"w/data/x1.csv", "w/data/x2.csv"}},
		{name: "a glob with a plain start and end", text: `wc ../data/x*2.csv`, want: []string{"w/data/x2.csv"}},
		{name: "a name that is filled in", text: `open(f"../data/x{year}.csv")`, want: []string{"w/data/x1.csv", "w/data/x2.csv"}},
		{name: "a figure that is far off", text: `\includegraphics[width=3cm]{budget}`, want: []string{"far/budget.ods"}},
		{name: "after a plot", text: embeddedPlot() + "\n../img/logo.png", want: []string{"w/img/logo.png"}},
		{name: "a folder", text: `data = "../data"`, want: []string{"w/data/x1.csv", "w/data/x2.csv"}},
		{name: "prose", text: "The sums are in budget.ods.", want: []string{"far/budget.ods"}},
		{name: "a playlist", text: "../../" + song, want: []string{song}},
		{name: "from Windows", text: "\ufeff#EXTM3U\r\nD:\\music\\Café (live)\\01 It's on.mp3\r\n", want: []string{song}},
		{name: "in a code page", text: "../../music/Caf\xe9 (live)/01 It's on.mp3", want: []string{song}},
		{name: "in UTF-16", text: asUTF16("../../" + song), want: []string{song}},
		{name: "as a URL", text: "file:///home/u/music/Cafe%CC%81%20(live)/01%20It's%20on.mp3", want: []string{song}},

		{name: "a mere word", text: `the budget, or "budget"`},
		{name: "a name that is all filled in", text: `open(f"{name}.py")`},
		{name: "a web address", text: "https://example.org/img/logo.png"},
		{name: "a name that two files have", text: "same.pdf"},
		{name: "another folder's file", text: "/usr/share/budget.ods"},
		{name: "a binary file", text: "\x00\x01\x02\x03\x04 budget.ods"},
	} {
		t.Run(c.name, func(t *testing.T) {
			var s choosetest.Scenario
			s.Add(100, listing...)
			s.Write("w/doc/text", c.text)

			found := followFrom(&s, "w/doc/text")
			for _, path := range c.want {
				if _, ok := found[path]; !ok {
					t.Errorf("%s was not found", path)
				}
				delete(found, path)
			}
			testkit.Equal(t, "the others", found, map[string]Reference{})
		})
	}
}

func TestReferencesAreFollowedAFewStepsAndNotInCircles(t *testing.T) {
	var s choosetest.Scenario
	for i := range 10 {
		s.Write(fmt.Sprintf("%d.tex", i), fmt.Sprintf(`\input{%d} \input{%d}`, i+1, max(i-1, 1)))
	}
	testkit.Equal(t, "the files found", len(followFrom(&s, "0.tex")), maxSteps)
}

func TestAnIndexOfEverythingSaysLittleOfEachNote(t *testing.T) {
	var s choosetest.Scenario
	index := ""
	for _, note := range s.AddMany("note %d.md", 100, 100) {
		index += "[[" + note + "]]\n"
	}
	s.Write("index.md", index)

	if link := followFrom(&s, "index.md")["note 7.md"]; link.IsPart || link.Chance == 0 || link.Chance >= usage.CurrentChance {
		t.Fatalf("the link is %+v, want a weak one", link)
	}
}
