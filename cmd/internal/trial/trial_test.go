package trial

import (
	"flag"
	"fmt"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"hoard/internal/testkit"
)

var (
	seedCount = flag.Int("trial.seeds", defaultSeeds, "how many seeds to run")
	firstSeed = flag.Int("trial.first", 0, "the first seed")
	binary    = flag.String("trial.binary", "", "the program to test, in place of a build of cmd/hoard")
	tallyOnly = flag.Bool("trial.tally", false, "give a line for each fault, without the seed's steps")
	showSteps = flag.Bool("trial.steps", false, "log the steps of seeds that pass too")
)

const (
	// defaultSeeds keeps a run to a minute or two of CPU.
	defaultSeeds = 36

	// A story is kept short, since many short ones find more than a few long ones and are easier to read.
	fewestSteps = 12
	mostSteps   = 18
)

func TestNothingIsLostThroughAnyCommand(t *testing.T) {
	testkit.Slow(t)
	for _, program := range []string{"git", "sqlite3", "strace"} {
		testkit.Need(t, program)
	}
	start := newTemplate(t, programUnderTest(t))

	totals := newTally()
	t.Cleanup(func() {
		t.Log(totals)
		if totals.counts["seeds"] >= defaultSeeds && totals.counts[killsLanded] == 0 {
			t.Error("no command was killed: strace does not inject signals here")
		}
	})

	for seed := *firstSeed; seed < *firstSeed+*seedCount; seed++ {
		t.Run(strconv.Itoa(seed), func(t *testing.T) {
			t.Parallel()
			w := start.newWorld(t, seed)
			w.play()
			totals.add(seed, w)
			w.report(seed, "-run AnyCommand -trial.seeds=1")
		})
	}
}

// programUnderTest returns the absolute path of the given program, or of a fresh build.
func programUnderTest(t *testing.T) string {
	t.Helper()
	if *binary != "" {
		path, err := filepath.Abs(*binary)
		testkit.OK(t, err)
		return path
	}

	path := filepath.Join(t.TempDir(), "hoard")
	build := exec.CommandContext(t.Context(), "go", "build", "-o", path, "hoard/cmd/hoard")
	output, err := build.CombinedOutput()
	if err != nil {
		t.Fatalf("building the program: %v\n%s", err, output)
	}
	return path
}

// play runs one seed's story, and then lets the devices settle.
func (w *world) play() {
	steps := fewestSteps + w.random.IntN(mostSteps-fewestSteps+1)
	for range steps {
		d := w.nextDevice()
		if w.chance(w.userStepChance(d)) {
			w.takeStep(d, w.userSteps(d))
		} else {
			w.takeStep(d, w.commandSteps(d))
		}
		if w.ruined() {
			return
		}
	}
	w.settle()
}

// report fails the test if the seed found faults. rerunFlags are those that choose one seed of the test.
func (w *world) report(seed int, rerunFlags string) {
	steps := strings.Join(w.log, "\n")
	if len(w.faults) == 0 {
		if *showSteps {
			w.t.Logf("steps:\n%s", steps)
		}
		return
	}

	for _, found := range w.faults {
		w.t.Error(found)
	}
	if *tallyOnly {
		return
	}

	rerun := fmt.Sprintf("go test ./cmd/internal/trial %s -trial.first=%d", rerunFlags, seed)
	if *binary != "" {
		rerun += " -trial.binary=" + w.program
	}
	w.t.Logf("steps:\n%s\nto run this seed again: %s", steps, rerun)
}
