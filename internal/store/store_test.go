package store

import (
	"errors"
	"fmt"
	"math"
	"os"
	"reflect"
	"slices"
	"sync"
	"testing"

	"github.com/dgraph-io/badger/v4"

	"hoard/internal/history"
	"hoard/internal/testkit"
	hsync "hoard/sync"
)

func open(t *testing.T, dir string) *Store {
	t.Helper()
	s := New(dir)
	t.Cleanup(func() { testkit.OK(t, s.Close()) })
	return s
}

func TestABaselineLargerThanATransactionSurvivesReopening(t *testing.T) {
	version := hsync.Version{Size: 1, ModTime: -2, ChangeTime: 3, Hash: "h"}
	want := hsync.Baseline{Reconciled: 7, Listing: hsync.Listing{Folders: []string{"d"}, Opaque: []hsync.Opaque{{Path: "l", Cause: hsync.Twin, Detail: "x"}}, Spelling: map[string]string{"d": "D"}}}
	for i := range 30_000 {
		path := fmt.Sprintf("d/\xff%06d", i)
		want.Listing.Files = append(want.Listing.Files, hsync.RemoteFile{Path: path, Name: "N", Version: version, Mode: 0o600, FirstSeen: 4})
		want.Records = append(want.Records, hsync.Record{Path: path, State: hsync.Evicting, Sum: hsync.Digest{1}, Sending: hsync.Digest{2}, Remote: version, Mode: 0o755,
			Local: hsync.Stamp{Size: 5, ModTime: 6, ChangeTime: 7, Identity: hsync.Identity{Inode: math.MaxUint64, Born: 8}}, RecheckRemote: true, MountPoint: true})
	}
	want.Queue = []hsync.Queued{{ID: 1, Path: "\xff", To: "b", IsFolder: true}, {ID: 2, Path: "c", Version: version}}
	s := open(t, t.TempDir())
	testkit.OK(t, errors.Join(s.SaveListing(want.Listing), s.SaveRecords(want.Records...), s.SaveReconciled(7), s.Enqueue(want.Queue[0]), s.Enqueue(want.Queue[1]), s.Close()))
	got, err := s.Baseline()
	testkit.OK(t, err)
	testkit.Equal(t, "the same", reflect.DeepEqual(got, want), true)

	transactions := func() (latest uint64) {
		testkit.OK(t, s.with(func(db *badger.DB) error { latest = db.MaxVersion(); return nil }))
		return latest
	}
	before := transactions()
	want.Listing.Files[15_000].Size++
	testkit.OK(t, s.SaveListing(want.Listing))
	testkit.Equal(t, "transactions to save one changed file", transactions()-before, 1)
}

func TestTwoHoldersTakeTurns(t *testing.T) {
	dir := t.TempDir()
	var both sync.WaitGroup
	for _, name := range []string{"a", "b"} {
		s := open(t, dir)
		both.Go(func() {
			for i := range 300 {
				if err := s.SaveRecords(hsync.Record{Path: fmt.Sprint(name, i)}); err != nil {
					t.Error(err)
				}
			}
		})
	}
	both.Wait()
	baseline, err := open(t, dir).Baseline()
	testkit.OK(t, err)
	testkit.Equal(t, "records", len(baseline.Records), 600)
}

func TestAnEmptyLogLeftByACrashDoesNotBlockOpening(t *testing.T) {
	dir := testkit.NewDir(t)
	s := open(t, dir.Top)
	testkit.OK(t, errors.Join(s.SaveRecords(hsync.Record{Path: "a", State: hsync.Present}), s.Close()))
	dir.Write("db/00009.mem", "")
	record, err := s.Record("a")
	testkit.OK(t, err)
	testkit.Equal(t, "state", record.State, hsync.Present)
}

func TestShortRunsDoNotPileUpTables(t *testing.T) {
	s := open(t, t.TempDir())
	for i := range 40 {
		testkit.OK(t, errors.Join(s.SaveRecords(hsync.Record{Path: fmt.Sprint(i)}), s.Close()))
	}
	if tables := smallTables(s.path("db")); tables > 12 {
		t.Fatalf("%d tables", tables)
	}
}

func all(t *testing.T, s *Store) (events []history.Event) {
	t.Helper()
	testkit.OK(t, s.Events(0, math.MaxInt64, func(batch []history.Event) error {
		events = append(events, batch...)
		return nil
	}))
	return events
}

func TestHistoryKeepsOrderAndTrueRepeatsButNotSecondImports(t *testing.T) {
	s := open(t, t.TempDir())
	var events []history.Event
	for i := range 120_000 {
		events = append(events, history.Event{Time: int64(i/6) * 3e9, Path: fmt.Sprint(i % 3)})
	}
	for _, c := range []struct{ from, to, added int }{{60_000, 120_000, 60_000}, {0, 90_000, 60_000}, {0, 120_000, 0}} {
		added, err := s.AddEvents(events[c.from:c.to])
		testkit.OK(t, err)
		testkit.Equal(t, "added", added, c.added)
	}
	testkit.Equal(t, "the same", slices.Equal(all(t, s), events), true)
}

func TestAnEarlierEventOutdatesTheModel(t *testing.T) {
	s := open(t, t.TempDir())
	add := func(when int64) string {
		_, addErr := s.AddEvents([]history.Event{{Time: when, Path: "a"}})
		model, _, err := s.Model()
		testkit.OK(t, errors.Join(addErr, err))
		return string(model)
	}
	add(10)
	testkit.OK(t, errors.Join(s.SaveModel([]byte("model"), 11, 1), s.SaveModel([]byte("from an older history"), 11, 0)))
	testkit.Equal(t, "after a later event", add(11), "model")
	testkit.Equal(t, "after an earlier one", add(9), "")
}

func TestTheSpoolStepsOverATornFrame(t *testing.T) {
	s := open(t, t.TempDir())
	spool := func(path string) int64 {
		size, err := s.Spool([]history.Event{{Time: 1, Path: path}})
		testkit.OK(t, err)
		return size
	}
	spool("before")
	testkit.OK(t, os.Truncate(s.path("spool"), spool("torn")-3))
	spool("after")
	var got []history.Event
	for range 2 {
		testkit.OK(t, s.Drain(func(events []history.Event) error {
			got = append(got, events...)
			return nil
		}))
	}
	testkit.Equal(t, "drained", len(got) == 2 && got[0].Path+got[1].Path == "beforeafter", true)
}
