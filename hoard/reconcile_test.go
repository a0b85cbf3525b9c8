package hoard

import (
	"errors"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"hoard/internal/testkit"
	"hoard/internal/testkit/quirky"
)

func TestS13AnEditThatKeepsSizeAndTimeIsSeen(t *testing.T) {
	r := hoarded(t, files{"here": "1111", "there": "2222", "both": "3333"})
	r.near.Stealth("here", "aaaa")
	r.far.Stealth("there", "bbbb")
	r.near.Stealth("both", "cccc")
	r.far.Stealth("both", "dddd")
	r.sync()
	r.both(files{"here": "aaaa", "there": "bbbb", "both": "cccc", "both.conflict-*": "dddd"})
}

func TestS14ABlindBackendIsComparedByContent(t *testing.T) {
	big := func(letter string) string { return strings.Repeat(letter, 2<<20) }
	r := quirkily(t, quirky.Quirks{}, files{"small": "1", "edited": big("a"), "deleted": big("b"), "evicted": big("c"), "idle": big("d")})
	for _, path := range []string{"edited", "deleted", "evicted", "idle"} {
		r.far.Write(path, big("t"))
	}
	r.far.Write("small", "2")
	r.near.Write("edited", big("m"))
	r.near.Remove("deleted")
	r.did(r.evict("evicted"))
	r.sync()
	r.try(RunOptions{Verify: true})
	r.far.Expect(files{"small": "2", "edited": big("m"), "edited.conflict-*": big("t"), "deleted": big("t"), "evicted": big("t"), "idle": big("t")})
	testkit.Equal(t, "after verifying", r.near.Read("idle") == big("t") && r.near.Read("small") == "2", true)
	checks := r.Doctor(t.Context())
	testkit.Equal(t, "the doctor's warning", checks[len(checks)-2].Name, "checksums")
}

func TestS15ShiftedTimesAreNoEdit(t *testing.T) {
	r := hoarded(t, files{"a": "1", "b": "2"})
	r.near.SetTime("a", r.near.Stat("a").ModTime().Add(time.Hour))
	r.far.SetTime("a", r.far.Stat("a").ModTime().Add(-time.Hour))
	r.far.SetTime("b", r.far.Stat("b").ModTime().Add(2*time.Second))
	r.settled()
}

func TestS16ClocksNeverPickTheWinner(t *testing.T) {
	r := hoarded(t, files{"here": "1", "there": "2"})
	r.near.Write("here", "mine")
	r.near.SetTime("here", time.Unix(1e8, 0))
	r.far.SetTime("here", time.Now().AddDate(5, 0, 0))
	r.far.Write("there", "theirs")
	r.far.SetTime("there", time.Unix(1e8, 0))
	r.sync()
	r.both(files{"here": "mine", "there": "theirs"})
}

func TestS17AFileEditedDuringItsTransferIsNotLost(t *testing.T) {
	r := quirkily(t, quirky.Quirks{}, files{"down": "1", "up": "2"})
	r.far.Write("down", "theirs")
	r.near.Write("up", "first")
	editOnce := sync.OnceFunc(func() { r.near.Write("down", "mine, just now") })
	r.quirks.BeforeOpen = func(name string) error {
		if name == "down" {
			editOnce()
		}
		return nil
	}
	editAgain := sync.OnceFunc(func() { r.near.Write("up", "second") })
	r.quirks.BeforeWrite = func(string) error { editAgain(); return nil }
	r.sync()
	r.sync()
	r.both(files{"down": "mine, just now", "down.conflict-*": "theirs", "up": "second"})
}

func TestS18ARemoteEditJustBeforeTheUploadIsKept(t *testing.T) {
	r := quirkily(t, quirky.Quirks{}, files{"a": "1"})
	r.near.Write("a", "mine")
	edit := sync.OnceFunc(func() { r.far.Write("a", "2") })
	r.quirks.BeforeStat = func(name string) {
		if name == "a" {
			edit()
		}
	}
	testkit.Equal(t, "conflicts", r.sync().Conflicts, 1)
	r.both(files{"a": "mine", "a.conflict-*": "2"})
}

func TestS19AnEditBeatsADelete(t *testing.T) {
	r := hoarded(t, files{"d/here": "1", "e/there": "2", "other": "3"})
	r.near.Write("d/here", "mine")
	r.far.Remove("d")
	r.far.Write("e/there", "theirs")
	r.near.Remove("e")
	r.sync()
	r.both(files{"d/here": "mine", "e/there": "theirs", "other": "3"})
	r.settled()
}

func TestIdenticalChangesAreNoConflict(t *testing.T) {
	r := hoarded(t, files{"edited": "1", "deleted": "2"})
	for _, side := range []testkit.Dir{r.near, r.far} {
		side.Write("edited", "same")
		side.Write("new", "alike")
		side.Remove("deleted")
	}
	r.settled()
}

func TestS20ASaveThroughATemporaryFileIsAnEdit(t *testing.T) {
	r := hoarded(t, files{"doc": "1"})
	r.near.Write(".doc.swp", "editor's own")
	r.near.Write("doc.new", "saved")
	r.near.Rename("doc.new", "doc")
	r.did(r.sync(), "send doc")
	r.far.Expect(files{"doc": "saved"})
}

func TestS21AFileHollowedByACrashIsHeldBack(t *testing.T) {
	r := hoarded(t, files{"hollow": "precious", "emptied": "on purpose"})
	r.near.Stealth("hollow", "")
	r.near.Write("emptied", "")
	r.complained(r.try(RunOptions{}), "hollow", "suddenly empty")
	r.far.Expect(files{"hollow": "precious", "emptied": ""})
	r.get("hollow")
	r.both(files{"hollow": "precious", "emptied": ""})
}

