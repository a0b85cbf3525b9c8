package mount

import (
	"os"
	"os/exec"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"hoard/internal/testkit"
)

// runProgram runs one of the system's programs, and returns what it printed.
func (r *rig) runProgram(name string, arguments ...string) (string, error) {
	r.t.Helper()
	output, err := exec.CommandContext(r.t.Context(), testkit.Need(r.t, name), arguments...).CombinedOutput()
	return string(output), err
}

// moveOut moves a folder from the mount to another file system, and demands that mv fails and that the mount says why.
func (r *rig) moveOut(folder, wantWarning string) testkit.Dir {
	r.t.Helper()
	outside := testkit.NewDir(r.t)
	if output, err := r.runProgram("mv", r.point.Path(folder), outside.Top); err == nil {
		r.t.Fatalf("mv succeeded, and said %q", output)
	}
	r.awaitWarning(wantWarning)
	return outside
}

func TestMovingAFolderOutDoesNotDeleteWhatWasNeverCopied(t *testing.T) {
	r := newRig(t, "1MB", testkit.Files{"p/.git/HEAD": "old", "p/main.c": "1", "other": "2"})
	r.mountSettled()
	r.remote.Fill(testkit.Files{"p/.git/HEAD": "newer", "p/notes": "3", "p/docs/guide": "4"})

	outside := r.moveOut("p", "came from the remote")

	outside.Expect(testkit.Files{"p/.git/HEAD": "newer", "p/main.c": "1"})
	r.awaitRemote(testkit.Files{"p/notes": "3", "p/docs/guide": "4", "other": "2"})
}

func TestMovingOutAUnitThatHasGainedAFileFailsAndDeletesNothing(t *testing.T) {
	cases := map[string]struct{ listed, gained testkit.Files }{
		"repository": {
			listed: testkit.Files{"p/.git/HEAD": "old"},
			gained: testkit.Files{"p/.git/HEAD": "newer", "p/.git/packed-refs": "refs"},
		},
		"database": {
			listed: testkit.Files{"p/notes": databaseHeader + "pages"},
			gained: testkit.Files{"p/notes": databaseHeader + "pages", "p/notes-wal": "commits"},
		},
	}
	for name, unit := range cases {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, "1MB", unit.listed)
			r.mountSettled()
			r.remote.Fill(unit.gained)

			r.moveOut("p", "try again")
			r.reconcile()
			r.remote.Expect(unit.gained)

			outside := testkit.NewDir(t)
			_, err := r.runProgram("cp", "-r", r.point.Path("p"), outside.Top)
			testkit.OK(t, err)
			outside.Expect(unit.gained)
		})
	}
}

func TestAnArrivalCanBeDeletedOnceItHasBeenOpenedOrByAnotherProgram(t *testing.T) {
	r := newRig(t, "1MB", testkit.Files{"d/first": "1"})
	r.mountSettled()
	r.names("d")
	r.read("d/first")
	r.remote.Fill(testkit.Files{"d/opened": "2", "d/unopened": "3"})
	r.reconcile()
	r.names("d")

	testkit.ErrorIs(t, os.Remove(r.point.Path("d/opened")), unix.EAGAIN)
	r.read("d/opened")
	testkit.OK(t, os.Remove(r.point.Path("d/opened")))
	_, err := r.runProgram("rm", r.point.Path("d/unopened"))
	testkit.OK(t, err)
	r.awaitRemote(testkit.Files{"d/first": "1"})
}

func TestAWalkEndsAfterAPauseButNotDuringARead(t *testing.T) {
	const process = 1
	all := newWalks(newWarnings(func(string) {}))
	pause := func() { all.byProcess[process].lastActive = time.Now().Add(-2 * walkPause) }
	all.noteListing(process, "d")
	all.noteArrivals(func(string) []string { return []string{"d/new"} })
	testkit.OK(t, all.admitDelete(process, "d/new"))

	endRead := all.beginRead(process)
	pause()
	testkit.ErrorIs(t, all.admitDelete(process, "d/new"), unix.EAGAIN)

	endRead()
	pause()
	testkit.OK(t, all.admitDelete(process, "d/new"))
}
