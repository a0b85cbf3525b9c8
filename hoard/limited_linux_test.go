package hoard

import (
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/rclone/rclone/fs/config/obscure"

	"hoard/hoard/history"
	"hoard/hoard/session"
	"hoard/hoard/setup"
	"hoard/internal/testkit"
)

// exFATDir returns a folder on a new exFAT file system, which has no modes, no links, no case and no colons.
func exFATDir(t *testing.T) testkit.Dir {
	t.Helper()
	testkit.NeedRoot(t)
	testkit.Need(t, "mkfs.exfat")
	testkit.Need(t, "mount.exfat-fuse")

	scratch := testkit.NewDir(t)
	device := shell(t, scratch, "truncate -s 64M image; mkfs.exfat image > log; mkdir drive; losetup --find --show image")
	t.Cleanup(func() {
		//nolint:noctx // The test's context has ended by then.
		testkit.OK(t, exec.Command("sh", "-c", `umount --lazy "$0"; losetup --detach "$1"`, scratch.Path("drive"), device).Run())
	})
	shell(t, scratch, "mount.exfat-fuse "+device+" drive > log 2>&1; mkdir drive/files")
	return testkit.DirAt(t, filepath.Join(scratch.Top, "drive", "files"))
}

func (r *rig) expectToldOnce(path, words string) {
	r.t.Helper()
	r.expectReported(r.sync(), path, words)
	testkit.Equal(r.t, "what the next run says", r.sync().Notices, nil)
	r.expectReady()
}

func TestAHoardOnExFATLeavesOutWhatItCannotHoldAndChangesNoMode(t *testing.T) {
	t.Parallel()
	remoteDir := dirHolding(t, files{"Shot 10:30.png": "1", "private": "2", "script": "3"})
	setMode(t, remoteDir, "private", 0o600)
	setMode(t, remoteDir, "script", 0o750)
	r := newRig(t, remoteDir.Top, exFATDir(t), remoteDir)
	r.expectToldOnce("Shot 10:30.png", "allows no ':'")

	makeLink(t, remoteDir, "link", "private")
	r.expectToldOnce("link", "no symlinks")

	r.local.Fill(files{"private": "edited", "new": "4"})
	r.sync()
	expectMode(t, remoteDir, "private", 0o600)
	expectMode(t, remoteDir, "script", 0o750)
	expectMode(t, remoteDir, "new", 0o644)
}

func TestAnEditByAMachineThatSeesNoModesKeepsThemForTheOthers(t *testing.T) {
	linux := syncedRig(t, files{"script": "1"})
	setMode(t, linux.local, "script", 0o750)
	linux.sync()

	// Like Windows on a share, this machine sees modes on neither side.
	blind := newRig(t, ":crypt,remote='"+linux.remote.Top+"',password="+obscure.MustObscure("x")+
		",filename_encryption=off,suffix=none,no_data_encryption:", exFATDir(t), linux.remote)
	blind.sync()
	blind.local.Write("script", "edited")
	blind.sync()
	linux.sync()

	for _, side := range []testkit.Dir{linux.local, linux.remote} {
		side.Expect(files{"script": "edited"})
		expectMode(t, side, "script", 0o750)
	}
}

func TestARemoteOnExFATCarriesLinksModesAndARenameOfCase(t *testing.T) {
	t.Parallel()
	remoteDir := exFATDir(t)
	remoteDir.Write("there first", "4444")
	a := newRig(t, remoteDir.Top, testkit.NewDir(t), remoteDir)
	a.local.Fill(files{"what?": "1", "IMG.JPG": "22", "private": "333"})
	setMode(t, a.local, "private", 0o600)
	makeLink(t, a.local, "link", "private")
	a.expectToldOnce("what?", "allows no '?'")

	expectMode(t, a.local, "there first", 0o644)

	a.local.Rename("IMG.JPG", "img.jpg")
	a.expectSteps(a.sync(), "rename-remote IMG.JPG")

	b := a.secondMachine()
	b.sync()
	expectMode(t, b.local, "img.jpg", 0o644)
	expectMode(t, b.local, "private", 0o600)
	expectLink(t, b.local, "link", "private")
}

func TestASparseFileStaysSparse(t *testing.T) {
	const size = 8 << 20
	hole := strings.Repeat("\x00", size/2)
	content := "start" + hole + "middle" + hole
	r := syncedRig(t, files{"image": content})

	testkit.Equal(t, "the content is the same", r.local.Read("image") == content, true)
	const blockSize = 512
	if used := r.local.Stat("image").Sys().(*syscall.Stat_t).Blocks * blockSize; used > size/100 {
		t.Errorf("it takes %d bytes", used)
	}
}

func TestWorkUnderTheNameOfALinkThatCannotExistHereCountsAsUnsent(t *testing.T) {
	t.Parallel()
	remoteDir := dirHolding(t, files{"papers/a": "1"})
	makeLink(t, remoteDir, "current", "papers")
	r := newRig(t, remoteDir.Top, exFATDir(t), remoteDir)
	r.expectToldOnce("current", "no symlinks")

	r.local.Write("current/new", "precious")
	testkit.Equal(t, "unsent files", r.status().Unsent.Files, 1)
	testkit.Mentions(t, setup.Drop(t.Context(), r.Site, setup.DropOptions{}), "not yet sent")
	for range 2 {
		r.expectReported(r.syncWith(session.Options{}), "current", "rename yours")
	}

	r.local.Rename("current", "mine")
	r.sync()
	testkit.Equal(t, "the file on the remote", r.remote.Read("mine/new"), "precious")
	r.expectReady()
}

func TestAnImportTakesAnyLetterCaseWhereTheFolderDoes(t *testing.T) {
	t.Parallel()
	remoteDir := dirHolding(t, files{"Thesis/One.tex": "1"})
	r := newRig(t, remoteDir.Top, exFATDir(t), remoteDir)

	trace := strings.NewReader("time,path\n2026-01-05 10:00,thesis\\one.TEX\n")
	_, err := r.History.Import(t.Context(), "-", trace, history.ImportOptions{})
	testkit.OK(t, err)

	testkit.Equal(t, "the path", r.allEvents()[0].Path, "Thesis/One.tex")
}
