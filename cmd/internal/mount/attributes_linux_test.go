package mount

import (
	"fmt"
	"io/fs"
	"os"
	"sync"
	"testing"
	"time"

	"hoard/hoard/plan"
	"hoard/hoard/session"
	"hoard/internal/testkit"
	"hoard/internal/testkit/loopback"
	"hoard/sync/state"
)

// chmod sets the mode of an unhoarded file. It may be called from any goroutine.
func (r *rig) chmod(m *mount, path string, mode fs.FileMode) {
	if isLocal, err := m.editor.setUnhoardedAttributes(r.t.Context(), path, state.Attributes{Mode: mode}); isLocal || err != nil {
		r.t.Errorf("setting the mode of %s: local: %t, error: %v", path, isLocal, err)
	}
}

// switchToWebDAV has the hoard reach its remote through a server that keeps no modes, so that they go in the log.
func (r *rig) switchToWebDAV() *loopback.Server {
	r.t.Helper()
	r.reconcile()
	server, err := loopback.Serve(loopback.WebDAV, r.remote.Top)
	testkit.OK(r.t, err)
	r.t.Cleanup(server.Close)
	r.hoard.Settings.Remote = server.Spec
	r.reconcile()
	return server
}

func TestAnUnhoardedLinkShowsAsOneAndLeadsToItsFile(t *testing.T) {
	r := newRig(t, "1MB", testkit.Files{"dir/target": "content", "other": "1"})
	testkit.OK(t, os.Symlink("dir/target", r.remote.Path("link")))
	r.get("other")
	r.mountOnline()

	info, err := os.Lstat(r.point.Path("link"))
	testkit.OK(t, err)
	testkit.Equal(t, "its type", info.Mode().Type(), fs.ModeSymlink)
	testkit.Equal(t, "its size", info.Size(), int64(len("dir/target")))
	testkit.Equal(t, "what it leads to", r.read("link"), "content")
}

func TestTheModeAndDateOfAnUnhoardedFileAreSentWithoutFetchingIt(t *testing.T) {
	r := newRig(t, "1MB", testkit.Files{"script": "1"})
	date := time.Date(2010, 1, 2, 3, 4, 5, 0, time.UTC)
	bringBack := r.takeRemoteAway()
	r.mount()
	testkit.OK(t, os.Chmod(r.point.Path("script"), 0o750))
	testkit.OK(t, os.Chtimes(r.point.Path("script"), date, date))
	r.unmount()

	bringBack()
	r.mount()
	hasBoth := func(dir testkit.Dir) bool {
		info := dir.Stat("script")
		return info.Mode() == 0o750 && info.ModTime().Equal(date)
	}
	testkit.Equal(t, "the mount shows them", hasBoth(r.point), true)
	testkit.Eventually(t, "the remote to have them", func() bool { return hasBoth(r.remote) })
	r.local.Expect(testkit.Files{})
}

func TestAModeStaysWithItsFileAndNotWithItsName(t *testing.T) {
	rename := func(r *rig, m *mount, from, to string) {
		testkit.OK(r.t, m.editor.rename(from, to, true))
	}
	// Each case starts with a private p/file, and says where that and q/file end up. The first may be gone.
	cases := map[string]struct {
		change          func(r *rig, m *mount)
		private, public string
	}{
		"its name is reused": {private: "moved", public: "p/file", change: func(r *rig, m *mount) {
			rename(r, m, "p/file", "moved")
			rename(r, m, "q/file", "p/file")
		}},
		"its folder's name is reused": {private: "moved/file", public: "p/file", change: func(r *rig, m *mount) {
			rename(r, m, "p", "moved")
			rename(r, m, "q", "p")
		}},
		"it is deleted": {public: "q/file", change: func(r *rig, m *mount) {
			testkit.OK(r.t, m.editor.removeFile("p/file"))
		}},
	}
	for name, c := range cases {
		for _, isSentFirst := range []bool{false, true} {
			t.Run(fmt.Sprintf("%s, sent first: %t", name, isSentFirst), func(t *testing.T) {
				// The two have one name and one size.
				r := newRig(t, "1MB", testkit.Files{"p/file": "1", "q/file": "2"})
				r.switchToWebDAV()

				m := r.assemble()
				r.chmod(m, "p/file", 0o600)
				if isSentFirst {
					r.reconcile()
				}
				c.change(r, m)
				r.reconcile()

				r.sync()
				testkit.Equal(t, "the other file's mode", r.local.Stat(c.public).Mode(), 0o644)
				if c.private != "" {
					testkit.Equal(t, "its mode", r.local.Stat(c.private).Mode(), 0o600)
				}
			})
		}
	}
}

