package mount

import (
	"context"
	"errors"
	"maps"
	"os"
	"slices"
	"sync"
	"testing"

	"hoard/hoard/plan"
	"hoard/hoard/session"
	"hoard/internal/access"
	"hoard/internal/testkit"
	"hoard/sync/report"
	"hoard/sync/state"
)

// midTransfer does something once, when a run's first bytes have moved.
type midTransfer struct {
	report.Tally
	do func()
}

func (m *midTransfer) Transferred(int64) {
	m.do()
}

func during(do func()) session.Options {
	return session.Options{Progress: &midTransfer{do: sync.OnceFunc(do)}}
}

// stepWatcher does something each time that a run has taken a step.
type stepWatcher struct {
	report.Tally
	do func()
}

func (s *stepWatcher) Done(state.Action) {
	s.do()
}

func afterFirstStep(do func()) session.Options {
	return session.Options{Progress: &stepWatcher{do: sync.OnceFunc(do)}}
}

// rename may be called from any goroutine.
func (r *rig) rename(from, to string) {
	if err := os.Rename(r.point.Path(from), r.point.Path(to)); err != nil {
		r.t.Error(err)
	}
}

func TestAPullDoesNotUndoWhatIsDoneInTheMountMeanwhile(t *testing.T) {
	r := newRig(t, "1MB", testkit.Files{"x": "was x", "y": "was y", "dir/a": "a"})
	r.mountOnline()

	_, err := r.hoard.Pull(t.Context(), during(func() {
		r.rename("x", "spare")
		r.rename("y", "x")
		r.rename("spare", "y")
		r.rename("dir", "moved")
	}), plan.Options{})
	testkit.OK(t, err)

	r.sync()
	want := testkit.Files{"x": "was y", "y": "was x", "moved/a": "a"}
	r.remote.Expect(want)
	r.point.Expect(want)
}

func TestAPullDoesNotBringBackAFileThatTheMountFetchedAndRenamedMeanwhile(t *testing.T) {
	r := newRig(t, "1MB", testkit.Files{"old": "1"})
	m := r.assemble()

	_, err := r.hoard.Pull(t.Context(), during(func() {
		entry, _ := m.overlay.Remote.Find("old")
		fetchErr := m.opener.makeLocal(t.Context(), access.Event{}, "old", entry)
		if err := errors.Join(fetchErr, m.editor.rename("old", "new", true)); err != nil {
			t.Error(err)
		}
	}), plan.Options{})
	testkit.OK(t, err)
	r.local.Expect(testkit.Files{"new": "1"})
}

func TestRenamesStayDoneOfflineWhenTheRunThatSendsThemIsCutShort(t *testing.T) {
	r := newRig(t, "1MB", testkit.Files{"dir/here": "1", "dir/there": "2", "gone": "3", "doomed": "4", "last": "5"})
	r.get("dir/here")
	m := r.assemble()
	testkit.OK(t, errors.Join(
		m.editor.rename("dir", "moved", true),
		m.editor.removeFile("gone"),
		m.editor.rename("doomed", "renamed", true),
		m.editor.rename("last", "gone", true),
	))

	ctx, cut := context.WithCancel(t.Context())
	defer cut()
	stepsLeft := 3
	_, err := r.hoard.Reconcile(ctx, session.Options{Progress: &stepWatcher{do: func() {
		if stepsLeft--; stepsLeft == 0 {
			cut()
		}
	}}})
	testkit.ErrorIs(t, err, context.Canceled)

	testkit.OK(t, m.reloader.reload(t.Context()))
	shown := slices.Sorted(maps.Keys(m.overlay.Remote.FilesWithin("")))
	testkit.Equal(t, "the files that show", shown, []string{"gone", "moved/here", "moved/there", "renamed"})

	// What is done from then on meets the right files.
	r.chmod(m, "moved/there", 0o600)
	testkit.OK(t, m.editor.removeFile("renamed"))
	r.reconcile()
	r.remote.Expect(testkit.Files{"gone": "5", "moved/here": "1", "moved/there": "2"})
	testkit.Equal(t, "the mode", r.remote.Stat("moved/there").Mode(), 0o600)
}

func TestReplacingAFileWhileItIsBeingSentIsNoConflict(t *testing.T) {
	r := newRig(t, "1MB", testkit.Files{"unhoarded": "moved", "other": "1"})
	r.get("other")
	r.mountOnline()

	// The mount does not reconcile for a change in the hoard folder, so it is this run that sends the file.
	r.local.Write("name", "sent")
	_, err := r.hoard.Reconcile(t.Context(), during(func() { r.rename("unhoarded", "name") }))
	testkit.OK(t, err)

	r.sync()
	want := testkit.Files{"name": "moved", "other": "1"}
	r.remote.Expect(want)
	r.point.Expect(want)
}

func TestAnUnhoardedFileTakesTheNameOfAFolderThatWasRemoved(t *testing.T) {
	r := newRig(t, "1MB", testkit.Files{"x": "moved", "c/deep/f": "1", "d/a": "2", "e/a/f": "3"})
	bringBack := r.takeRemoteAway()
	r.mount()
	testkit.OK(t, errors.Join(os.RemoveAll(r.point.Path("c")), os.RemoveAll(r.point.Path("e"))))
	r.rename("x", "c")
	r.rename("d", "e")
	r.unmount()

	r.mount()
	testkit.Equal(t, "the names after a restart", r.names(""), []string{"c", "e"})
	r.unmount()
	bringBack()
	r.sync()
	r.remote.Expect(testkit.Files{"c": "moved", "e/a": "2"})
}

func TestAFolderGoesToTheTrashWithItsEmptyFolders(t *testing.T) {
	r := newRig(t, "1MB", testkit.Files{"d/a": "1", "other": "2"})
	testkit.OK(t, os.Mkdir(r.remote.Path("d/empty"), 0o755))
	r.get("other")
	r.mountOnline()

	testkit.OK(t, os.MkdirAll(r.point.Path(".Trash-0/files"), 0o700))
	r.rename("d", ".Trash-0/files/d")
	_, err := r.hoard.Reconcile(t.Context(), session.Options{})
	testkit.OK(t, err)

	testkit.Equal(t, "the trash has the empty folder", r.point.Has(".Trash-0/files/d/empty"), true)
	testkit.Equal(t, "the remote has the folder", r.remote.Has("d"), false)
}
