package observe

import (
	"crypto/sha256"
	"strings"
	"testing"
	"time"

	"hoard/internal/store"
	"hoard/internal/testkit"
	"hoard/internal/tree"
	"hoard/sync/local"
	"hoard/sync/remote"
	"hoard/sync/remote/driver"
	"hoard/sync/report"
	"hoard/sync/state"
)

type files = testkit.Files

const origin = "this laptop"

// observed returns the snapshot of two folders on disk. prepare fills the store, and may be nil.
func observed(t *testing.T, here, there files, prepare func(*store.Store) error) *state.Snapshot {
	t.Helper()
	localDir, remoteDir := testkit.NewDir(t), testkit.NewDir(t)
	localDir.Fill(here)
	remoteDir.Fill(there)
	folder, err := local.Open(localDir.Top)
	testkit.OK(t, err)
	defer folder.Close()
	connection, err := remote.Open(t.Context(), remoteDir.Top, driver.Options{})
	testkit.OK(t, err)
	defer connection.Close()
	stored := store.New(t.TempDir())
	defer stored.Close()
	if prepare != nil {
		testkit.OK(t, prepare(stored))
	}

	observer := New(Setup{
		Local: folder, Remote: connection, Baseline: stored, Reporter: &report.Collector{}, Now: time.Now, Origin: origin,
		Ignore: func(path string, _ bool) bool { return strings.HasSuffix(path, ".tmp") },
	})
	v, _, err := observer.ReadBothSides(t.Context(), Scope{})
	testkit.OK(t, err)
	testkit.OK(t, observer.Complete(t.Context(), v))
	testkit.OK(t, observer.IdentifyForReconcile(t.Context(), v, nil))
	localDir.Expect(here)
	return v
}

func TestContentIsReadWhereSizesLeaveADoubt(t *testing.T) {
	v := observed(t, files{"same": "one", "different": "one"}, files{"same": "one", "different": "two"}, nil)
	testkit.Equal(t, "the same content agrees", v.ItemAt("same").SidesAgree(), true)
	testkit.Equal(t, "other content agrees", v.ItemAt("different").SidesAgree(), false)
	testkit.Equal(t, "the digest", v.ItemAt("same").LocalSum, sha256.Sum256([]byte("one")))
}

func TestIgnoredNamesAndSharedMemoryAreOnNeitherSide(t *testing.T) {
	both := files{"a.tmp": "1", "notes.db": "rows", "notes.db-wal": "log", "notes.db-shm": "index", "ordinary-shm": "text"}
	v := observed(t, both, both, nil)
	want := []string{"notes.db", "notes.db-wal", "ordinary-shm"}
	testkit.Equal(t, "the remote's files", state.PathsOf(v.Listing.Files), want)
	testkit.Equal(t, "the items", len(v.Items), len(want))
}

func TestAJournalMakesADatabaseOnlyOfWhatMayBeOne(t *testing.T) {
	here := files{"travel": "plans", "travel-journal": "diary", "a.db": "encrypted", "a.db-journal": "pages"}
	v := observed(t, here, files{}, nil)
	testkit.Equal(t, "the diary is in a unit", v.InUnit("travel-journal"), false)
	testkit.Equal(t, "the journal is", v.InUnit("a.db-journal"), true)
}

func TestARemoteNameTakesTheSpellingThatIsUsedHere(t *testing.T) {
	const composed, decomposed = "caf\u00e9", "cafe\u0301"
	v := observed(t, files{composed: "1"}, files{decomposed: "1"}, nil)
	testkit.Equal(t, "the remote's name for it", v.ItemAt(composed).Remote.RemoteName(), decomposed)

	v = observed(t, files{composed: "1"}, files{composed: "1", decomposed: "2"}, nil)
	testkit.Equal(t, "a namesake is frozen", v.Frozen.Covers(decomposed), true)
}

func TestTheSnapshotShowsQueuedStepsAsDone(t *testing.T) {
	v := observed(t, files{}, files{"d/a": "1"}, func(stored *store.Store) error {
		return stored.Enqueue(state.Queued{Path: "d", To: "e", IsFolder: true})
	})
	testkit.Equal(t, "as it will be", state.PathsOf(v.Listing.Files), []string{"e/a"})
	testkit.Equal(t, "as it is", state.PathsOf(v.Unchanged.Files), []string{"d/a"})
}

func TestWhoseACordonIs(t *testing.T) {
	sending := state.UnitRecord{Path: "Talk.key", Sending: true}
	for name, c := range map[string]struct {
		madeBy                string
		prepare               func(*store.Store) error
		isFrozen, isAbandoned bool
	}{
		"another machine's":                         {madeBy: "the desktop", isFrozen: true},
		"this one's, from before it lost its state": {madeBy: origin, isFrozen: true, isAbandoned: true},
		"this one's, of a unit that is no longer here": {
			madeBy: origin, prepare: func(s *store.Store) error { return s.SaveUnit(sending) }, isAbandoned: true,
		},
		"that of a machine with the same name": {
			madeBy: origin, prepare: func(s *store.Store) error { return s.SaveReconciled(1) }, isFrozen: true,
		},
	} {
		cordon := state.Cordon{Signature: 7, Name: "Talk.key", Change: "X"}
		v := observed(t, files{}, files{"Talk.key/a": "1", tree.CordonOf("Talk.key"): cordon.Text(c.madeBy)}, c.prepare)
		testkit.Equal(t, name+": frozen", v.Frozen.Covers("Talk.key"), c.isFrozen)
		testkit.Equal(t, name+": to be undone", v.HasChangesToUndo(), c.isAbandoned)
	}
}
