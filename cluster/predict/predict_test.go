package predict

import (
	"fmt"
	"strings"
	"testing"

	"hoard/internal/testkit"
)

func feed(p Predictor, sequence string) Predictor {
	for path := range strings.FieldsSeq(sequence) {
		p.Observe(Access{Path: path})
	}
	return p
}

func names(list []Guess) string {
	paths := make([]string, len(list))
	for i, guess := range list {
		paths[i] = guess.Path
	}
	return strings.Join(paths, " ")
}

func after(p Predictor, path string) string { return names(p.Predict(Access{Path: path}, 9)) }

// Noah's paper: in A B A C the first successor of A is B, and the second is C.
func TestSingleSuccessors(t *testing.T) {
	for _, c := range []struct {
		name           string
		predictor      Predictor
		sequence, want string
	}{
		{"first", FirstSuccessor(), "A B A C", "B"},
		{"last", LastSuccessor(), "A B A C", "C"},
		{"a repeat is no successor", LastSuccessor(), "A B A A", "B"},
		{"Noah takes one C for noise", NewNoah(1), "A B A C", "B"},
		{"Noah adopts it the second time running", NewNoah(1), "A B A C A C", "C"},
		{"not if they are apart", NewNoah(1), "A B A C A D A C", "B"},
		{"stability 2 needs a third", NewNoah(2), "A B A C A C", "B"},
		{"and gets it", NewNoah(2), "A B A C A C A C", "C"},
		{"the optimal pairing has both", OptimalPairing(), "A B A C", "C B"},
		{"nothing yet", NewNoah(1), "B A", ""},
	} {
		testkit.Equal(t, c.name, after(feed(c.predictor, c.sequence), "A"), c.want)
	}
}

// Figure 1 and table 1 of the PLS paper, and figures 1 and 2 of the PULnS paper.
func TestProgramsAndUsersKeepTheirOwnSuccessors(t *testing.T) {
	runs := [][3]string{{"P1", "U1", "B"}, {"P2", "U1", "C"}, {"P1", "U2", "D"}, {"P2", "U3", "E"}, {"P1", "U1", "F"}}
	for _, c := range []struct {
		predictor Predictor
		runs      int
		want      string // for P1 and U1, P2 and U1, P1 and U2, P2 and U3, and P3
	}{
		{NewPLS(), 2, "B,C,B,C,"}, {NewPULnS(1), 4, "B,C,D,E,"}, {NewPULnS(1), 5, "F,C,D,E,"}, {NewPULnS(2), 5, "F B,C,D,E,"},
	} {
		for step := range 2 { // interleaved, as a scheduler would
			for process, run := range runs[:c.runs] {
				c.predictor.Observe(Access{[]string{"A", run[2]}[step], int32(process), run[0], run[1]})
			}
		}
		var got []string
		for _, run := range append(runs[:4:4], [3]string{"P3", "U1"}) {
			got = append(got, names(c.predictor.Predict(Access{Path: "A", Program: run[0], User: run[1]}, 9)))
		}
		testkit.Equal(t, "successors of A", strings.Join(got, ","), c.want)
	}
}

// The probability graph paper: tm.h follows config.h 171 times of 171, and alloca.h follows tm.h 133 times.
func TestProbabilityGraph(t *testing.T) {
	sequence := strings.Repeat("config.h tm.h alloca.h ", 133) + strings.Repeat("config.h tm.h other ", 38)
	graph := feed(ProbabilityGraph(1, 0.5), sequence)
	testkit.Equal(t, "after config.h", fmt.Sprint(graph.Predict(Access{Path: "config.h"}, 9)), "[{tm.h 1}]")
	testkit.Equal(t, "after tm.h", fmt.Sprintf("%.2v", graph.Predict(Access{Path: "tm.h"}, 9)), "[{al 0.78}]")
	testkit.Equal(t, "with a higher minimum", after(feed(ProbabilityGraph(1, 0.8), sequence), "tm.h"), "")
	testkit.Equal(t, "looking two ahead", after(feed(ProbabilityGraph(2, 0.3), sequence), "config.h"), "tm.h alloca.h")
}

func TestTheTrieUsesTwoFilesOfContext(t *testing.T) {
	for _, trie := range []Predictor{FMOC(), PCM(64)} {
		feed(trie, strings.Repeat("X A B ", 3)+"Y A C Y A")
		testkit.Equal(t, "after Y A", fmt.Sprint(trie.Predict(Access{Path: "A"}, 1)), "[{C 1}]")
		testkit.Equal(t, "after Z A", fmt.Sprint(feed(trie, "Z A").Predict(Access{Path: "A"}, 1)), "[{B 0.6}]")
	}
}

