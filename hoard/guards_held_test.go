package hoard

import (
	"maps"
	"os"
	"testing"

	"hoard/hoard/plan"
	"hoard/hoard/session"
	"hoard/internal/testkit"
	"hoard/internal/tree"
	"hoard/profiles"
	"hoard/sync/state"
)

func twoLargeFolders(t *testing.T) *rig {
	t.Helper()
	content := files{"thesis": "draft"}
	maps.Copy(content, numberedFiles("junk", 30))
	maps.Copy(content, numberedFiles("work", 30))
	return syncedRig(t, content)
}

func (r *rig) allowDeletes() error {
	_, err := r.Sync(r.t.Context(), session.Options{Deletes: state.AllowDeletes}, plan.Options{})
	return err
}

func TestAGuardOnDeletesShowsAllOfThemAndLetsTheRestGo(t *testing.T) {
	r := twoLargeFolders(t)
	r.local.Remove("junk")
	r.remote.Remove("work")
	r.local.Write("thesis", "a week's work")
	r.remote.Write("new", "theirs")

	account, err := r.Sync(t.Context(), session.Options{}, plan.Options{})

	testkit.Mentions(t, err, `deletes on the remote: 30 in "junk/"`, `deletes here: 30 in "work/"`)
	testkit.Equal(t, "held steps", len(account.Held), 60)
	r.expectSteps(account, "send thesis", "fetch new")

	testkit.OK(t, r.allowDeletes())
	r.expectOnBothSides(files{"thesis": "a week's work", "new": "theirs"})
}

func TestAllowingDeletesAfterAStopAllowsOnlyWhatWasShown(t *testing.T) {
	r := twoLargeFolders(t)
	r.local.Remove("junk")
	r.expectGuard("junk/")

	// A scheduled run sees the accident too, but the user may not have read what it said.
	r.remote.Remove("work")
	_, _, err := r.Unattended(t.Context(), session.Options{}, plan.Options{})
	testkit.Mentions(t, err, "work/")

	testkit.Mentions(t, r.allowDeletes(), "work/")
	expectAbsent(t, r.remote, "junk")
	expectPresent(t, r.local, "work/000")

	testkit.OK(t, r.allowDeletes())
	expectAbsent(t, r.local, "work")
}

func TestAllowingDeletesWithNoStopBeforeAllowsAll(t *testing.T) {
	r := twoLargeFolders(t)
	r.local.Remove("junk")
	r.expectGuard("junk/")
	testkit.OK(t, r.allowDeletes())

	r.remote.Remove("work")
	testkit.OK(t, r.allowDeletes())
	r.expectOnBothSides(files{"thesis": "draft"})
}

// backUp copies a folder, and returns the function that puts the copy in its place.
func backUp(t *testing.T, dir testkit.Dir) (restore func()) {
	t.Helper()
	backup := testkit.NewDir(t).Path("backup")
	testkit.OK(t, os.CopyFS(backup, os.DirFS(dir.Top)))
	return func() {
		testkit.OK(t, os.RemoveAll(dir.Top))
		testkit.OK(t, os.Rename(backup, dir.Top))
	}
}

func TestARestoredRemoteIsNoticedByEveryMachineThatSawALostChange(t *testing.T) {
	writer, reader := twoMachines(t)
	restore := backUp(t, writer.remote)
	writer.local.Write("new", "a week's work")
	writer.sync()
	reader.pull()
	writer.evict("new") // The reader now has the only other copy.
	restore()

	writer.expectGuard("the remote is an older copy")
	writer.syncWith(session.Options{AcceptRoot: true})
	for _, content := range []string{"so", "that its", "count passes the old one"} {
		writer.local.Write("other", content)
		writer.sync()
	}

	reader.expectGuard("the remote is an older copy")
	reader.syncWith(session.Options{AcceptRoot: true})
	writer.syncWith(session.Options{})
	testkit.Equal(t, "the lost file", writer.remote.Read("new"), "a week's work")
}

func TestARestoredRemoteIsNoticedWhenItLosesAFileThatNoHoardWrote(t *testing.T) {
	r := syncedRig(t, files{"other": "1"})
	restore := backUp(t, r.remote)
	r.remote.Write("new", "saved at the office")
	r.sync()
	restore()

	r.expectGuard("the remote is an older copy")
}

