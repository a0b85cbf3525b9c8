//go:build linux

package hoard

import (
	"errors"
	"os"
	"syscall"
	"testing"

	"hoard/internal/testkit"
)

func TestS30NoSymlinkIsFollowed(t *testing.T) {
	r := hoarded(t, files{"d/a": "1", "d/b": "2", "other": "3"})
	outside := testkit.NewDir(t)
	outside.Fill(files{"a": "1"})
	r.near.Remove("d")
	testkit.OK(t, errors.Join(os.Symlink(outside.Top, r.near.Path("d")), os.Symlink(outside.Top, r.far.Path("link")), syscall.Mkfifo(r.near.Path("pipe"), 0o600)))
	r.far.Remove("d/a")
	r.far.Write("d/new", "4")
	r.near.Write("link/escape", "5")
	account := r.try(RunOptions{})
	r.did(account)
	for path, words := range map[string]string{"d": "symlink", "link": "symlink", "pipe": "pipe"} {
		r.complained(account, path, words)
	}
	outside.Expect(files{"a": "1"})
	r.far.Expect(files{"d/b": "2", "d/new": "4", "other": "3"})
}

func TestAFileThatAProgramHasOpenStaysPut(t *testing.T) {
	r := hoarded(t, files{"open": "1", "other": "2"})
	file, err := os.OpenFile(r.near.Path("open"), os.O_RDWR, 0)
	testkit.OK(t, err)
	defer file.Close()
	r.complained(r.evict("open"), "open", "has it open")
	r.far.Write("open", "theirs")
	r.complained(r.try(RunOptions{}), "open", "has it open")
	_, err = file.WriteString("written late")
	testkit.OK(t, errors.Join(err, file.Close()))
	r.sync()
	r.far.Expect(files{"open": "written late", "open.conflict-*": "theirs", "other": "2"})
}

func TestS8ANestedDriveThatIsUnmountedIsNoDelete(t *testing.T) {
	testkit.NeedRoot(t)
	r := hoarded(t, files{"other": "1"})
	drive := r.near.Path("drive")
	testkit.OK(t, errors.Join(os.Mkdir(drive, 0o755), syscall.Mount("tmpfs", drive, "tmpfs", 0, "")))
	defer syscall.Unmount(drive, syscall.MNT_DETACH) //nolint:errcheck // in case the test fails first
	r.far.Fill(files{"drive/a": "2", "drive/b": "3", "drive/c": "4"})
	r.sync()
	r.far.Write("drive/a", "across devices")
	r.far.Remove("drive/b")
	r.sync()
	r.did(r.evict("drive/c"), "evict drive/c")
	r.near.Expect(files{"other": "1", "drive/a": "across devices"})
	testkit.OK(t, syscall.Unmount(drive, 0))
	r.complained(r.try(RunOptions{}), "drive", "mounted or unmounted")
	testkit.Equal(t, "remote", r.far.Read("drive/a"), "across devices")
}

func TestHistoryIsPrivate(t *testing.T) {
	r := hoarded(t, files{"a": "1"})
	r.near.Write("a", "an edit counts as use")
	r.sync()
	testkit.Equal(t, "the state folder", testkit.DirAt(t, r.StateDir).Stat("").Mode().Perm(), 0o700)
	testkit.Equal(t, "history on the remote", r.far.Has(sharedFolder), false)
}
