//go:build linux

package hoard

import (
	"os"
	"syscall"
	"testing"

	"hoard/hoard/history"
	"hoard/hoard/session"
	"hoard/hoard/site"
	"hoard/internal/testkit"
)

func TestNoSymlinkIsFollowed(t *testing.T) {
	r := syncedRig(t, files{"d/a": "1", "d/b": "2", "other": "3"})
	outside := dirHolding(t, files{"a": "1"})

	// Each side gets a link to a folder outside the hoard.
	r.local.Remove("d")
	testkit.OK(t, os.Symlink(outside.Top, r.local.Path("d")))
	testkit.OK(t, os.Symlink(outside.Top, r.remote.Path("link")))
	testkit.OK(t, syscall.Mkfifo(r.local.Path("pipe"), 0o600))

	// Each of these changes would be carried through one of the links.
	r.remote.Remove("d/a")
	r.remote.Write("d/new", "4")
	r.local.Write("link/escape", "5")

	account := r.syncWith(session.Options{})

	r.expectReported(account, "d", "symlink")
	r.expectReported(account, "pipe", "pipe")
	outside.Expect(files{"a": "1"})

	// The remote's link and the new folder are in conflict, and the link is set aside.
	r.remote.Expect(files{"d/b": "2", "d/new": "4", "other": "3", "link/escape": "5"})
	testkit.Equal(t, "the kind of the name", r.remote.Stat("link").IsDir(), true)
}

func TestAFileThatAProgramHasOpenStaysPut(t *testing.T) {
	r := syncedRig(t, files{"open": "1", "other": "2"})
	file, err := os.OpenFile(r.local.Path("open"), os.O_RDWR, 0)
	testkit.OK(t, err)
	defer file.Close()

	// It is neither evicted nor refreshed.
	r.expectReported(r.evict("open"), "open", "has it open")
	r.remote.Write("open", "theirs")
	r.expectReported(r.syncWith(session.Options{}), "open", "has it open")

	_, err = file.WriteString("written late")
	testkit.OK(t, err)
	testkit.OK(t, file.Close())
	r.sync()
	r.remote.Expect(files{"open": "written late", "open.conflict-*": "theirs", "other": "2"})
}

func TestANestedDriveThatIsUnmountedIsNoDelete(t *testing.T) {
	testkit.NeedRoot(t)
	r := syncedRig(t, files{"other": "1"})
	drive := r.local.Path("drive")
	testkit.OK(t, os.Mkdir(drive, 0o755))
	testkit.OK(t, syscall.Mount("tmpfs", drive, "tmpfs", 0, ""))
	defer syscall.Unmount(drive, syscall.MNT_DETACH) //nolint:errcheck // in case the test fails first

	// Files are fetched, refreshed, deleted and evicted across the two file systems.
	r.remote.Fill(files{"drive/a": "2", "drive/b": "3", "drive/c": "4"})
	r.sync()
	r.remote.Write("drive/a", "across devices")
	r.remote.Remove("drive/b")
	r.sync()
	r.expectSteps(r.evict("drive/c"), "evict drive/c")
	r.local.Expect(files{"other": "1", "drive/a": "across devices"})

	testkit.OK(t, syscall.Unmount(drive, 0))
	r.expectReported(r.syncWith(session.Options{}), "drive", "mounted or unmounted")
	testkit.Equal(t, "remote", r.remote.Read("drive/a"), "across devices")
}

func TestAPrivateFolderIsStillPrivateAfterAnEviction(t *testing.T) {
	r := syncedRig(t, files{"top/private/inner/a": "1", "top/shared/b": "2", "other": "3"})
	testkit.OK(t, os.Chmod(r.local.Path("top"), 0o755))
	testkit.OK(t, os.Chmod(r.local.Path("top/shared"), 0o755))
	testkit.OK(t, os.Chmod(r.local.Path("top/private"), 0o700))
	testkit.OK(t, os.Chmod(r.local.Path("top/private/inner"), 0o700))

	r.evict("top")
	expectAbsent(t, r.local, "top/private/inner/a", "top/shared")
	r.get("top")
	testkit.Equal(t, "the mode", r.local.Stat("top/private").Mode().Perm(), 0o700)
	testkit.Equal(t, "the inner mode", r.local.Stat("top/private/inner").Mode().Perm(), 0o700)
}

func TestHistoryIsPrivate(t *testing.T) {
	r := syncedRig(t, files{"a": "1"})
	r.local.Write("a", "an edit counts as use")

	r.sync()

	testkit.Equal(t, "the mode of the state folder", r.stateDir().Stat("").Mode().Perm(), 0o700)
	expectAbsent(t, r.remote, history.SharedFolder)
}

func TestTheStateIsNeverPutUnderTheWorkingDirectoryForWantOfAHome(t *testing.T) {
	t.Setenv("XDG_CONFIG_HOME", t.TempDir())
	t.Setenv("XDG_STATE_HOME", "")
	t.Setenv("HOARD_HOME", "")
	t.Setenv("HOME", "")

	_, err := site.FindHome()

	testkit.Mentions(t, err, "state folder", "HOARD_HOME")
}
