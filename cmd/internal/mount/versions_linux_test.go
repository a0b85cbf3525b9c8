package mount

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"syscall"
	"testing"
	"time"

	"hoard/hoard"
	"hoard/hoard/plan"
	"hoard/hoard/session"
	"hoard/internal/testkit"
)

func (r *rig) sync() {
	r.t.Helper()
	_, err := r.hoard.Sync(r.t.Context(), session.Options{}, plan.Options{})
	testkit.OK(r.t, err)
}

func (r *rig) reconcile() *hoard.Account {
	r.t.Helper()
	account, err := r.hoard.Reconcile(r.t.Context(), session.Options{})
	testkit.OK(r.t, err)
	return account
}

// awaitConflict waits until the remote has one version under a name, and another beside it.
func (r *rig) awaitConflict(name, kept, aside string) {
	r.t.Helper()
	testkit.Eventually(r.t, "both versions of "+name, func() bool {
		files := r.remote.Files()
		return files[name] == kept && len(files) == 2
	})
	r.remote.Expect(testkit.Files{name: kept, name + ".conflict-*": aside})
}

func TestAnOpenGetsAllOfAFileThatGrewSinceItWasListed(t *testing.T) {
	r := newRig(t, "100MB", testkit.Files{"log": "one\n", "film": filler("old", 2<<20)})
	r.mountOnline()
	r.point.Stat("log")
	r.point.Stat("film")

	film := filler("new", 5<<20)
	r.remote.Fill(testkit.Files{"log": "one\ntwo\n", "film": film})
	_, err := r.open(r.point, "log", os.O_WRONLY|os.O_APPEND).WriteString("three\n")
	testkit.OK(t, err)
	testkit.Equal(t, "the log", r.read("log"), "one\ntwo\nthree\n")
	testkit.Equal(t, "the film is the new one", r.read("film") == film, true)
}

func TestAReaderKeepsItsVersionAndLaterOpensGetTheNewOne(t *testing.T) {
	r := newRig(t, "1MB", testkit.Files{"plan": "budget: 100"})
	r.get("plan")
	r.mountOnline()
	reader := r.open(r.point, "plan", os.O_RDONLY)

	r.remote.Write("plan", "budget: 999")
	r.sync()
	testkit.OK(t, r.open(r.point, "plan", os.O_RDONLY).Close())
	old, err := io.ReadAll(reader)
	testkit.OK(t, err)

	testkit.Equal(t, "what the reader has", string(old), "budget: 100")
	testkit.Equal(t, "what a new open has", r.read("plan"), "budget: 999")
}

func TestAQueuedRenameSetsAsideAFileThatTookItsName(t *testing.T) {
	r := newRig(t, "1MB", testkit.Files{"draft/one": "1"})
	bringBack := r.takeRemoteAway()
	r.mount()
	r.point.Rename("draft", "book")
	r.unmount()

	bringBack()
	r.remote.Write("book", "made elsewhere")
	r.sync()
	r.remote.Expect(testkit.Files{"book/one": "1", "book.conflict-*": "made elsewhere"})
}

func TestAFolderTakesTheNameOfOneThatWasRemovedBeforeARestart(t *testing.T) {
	r := newRig(t, "1MB", testkit.Files{"site/index": "old", "next/index": "new", "keep": "1"})
	r.get("site", "keep")
	bringBack := r.takeRemoteAway()
	r.mount()
	r.point.Remove("site")
	r.unmount()
	r.mount()
	r.point.Rename("next", "site")

	bringBack()
	r.awaitRemote(testkit.Files{"site/index": "new", "keep": "1"})
}

func TestUnhoardedFilesGoToADesktopsTrashAndComeBack(t *testing.T) {
	content := testkit.Files{"letter": "dear", "album/one": "1", "other": "2"}
	r := newRig(t, "1MB", content)
	r.get("other")
	r.mountOnline()

	for _, name := range []string{"letter", "album"} {
		r.point.Rename(name, ".Trash-1000/files/"+name)
	}
	r.awaitRemote(testkit.Files{"other": "2"})
	for _, name := range []string{"letter", "album"} {
		r.point.Rename(".Trash-1000/files/"+name, name)
	}
	r.awaitRemote(content)
}

func TestAFileThatASyncSendsAndEvictsKeepsItsName(t *testing.T) {
	r := newRig(t, "10kB", testkit.Files{"keep": "1"})
	r.mountOnline()
	r.point.Write("large", filler("large", 50_000))
	r.sync()
	testkit.Equal(t, "the names", r.names(""), []string{"keep", "large"})
}

