package hoard

import (
	"errors"
	"maps"
	"os"
	"testing"
	"time"

	"hoard/internal/testkit"
	"hoard/internal/testkit/quirky"
	"hoard/profiles"
	hsync "hoard/sync"
)

// Tests named S<n> are the scenarios that docs/promises.md lists.

func TestS1AFailedFetchIsNoDelete(t *testing.T) {
	r := quirkily(t, quirky.Quirks{BeforeOpen: func(name string) error {
		if name == "bad" {
			return errors.New("refused")
		}
		return nil
	}}, files{"bad": "1", "good": "2"})
	r.complained(r.try(RunOptions{}), "bad", "refused")
	r.near.Expect(files{"good": "2"})
	r.far.Expect(files{"bad": "1", "good": "2"})
}

func TestS2ADeletedFolderTakesOnlyWhatWasHereAndUnchanged(t *testing.T) {
	r := hoarded(t, files{"d/seen": "1", "d/edited": "2", "d/unseen": "3", "other": "4"})
	r.evict("d/unseen")
	r.far.Write("d/edited", "theirs")
	r.near.Remove("d")
	r.sync()
	r.far.Expect(files{"d/edited": "theirs", "d/unseen": "3", "other": "4"})
	testkit.Equal(t, "remote trash", r.far.Trashed(), "1")
}

func TestS3AnEvictionCutShortIsNoDelete(t *testing.T) {
	r := hoarded(t, files{"unlinked": "1", "still-here": "2", "other": "3"})
	for _, path := range []string{"unlinked", "still-here"} {
		record, err := r.store.Record(path)
		record.State = hsync.Evicting
		testkit.OK(t, errors.Join(err, r.store.SaveRecords(record)))
	}
	r.near.Remove("unlinked")
	r.near.Write("still-here", "edited")
	r.did(r.sync(), "fetch unlinked", "send still-here")
}

func TestS4UnsentEditsAreNeverEvicted(t *testing.T) {
	r := hoarded(t, files{"clean": "1", "edited": "2"})
	r.near.Write("edited", "mine")
	r.near.Write("new", "mine too")
	r.complained(r.evict("edited"), "edited", "not evicted")
	r.setQuota("0")
	_, err := r.Pull(t.Context(), RunOptions{}, PlanOptions{})
	testkit.OK(t, err)
	r.near.Expect(files{"edited": "mine", "new": "mine too"})
	r.far.Expect(files{"clean": "1", "edited": "2"})
}

func TestS5AdoptionDeletesNothing(t *testing.T) {
	t.Parallel()
	near, far := testkit.NewDir(t), testkit.NewDir(t)
	near.Fill(files{"same": "1", "differs": "mine", "only-here": "3"})
	far.Fill(files{"same": "1", "differs": "ours", "only-there": "4"})
	r := device(t, far.Top, near, far)
	near.Expect(files{"same": "1", "differs": "mine", "only-here": "3"})
	r.sync()
	all := files{"same": "1", "differs": "mine", "differs.conflict-*": "ours", "only-here": "3", "only-there": "4"}
	r.both(all)

	r.setQuota("0")
	asked := 0
	r.try(RunOptions{ConfirmEviction: func(files int, _ int64) bool { asked = files; return false }})
	testkit.Equal(t, "files in the preview of the first eviction", asked, 5)
	r.both(all)
}

func TestS6ARenamedFolderTakesItsUnhoardedChildren(t *testing.T) {
	r := hoarded(t, files{"old/here": "1", "old/deep/away": "2", "old/edited": "3"})
	r.evict("old/deep")
	before := r.far.Stat("old/here")
	r.near.Rename("old", "new/place")
	r.near.Write("new/place/edited", "33")
	_, err := r.Reconcile(t.Context(), RunOptions{})
	testkit.OK(t, err)
	r.far.Expect(files{"new/place/here": "1", "new/place/deep/away": "2", "new/place/edited": "33"})
	testkit.Equal(t, "moved on the server", os.SameFile(before, r.far.Stat("new/place/here")), true)
	testkit.Equal(t, "old folder left", r.far.Has("old"), false)
}

func TestFilesMovedOneByOneLeaveTheirUnhoardedSiblings(t *testing.T) {
	r := hoarded(t, files{"old/here": "1", "old/away": "2"})
	r.evict("old/away")
	r.near.Rename("old/here", "new/here")
	r.near.Remove("old")
	r.sync()
	r.far.Expect(files{"new/here": "1", "old/away": "2"})
}

