package runstate_test

import (
	"os"
	"strings"
	"testing"
	"time"

	"hoard/internal/runstate"
	"hoard/internal/testkit"
	"hoard/sync/state"
)

// firstRelease is a runs file with every field, as stored state may have it.
const firstRelease = `{"reconciled":"2026-01-01T00:00:00Z","pulled":"2026-01-02T00:00:00Z",` +
	`"listed":"2026-01-03T00:00:00Z","tidied":"2026-01-04T00:00:00Z","offline_from":"2026-01-05T00:00:00Z",` +
	`"warned":"2026-01-06T00:00:00Z","evicted":true,"discarded":["YS//"],` +
	`"problems":[{"path":"b","message":"is open"}]}`

func january(day int) time.Time {
	return time.Date(2026, time.January, day, 0, 0, 0, 0, time.UTC)
}

func fileHolding(t *testing.T, content string) (runstate.File, testkit.Dir) {
	t.Helper()
	dir := testkit.NewDir(t)
	dir.Write(runstate.FileName, content)
	return runstate.In(dir.Top), dir
}

func TestAMissingFileIsANewHoardAndNotDamage(t *testing.T) {
	testkit.Equal(t, "state", runstate.In(t.TempDir()).Read(), runstate.State{})
}

func TestTheFirstReleasesFileIsReadAndWrittenBackUnchanged(t *testing.T) {
	file, dir := fileHolding(t, firstRelease)

	testkit.Equal(t, "state", file.Read(), runstate.State{
		Reconciled:  january(1),
		Pulled:      january(2),
		Listed:      january(3),
		Tidied:      january(4),
		OfflineFrom: january(5),
		Warned:      january(6),
		Evicted:     true,
		Discarded:   [][]byte{[]byte("a/\xff")},
		Problems:    []state.Problem{{Path: "b", Message: "is open"}},
	})
	testkit.Equal(t, "confirmed deletes", file.Read().ConfirmedDeletes(), []string{"a/\xff"})

	testkit.OK(t, file.Update(func(*runstate.State) {}))
	testkit.Equal(t, "content", dir.Read(runstate.FileName), firstRelease)
}

func TestNothingIsBelievedOfADamagedFile(t *testing.T) {
	damaged := map[string]string{
		"empty":                     "",
		"cut short":                 firstRelease[:len(firstRelease)/2],
		"a garbled delete":          strings.Replace(firstRelease, "YS//", "YS/!", 1),
		"a delete with no path":     strings.Replace(firstRelease, `"YS//"`, "null", 1),
		"a value of the wrong type": strings.Replace(firstRelease, `"is open"`, "7", 1),
	}
	for name, content := range damaged {
		t.Run(name, func(t *testing.T) {
			file, _ := fileHolding(t, content)

			state := file.Read()
			if state.Damage == "" {
				t.Fatal("the damage was not noticed")
			}
			testkit.Equal(t, "state", state, runstate.State{Damage: state.Damage})
		})
	}
}

func TestDamageIsStillKnownAfterAnUpdate(t *testing.T) {
	file, _ := fileHolding(t, "{")
	damage := file.Read().Damage

	testkit.OK(t, file.Update(func(state *runstate.State) { state.Listed = january(1) }))

	testkit.Equal(t, "state", file.Read(), runstate.State{Listed: january(1), Damage: damage})
}

func TestAFileThatCannotBeReadIsNotReplaced(t *testing.T) {
	// A link to itself cannot be read even by root, and could be replaced.
	dir := testkit.NewDir(t)
	if err := os.Symlink(runstate.FileName, dir.Path(runstate.FileName)); err != nil {
		testkit.Lacking(t, "symlinks")
	}
	file := runstate.In(dir.Top)

	if file.Read().Damage == "" {
		t.Fatal("the failure to read was not noticed")
	}
	testkit.Mentions(t, file.Update(func(*runstate.State) {}), runstate.FileName, "cannot be read", "delete it")
	testkit.Equal(t, "what is there", dir.Stat(runstate.FileName).Mode().Type(), os.ModeSymlink)
}
