package hoard

import (
	"errors"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"hoard/hoard/session"
	"hoard/internal/testkit"
	"hoard/internal/testkit/quirky"
)

// These tests show that changes are seen, and that none is lost to a race or a failed transfer.

func TestAnEditThatKeepsSizeAndTimeIsSeen(t *testing.T) {
	r := syncedRig(t, files{"here": "1111", "there": "2222", "both": "3333"})
	r.local.Stealth("here", "aaaa")
	r.remote.Stealth("there", "bbbb")
	r.local.Stealth("both", "cccc")
	r.remote.Stealth("both", "dddd")

	r.sync()

	r.expectOnBothSides(files{"here": "aaaa", "there": "bbbb", "both": "cccc", "both.conflict-*": "dddd"})
}

func TestARemoteWithoutHashesOrTimesIsComparedByContent(t *testing.T) {
	// Small files are compared on every run, and these are too large for that.
	large := func(letter string) string { return strings.Repeat(letter, 2<<20) }
	r := quirkyRig(t, quirky.Quirks{}, files{
		"small":   "1",
		"edited":  large("a"),
		"deleted": large("b"),
		"evicted": large("c"),
		"idle":    large("d"),
	})

	// Every remote file changes and keeps its size.
	theirs := large("t")
	for _, path := range []string{"edited", "deleted", "evicted", "idle"} {
		r.remote.Write(path, theirs)
	}
	r.remote.Write("small", "2")

	r.local.Write("edited", large("m"))
	r.local.Remove("deleted")
	r.expectSteps(r.evict("evicted"))
	r.sync()
	r.syncWith(session.Options{Verify: true})

	r.remote.Expect(files{
		"small":             "2",
		"edited":            large("m"),
		"edited.conflict-*": theirs,
		"deleted":           theirs,
		"evicted":           theirs,
		"idle":              theirs,
	})
	testkit.Equal(t, "the small file", r.local.Read("small"), "2")
	if r.local.Read("idle") != theirs {
		t.Fatal("verifying did not refresh the large file that nothing else touched")
	}
	r.expectCheck("checksums", Note, "--verify")
}

func TestShiftedTimesAreNoEdit(t *testing.T) {
	r := syncedRig(t, files{"a": "1", "b": "2"})
	shift := func(side testkit.Dir, path string, by time.Duration) {
		side.SetTime(path, side.Stat(path).ModTime().Add(by))
	}

	shift(r.local, "a", time.Hour)
	shift(r.remote, "a", -time.Hour)
	shift(r.remote, "b", 2*time.Second)

	r.expectSettled()
}

func TestClocksNeverPickTheWinner(t *testing.T) {
	longAgo := time.Unix(1e8, 0)
	r := syncedRig(t, files{"here": "1", "there": "2"})

	// Each edit looks older than the unchanged file on the other side.
	r.local.Write("here", "mine")
	r.local.SetTime("here", longAgo)
	r.remote.SetTime("here", time.Now().AddDate(5, 0, 0))
	r.remote.Write("there", "theirs")
	r.remote.SetTime("there", longAgo)

	r.sync()

	r.expectOnBothSides(files{"here": "mine", "there": "theirs"})
}

func TestAFileEditedDuringItsTransferIsNotLost(t *testing.T) {
	r := quirkyRig(t, quirky.Quirks{}, files{"down": "1", "up": "2"})
	r.remote.Write("down", "theirs")
	r.local.Write("up", "first")

	editDuringDownload := sync.OnceFunc(func() { r.local.Write("down", "mine, just now") })
	r.quirks.BeforeOpen = func(name string) error {
		if name == "down" {
			editDuringDownload()
		}
		return nil
	}
	editDuringUpload := sync.OnceFunc(func() { r.local.Write("up", "second") })
	r.quirks.BeforeWrite = func(string) error {
		editDuringUpload()
		return nil
	}

	r.sync()
	r.sync()

	r.expectOnBothSides(files{"down": "mine, just now", "down.conflict-*": "theirs", "up": "second"})
}

func TestAFolderRemovedWhileItIsSentDoesNotComeBack(t *testing.T) {
	r := quirkyRig(t, quirky.Quirks{CanMove: true}, files{"kept": "1"})
	r.local.Write("scratch/deep/file", "2")
	testkit.OK(t, os.Mkdir(r.local.Path("scratch/empty"), 0o755))
	r.quirks.BeforeWrite = func(name string) error {
		if !strings.HasPrefix(name, ".hoard/generations") {
			r.local.Remove("scratch")
		}
		return nil
	}

	r.syncWith(session.Options{})
	r.sync()

	expectAbsent(t, r.local, "scratch")
	expectAbsent(t, r.remote, "scratch")
}