func TestS7EvictAndDeleteAreDifferentThings(t *testing.T) {
	r := hoarded(t, files{"evicted": "1", "deleted": "2", "other": "3"})
	r.evict("evicted")
	r.near.Remove("deleted")
	r.did(r.sync(), "delete-remote deleted")
	r.settled()
	r.near.Expect(files{"other": "3"})
	r.far.Expect(files{"evicted": "1", "other": "3"})
	testkit.Equal(t, "local trash", r.near.Trashed(), "")
}

func TestS8AMissingRootStopsTheRun(t *testing.T) {
	r := hoarded(t, files{"a": "1", "b": "2"})
	r.near.Remove("a")
	r.near.Remove("b")
	r.guarded("empty", "--allow-deletes", "--freeing-space")
	r.near.Remove(".hoard")
	r.guarded("marker", "--accept-root")
	r.near.Remove("")
	r.guarded("missing")
	r.try(RunOptions{AcceptRoot: true})
	r.both(files{"a": "1", "b": "2"})
}

func TestS8AnEmptyOrSwappedRemoteStopsTheRun(t *testing.T) {
	r := hoarded(t, files{"a": "1", "b": "2"})
	r.far.Remove("a")
	r.far.Remove("b")
	r.guarded("remote is empty", "--accept-root")
	r.far.Fill(files{"c": "3"})
	r.far.Write(".hoard/marker", "another")
	r.guarded("swapped")
	r.far.Remove(".hoard")
	r.guarded("no .hoard/marker")
	r.try(RunOptions{AcceptRoot: true})
	r.both(files{"a": "1", "b": "2", "c": "3"})
	r.settled()
}

func TestS9OldStateWithAFreshFolderDeletesNothing(t *testing.T) {
	r := hoarded(t, files{"a": "1", "b": "2"})
	other := r.another()
	r.near.Remove("a")
	r.near.Write(".hoard/marker", other.near.Read(".hoard/marker"))
	r.guarded("swapped")

	r.near.Remove("")
	testkit.OK(t, r.Close())
	again, _, err := r.home.Init(t.Context(), InitOptions{Remote: r.spec, Folder: r.near.Top, Quota: quota(t, "1MB")})
	testkit.OK(t, err)
	testkit.OK(t, again.Close())
	r.did(r.sync(), "fetch a", "fetch b")
}

func TestLostStateCostsOnlyHistory(t *testing.T) {
	r := hoarded(t, files{"same": "1", "deleted-here": "2", "deleted-there": "3", "edited": "4"})
	r.loseState()
	r.near.Remove("deleted-here")
	r.far.Remove("deleted-there")
	r.near.Write("edited", "mine")
	r.sync()
	r.both(files{"same": "1", "deleted-here": "2", "deleted-there": "3", "edited": "mine", "edited.conflict-*": "4"})
}

func TestS10ARemoteRestoredFromBackupIsGuarded(t *testing.T) {
	content := many("d", 30)
	r := hoarded(t, content)
	for path := range content {
		r.far.Write(path, "stale")
		r.far.SetTime(path, time.Date(2019, 1, 1, 0, 0, 0, 0, time.UTC))
	}
	r.guarded("30 of 30", "older versions")
	r.try(RunOptions{Deletes: hsync.AllowDeletes})
	trashed, _, err := r.Trash(t.Context(), LocalSide)
	testkit.OK(t, err)
	testkit.Equal(t, "versions in the local trash", len(trashed), 30)
}

func TestMassDeletesAreGuardedAtTheStatedLimits(t *testing.T) {
	for _, c := range []struct {
		name         string
		gone, others int
		stops        bool
	}{{"twenty", 20, 1, false}, {"over a quarter", 21, 62, true}, {"just a quarter", 21, 63, false}, {"over a thousand", 1001, 3100, true}} {
		t.Run(c.name, func(t *testing.T) {
			content := many("gone", c.gone)
			maps.Copy(content, many("kept", c.others))
			r := hoarded(t, content)
			if r.near.Remove("gone"); c.stops {
				r.guarded("deleted here", "--allow-deletes")
				r.try(RunOptions{Deletes: hsync.FreeingSpace})
				r.far.Expect(content)
			} else {
				r.sync()
				r.far.Expect(many("kept", c.others))
			}
		})
	}
}

func TestS11AShortListingDeletesNothing(t *testing.T) {
	r := quirkily(t, quirky.Quirks{}, files{"hidden": "1", "other": "2"})
	r.quirks.Unlisted = "hidden"
	r.did(r.try(RunOptions{}))
	r.near.Write("hidden", "mine")
	r.far.Write("hidden", "theirs")
	r.did(r.try(RunOptions{}))
	testkit.Equal(t, "remote", r.far.Read("hidden"), "theirs")
}

