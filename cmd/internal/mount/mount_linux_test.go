package mount

import (
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"syscall"
	"testing"

	"hoard/hoard/session"
	"hoard/internal/testkit"
)

func TestTheWholeRemoteIsListedWithoutADownload(t *testing.T) {
	r := newRig(t, "1MB", testkit.Files{"dir/here": "1", "dir/away": "22", "deep/er/away": "333"})
	r.get("dir/here")
	r.takeRemoteAway()
	r.local.Write("dir/new", "4")
	r.mount()

	testkit.Equal(t, "the top", r.names(""), []string{"deep", "dir"})
	testkit.Equal(t, "a folder of both sides", r.names("dir"), []string{"away", "here", "new"})

	shown := r.point.Stat("deep/er/away")
	testkit.Equal(t, "size", shown.Size(), 3)
	testkit.Equal(t, "year", shown.ModTime().Year(), 2020)
	r.local.Expect(testkit.Files{"dir/here": "1", "dir/new": "4"})
}

func TestHoardsOwnFolderCanBeNeitherSeenNorMade(t *testing.T) {
	r := newRig(t, "1MB", nil)
	r.mount()

	_, err := os.Stat(r.point.Path(".hoard"))
	testkit.ErrorIs(t, err, fs.ErrNotExist)
	testkit.ErrorIs(t, os.Mkdir(r.point.Path(".hoard"), 0o755), syscall.EPERM)
}

func TestOpeningAFileHoardsItAndCountsAsUse(t *testing.T) {
	r := newRig(t, "1MB", testkit.Files{"dir/a": "1", "b": "2"})
	r.mountOnline()

	testkit.Equal(t, "content", r.read("dir/a"), "1")
	r.unmount()
	r.local.Expect(testkit.Files{"dir/a": "1"})
	testkit.Equal(t, "history", r.accesses(), []string{"open dir/a"})
}

func TestManyReadersOfALargeFileGetAllOfIt(t *testing.T) {
	large := filler("large", 3<<20)
	r := newRig(t, "100MB", testkit.Files{"large": large})
	r.mountOnline()

	var readers sync.WaitGroup
	for range 4 {
		readers.Go(func() {
			if got := r.point.Read("large"); got != large {
				t.Errorf("a reader got %d bytes that are not the file's %d", len(got), len(large))
			}
		})
	}
	readers.Wait()
	r.awaitHoarded("large")
}

func TestALargeReadCausesNoWarning(t *testing.T) {
	content := filler("large", 8<<20)
	r := newRig(t, "100MB", testkit.Files{"large": content})
	r.get("large")
	r.mountOnline()

	testkit.Equal(t, "it is whole", r.read("large") == content, true)
	testkit.Equal(t, "warnings", r.warned(""), nil)
}

func TestOpeningOneFileOfARepositoryHoardsAllOfIt(t *testing.T) {
	r := newRig(t, "1MB", testkit.Files{"p/.git/HEAD": "1", "p/.git/objects/ab/cd": "2", "other": "3"})
	r.mountOnline()

	r.read("p/.git/HEAD")
	r.local.Expect(testkit.Files{"p/.git/HEAD": "1", "p/.git/objects/ab/cd": "2"})
}

func TestOfflineOnlyAFileThatNeedsADownloadIsAMiss(t *testing.T) {
	r := newRig(t, "1MB", testkit.Files{"here": "1", "away": "2", "empty": ""})
	r.get("here")
	bringBack := r.takeRemoteAway()
	r.mount()

	testkit.Equal(t, "a hoarded file", r.read("here"), "1")
	testkit.Equal(t, "an empty file", r.read("empty"), "")
	_, err := os.ReadFile(r.point.Path("away"))
	testkit.ErrorIs(t, err, syscall.ENETUNREACH)
	testkit.Eventually(t, "the miss", func() bool {
		return slices.Contains(r.accesses(), "miss away")
	})

	bringBack()
	testkit.Eventually(t, "the remote to be noticed", func() bool {
		return r.point.Read("away") == "2"
	})
}

func TestTheLossOfTheRemoteIsReported(t *testing.T) {
	r := newRig(t, "1MB", testkit.Files{"a": "1"})
	r.mountOnline()

	r.takeRemoteAway()
	r.awaitWarning("working offline")
}

func TestAnIndexerCausesNoDownloadAndNoHistory(t *testing.T) {
	r := newRig(t, "1MB", testkit.Files{"a": "1"})
	r.hoard.Settings.Scanners = []string{filepath.Base(os.Args[0])}
	r.mountOnline()

	_, err := os.ReadFile(r.point.Path("a"))
	testkit.ErrorIs(t, err, syscall.EACCES)
	r.unmount()
	r.local.Expect(testkit.Files{})
	testkit.Equal(t, "history", r.accesses(), nil)
}