func TestWhatAnotherProcessHasJustSentAndEvictedCanBeUsedAtOnce(t *testing.T) {
	uses := map[string]func(r *rig){
		"stat":   func(r *rig) { r.point.Stat("new") },
		"rename": func(r *rig) { r.point.Rename("new/file", "renamed") },
		"delete": func(r *rig) { testkit.OK(r.t, os.Remove(r.point.Path("new/file"))) },
		"chmod":  func(r *rig) { testkit.OK(r.t, os.Chmod(r.point.Path("new/file"), 0o600)) },
	}
	for name, use := range uses {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, "1MB", testkit.Files{"other": "1"})
			r.tick = time.Hour
			r.mount()
			r.point.Write("new/file", "2")
			if name != "stat" {
				// The kernel then trusts what it knows, and goes straight to the change.
				r.point.Stat("new/file")
			}
			r.reconcile()
			testkit.Eventually(t, "the eviction", func() bool {
				r.evict("new")
				return !r.local.Has("new")
			})
			use(r)
		})
	}
}

func TestADescriptorWorksAfterItsFileIsUnlinked(t *testing.T) {
	r := newRig(t, "1MB", nil)
	r.mount()
	file := r.open(r.point, "scratch", os.O_RDWR|os.O_CREATE)
	r.point.Remove("scratch")

	testkit.OK(t, file.Chmod(0o400))
	testkit.OK(t, file.Truncate(7))
	info, err := file.Stat()
	testkit.OK(t, err)
	testkit.Equal(t, "its mode", info.Mode(), 0o400)
	testkit.Equal(t, "its size", info.Size(), 7)
}

func TestTheCallersUmaskHoldsForANewFolder(t *testing.T) {
	r := newRig(t, "1MB", nil)
	r.mount()
	command := exec.CommandContext(t.Context(), "sh", "-c", `umask 002 && mkdir "$0"`, r.point.Path("shared"))
	testkit.OK(t, command.Run())
	testkit.Equal(t, "its mode", r.point.Stat("shared").Mode().Perm(), 0o775)
}

func TestAProgramThatWaitsForADownloadCanBeKilled(t *testing.T) {
	r := newRig(t, "100MB", testkit.Files{"large": filler("large", 8<<20)})
	// At this rate the download would outlast the test's patience.
	r.hoard.Settings.Bandwidth = 20_000
	r.mountOnline()

	command := exec.CommandContext(t.Context(), "touch", r.point.Path("large"))
	testkit.OK(t, command.Start())
	testkit.Eventually(t, "the download to begin", func() bool {
		staged, _ := os.ReadDir(r.local.Path(".hoard/staging")) // It does not exist at first.
		return len(staged) > 0
	})

	testkit.OK(t, command.Process.Signal(syscall.SIGTERM))
	testkit.Mentions(t, command.Wait(), "terminated")
	testkit.Equal(t, "it waited for the whole download", r.local.Has("large"), false)
}

func TestARepositoryThatChangedSinceItWasListedComesAsOneVersion(t *testing.T) {
	r := newRig(t, "1MB", testkit.Files{"p/.git/HEAD": "old", "p/.git/objects/ab/cd": "1"})
	r.mountOnline()

	r.remote.Fill(testkit.Files{"p/.git/refs/heads/new": "ref", "p/.git/objects/ef/gh": "2"})
	testkit.Equal(t, "the object", r.read("p/.git/objects/ab/cd"), "1")
	r.local.Expect(r.remote.Files())
}

func TestARepositoryCanBeOpenedWhileTheRenameOfItsFolderWaits(t *testing.T) {
	r := newRig(t, "1MB", testkit.Files{"p/.git/HEAD": "1", "p/.git/objects/ab/cd": "2"})
	r.mountOnline()

	r.point.Rename("p", "q")
	testkit.Equal(t, "the head", r.read("q/.git/HEAD"), "1")
	want := testkit.Files{"q/.git/HEAD": "1", "q/.git/objects/ab/cd": "2"}
	r.local.Expect(want)
	r.awaitRemote(want)
}

const databaseHeader = "SQLite format 3\x00"

