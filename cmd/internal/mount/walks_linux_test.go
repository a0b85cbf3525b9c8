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

	outside := r.moveOut("p", "was not deleted")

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

// copyOut lists a folder and reads its files, as the first half of a move does.
func (r *rig) copyOut(folder string) {
	r.t.Helper()
	testkit.DirAt(r.t, r.point.Path(folder)).Files()
}

func (r *rig) expectDeleteRefused(path string) {
	r.t.Helper()
	testkit.ErrorIs(r.t, os.Remove(r.point.Path(path)), unix.EAGAIN)
}

func TestWhatASyncBringsDuringACopyIsNotDeletedByTheCopier(t *testing.T) {
	r := newRig(t, "1MB", testkit.Files{"d/same": "1", "d/edited": "old", "d/.git/HEAD": "old", "d/.git/config": "2"})
	r.get("d")
	r.mountSettled()
	r.copyOut("d")
	r.remote.Fill(testkit.Files{"d/edited": "new", "d/added": "3", "d/sub/added": "4", "d/.git/HEAD": "newer"})
	r.remote.SetTime("d/edited", time.Now().Add(time.Minute))
	r.reconcile()
	r.get("d")

	for _, path := range []string{"d/edited", "d/added", "d/sub/added", "d/.git/config", "d/.git/HEAD"} {
		r.expectDeleteRefused(path)
	}
	testkit.OK(t, os.Remove(r.point.Path("d/same")))

	// Another program may delete them, and so may this one once it has read them.
	_, err := r.runProgram("rm", r.point.Path("d/added"))
	testkit.OK(t, err)
	r.read("d/edited")
	testkit.OK(t, os.Remove(r.point.Path("d/edited")))
}

func TestACopierMayDeleteWhatWasEvictedOrSavedThroughTheMount(t *testing.T) {
	r := newRig(t, "1MB", testkit.Files{"d/evicted": "1", "d/saved": "2", "other": "3"})
	r.get("d", "other")
	r.mountSettled()
	r.copyOut("d")
	testkit.Eventually(t, "the eviction", func() bool {
		r.evict("d/evicted")
		return !r.local.Has("d/evicted")
	})
	r.point.Fill(testkit.Files{"d/made": "4", "d/next": "longer"})
	r.point.Rename("d/next", "d/saved")

	r.point.Remove("d")
	r.awaitRemote(testkit.Files{"other": "3"})
}

func TestAProgramThatReadOnlySomeOfAFolderMayDeleteWhatArrives(t *testing.T) {
	r := newRig(t, "1MB", testkit.Files{"d/read": "1", "d/unread": "2"})
	r.mountSettled()
	r.names("d")
	r.read("d/read")
	r.remote.Write("d/added", "3")
	r.reconcile()

	testkit.OK(t, os.Remove(r.point.Path("d/added")))
}