func TestAModeThatIsSetJustAfterAnotherRunSentARenameIsKept(t *testing.T) {
	r := newRig(t, "1MB", testkit.Files{"old": "1"})
	m := r.assemble()
	testkit.OK(t, m.editor.rename("old", "new", true))
	r.reconcile()

	// The kernel may still have the name cached, and then asks for nothing before this.
	r.chmod(m, "new", 0o600)
	r.reconcile()
	testkit.Equal(t, "its mode", r.remote.Stat("new").Mode(), 0o600)
}

func TestAModeThatIsSetWhileARunSendsRenamesStaysWithItsFile(t *testing.T) {
	r := newRig(t, "1MB", testkit.Files{"a": "1", "c": "2"})
	m := r.assemble()
	testkit.OK(t, m.editor.rename("a", "b", true))
	testkit.OK(t, m.editor.rename("c", "a", true))

	var errAtOnce error
	var changing sync.WaitGroup
	_, err := r.hoard.Reconcile(t.Context(), afterFirstStep(func() {
		errAtOnce = m.editor.storeAttributes("b", state.Attributes{Mode: 0o600})
		changing.Go(func() { r.chmod(m, "b", 0o600) })
	}))
	changing.Wait()
	testkit.OK(t, err)
	testkit.ErrorIs(t, errAtOnce, errNameInDoubt)

	r.reconcile()
	testkit.Equal(t, "its mode", r.remote.Stat("b").Mode(), 0o600)
	testkit.Equal(t, "the mode of the file that took its name", r.remote.Stat("a").Mode(), 0o644)
}

func TestAPullFetchesAFileWhoseModeIsSetMeanwhile(t *testing.T) {
	for _, path := range []string{"plain", "album.photoslibrary/part"} {
		t.Run(path, func(t *testing.T) {
			r := newRig(t, "1MB", testkit.Files{path: "1"})
			m := r.assemble()

			account, err := r.hoard.Pull(t.Context(), during(func() { r.chmod(m, path, 0o600) }), plan.Options{})
			testkit.OK(t, err)
			testkit.Equal(t, "the number of problems", len(account.Problems), 0)
			testkit.Equal(t, "its mode here", r.local.Stat(path).Mode(), 0o600)
			r.reconcile()
			testkit.Equal(t, "its mode on the remote", r.remote.Stat(path).Mode(), 0o600)
		})
	}
}

func TestAModeThatIsSetWhileARunSendsAnEarlierOneWins(t *testing.T) {
	r := newRig(t, "1MB", testkit.Files{"a": "1"})
	server := r.switchToWebDAV()
	m := r.assemble()
	r.chmod(m, "a", 0o600)

	// The run makes the log's folder some requests before it records the mode as sent.
	server.Delay.Store(int64(50 * time.Millisecond))
	ended := make(chan error, 1)
	go func() {
		_, err := r.hoard.Reconcile(t.Context(), session.Options{})
		ended <- err
	}()
	testkit.Eventually(t, "the run to begin the log", func() bool {
		_, err := os.Stat(r.remote.Path(".hoard/attributes"))
		return err == nil
	})
	r.chmod(m, "a", 0o700)
	testkit.OK(t, <-ended)

	server.Delay.Store(0)
	r.sync()
	testkit.Equal(t, "its mode", r.local.Stat("a").Mode(), 0o700)
}
