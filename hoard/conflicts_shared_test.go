package hoard

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"hoard/hoard/session"
	"hoard/internal/testkit"
	"hoard/sync/state"
)

// These tests show that a conflict is every machine's.

// conflictBetween has two machines edit one file. The first one's version is set aside, which it has yet to learn.
func conflictBetween(loser, winner *rig, path string) {
	loser.t.Helper()
	loser.local.Write(path, "base")
	loser.sync()
	winner.sync()
	loser.local.Write(path, "the loser's")
	winner.local.Write(path, "the winner's text")
	loser.sync()
	winner.sync()
}

func twoMachines(t *testing.T) (a, b *rig) {
	t.Helper()
	a = syncedRig(t, files{"other": "1"})
	return a, a.secondMachine()
}

func TestTheMachineWhoseVersionWasSetAsideIsToldOnce(t *testing.T) {
	for _, path := range []string{"d/notes.txt", ".profile", "no extension", strings.Repeat("long", 50) + ".txt"} {
		t.Run(path[:min(len(path), 20)], func(t *testing.T) {
			loser, winner := twoMachines(t)
			conflictBetween(loser, winner, path)

			account := loser.pull()
			testkit.Equal(t, "new conflicts", account.Conflicts, 1)
			testkit.Equal(t, "mine is the copy", loser.conflictAt(path).MineIsCopy, true)
			status, _, err := loser.Status(t.Context())
			testkit.OK(t, err)
			testkit.Equal(t, "not ready", status.NotReady, []string{"1 conflict unresolved"})

			testkit.Equal(t, "new conflicts, the next time", loser.sync().Conflicts, 0)
		})
	}
}

func TestAMachineKnowsItsVersionAfterTheFolderWasRenamedElsewhere(t *testing.T) {
	loser, winner := twoMachines(t)
	conflictBetween(loser, winner, "d/f")
	winner.local.Rename("d", "e")
	winner.sync()

	loser.sync()
	loser.resolveConflict("e/f", KeepMine)

	loser.local.Expect(files{"other": "1", "e/f": "the loser's"})
}

func TestAMachineThatHadNeitherVersionDoesNotClaimOne(t *testing.T) {
	loser, winner := twoMachines(t)
	third := loser.secondMachine()
	conflictBetween(loser, winner, "f")

	for machine, isUnknown := range map[*rig]bool{loser: false, winner: false, third: true} {
		machine.sync()
		testkit.Equal(t, "mine is unknown", machine.conflictAt("f").MineIsUnknown, isUnknown)
	}
}

func TestAResolutionOnEitherMachineClearsTheConflictOnAll(t *testing.T) {
	both := files{"other": "1", "f": "the winner's text", "f.conflict-*": "the loser's"}
	for _, c := range []struct {
		name    string
		byLoser bool
		keep    Keep
		want    files
	}{
		{name: "the winner's own", keep: KeepMine, want: files{"other": "1", "f": "the winner's text"}},
		{name: "the winner gives way", keep: KeepTheirs, want: files{"other": "1", "f": "the loser's"}},
		{name: "the loser's own", byLoser: true, keep: KeepMine, want: files{"other": "1", "f": "the loser's"}},
		{name: "the loser gives way", byLoser: true, keep: KeepTheirs, want: files{"other": "1", "f": "the winner's text"}},
		{name: "both, by the winner", keep: KeepBoth, want: both},
		{name: "both, by the loser", byLoser: true, keep: KeepBoth, want: both},
	} {
		t.Run(c.name, func(t *testing.T) {
			loser, winner := twoMachines(t)
			conflictBetween(loser, winner, "f")
			loser.sync()
			resolver := winner
			if c.byLoser {
				resolver = loser
			}

			resolver.resolveConflict("f", c.keep)
			resolver.sync()
			for _, r := range []*rig{loser, winner, winner.secondMachine()} {
				testkit.Equal(t, "new conflicts", r.sync().Conflicts, 0)
				testkit.Equal(t, "open conflicts", r.conflicts(), nil)
				r.expectOnBothSides(c.want)
			}
		})
	}
}

func TestAConflictAndItsResolutionOutliveTheRenameOfTheirFolder(t *testing.T) {
	loser, winner := twoMachines(t)
	conflictBetween(loser, winner, "d/f")
	loser.sync()

	winner.local.Rename("d", "e")
	winner.sync()
	testkit.Equal(t, "new conflicts", loser.sync().Conflicts, 0)
	testkit.Equal(t, "mine is the copy", loser.conflictAt("e/f").MineIsCopy, true)

	winner.resolveConflict("e/f", KeepBoth)
	winner.sync()
	winner.local.Rename("e", "g")
	winner.sync()
	testkit.Equal(t, "on a new machine", winner.secondMachine().conflicts(), nil)
}

func TestAFolderWithIgnoredFilesGivesWayToAFileWhole(t *testing.T) {
	r := syncedRig(t, files{"other": "1"})
	r.remote.Write("x", "theirs")
	r.local.Fill(files{"x/f": "mine", "x/.DS_Store": "litter"})
	r.sync()

	r.resolveConflict("x", KeepTheirs)
	r.sync()
	r.expectOnBothSides(files{"other": "1", "x": "theirs"})
}