func TestEditsThatNeedTheContentFetchItFirst(t *testing.T) {
	r := newRig(t, "1MB", testkit.Files{"appended": "old", "shortened": "12345"})
	r.mountOnline()

	file := r.open(r.point, "appended", os.O_WRONLY|os.O_APPEND)
	_, err := file.WriteString(" and new")
	testkit.OK(t, err)
	testkit.OK(t, file.Close())
	testkit.OK(t, os.Truncate(r.point.Path("shortened"), 2))
	r.point.Write("made/file", "x")

	r.awaitRemote(testkit.Files{"appended": "old and new", "shortened": "12", "made/file": "x"})
}

func TestOfflineChangesToUnhoardedFilesSurviveARestartAndReachTheRemote(t *testing.T) {
	r := newRig(t, "1MB", testkit.Files{
		"deleted":     "1",
		"renamed":     "2",
		"overwritten": "3",
		"private":     "4",
		"dir/here":    "5",
		"dir/away":    "6",
		"tree/a/b":    "7",
		"source":      "8",
		"target":      "9",
	})
	r.get("dir/here", "target", "overwritten")
	bringBack := r.takeRemoteAway()
	r.mount()

	r.point.Remove("deleted")
	r.point.Remove("tree")
	r.point.Rename("renamed", "dir/moved")
	r.point.Rename("dir", "folder")
	r.point.Rename("source", "target")
	r.point.Write("overwritten", "new")
	testkit.OK(t, os.Chmod(r.point.Path("private"), 0o600))
	r.unmount()

	r.mount()
	testkit.Equal(t, "the top", r.names(""), []string{"folder", "overwritten", "private", "target"})
	testkit.Equal(t, "the folder", r.names("folder"), []string{"away", "here", "moved"})
	testkit.Equal(t, "mode", r.point.Stat("private").Mode(), 0o600)

	bringBack()
	r.awaitRemote(testkit.Files{
		"folder/moved": "2",
		"overwritten":  "new",
		"private":      "4",
		"folder/here":  "5",
		"folder/away":  "6",
		"target":       "8",
	})
}

func TestAFolderThatHoldsOnlyUnhoardedFilesIsNotEmpty(t *testing.T) {
	r := newRig(t, "1MB", testkit.Files{"dir/a": "1"})
	r.mount()

	testkit.ErrorIs(t, syscall.Rmdir(r.point.Path("dir")), syscall.ENOTEMPTY)
}

func TestADeletedFileCanStillBeReadByWhoeverHasItOpen(t *testing.T) {
	r := newRig(t, "1MB", testkit.Files{"a": "content", "other": "1"})
	r.get("a", "other") // To empty the hoard folder would trip a guard.
	r.mountOnline()

	file := r.open(r.point, "a", os.O_RDONLY)
	r.point.Remove("a")
	content, err := io.ReadAll(file)
	testkit.OK(t, err)
	testkit.Equal(t, "content", string(content), "content")
	r.awaitRemote(testkit.Files{"other": "1"})
}

func TestASymlinkWorksAndStaysInTheHoardFolder(t *testing.T) {
	r := newRig(t, "1MB", testkit.Files{"a": "1"})
	r.mountOnline()

	testkit.OK(t, os.Symlink("a", r.point.Path("link")))
	testkit.Equal(t, "content", r.read("link"), "1")
	testkit.Equal(t, "type", r.local.Stat("link").Mode().Type(), fs.ModeSymlink)
}

func TestAConflictIsReportedAndBothVersionsAreKept(t *testing.T) {
	r := newRig(t, "1MB", testkit.Files{"a": "1"})
	r.get("a")
	r.remote.Write("a", "theirs")
	bringBack := r.takeRemoteAway()
	r.mount()

	r.point.Write("a", "mine")
	bringBack()
	r.awaitWarning("both versions are kept")
	r.remote.Expect(testkit.Files{"a": "mine", "a.conflict-*": "theirs"})
}

func TestWhatASyncBesideTheMountBringsShowsInIt(t *testing.T) {
	r := newRig(t, "1MB", testkit.Files{"a": "1"})
	r.get("a")
	r.mountOnline()
	testkit.Equal(t, "before", r.read("a"), "1")

	r.remote.Write("a", "longer now")
	r.remote.Write("new/b", "2")
	_, err := r.hoard.Reconcile(t.Context(), session.Options{})
	testkit.OK(t, err)

	testkit.Equal(t, "after a refresh", r.read("a"), "longer now")
	testkit.Eventually(t, "the new file", func() bool {
		return r.point.Read("new/b") == "2"
	})
}
