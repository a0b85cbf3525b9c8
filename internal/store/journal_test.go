package store

import (
	"fmt"
	"math"
	"testing"

	"github.com/dgraph-io/badger/v4"

	"hoard/internal/testkit"
	"hoard/sync/state"
)

// largeBaseline is too large for one transaction. Its fields have distinct values, so that a mix-up
// shows, and its paths are not valid UTF-8, which file names need not be.
func largeBaseline() state.Baseline {
	version := state.Version{Size: 1, ModTime: -2, ChangeTime: 3, Hash: "h"}
	baseline := state.Baseline{
		Reconciled: 7,
		Listing: state.Listing{
			Folders:  []string{"d"},
			Opaque:   []state.Opaque{{Path: "l", Cause: state.Namesake, Detail: "x"}},
			Spelling: map[string]string{"d": "D"},
		},
		Queue: []state.Queued{
			{ID: 1, Path: "\xff", To: "b", IsFolder: true},
			{ID: 2, Path: "c", Version: version},
		},
		Units: []state.UnitRecord{
			{Signature: 9},
			{Path: "\xff.git", Baseline: state.Digest{3}, Work: state.Digest{4}, Sending: true},
		},
	}

	for i := range 30_000 {
		path := fmt.Sprintf("d/\xff%06d", i)
		baseline.Listing.Files = append(baseline.Listing.Files, state.RemoteFile{
			Path:      path,
			Name:      "N",
			Version:   version,
			Mode:      0o600,
			FirstSeen: 4,
		})
		baseline.Records = append(baseline.Records, state.Record{
			Path:    path,
			State:   state.Evicting,
			Sum:     state.Digest{1},
			Sending: state.Digest{2},
			Local: state.Stamp{
				Size:       5,
				ModTime:    6,
				ChangeTime: 7,
				Identity:   state.Identity{Inode: math.MaxUint64, Born: 8},
			},
			Remote:        version,
			Mode:          0o755,
			RecheckRemote: true,
			MountPoint:    true,
		})
	}

	// These fields are written only if one of them is set.
	baseline.Records[0].WasIgnored = true
	baseline.Records[1].Receiving = state.Digest{5}
	return baseline
}

func TestABaselineLargerThanATransactionSurvivesReopening(t *testing.T) {
	want := largeBaseline()
	s := newStore(t, t.TempDir())
	testkit.OK(t, s.SaveListing(want.Listing))
	testkit.OK(t, s.SaveRecords(want.Records...))
	testkit.OK(t, s.SaveReconciled(want.Reconciled))
	for _, unit := range want.Units {
		testkit.OK(t, s.SaveUnit(unit))
	}
	for _, queued := range want.Queue {
		testkit.OK(t, s.Enqueue(queued))
	}
	testkit.OK(t, s.Close())

	got, err := s.Baseline()

	testkit.OK(t, err)
	expectIdentical(t, "baseline", got, want)
}

func TestSavingAListingAgainWritesOnlyWhatChanged(t *testing.T) {
	listing := largeBaseline().Listing
	s := newStore(t, t.TempDir())
	testkit.OK(t, s.SaveListing(listing))
	before := countTransactions(t, s)

	listing.Files[len(listing.Files)/2].Size++
	testkit.OK(t, s.SaveListing(listing))

	testkit.Equal(t, "transactions to save one changed file", countTransactions(t, s)-before, 1)
}

// countTransactions relies on Badger giving each transaction that writes the next version.
func countTransactions(t *testing.T, s *Store) uint64 {
	t.Helper()
	var latest uint64
	testkit.OK(t, s.withDB(func(db *badger.DB) error {
		latest = db.MaxVersion()
		return nil
	}))
	return latest
}
