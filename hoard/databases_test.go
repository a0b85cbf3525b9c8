package hoard

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"

	"hoard/hoard/plan"
	"hoard/hoard/session"
	"hoard/internal/testkit"
	"hoard/internal/testkit/quirky"
	"hoard/internal/tree"
	"hoard/sync/state"
)

// These tests use real SQLite databases in WAL mode, under a name that says nothing of what they are.

const database = "p/History"

func sqlite(t *testing.T, side testkit.Dir, path string, commands ...string) string {
	t.Helper()
	testkit.OK(t, os.MkdirAll(side.Path(tree.Parent(path)), 0o700))
	arguments := append([]string{"-bail", side.Path(path)}, commands...)
	output, err := exec.CommandContext(t.Context(), testkit.Need(t, "sqlite3"), arguments...).CombinedOutput()
	if err != nil {
		t.Fatalf("sqlite3 %v: %v: %s", commands, err, output)
	}
	return strings.TrimSpace(string(output))
}

func insertion(who string) string {
	return "pragma journal_mode=wal; create table if not exists t(who, pad); " +
		fmt.Sprintf("insert into t select '%s', zeroblob(3000) from (values (1), (2), (3))", who)
}

// insertAndClose adds rows, and folds the log into the database as a program does when it quits.
func insertAndClose(t *testing.T, side testkit.Dir, who string) {
	t.Helper()
	sqlite(t, side, database, insertion(who))
}

// insertAndLeaveLog adds rows, and leaves them in the log as a program does that is killed.
func insertAndLeaveLog(t *testing.T, side testkit.Dir, who string) {
	t.Helper()
	sqlite(t, side, database, ".dbconfig no_ckpt_on_close on", insertion(who))
}

// expectRows demands a sound database with rows by just these writers. It opens a copy, as opening changes a database.
func expectRows(t *testing.T, side testkit.Dir, path string, writers ...string) {
	t.Helper()
	scratch := testkit.NewDir(t)
	for _, file := range tree.DatabaseFiles(path) {
		if side.Has(file) {
			scratch.Write(file, side.Read(file))
		}
	}
	testkit.Equal(t, "integrity", sqlite(t, scratch, path, "pragma integrity_check"), "ok")
	got := sqlite(t, scratch, path, "select who from t group by who order by min(rowid)")
	testkit.Equal(t, "the writers in "+side.Path(path), strings.Fields(got), writers)
}

func TestNoCommandPutsTheRemotesLogBesideAnEditedDatabase(t *testing.T) {
	for name, command := range map[string]func(*rig){
		"pull":          func(r *rig) { r.pull() },
		"get":           func(r *rig) { r.get("p") },
		"get the log":   func(r *rig) { r.get(database + "-wal") },
		"evict":         func(r *rig) { r.evict("p") },
		"freeing space": func(r *rig) { r.syncWith(session.Options{Deletes: state.FreeingSpace}) },
		"accept root":   func(r *rig) { r.syncWith(session.Options{AcceptRoot: true}) },
	} {
		t.Run(name, func(t *testing.T) {
			r := syncedRig(t, files{"other": "1"})
			insertAndLeaveLog(t, r.remote, "old")
			r.sync()
			insertAndClose(t, r.local, "mine")
			insertAndLeaveLog(t, r.remote, "theirs")

			command(r)
			expectRows(t, r.local, database, "old", "mine")

			r.syncWith(session.Options{})
			expectRows(t, r.remote, database, "old", "mine")
			expectRows(t, r.remote, r.conflictAt(database).Copy, "old", "theirs")
		})
	}
}

func TestALogThatSQLiteDeletedStaysDeleted(t *testing.T) {
	r := syncedRig(t, files{"other": "1"})
	insertAndLeaveLog(t, r.remote, "old")
	r.sync()
	insertAndClose(t, r.local, "mine")

	r.get("p")
	expectAbsent(t, r.local, database+"-wal")

	r.syncWith(session.Options{Deletes: state.FreeingSpace})
	expectAbsent(t, r.remote, database+"-wal")
	expectRows(t, r.remote, database, "old", "mine")
}

func TestAReadersCheckpointYieldsToAWriter(t *testing.T) {
	for _, readerSyncsFirst := range []bool{true, false} {
		t.Run(fmt.Sprint("the reader syncs first: ", readerSyncsFirst), func(t *testing.T) {
			writer := syncedRig(t, files{"other": "1"})
			insertAndLeaveLog(t, writer.local, "first")
			writer.sync()
			reader := writer.secondMachine()

			sqlite(t, reader.local, database, "select count(*) from t")
			insertAndLeaveLog(t, writer.local, "second")
			if readerSyncsFirst {
				reader.sync()
			}
			writer.sync()
			reader.sync()

			for _, r := range []*rig{writer, reader} {
				testkit.Equal(t, "conflicts", r.conflicts(), nil)
				expectRows(t, r.local, database, "first", "second")
				r.expectSettled()
			}
		})
	}
}