func TestADatabaseComesWithItsLog(t *testing.T) {
	files := testkit.Files{"notes": databaseHeader + "pages", "notes-wal": "commits"}
	r := newRig(t, "1MB", files)
	r.mountOnline()

	r.read("notes")
	r.local.Expect(files)
}

func TestADatabaseThatGainedALogSinceItWasListedDoesNotComeWithoutIt(t *testing.T) {
	r := newRig(t, "1MB", testkit.Files{"notes": databaseHeader + "pages"})
	r.mountOnline()

	r.remote.Write("notes-wal", "commits")
	testkit.Equal(t, "the database", r.read("notes"), databaseHeader+"pages")
	r.local.Expect(r.remote.Files())
}

func TestAFileThatLeftTheRemoteSinceItWasListedDoesNotExist(t *testing.T) {
	r := newRig(t, "1MB", testkit.Files{"gone": "1", "other": "2"})
	r.mountOnline()
	r.point.Stat("gone")

	r.remote.Remove("gone")
	if _, err := os.ReadFile(r.point.Path("gone")); !errors.Is(err, fs.ErrNotExist) {
		t.Fatalf("opening it gave %v, want that it does not exist", err)
	}
}

func TestAnAppendCreatesAFileThatLeftTheRemoteSinceItWasListed(t *testing.T) {
	r := newRig(t, "1MB", testkit.Files{"gone": "1", "other": "2"})
	r.mountOnline()
	r.point.Stat("gone")

	r.remote.Remove("gone")
	_, err := r.open(r.point, "gone", os.O_WRONLY|os.O_APPEND|os.O_CREATE).WriteString("new")
	testkit.OK(t, err)
	testkit.Equal(t, "the file", r.read("gone"), "new")
}

func TestAFileThatWasSavedOverAfterARefusalIsKeptWhateverFollows(t *testing.T) {
	followUps := map[string]struct {
		do   func(point testkit.Dir) error
		want testkit.Files
	}{
		"a rename": {
			do:   func(point testkit.Dir) error { return os.Rename(point.Path("a"), point.Path("c")) },
			want: testkit.Files{"b": "other", "c": "mine", "c.conflict-*": "unseen"},
		},
		"a delete": {
			do:   func(point testkit.Dir) error { return os.Remove(point.Path("a")) },
			want: testkit.Files{"b": "other", "a.conflict-*": "unseen"},
		},
		"a rename over it": {
			do:   func(point testkit.Dir) error { return os.Rename(point.Path("b"), point.Path("a")) },
			want: testkit.Files{"a": "other", "a.conflict-*": "unseen"},
		},
	}
	for name, followUp := range followUps {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, "1MB", testkit.Files{"a": "unseen", "b": "other"})
			bringBack := r.takeRemoteAway()
			r.mount()
			r.expectRefusal("a")
			r.point.Write("a", "mine")
			r.unmount()
			r.mount()
			testkit.OK(t, followUp.do(r.point))
			r.unmount()

			bringBack()
			r.sync()
			r.remote.Expect(followUp.want)
		})
	}
}

func TestAQueuedRenameOverAFileThatChangedMeanwhileIsAConflict(t *testing.T) {
	r := newRig(t, "1MB", testkit.Files{"from": "moved", "to": "old"})
	r.get("to")
	bringBack := r.takeRemoteAway()
	r.mount()
	testkit.OK(t, os.Rename(r.point.Path("from"), r.point.Path("to")))
	r.unmount()

	bringBack()
	r.remote.Write("to", "edited elsewhere")
	r.sync()
	r.remote.Expect(testkit.Files{"to": "moved", "to.conflict-*": "edited elsewhere"})
}

func TestDeletingTheLastHoardedFileIsNotTakenForAnAccident(t *testing.T) {
	r := newRig(t, "1MB", testkit.Files{"dir/read": "1", "other": "2"})
	r.get("dir/read")
	r.mountOnline()

	testkit.OK(t, os.Remove(r.point.Path("dir/read")))
	r.awaitRemote(testkit.Files{"other": "2"})
}

func TestDeletingTheLastHoardedFileDeletesTheVersionThatWasRead(t *testing.T) {
	r := newRig(t, "1MB", testkit.Files{"read": "1", "other": "2"})
	r.mountSettled()
	r.remote.Write("read", "newer")
	testkit.Equal(t, "the content", r.read("read"), "newer")

	testkit.OK(t, os.Remove(r.point.Path("read")))
	r.awaitRemote(testkit.Files{"other": "2"})
}
