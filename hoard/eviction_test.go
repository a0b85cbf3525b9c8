package hoard

import (
	"errors"
	"os"
	"testing"

	"hoard/hoard/plan"
	"hoard/hoard/session"
	"hoard/internal/testkit"
	"hoard/internal/testkit/quirky"
	"hoard/sync/state"
)

// These tests show that a file which is not in the folder is never taken for one that the user deleted,
// and that only what is safely on the remote is evicted.

func TestAFailedFetchIsNoDelete(t *testing.T) {
	refuseBad := func(name string) error {
		if name == "bad" {
			return errors.New("refused")
		}
		return nil
	}
	r := quirkyRig(t, quirky.Quirks{BeforeOpen: refuseBad}, files{"bad": "1", "good": "2"})

	r.expectReported(r.syncWith(session.Options{}), "bad", "refused")

	r.local.Expect(files{"good": "2"})
	r.remote.Expect(files{"bad": "1", "good": "2"})
}

func TestADeletedFolderTakesOnlyWhatWasHereAndUnchanged(t *testing.T) {
	r := syncedRig(t, files{"d/seen": "1", "d/edited": "2", "d/unseen": "3", "other": "4"})
	r.evict("d/unseen")
	r.remote.Write("d/edited", "theirs")
	r.local.Remove("d")

	r.sync()

	r.remote.Expect(files{"d/edited": "theirs", "d/unseen": "3", "other": "4"})
	testkit.Equal(t, "remote trash", r.remote.Trashed(), "1")
}

func TestAnEvictionCutShortIsNoDelete(t *testing.T) {
	r := syncedRig(t, files{"unlinked": "1", "still-here": "2", "other": "3"})

	// A run stored its intent to evict both files, and was killed after unlinking the first.
	for _, path := range []string{"unlinked", "still-here"} {
		record, err := r.Store.Record(path)
		testkit.OK(t, err)
		record.State = state.Evicting
		testkit.OK(t, r.Store.SaveRecords(record))
	}
	r.local.Remove("unlinked")
	r.local.Write("still-here", "edited")

	r.expectSteps(r.sync(), "fetch unlinked", "send still-here")
}

func TestUnsentEditsAreNeverEvicted(t *testing.T) {
	r := syncedRig(t, files{"clean": "1", "edited": "2"})
	r.local.Write("edited", "mine")
	r.local.Write("new", "mine too")

	r.expectReported(r.evict("edited"), "edited", "not evicted")
	r.setQuota("0")
	r.pull()

	r.local.Expect(files{"edited": "mine", "new": "mine too"})
	r.remote.Expect(files{"clean": "1", "edited": "2"})
}

func TestAdoptingAFolderDeletesNothing(t *testing.T) {
	t.Parallel()
	adopted := files{"same": "1", "differs": "mine", "only-here": "3"}
	remoteDir := dirHolding(t, files{"same": "1", "differs": "ours", "only-there": "4"})

	r := newRig(t, remoteDir.Top, dirHolding(t, adopted), remoteDir)
	r.local.Expect(adopted)

	r.sync()
	all := files{"same": "1", "differs": "mine", "differs.conflict-*": "ours", "only-here": "3", "only-there": "4"}
	r.expectOnBothSides(all)

	// The first eviction is asked about, and can be declined.
	askedAbout := 0
	decline := func(count int, _ int64) bool {
		askedAbout = count
		return false
	}
	r.setQuota("0")
	r.syncWith(session.Options{ConfirmEviction: decline})
	testkit.Equal(t, "files in the preview of the first eviction", askedAbout, 5)
	r.expectOnBothSides(all)
}

func TestEvictAndDeleteAreDifferentThings(t *testing.T) {
	r := syncedRig(t, files{"evicted": "1", "deleted": "2", "other": "3"})
	r.evict("evicted")
	r.local.Remove("deleted")

	r.expectSteps(r.sync(), "delete-remote deleted")

	r.expectSettled()
	r.local.Expect(files{"other": "3"})
	r.remote.Expect(files{"evicted": "1", "other": "3"})
	testkit.Equal(t, "local trash", r.local.Trashed(), "")
}

func TestModesSurviveEviction(t *testing.T) {
	r := quirkyRig(t, quirky.Quirks{}, files{"script": "1", "secret": "2"})
	testkit.OK(t, os.Chmod(r.local.Path("script"), 0o755))
	testkit.OK(t, os.Chmod(r.local.Path("secret"), 0o600))

	r.evict("script", "secret")
	r.expectSettled()
	r.get("script", "secret")
	r.remote.Write("script", "longer")
	r.sync()

	testkit.Equal(t, "script", r.local.Stat("script").Mode(), 0o755)
	testkit.Equal(t, "secret", r.local.Stat("secret").Mode(), 0o600)
}

func TestAShortListingDeletesNothing(t *testing.T) {
	r := quirkyRig(t, quirky.Quirks{}, files{"hidden": "1", "other": "2"})
	r.quirks.Unlisted = "hidden"
	r.expectSteps(r.syncWith(session.Options{}))

	// Nor is an edit sent over the file that the listing leaves out.
	r.local.Write("hidden", "mine")
	r.remote.Write("hidden", "theirs")
	r.expectSteps(r.syncWith(session.Options{}))
	testkit.Equal(t, "remote", r.remote.Read("hidden"), "theirs")
}

func TestAnUnreachableRemoteChangesNothing(t *testing.T) {
	r := syncedRig(t, files{"a": "1", "b": "2"})
	r.local.Write("a", "mine")
	plugIn := r.unplugRemote()

	testkit.ErrorIs(t, r.syncError(), state.ErrUnreachable)
	r.local.Expect(files{"a": "mine", "b": "2"})

	plan, err := r.Plan(t.Context(), plan.Options{})
	testkit.OK(t, err)
	testkit.Equal(t, "files planned from the stored listing", plan.Summary().Chosen.Files, 2)

	plugIn()
	r.expectSteps(r.sync(), "send a")
}