func TestAnInterruptedDownloadLeavesTheOldDatabaseWhole(t *testing.T) {
	r := quirkyRig(t, quirky.Quirks{CanMove: true}, files{"other": "1"})
	insertAndClose(t, r.remote, "old")
	r.sync()
	insertAndClose(t, r.remote, "more")
	insertAndLeaveLog(t, r.remote, "last")

	for _, interruptAt := range []string{database, database + "-wal"} {
		ctx, interrupt := context.WithCancel(t.Context())
		r.quirks.BeforeOpen = func(name string) error {
			if name == interruptAt {
				interrupt()
			}
			return ctx.Err()
		}
		_, err := r.Sync(ctx, session.Options{}, plan.Options{})
		testkit.ErrorIs(t, err, context.Canceled)
		expectRows(t, r.local, database, "old")
	}

	r.quirks.BeforeOpen = nil
	r.sync()
	expectRows(t, r.local, database, "old", "more", "last")
}

func TestSharedMemoryIsKnownByItsDatabaseAndNotByItsName(t *testing.T) {
	r := syncedRig(t, nil)
	insertAndClose(t, r.local, "mine")
	ordinary := files{"notes": "plain", "notes-shm": "also plain", "travel": "plan", "travel-journal": "diary"}
	r.local.Fill(ordinary)
	r.local.Write(database+"-shm", "an index")

	r.sync()
	expectAbsent(t, r.remote, database+"-shm")
	expectPresent(t, r.remote, "notes-shm")

	// Two ordinary files are no unit, so each side may edit one.
	r.local.Write("travel", "my plan")
	r.remote.Write("travel-journal", "their diary")
	r.expectSteps(r.sync(), "send travel", "refresh travel-journal")
}

func TestEachVersionOfADatabaseComesBackWholeBesideTheLiveOne(t *testing.T) {
	onEachBackend(t, func(t *testing.T, a, _ *rig) {
		t.Helper()
		insertAndLeaveLog(t, a.local, "first")
		a.sync()
		insertAndLeaveLog(t, a.local, "second") // Only the log changes.
		a.sync()
		insertAndClose(t, a.local, "third")
		a.sync()

		versions := a.trashIDs(database)
		testkit.Equal(t, "versions", len(versions), 2)
		a.restore(database, versions[1])
		a.restore(database, versions[0])
		a.sync()

		expectRows(t, a.local, database+".restored-1", "first")
		expectRows(t, a.local, database+".restored-2", "first", "second")
		expectRows(t, a.local, database, "first", "second", "third")
	})
}

func TestALogThatWasReplacedAfterAnInterruptionIsRestoredWithItsDatabase(t *testing.T) {
	r := syncedRig(t, files{"other": "1"})
	insertAndLeaveLog(t, r.local, "first")
	r.sync()
	insertAndLeaveLog(t, r.local, "second")
	r.sync()

	// A run that is killed just after it has written the manifest leaves that in an earlier batch than the log.
	batches, err := os.ReadDir(r.remote.Path(".hoard/trash"))
	testkit.OK(t, err)
	batch := batches[0].Name()
	manifest := "/" + tree.ManifestOf(database)
	r.remote.Rename(".hoard/trash/"+batch+manifest, ".hoard/trash/2000"+batch[len("2000"):]+manifest)

	r.restore(database, "")
	expectRows(t, r.remote, database+".restored-1", "first")
}

func TestALogThatAnInterruptedRestoreLeftAloneIsNeverSent(t *testing.T) {
	r := syncedRig(t, files{"other": "1"})

	// This is what a kill leaves between the two renames of a restore from the local trash.
	insertAndLeaveLog(t, r.local, "first")
	r.local.Remove(database)
	r.local.Remove(database + "-shm")
	testkit.OK(t, r.Store.SaveUnit(state.UnitRecord{Path: database, RestoringHere: true}))

	r.pull()
	expectAmong(t, r.sync().Notices, database, "restore it again")
	r.expectOnBothSides(files{"other": "1"})
	r.expectSettled()
}

func TestFreeingSpaceNeverTakesALogWithRowsFromTheRemote(t *testing.T) {
	r := syncedRig(t, files{"other": "1"})
	insertAndClose(t, r.local, "old")
	insertAndLeaveLog(t, r.local, "logged")
	r.sync()
	r.local.Remove(database + "-wal")

	r.syncWith(session.Options{Deletes: state.FreeingSpace})

	expectRows(t, r.remote, database, "old", "logged")
}

func TestADatabaseMadeAfterAResolutionWasCutShortReplacesNothing(t *testing.T) {
	loser, winner := twoMachines(t)
	insertAndClose(t, loser.local, "base")
	loser.sync()
	winner.sync()
	insertAndLeaveLog(t, loser.local, "loser")
	insertAndLeaveLog(t, winner.local, "winner")
	loser.sync()
	winner.sync()

	// The kill came after the copy's log had been moved. A program then found no database, made one, and deleted that log.
	stored := winner.conflictAt(database).stored
	stored.Resolution = state.MovingCopy
	testkit.OK(t, winner.Store.SaveConflict(stored))
	for _, path := range []string{database, database + "-wal", stored.Copy + "-wal"} {
		winner.local.Remove(path)
	}
	winner.local.Write(database, "")

	// The first run reports that the path is taken.
	_ = winner.syncError()
	winner.sync()

	conflicts := winner.conflicts()
	testkit.Equal(t, "conflicts", len(conflicts), 2)
	for _, conflict := range conflicts {
		writer := "winner"
		if conflict.Copy == stored.Copy {
			writer = "loser"
		}
		expectRows(t, winner.remote, conflict.Copy, "base", writer)
	}
}