func TestS12AnUnreachableRemoteChangesNothing(t *testing.T) {
	r := hoarded(t, files{"a": "1", "b": "2"})
	r.near.Write("a", "mine")
	testkit.OK(t, os.Rename(r.far.Top, r.far.Top+"-away"))
	_, err := r.Sync(t.Context(), RunOptions{}, PlanOptions{})
	testkit.Equal(t, "unreachable", errors.Is(err, hsync.ErrUnreachable), true)
	r.near.Expect(files{"a": "mine", "b": "2"})
	plan, err := r.Plan(t.Context(), PlanOptions{})
	testkit.OK(t, err)
	testkit.Equal(t, "files planned from the stored listing", plan.Summary().Chosen.Files, 2)
	testkit.OK(t, os.Rename(r.far.Top+"-away", r.far.Top))
	r.did(r.sync(), "send a")
}

func TestS36ModesSurviveEviction(t *testing.T) {
	r := quirkily(t, quirky.Quirks{}, files{"script": "1", "secret": "2"})
	testkit.OK(t, errors.Join(os.Chmod(r.near.Path("script"), 0o755), os.Chmod(r.near.Path("secret"), 0o600)))
	r.evict("script", "secret")
	r.settled()
	r.get("script", "secret")
	r.far.Write("script", "longer")
	r.sync()
	testkit.Equal(t, "script", r.near.Stat("script").Mode(), 0o755)
	testkit.Equal(t, "secret", r.near.Stat("secret").Mode(), 0o600)
}

func TestS38ARenameDoesNotTripTheGuard(t *testing.T) {
	r := hoarded(t, many("old", 40))
	other := r.another()
	r.near.Rename("old", "new")
	r.did(r.sync(), "rename-remote-folder old")
	account := other.sync()
	testkit.Equal(t, "renames followed", account.Renamed, 40)
	testkit.Equal(t, "files fetched again", account.Received.Files, 0)
	testkit.Equal(t, "old folder left", other.near.Has("old"), false)
}

func TestS38EmptyFilesAreNoEvidenceOfARename(t *testing.T) {
	r := hoarded(t, files{"empty": "", "other": "1"})
	r.near.Write("unrelated", "")
	r.near.Remove("empty")
	r.did(r.sync(), "delete-remote empty", "send unrelated")
}

func TestS40FetchingStopsAtTheFreeSpaceFloor(t *testing.T) {
	r := hoarded(t, files{"a": "1"})
	r.far.Write("b", "2")
	r.near.Write("a", string(make([]byte, 2<<20)))
	r.Settings.MinFree = new(profiles.Size(1 << 60))
	_, err := r.Sync(t.Context(), RunOptions{}, PlanOptions{})
	testkit.Equal(t, "out of space", errors.Is(err, hsync.ErrNoSpace), true)
	testkit.Equal(t, "fetched", r.near.Has("b"), false)
	testkit.Equal(t, "bytes of the edit sent all the same", len(r.far.Read("a")), 2<<20)
}

func TestAReadOnlyRemoteCanBeHoarded(t *testing.T) {
	r := quirkily(t, quirky.Quirks{ReadOnly: true}, files{"a": "1", "b": "2"})
	r.settled()
	r.did(r.evict("b"), "evict b")
	r.near.Write("a", "mine")
	r.complained(r.try(RunOptions{}), "a", "Forbidden")
	r.near.Expect(files{"a": "mine"})
}

func TestPullNeverWritesToTheRemote(t *testing.T) {
	t.Parallel()
	far := testkit.NewDir(t)
	content := files{"edited": "1", "deleted": "2", "dir/renamed": "3", "both": "4"}
	far.Fill(content)
	r := device(t, far.Top, testkit.NewDir(t), far)
	pull := func() *Account {
		account, err := r.Pull(t.Context(), RunOptions{}, PlanOptions{})
		testkit.OK(t, err)
		return account
	}
	pull()
	r.near.Write("edited", "mine")
	r.near.Write("both", "mine")
	r.near.Remove("deleted")
	r.near.Rename("dir", "moved")
	content["both"] = "theirs"
	far.Write("both", "theirs")
	r.did(pull())
	far.Expect(content)
	testkit.Equal(t, "anything made on the remote", far.Has(".hoard"), false)
}

func TestADryRunChangesNothingAndTellsTheTruth(t *testing.T) {
	r := hoarded(t, files{"edited": "1", "deleted": "2", "gone": "3", "kept": "4"})
	r.near.Write("edited", "mine")
	r.near.Remove("deleted")
	r.far.Remove("gone")
	r.far.Write("new", "5")
	near, far := r.near.Files(), r.far.Files()
	promised := steps(r.try(RunOptions{DryRun: true}))
	r.near.Expect(near)
	r.far.Expect(far)
	testkit.Equal(t, "what was then done", steps(r.sync()), promised)
}