func TestS23AShortDownloadNeverGetsItsName(t *testing.T) {
	r := quirkily(t, quirky.Quirks{}, files{"other": "1"})
	r.far.Write("a", "the whole file")
	r.quirks.BeforeOpen = func(name string) error {
		if name == "a" { // the size has been told by now
			r.far.Write("a", r.far.Read("a")[2:])
		}
		return nil
	}
	r.complained(r.try(RunOptions{}), "a", "did not match")
	r.near.Expect(files{"other": "1"})
}

func TestS25AnUploadThatTheServerRewritesStaysUnsent(t *testing.T) {
	r := quirkily(t, quirky.Quirks{Rewrite: func(content []byte) []byte { return append(content, "+metadata"...) }}, files{"doc": "1"})
	r.near.Write("doc", "mine")
	r.setQuota("0")
	for range 2 {
		r.complained(r.try(RunOptions{}), "doc", "different content")
	}
	r.near.Expect(files{"doc": "mine"})
	r.far.Expect(files{"doc": "mine+metadata"})
}

func TestAFailedUploadIsNoRemoteDelete(t *testing.T) {
	r := quirkily(t, quirky.Quirks{}, files{"a": "1", "other": "2"})
	r.near.Write("a", "mine")
	r.quirks.BeforeWrite = func(string) error { return errors.New("failed verification") }
	r.complained(r.try(RunOptions{}), "a", "failed verification")
	testkit.Equal(t, "the backend removed it", r.far.Has("a"), false)
	r.near.Write("a", "1") // even with the edit undone
	r.quirks.BeforeWrite = nil
	r.did(r.sync(), "send a")
}

func TestAnEditUpdatesTheRemoteFileItself(t *testing.T) {
	r := quirkily(t, quirky.Quirks{CanMove: true}, files{"a": "1", "both": "2"})
	before := []os.FileInfo{r.far.Stat("a"), r.far.Stat("both")}
	r.near.Write("a", "mine")
	r.near.Write("both", "mine")
	r.far.Write("both", "theirs")
	r.sync()
	testkit.Equal(t, "the same objects", os.SameFile(before[0], r.far.Stat("a")) && os.SameFile(before[1], r.far.Stat("both")), true)
}

func TestANewFileOverAnUnhoardedOneIsAConflict(t *testing.T) {
	r := hoarded(t, files{"a": "never seen", "other": "1"})
	r.evict("a")
	r.near.Write("a", "mine")
	r.sync()
	r.far.Expect(files{"a": "mine", "a.conflict-*": "never seen", "other": "1"})
}

func TestEmptyFoldersSync(t *testing.T) {
	r := hoarded(t, files{"a": "1"})
	testkit.OK(t, errors.Join(os.MkdirAll(r.near.Path("mine/deep"), 0o755), os.MkdirAll(r.far.Path("theirs/deep"), 0o755)))
	r.sync()
	testkit.Equal(t, "made", r.far.Has("mine/deep") && r.near.Has("theirs/deep"), true)
	r.near.Remove("theirs")
	r.far.Remove("mine")
	r.sync()
	testkit.Equal(t, "left", r.far.Has("theirs") || r.near.Has("mine"), false)
	r.settled()
}

func TestConflictsAreListedUntilResolved(t *testing.T) {
	r := hoarded(t, files{"mine.txt": "0\n", "theirs.txt": "0\n", "both.txt": "0\n"})
	for path := range r.near.Files() {
		r.near.Write(path, "m "+path+"\n")
		r.far.Write(path, "t "+path+"\n")
	}
	r.sync()
	r.settled()
	difference, err := r.Difference(t.Context(), "both.txt")
	testkit.OK(t, err)
	testkit.Equal(t, "diff", strings.HasSuffix(difference, "-m both.txt\n+t both.txt\n"), true)
	for i, path := range []string{"mine.txt", "theirs.txt", "both.txt"} {
		open, err := r.Conflicts(t.Context())
		testkit.OK(t, err)
		testkit.Equal(t, "open conflicts", len(open), 3-i)
		_, err = r.ResolveConflict(t.Context(), path, Keep(i), false)
		testkit.OK(t, err)
	}
	r.sync()
	r.both(files{"mine.txt": "m mine.txt\n", "theirs.txt": "t theirs.txt\n", "both.txt": "m both.txt\n", "both.conflict-*.txt": "t both.txt\n"})
	testkit.Equal(t, "the losers, in the trash", r.near.Trashed(), "m theirs.txt\n t mine.txt\n")
}

func TestTheTrashRestoresAndExpires(t *testing.T) {
	r := hoarded(t, files{"deleted-here": "1", "deleted-there": "2", "replaced": "3", "other": "4"})
	r.near.Remove("deleted-here")
	r.far.Remove("deleted-there")
	r.far.Write("replaced", "new")
	r.sync()
	testkit.Equal(t, "trash", r.near.Trashed()+"|"+r.far.Trashed(), "2 3|1")
	_, err := r.Restore(t.Context(), LocalSide|RemoteSide, []string{"deleted-here", "replaced"}, "", false)
	testkit.OK(t, err)
	r.sync()
	r.both(files{"deleted-here": "1", "replaced": "new", "replaced.restored-1": "3", "other": "4"})

	r.near.Remove("other")
	r.sync()
	for _, c := range []struct {
		days int
		left string
	}{{29, "2|4"}, {31, "|"}} {
		r.Now = func() time.Time { return time.Now().AddDate(0, 0, c.days) }
		r.sync()
		testkit.Equal(t, "trash", r.near.Trashed()+"|"+r.far.Trashed(), c.left)
	}
}
