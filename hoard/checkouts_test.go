package hoard

import (
	"testing"
	"time"

	"hoard/internal/testkit"
)

// withNewerCheckout returns a hoard of the checkout p, whose repository on the remote has since come to track one more file.
func withNewerCheckout(t *testing.T, added string) *rig {
	t.Helper()
	t.Parallel()
	r := emptyRig(t, remoteWithCheckout(t), "1MB")
	r.workOn("p/main.c")
	r.sync()
	r.remote.Write("p/added", added)
	git(t, r.remote, "add", "added")
	git(t, r.remote, "commit", "-m", "theirs")
	return r
}

func (r *rig) expectWholeCheckout() {
	r.t.Helper()
	testkit.Equal(r.t, "what git takes for deleted", git(r.t, r.local, "ls-files", "--deleted"), "")
}

func TestAReconcileBringsWhatANewerRepositoryTracks(t *testing.T) {
	r := withNewerCheckout(t, "small")
	r.reconcile()
	expectCommits(t, r.local, 2)
	r.expectWholeCheckout()
}

func TestAReconcileEvictsARepositoryWhoseNewFilesDoNotFit(t *testing.T) {
	r := withNewerCheckout(t, filler(2_000_000))
	r.expectReported(r.reconcile(), "p/.git", "do not fit")
	expectAbsent(t, r.local, "p/.git", "p/added")
	expectPresent(t, r.local, "p/main.c")
}

func TestTheirRepositoryTakesThePlaceOfMineOnlyWithItsTrackedFiles(t *testing.T) {
	r := withNewerCheckout(t, "small")
	git(t, r.local, "commit", "--allow-empty", "-m", "mine")
	r.reconcile()
	expectAbsent(t, r.local, "p/added")

	plugIn := r.unplugRemote()
	_, err := r.ResolveConflict(t.Context(), "p/.git", KeepTheirs, false)
	testkit.Mentions(t, err, "nothing was changed", "tracks files")
	plugIn()

	r.resolveConflict("p/.git", KeepTheirs)
	testkit.Equal(t, "the last commit", git(t, r.local, "log", "-1", "--format=%s"), "theirs")
	r.expectWholeCheckout()
}

func TestAnExcludeFollowsARenameOnTheRemote(t *testing.T) {
	t.Parallel()
	r := emptyRig(t, dirHolding(t, files{"films/a.mkv": "long", "films/b.mkv": "longer", "note": "1"}), "1MB")
	testkit.OK(t, r.Exclude(t.Context(), []string{"films"}))
	r.sync()
	r.remote.Rename("films", "[old] films")
	r.sync()
	r.local.Expect(files{"note": "1"})
}

func TestALookAtARepositoryDoesNotHideWhatTheNewerOneTracks(t *testing.T) {
	r := withNewerCheckout(t, "small")
	r.local.SetTime("p/main.c", time.Now().Add(-time.Hour))
	git(t, r.local, "status")
	r.status()

	r.get("p/.git")
	expectCommits(t, r.local, 2)
	r.expectWholeCheckout()
}
