package hoard

import (
	"slices"
	"testing"

	"hoard/hoard/session"
	"hoard/internal/testkit"
)

// These tests show that a version which was replaced or deleted can be had back.

// trashIDs returns the batches that hold a version of a path, newest first.
func (r *rig) trashIDs(path string) []string {
	r.t.Helper()
	entries, _, err := r.Trash(r.t.Context(), LocalSide|RemoteSide)
	testkit.OK(r.t, err)
	var ids []string
	for _, entry := range entries {
		if entry.IsOf(path) {
			ids = append(ids, entry.Batch)
		}
	}
	return slices.Compact(ids)
}

func (r *rig) restore(path, id string) {
	r.t.Helper()
	_, err := r.Restore(r.t.Context(), LocalSide|RemoteSide, []string{path}, id, false)
	testkit.OK(r.t, err)
}

func TestEveryVersionThatAnUploadReplacedCanBeRestored(t *testing.T) {
	onEachBackend(t, func(t *testing.T, a, _ *rig) {
		t.Helper()
		for _, content := range []string{"one", "two two", "three three"} {
			a.local.Write("notes.txt", content)
			a.sync()
		}

		ids := a.trashIDs("notes.txt")
		testkit.Equal(t, "versions", len(ids), 2)
		a.restore("notes.txt", ids[1])
		a.restore("notes.txt", "")
		a.sync()
		a.local.Expect(files{"notes.txt": "three three", "notes.restored-1.txt": "one", "notes.restored-2.txt": "two two"})
	})
}

func TestARestoreNeverTakesANameThatTheOtherSideHas(t *testing.T) {
	r := syncedRig(t, files{"evicted": "old", "unsent": "old"})
	r.remote.Write("evicted", "current")
	r.local.Remove("unsent")
	r.sync()
	r.evict("evicted")
	r.local.Write("unsent", "current")

	r.restore("evicted", "")
	r.restore("unsent", "")
	r.sync()
	r.remote.Expect(files{"evicted": "current", "evicted.restored-1": "old", "unsent": "current", "unsent.restored-1": "old"})
}

func TestAFolderComesBackAsItWasAtOneMoment(t *testing.T) {
	history := func(t *testing.T) *rig {
		t.Helper()
		r := syncedRig(t, files{"d/early": "1", "d/edited": "first", "d/kept": "3", "other": "4"})
		r.local.Remove("d/early")
		r.sync()
		r.local.Write("d/edited", "second")
		r.sync()
		r.local.Remove("d")
		r.sync()
		return r
	}

	t.Run("before it was deleted", func(t *testing.T) {
		r := history(t)
		r.restore("d", "")
		r.remote.Expect(files{"d/edited": "second", "d/kept": "3", "other": "4"})
	})
	t.Run("before an earlier batch", func(t *testing.T) {
		r := history(t)
		r.restore("d", r.trashIDs("d/early")[0])
		r.remote.Expect(files{"d/early": "1", "d/edited": "first", "d/kept": "3", "other": "4"})
	})
}

func TestAFolderDeletedElsewhereComesBackWithWhatWasNotHoardedHere(t *testing.T) {
	a := syncedRig(t, files{"d/one": "1", "d/two": "2", "other": "3"})
	b := a.secondMachine()
	b.evict("d/two")
	a.local.Remove("d")
	a.sync()
	b.sync()

	b.restore("d", "")
	b.sync()
	b.remote.Expect(files{"d/one": "1", "d/two": "2", "other": "3"})
}

func TestAUnitThatCannotBePutTogetherIsRefusedAndTheRestComesBack(t *testing.T) {
	r := syncedRig(t, files{"d/Talk.key/a": "old", "d/Talk.key/b": "old", "d/plain": "1"})
	r.local.Write("d/Talk.key/a", "newer")
	r.local.Remove("d/plain")
	r.sync()
	r.remote.Write("d/Talk.key/b", "changed behind hoard's back")

	_, err := r.Restore(t.Context(), RemoteSide, []string{"d"}, "", false)

	testkit.Mentions(t, err, "d/Talk.key/b", "has been changed")
	r.remote.Expect(files{"d/Talk.key/a": "newer", "d/Talk.key/b": "changed behind hoard's back", "d/plain": "1"})
}

func TestGetBringsAChangedFileUpToDateAndLeavesAnEditAlone(t *testing.T) {
	r := syncedRig(t, files{"stale": "old", "both": "old", "gone": "old"})
	r.remote.Fill(files{"stale": "current", "both": "theirs"})
	r.remote.Remove("gone")
	r.local.Write("both", "mine")

	account, err := r.Get(t.Context(), session.Options{}, []string{"stale", "both", "gone"})

	testkit.OK(t, err)
	r.local.Expect(files{"stale": "current", "both": "mine", "gone": "old"})
	r.expectReported(account, "both", "both here and on the remote")
	r.expectReported(account, "gone", "no longer on the remote")
}