func TestAResolutionThatCannotFinishChangesNothing(t *testing.T) {
	r := syncedRig(t, files{"Talk.key/a": "0", "Talk.key/z": "0"})
	r.local.Write("Talk.key/a", "mine")
	r.remote.Write("Talk.key/z", "theirs")
	r.sync()
	before := r.local.Files()
	open, err := os.OpenFile(r.local.Path("Talk.key/z"), os.O_WRONLY, 0)
	testkit.OK(t, err)
	defer open.Close()

	_, err = r.ResolveConflict(t.Context(), "Talk.key", KeepTheirs, false)

	testkit.ErrorIs(t, err, state.ErrInUse)
	testkit.Equal(t, "the folder", r.local.Files(), before)
	r.conflictAt("Talk.key")
}

func TestAResolutionThatACrashCutShortIsFinishedOrWithdrawn(t *testing.T) {
	crashedAt := func(t *testing.T, stage state.Resolution) *rig {
		t.Helper()
		loser, winner := twoMachines(t)
		conflictBetween(loser, winner, "f")
		stored := winner.conflictAt("f").stored
		stored.Resolution = stage
		testkit.OK(t, winner.Store.SaveConflict(stored))
		return winner
	}

	t.Run("before its first change", func(t *testing.T) {
		r := crashedAt(t, state.ClearingPath)
		r.expectSettled()
		r.conflictAt("f")
	})
	for name, stage := range map[string]state.Resolution{"just after it": state.ClearingPath, "later": state.MovingCopy} {
		t.Run(name, func(t *testing.T) {
			r := crashedAt(t, stage)
			r.local.Remove("f")
			r.sync()
			r.expectOnBothSides(files{"other": "1", "f": "the loser's"})
		})
	}
}

func TestACopyThatWasNeverFetchedCanBeGivenUpOffline(t *testing.T) {
	r := syncedRig(t, files{"Talk.key/a": "0", "Talk.key/b": "0"})
	r.local.Write("Talk.key/a", "mine")
	r.remote.Write("Talk.key/b", "theirs")
	r.syncWith(session.Options{})
	r.evict(r.conflictAt("Talk.key").Copy)

	plugIn := r.unplugRemote()
	_, err := r.ResolveConflict(t.Context(), "Talk.key", KeepTheirs, false)
	testkit.Mentions(t, err, "nothing was changed")
	r.resolveConflict("Talk.key", KeepMine)
	plugIn()

	r.sync()
	r.expectOnBothSides(files{"Talk.key/a": "mine", "Talk.key/b": "0"})
	r.expectSettled()
}

func TestAnEditFollowsARenameWhicheverIsSyncedFirst(t *testing.T) {
	onEachBackend(t, func(t *testing.T, renamer, editor *rig) {
		t.Helper()
		renamer.local.Fill(files{"d/first": "one", "second": "two two"})
		renamer.sync()
		editor.sync()

		renamer.local.Rename("d", "e")
		renamer.sync()
		editor.local.Fill(files{"d/first": "one, edited", "d/new": "new", "second": "two, edited"})
		editor.sync()
		renamer.local.Rename("second", "last")
		renamer.sync()
		editor.sync()

		want := files{"e/first": "one, edited", "e/new": "new", "last": "two, edited"}
		renamer.local.Expect(want)
		editor.local.Expect(want)
	})
}

func TestOppositeResolutionsMeetAsANewConflictAndEqualOnesDoNot(t *testing.T) {
	for _, winnerKeeps := range []Keep{KeepMine, KeepTheirs} {
		for _, order := range [][]int{{0, 1, 0}, {1, 0, 1}} {
			t.Run(fmt.Sprint(winnerKeeps, order), func(t *testing.T) {
				loser, winner := twoMachines(t)
				conflictBetween(loser, winner, "f")
				loser.sync()
				loser.resolveConflict("f", KeepMine)
				winner.resolveConflict("f", winnerKeeps)
				machines := []*rig{loser, winner}
				for _, turn := range order {
					machines[turn].sync()
				}

				for _, r := range machines {
					if winnerKeeps == KeepTheirs {
						r.expectOnBothSides(files{"other": "1", "f": "the loser's"})
						continue
					}
					versions := []string{r.local.Read("f"), r.local.Read(r.conflictAt("f").Copy)}
					slices.Sort(versions)
					testkit.Equal(t, "the versions", versions, []string{"the loser's", "the winner's text"})
				}
			})
		}
	}
}

func TestMineMeansThisMachinesVersionWhenThreeMachinesEdited(t *testing.T) {
	for _, chooser := range []int{0, 1, 2} {
		t.Run(fmt.Sprint("machine ", chooser), func(t *testing.T) {
			a, b := twoMachines(t)
			a.local.Write("f", "base")
			a.sync()
			b.sync()
			machines := []*rig{a, b, a.secondMachine()}
			texts := []string{"first", "the second", "and then the third"}
			for i, r := range machines {
				r.local.Write("f", texts[i])
			}
			for _, r := range append(machines, a, b) {
				r.sync()
			}

			machines[chooser].resolveConflict("f", KeepMine)
			testkit.Equal(t, "the file", machines[chooser].local.Read("f"), texts[chooser])
		})
	}
}

func TestAConflictFollowsTheRenameOfItsFile(t *testing.T) {
	loser, winner := twoMachines(t)
	conflictBetween(loser, winner, "f")
	loser.sync()
	winner.local.Rename("f", "g")
	winner.sync()
	loser.sync()

	winner.conflictAt("g")
	loser.resolveConflict("g", KeepMine)
	loser.sync()
	winner.sync()
	winner.expectOnBothSides(files{"other": "1", "g": "the loser's"})
}
