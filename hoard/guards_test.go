package hoard

import (
	"maps"
	"os"
	"strings"
	"testing"
	"time"

	"hoard/hoard/session"
	"hoard/hoard/setup"
	"hoard/internal/testkit"
	"hoard/sync/state"
)

func TestAnEmptyOrMissingFolderStopsTheRun(t *testing.T) {
	r := syncedRig(t, files{"a": "1", "b": "2"})

	r.local.Remove("a")
	r.local.Remove("b")
	r.expectGuard("empty", "--allow-deletes", "--freeing-space")

	r.local.Remove(".hoard")
	r.expectGuard("marker", "--accept-root")

	r.local.Remove("")
	r.expectGuard("missing")

	r.syncWith(session.Options{AcceptRoot: true})
	r.expectOnBothSides(files{"a": "1", "b": "2"})
}

func TestAnEmptyOrSwappedRemoteStopsTheRun(t *testing.T) {
	r := syncedRig(t, files{"a": "1", "b": "2"})

	r.remote.Remove("a")
	r.remote.Remove("b")
	r.expectGuard("remote is empty", "--accept-root")

	r.remote.Fill(files{"c": "3"})
	r.remote.Write(".hoard/marker", "another")
	r.expectGuard("swapped")

	r.remote.Remove(".hoard")
	r.expectGuard("no .hoard/marker")

	r.syncWith(session.Options{AcceptRoot: true})
	r.expectOnBothSides(files{"a": "1", "b": "2", "c": "3"})
	r.expectSettled()
}

func TestAnotherRemoteInTheSettingsStopsTheRunIfThereIsNoMarkerToGoBy(t *testing.T) {
	t.Parallel()
	remoteDir := dirHolding(t, files{"a": "1"})
	r := newRig(t, remoteDir.Top, testkit.NewDir(t), remoteDir)
	r.pull() // A pull leaves no marker.

	r.Settings.Remote = dirHolding(t, files{"b": "2"}).Top

	r.expectGuard("the remote in the settings has changed", "--accept-root")
}

func TestOldStateWithAFreshFolderDeletesNothing(t *testing.T) {
	r := syncedRig(t, files{"a": "1", "b": "2"})
	other := r.secondMachine()

	r.local.Remove("a")
	r.local.Write(".hoard/marker", other.local.Read(".hoard/marker"))
	r.expectGuard("swapped")

	// Running init again on a new, empty folder keeps the state but not its baseline.
	r.local.Remove("")
	testkit.OK(t, r.Close())
	again, _, err := setup.Init(t.Context(), r.Home, setup.InitOptions{
		Remote: r.spec,
		Folder: r.local.Top,
		Quota:  parseQuota(t, "1MB"),
	})
	testkit.OK(t, err)
	testkit.OK(t, again.Close())
	r.expectSteps(r.sync(), "fetch a", "fetch b")
}

func TestLostStateCostsOnlyHistory(t *testing.T) {
	r := syncedRig(t, files{"same": "1", "deleted-here": "2", "deleted-there": "3", "edited": "4"})
	r.loseStore()
	r.local.Remove("deleted-here")
	r.remote.Remove("deleted-there")
	r.local.Write("edited", "mine")

	r.sync()

	r.expectOnBothSides(files{
		"same":              "1",
		"deleted-here":      "2",
		"deleted-there":     "3",
		"edited":            "mine",
		"edited.conflict-*": "4",
	})
}

// backUp copies a folder, and returns a function that puts the copy in its place.
func (r *rig) backUp(dir string) (restore func()) {
	r.t.Helper()
	backup := r.t.TempDir()
	testkit.OK(r.t, r.Close())
	testkit.OK(r.t, os.CopyFS(backup, os.DirFS(dir)))

	return func() {
		testkit.OK(r.t, r.Close())
		testkit.OK(r.t, os.RemoveAll(dir))
		testkit.OK(r.t, os.CopyFS(dir, os.DirFS(backup)))
	}
}

func TestRestoringEitherHalfFromABackupDeletesNothing(t *testing.T) {
	r := syncedRig(t, files{"a": "1", "b": "2", "c": "3"})

	// The restored state believes that the evicted file is still here.
	restoreState := r.backUp(r.StateDir)
	r.evict("a")
	restoreState()
	r.expectSteps(r.sync(), "fetch a")

	// The restored folder lacks a file that the state knows of.
	restoreFolder := r.backUp(r.local.Top)
	r.local.Write("b", "newer")
	r.local.Write("d", "4")
	r.sync()
	restoreFolder()
	r.expectGuard("older copy", "--accept-root")

	r.syncWith(session.Options{AcceptRoot: true})
	r.expectOnBothSides(files{"a": "1", "b": "2", "b.conflict-*": "newer", "c": "3", "d": "4"})
}

func TestARemoteRestoredFromABackupIsGuarded(t *testing.T) {
	content := numberedFiles("d", 30)
	r := syncedRig(t, content)
	for path := range content {
		r.remote.Write(path, "stale")
		r.remote.SetTime(path, time.Date(2019, 1, 1, 0, 0, 0, 0, time.UTC))
	}

	r.expectGuard("30 of 30", "older versions")

	r.syncWith(session.Options{Deletes: state.AllowDeletes})
	trashed, _, err := r.Trash(t.Context(), LocalSide)
	testkit.OK(t, err)
	testkit.Equal(t, "versions in the local trash", len(trashed), 30)
}

func TestFilesRestoredFromABackupDoNotDestroyNewerOnes(t *testing.T) {
	old := numberedFiles("d", 30)
	r := syncedRig(t, old)
	for path := range old {
		r.local.Write(path, "newer")
	}
	r.sync()

	r.local.Fill(old)
	r.expectGuard("older versions here")

	r.syncWith(session.Options{Deletes: state.AllowDeletes})
	testkit.Equal(t, "newer versions in the remote's trash", strings.Count(r.remote.Trashed(), "newer"), 30)
}

func TestMassDeletesAreGuardedAtTheStatedLimits(t *testing.T) {
	cases := []struct {
		name    string
		deleted int
		kept    int
		stops   bool
	}{
		{name: "twenty", deleted: 20, kept: 1, stops: false},
		{name: "over a quarter", deleted: 21, kept: 62, stops: true},
		{name: "just a quarter", deleted: 21, kept: 63, stops: false},
		{name: "over a thousand", deleted: 1001, kept: 3100, stops: true},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			kept := numberedFiles("kept", c.kept)
			all := numberedFiles("deleted", c.deleted)
			maps.Copy(all, kept)
			r := syncedRig(t, all)
			r.local.Remove("deleted")

			if !c.stops {
				r.sync()
				r.remote.Expect(kept)
				return
			}
			r.expectGuard("deleted here", "--allow-deletes")
			r.syncWith(session.Options{Deletes: state.FreeingSpace})
			r.remote.Expect(all)
		})
	}
}
