package mount

import (
	"fmt"
	"io/fs"
	"os"
	"testing"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"

	"hoard/internal/testkit"
	"hoard/internal/testkit/loopback"
	hsync "hoard/sync"
)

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
				// The two have one name and one size, and the remote keeps no modes but in the log.
				r := newRig(t, "1MB", testkit.Files{"p/file": "1", "q/file": "2"})
				r.reconcile()
				server, err := loopback.Serve(loopback.WebDAV, r.remote.Top)
				testkit.OK(t, err)
				t.Cleanup(server.Close)
				r.hoard.Settings.Remote = server.Spec
				r.reconcile()

				m := r.assemble()
				entry, _ := m.overlay.remote.find("p/file")
				_, err = m.editor.setUnhoardedAttributes("p/file", entry, hsync.Attributes{Mode: 0o600})
				testkit.OK(t, err)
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
	change := &fuse.SetAttrIn{SetAttrInCommon: fuse.SetAttrInCommon{Valid: fuse.FATTR_MODE, Mode: 0o600}}
	_, err := (&node{mount: m}).setUnhoardedAttributes(t.Context(), "new", change)
	testkit.OK(t, err)
	r.reconcile()
	testkit.Equal(t, "its mode", r.remote.Stat("new").Mode(), 0o600)
}