func TestAFullPartitionForgetsWhatIsRare(t *testing.T) {
	sequence := strings.Repeat("A B ", 40)
	for i := range 6 {
		sequence += fmt.Sprint("A ", i, " ")
	}
	testkit.Equal(t, "unbounded", len(feed(FMOC(), sequence).Predict(Access{Path: "A"}, 99)), 7)
	bounded := feed(PCM(4), sequence).Predict(Access{Path: "A"}, 99)
	testkit.Equal(t, "partitioned", len(bounded) <= 4 && bounded[0].Path == "B", true)
}

func catalogOf(paths string) *Catalog {
	var catalog Catalog
	for path := range strings.FieldsSeq(paths) {
		catalog.Add(path, 10)
	}
	return &catalog
}

func TestDirectoryPredictors(t *testing.T) {
	c := catalogOf("a/1.c a/2.h a/3.c a/sub/4.h b/5.c b/6.h top")
	testkit.Equal(t, "by distance", after(DirectoryDistance(c), "a/2.h"), "a/3.c a/1.c a/sub/4.h top b/5.c b/6.h")
	testkit.Equal(t, "by folder graph", after(feed(DirectoryGraph(c, 1), "a/1.c b/5.c"), "a/3.c"), "b/5.c b/6.h")
	testkit.Equal(t, "by recent folders", after(feed(DirectoryLRU(c, 2), "a/1.c top b/5.c"), "b/5.c"), "b/6.h top")
	testkit.Equal(t, "by extension", after(feed(FileExtension(c), "b/5.c b/6.h"), "a/1.c"), "a/2.h a/sub/4.h b/6.h")
}

// fixed always makes the same guesses.
type fixed []Guess

func (fixed) Observe(Access)                {}
func (f fixed) Predict(Access, int) []Guess { return f }

func sure(paths string) fixed { return spread(strings.Fields(paths), 1) }

// Figure 2 of the online-learning paper: on a miss each weight grows by 1 / (1 + position).
func TestEnsembleWeightsGrowByRankOnAMiss(t *testing.T) {
	e := NewEnsemble(&Catalog{}, sure("x y"), sure("y x"), sure("z"))
	feed(e, "start x")
	testkit.Equal(t, "after a hit", fmt.Sprint(e.Weights()), "[1 1 1]")
	e.Miss("x")
	testkit.Equal(t, "after a miss", fmt.Sprint(e.Weights()), "[2 1.5 1]")
}

func TestEnsembleDividesSpaceByWeightAndConfidence(t *testing.T) {
	c, none := catalogOf("a b c d w x y z"), func(string) bool { return false }
	fill := func(e *Ensemble, room int64) string { return names(e.Fill(Access{Path: "start"}, room, none)) }
	e := NewEnsemble(c, sure("a b c d"), sure("w x y z"))
	feed(e, "start")
	testkit.Equal(t, "equal weights", fill(e, 40), "a b w x")
	e.Miss("a")
	e.Miss("a")
	testkit.Equal(t, "three to one", fill(e, 40), "a b c w")
	testkit.Equal(t, "a third as confident", fill(NewEnsemble(c, sure("a b c d"), fixed(spread([]string{"w", "x", "y", "z"}, 0.34))), 41), "a b c w")
	testkit.Equal(t, "a common file frees room", fill(NewEnsemble(c, sure("a b c d"), sure("a x y z")), 50), "a b c x y")
}

func TestEnsembleRestsARedundantMemberUntilItKnowsSomethingAlone(t *testing.T) {
	e := NewEnsemble(&Catalog{}, sure("x y"), sure("x y rare"))
	feed(e, "start rare "+strings.Repeat("x y ", passiveAfter))
	resting := fmt.Sprint(e.Weights())
	testkit.Equal(t, "just one rests", resting == "[0 1]" || resting == "[1 0]", true)
	e = NewEnsemble(&Catalog{}, sure("x y rare"), sure("x y"))
	feed(e, strings.Repeat("x y ", passiveAfter))
	testkit.Equal(t, "before the rare file", fmt.Sprint(e.Weights()), "[0 1]")
	feed(e, "rare")
	testkit.Equal(t, "after it", fmt.Sprint(e.Weights()), "[1 1]")
}

func TestStateIsBounded(t *testing.T) {
	noah := NewNoah(1)
	for i := range 3 * capacity {
		noah.Observe(Access{Path: fmt.Sprint(i)})
	}
	testkit.Equal(t, "bounded", len(noah.pairs.young)+len(noah.pairs.old) <= 2*capacity, true)
	testkit.Equal(t, "the recent past", after(noah, fmt.Sprint(2*capacity)), fmt.Sprint(2*capacity+1))
}
