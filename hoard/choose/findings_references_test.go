package choose

import (
	"fmt"
	"slices"
	"testing"

	"hoard/cluster/projects"
	"hoard/hoard/choose/choosetest"
	"hoard/internal/testkit"
)

// editDaily has a file written on each of five days, among papers that are read and would otherwise take the quota.
func editDaily(s *choosetest.Scenario, path string) {
	papers := s.AddMany("papers/%d/x.pdf", 200, 1000)
	for day := range 5 {
		s.Work(day, papers[day*7], papers[day*11+1])
		s.Edit(day, path)
	}
}

func TestAChapterBringsTheDocumentThatIncludesIt(t *testing.T) {
	var s choosetest.Scenario
	s.Write("thesis/main.tex", `\input{ch/a} \input{ch/b} \bibliography{refs}`)
	s.Write("thesis/talk.tex", `\includegraphics{poster}`)
	s.Write("thesis/ch/a.tex", `\includegraphics{plot}`)
	s.Write("thesis/ch/b.tex", "text")
	needs := s.Add(20_000, "thesis/refs.bib", "figures/plot.pdf")
	other := s.Add(20_000, "thesis/poster.png")
	editDaily(&s, "thesis/ch/b.tex")

	selection := rank(&s, Rules{}).Choose(65_000)
	expectChosen(t, selection, append(needs, "thesis/main.tex", "thesis/ch/a.tex")...)
	expectLeftOut(t, selection, other...)
}

func TestMacrosThatManyDocumentsIncludeMakeNoneOfThemCurrent(t *testing.T) {
	var s choosetest.Scenario
	s.Write("tex/macros.tex", "macros")
	for i := range 6 {
		s.Write(fmt.Sprintf("tex/paper%d.tex", i), fmt.Sprintf(`\input{macros} \includegraphics{figure%d}`, i))
	}
	s.AddMany("tex/figure%d.pdf", 6, 20_000)
	editDaily(&s, "tex/macros.tex")

	testkit.Equal(t, "the projects", len(rank(&s, Rules{}).Projects()), 0)
}

func TestACurrentProjectBringsWhatItsSymlinksLeadTo(t *testing.T) {
	for _, target := range []string{"../../data/big", "/home/me/files/data/big/", "../../data/big/x.csv"} {
		var s choosetest.Scenario
		s.Add(100, "an/p/pyproject.toml", "an/p/run.py")
		s.Link("an/p/input.pdf", target)
		data := s.Add(20_000, "data/big/x.csv", "data/other/x.csv")
		editDaily(&s, "an/p/run.py")

		selection := rank(&s, Rules{}).Choose(45_000)
		expectChosen(t, selection, data[0])
		expectLeftOut(t, selection, data[1])
	}
}

func TestAModelsMaterialsBringTheirTextures(t *testing.T) {
	var s choosetest.Scenario
	s.Add(3_000_000, "models/car.obj")
	s.Write("models/car.mtl", "map_Kd ../textures/paint.png")
	texture := s.Add(20_000, "textures/paint.png")
	editDaily(&s, "models/car.obj")

	expectChosen(t, rank(&s, Rules{}).Choose(3_025_000), texture...)
}

func TestOnlyABuildFileMakesAnotherProjectCurrent(t *testing.T) {
	for text, isCurrent := range map[string]bool{"code/a/README.md": false, "code/a/build.sh": true} {
		var s choosetest.Scenario
		s.Add(100, "code/a/go.mod", "code/b/go.mod")
		s.Write(text, "see ../b")
		editDaily(&s, text)

		r := rank(&s, Rules{})
		other := slices.IndexFunc(r.Projects(), func(project *projects.Project) bool { return project.Path == "code/b" })
		testkit.Equal(t, "it is current when named in "+text, r.Projects()[other].Activity.IsCurrent(), isCurrent)
	}
}

func TestANoteBringsItsEditorsPlugIns(t *testing.T) {
	var s choosetest.Scenario
	plugIns := s.Add(5000, "vault/.obsidian/plugins/tables/main.js", "old/.obsidian/plugins/tables/main.js")
	s.AddMany("vault/notes/%d.md", 100, 1000)
	editDaily(&s, "vault/notes/7.md")

	r := rank(&s, Rules{})
	testkit.Equal(t, "the reason in the current vault", r.Reason(r.Index(plugIns[0])), Companion)
	testkit.Equal(t, "the reason in another", r.Reason(r.Index(plugIns[1])), NeverUsed)
}