func TestARestoredFolderIsNoticedWhenAMountFetchedItsFiles(t *testing.T) {
	r := syncedRig(t, files{"a": "1", "b": "2", "other": "3"})
	r.evict("a", "b")
	live, err := r.GoLive(t.Context(), testkit.NewDir(t).Top)
	testkit.OK(t, err)
	connection, err := live.Dial(t.Context())
	testkit.OK(t, err)
	defer connection.Close()
	open := func(path string) {
		file, err := connection.Stat(t.Context(), path)
		testkit.OK(t, err)
		demand, err := live.Demand(t.Context(), connection, file, nil)
		testkit.OK(t, err)
		testkit.OK(t, demand.Install(path, path))
	}

	open("a")
	restore := backUp(t, r.local)
	open("b")
	live.Close()
	restore()

	r.expectGuard("is an older copy")
	_, err = r.GoLive(t.Context(), testkit.NewDir(t).Top)
	testkit.Mentions(t, err, "is an older copy")
}

func TestWhatHappensToAnIgnoredPathIsNoDelete(t *testing.T) {
	content := files{"v/gone here": "1", "v/gone there": "2", "v/edited": "3", "other": "4"}
	r := syncedRig(t, content)
	r.Settings.Ignore = make(profiles.Patterns, 1)
	testkit.OK(t, r.Settings.Ignore[0].UnmarshalText([]byte("v/")))
	r.sync()
	r.local.Remove("v/gone here")
	r.remote.Remove("v/gone there")
	r.local.Write("v/edited", "mine")

	r.Settings.Ignore = nil
	testkit.Equal(t, "conflicts", r.sync().Conflicts, 0)
	content["v/edited"] = "mine"
	r.expectOnBothSides(content)

	// From here on a delete is a delete again.
	r.local.Remove("v/edited")
	r.expectSteps(r.sync(), "delete-remote v/edited")
}

func TestLitterDoesNotBringADeletedFolderBack(t *testing.T) {
	r := syncedRig(t, files{"trip/day/f": "1", "other": "2"})
	r.local.Write("trip/day/.DS_Store", "litter")
	r.remote.Remove("trip")

	r.expectSteps(r.sync(), "delete-local trip/day/f")
	r.expectSettled()
	expectAbsent(t, r.remote, "trip")
}

func TestAnotherHoardsStateInsideTheRemoteIsLeftAlone(t *testing.T) {
	outer := syncedRig(t, files{"work/f": "1", "work/g": "2"})
	innerRemote := testkit.DirAt(t, outer.remote.Path("work"))
	inner := newRig(t, innerRemote.Top, testkit.NewDir(t), innerRemote)
	inner.sync()
	inner.local.Remove("f")
	inner.sync()

	outer.expectSteps(outer.sync(), "delete-local work/f")
	expectAbsent(t, outer.local, tree.Join("work", tree.Reserved))
}

func TestAFolderMovedBelowItsOwnNameTakesItsUnhoardedFiles(t *testing.T) {
	onEachBackend(t, func(t *testing.T, a, _ *rig) {
		t.Helper()
		a.local.Fill(files{"proj/notes": "1", "proj/media/film": "2"})
		a.sync()
		a.evict("proj/media/film")
		a.local.Rename("proj", "aside")
		a.local.Rename("aside", "proj/old")

		a.sync()
		a.expectThroughBackend(files{"proj/old/notes": "1", "proj/old/media/film": "2"})
	})
}

func TestAHoardIsNotReadyWhileAGuardStopsItsRuns(t *testing.T) {
	r := syncedRig(t, files{"a": "1"})
	isReady := func() bool {
		status, _, err := r.Status(t.Context())
		testkit.OK(t, err)
		return status.Ready
	}
	marker := r.remote.Read(".hoard/marker")

	r.remote.Write(".hoard/marker", "another")
	r.expectGuard("swapped")
	testkit.Equal(t, "ready after the stop", isReady(), false)

	r.remote.Write(".hoard/marker", marker)
	r.sync()
	testkit.Equal(t, "ready after a whole run", isReady(), true)
}
