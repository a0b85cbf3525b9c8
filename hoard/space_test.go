package hoard

import (
	"os"
	"sync"
	"testing"

	"hoard/hoard/plan"
	"hoard/hoard/session"
	"hoard/internal/testkit"
	"hoard/internal/testkit/quirky"
	"hoard/sync/state"
)

// pullWithUnmeasurableDisk pulls while the folder cannot be found by its name. The folder is moved once
// the run has it open, so the run can still evict from it but cannot ask for the size of its disk.
func (r *rig) pullWithUnmeasurableDisk() error {
	r.t.Helper()
	moved := r.local.Top + "-moved"
	moveFolder := sync.OnceValue(func() error { return os.Rename(r.local.Top, moved) })

	// The first file that a run opens on the remote is the marker, after it has checked the folder.
	r.quirks.BeforeOpen = func(string) error { return moveFolder() }
	_, err := r.Pull(r.t.Context(), session.Options{}, plan.Options{})

	testkit.OK(r.t, os.Rename(moved, r.local.Top))
	return err
}

func TestAPercentageOfADiskThatCannotBeMeasuredEvictsNothing(t *testing.T) {
	content := files{"a": "1", "b": "2"}
	r := quirkyRig(t, quirky.Quirks{}, content)
	r.setQuota("50%")

	err := r.pullWithUnmeasurableDisk()

	r.local.Expect(content)
	testkit.Mentions(t, err, "50%", "size is unknown", "20GB")
}

func TestAQuotaInBytesNeedsNoMeasureOfTheDisk(t *testing.T) {
	content := files{"a": "1", "b": "2"}
	r := quirkyRig(t, quirky.Quirks{}, content)

	testkit.OK(t, r.pullWithUnmeasurableDisk())

	r.local.Expect(content)
}

func TestFetchingStopsAtTheFreeSpaceFloor(t *testing.T) {
	const editSize = 2 << 20
	r := syncedRig(t, files{"a": "1"})
	r.remote.Write("b", "2")
	r.local.Write("a", string(make([]byte, editSize)))
	r.Settings.MinFree = new(unreachableFloor)

	testkit.ErrorIs(t, r.syncError(), state.ErrNoSpace)

	expectAbsent(t, r.local, "b")
	testkit.Equal(t, "bytes of the edit sent all the same", len(r.remote.Read("a")), editSize)
}

func TestARefreshThatDoesNotFitStopsNothingElse(t *testing.T) {
	r := syncedRig(t, files{"grown": "1", "other": "2"})
	r.remote.Write("grown", "larger")
	r.Settings.MinFree = new(unreachableFloor)

	// The other file is still evicted.
	_, err := r.Sync(t.Context(), session.Options{}, plan.Options{Quota: parseQuota(t, "0")})
	testkit.OK(t, err)
	r.local.Expect(files{"grown": "1"})

	// Deleting the file to free space ends the problem.
	r.local.Remove("grown")
	account, err := r.Reconcile(t.Context(), session.Options{Deletes: state.FreeingSpace})
	testkit.OK(t, err)
	if account.NeedsPerson() {
		t.Fatalf("the run still needs a person: %+v", account)
	}
}