func TestARemoteEditJustBeforeTheUploadIsKept(t *testing.T) {
	r := quirkyRig(t, quirky.Quirks{}, files{"a": "1"})
	r.local.Write("a", "mine")

	editAfterListing := sync.OnceFunc(func() { r.remote.Write("a", "2") })
	r.quirks.BeforeStat = func(name string) {
		if name == "a" {
			editAfterListing()
		}
	}

	testkit.Equal(t, "conflicts", r.sync().Conflicts, 1)
	r.expectOnBothSides(files{"a": "mine", "a.conflict-*": "2"})
}

func TestAnEditBeatsADelete(t *testing.T) {
	r := syncedRig(t, files{"d/here": "1", "e/there": "2", "other": "3"})
	r.local.Write("d/here", "mine")
	r.remote.Remove("d")
	r.remote.Write("e/there", "theirs")
	r.local.Remove("e")

	r.sync()

	r.expectOnBothSides(files{"d/here": "mine", "e/there": "theirs", "other": "3"})
	r.expectSettled()
}

func TestAFileHollowedByACrashIsHeldBack(t *testing.T) {
	r := syncedRig(t, files{"hollow": "precious", "emptied": "on purpose"})
	r.local.Stealth("hollow", "")
	r.local.Write("emptied", "")

	r.expectReported(r.syncWith(session.Options{}), "hollow", "suddenly empty")
	r.remote.Expect(files{"hollow": "precious", "emptied": ""})

	r.get("hollow")
	r.expectOnBothSides(files{"hollow": "precious", "emptied": ""})
}

func TestAShortDownloadNeverGetsItsName(t *testing.T) {
	r := quirkyRig(t, quirky.Quirks{}, files{"other": "1"})
	r.remote.Write("a", "the whole file")

	// By the time that the file is opened, the remote has told its full size.
	r.quirks.BeforeOpen = func(name string) error {
		if name == "a" {
			r.remote.Write("a", r.remote.Read("a")[2:])
		}
		return nil
	}

	r.expectReported(r.syncWith(session.Options{}), "a", "did not match")
	r.local.Expect(files{"other": "1"})
}

func TestAnUploadThatTheServerRewritesStaysUnsent(t *testing.T) {
	addMetadata := func(content []byte) []byte { return append(content, "+metadata"...) }
	r := quirkyRig(t, quirky.Quirks{Rewrite: addMetadata}, files{"doc": "1"})
	r.local.Write("doc", "mine")
	r.setQuota("0")

	for range 2 {
		r.expectReported(r.syncWith(session.Options{}), "doc", "different content")
	}

	r.local.Expect(files{"doc": "mine"})
	r.remote.Expect(files{"doc": "mine+metadata"})
}

func TestAFailedUploadIsNoRemoteDelete(t *testing.T) {
	r := quirkyRig(t, quirky.Quirks{}, files{"a": "1", "other": "2"})
	r.local.Write("a", "mine")

	// The backend removes a file whose upload fails.
	r.quirks.BeforeWrite = func(string) error { return errors.New("failed verification") }
	r.expectReported(r.syncWith(session.Options{}), "a", "failed verification")
	expectAbsent(t, r.remote, "a")

	// The file is sent again even if the edit has been undone.
	r.local.Write("a", "1")
	r.quirks.BeforeWrite = nil
	r.expectSteps(r.sync(), "send a")
}

func TestAnEditUpdatesTheRemoteFileItself(t *testing.T) {
	r := quirkyRig(t, quirky.Quirks{CanMove: true}, files{"edited": "1", "conflicting": "2"})
	edited := r.remote.Stat("edited")
	conflicting := r.remote.Stat("conflicting")
	r.local.Write("edited", "mine")
	r.local.Write("conflicting", "mine")
	r.remote.Write("conflicting", "theirs")

	r.sync()

	expectSameFile(t, edited, r.remote, "edited")
	expectSameFile(t, conflicting, r.remote, "conflicting")
}

func TestEmptyFoldersSync(t *testing.T) {
	r := syncedRig(t, files{"a": "1"})

	testkit.OK(t, os.MkdirAll(r.local.Path("mine/deep"), 0o755))
	testkit.OK(t, os.MkdirAll(r.remote.Path("theirs/deep"), 0o755))
	r.sync()
	expectPresent(t, r.remote, "mine/deep")
	expectPresent(t, r.local, "theirs/deep")

	r.local.Remove("theirs")
	r.remote.Remove("mine")
	r.sync()
	expectAbsent(t, r.remote, "theirs")
	expectAbsent(t, r.local, "mine")
	r.expectSettled()
}
