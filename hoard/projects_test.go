package hoard

import (
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"hoard/hoard/choose"
	"hoard/hoard/plan"
	"hoard/hoard/session"
	"hoard/internal/access"
	"hoard/internal/testkit"
	"hoard/internal/testkit/quirky"
	"hoard/profiles"
)

// emptyRig returns a hoard that has not been pulled, of a remote whose files all last changed long ago.
func emptyRig(t *testing.T, remote testkit.Dir, quota string) *rig {
	t.Helper()
	backdate(remote)
	r := newRig(t, remote.Top, testkit.NewDir(t), remote)
	r.setQuota(quota)
	return r
}

func backdate(side testkit.Dir) {
	for path := range side.Files() {
		side.SetTime(path, time.Now().AddDate(-1, 0, 0))
	}
}

// workOn records that a file was written on each of the last few days.
func (r *rig) workOn(path string) {
	r.t.Helper()
	var events []access.Event
	for daysAgo := 3; daysAgo > 0; daysAgo-- {
		events = append(events, access.Event{Time: time.Now().AddDate(0, 0, -daysAgo).UnixNano(), Op: access.Write, Path: path})
	}
	testkit.OK(r.t, r.History.Record(events))
}

func (r *rig) status() Status {
	r.t.Helper()
	status, _, err := r.Status(r.t.Context())
	testkit.OK(r.t, err)
	return status
}

func (r *rig) expectReady() {
	r.t.Helper()
	testkit.Equal(r.t, "the reasons to stay", r.status().NotReady, []string{})
}

func (r *rig) expectNotReady(words string) {
	r.t.Helper()
	if reasons := strings.Join(r.status().NotReady, "; "); !strings.Contains(reasons, words) {
		r.t.Fatalf("the reasons to stay are %q, which lack %q", reasons, words)
	}
}

func filler(size int) string { return strings.Repeat("x", size) }

// remoteWithCheckout holds the checkout p, of about 310 kB, and many small files that compete with it.
func remoteWithCheckout(t *testing.T) testkit.Dir {
	t.Helper()
	remote := dirHolding(t, numberedFiles("other", 40))
	remote.Fill(files{"p/main.c": "code", "p/data/one.csv": filler(150_000), "p/data/two.csv": filler(150_001)})
	git(t, remote, "init", "--template=")
	git(t, remote, "add", ".")
	git(t, remote, "commit", "-m", "start")
	testkit.OK(t, os.Mkdir(remote.Path("p/logs"), 0o700))
	return remote
}

func TestOnePullBringsACurrentCheckoutWholeButNotItsOutsizeFiles(t *testing.T) {
	t.Parallel()
	remote := remoteWithCheckout(t)
	remote.Write("p/dump.bin", filler(2_000_000))
	r := emptyRig(t, remote, "400kB")
	r.workOn("p/main.c")

	r.pull()
	testkit.Equal(t, "git's status", git(t, r.local, "--no-optional-locks", "status", "--short"), "")
	expectPresent(t, r.local, "p/logs")
	expectAbsent(t, r.local, "p/dump.bin")
	r.expectReady()
	r.expectSettled()
}

func TestACheckoutThatCannotFitIsNamedAndHasNoRepository(t *testing.T) {
	t.Parallel()
	r := emptyRig(t, remoteWithCheckout(t), "200kB")
	r.workOn("p/main.c")

	shortfalls := r.sync().Shortfalls
	expectPresent(t, r.local, "p/main.c")
	expectAbsent(t, r.local, "p/.git")
	r.expectNotReady(`the current checkout "p" lacks`)

	testkit.OK(t, r.Accept(t.Context(), []string{"p"}))
	r.expectReady()

	r.setQuota(fmt.Sprint(shortfalls[0].QuotaNeeded))
	r.sync()
	expectPresent(t, r.local, "p/.git/HEAD", "p/data/one.csv", "p/data/two.csv")

	// The acceptance ended when the checkout was whole.
	r.setQuota("200kB")
	r.sync()
	r.expectNotReady(`"p"`)
}

func TestARepositoryWithUnsentWorkKeepsItsTrackedFiles(t *testing.T) {
	t.Parallel()
	r := emptyRig(t, remoteWithCheckout(t), "1MB")
	r.sync()
	git(t, r.local, "commit", "--allow-empty", "-m", "unsent")

	r.setQuota("10kB")
	r.pull()
	testkit.Equal(t, "what git takes for deleted", git(t, r.local, "ls-files", "--deleted"), "")
}

func TestEvictingAProjectLeavesNoFoldersAndDeletesNone(t *testing.T) {
	t.Parallel()
	r := emptyRig(t, remoteWithCheckout(t), "1MB")
	r.sync()
	expectPresent(t, r.local, "p/logs")

	r.setQuota("10kB")
	r.sync()
	r.expectSettled()
	expectAbsent(t, r.local, "p")
	expectPresent(t, r.remote, "p/logs", "p/data/one.csv")
}

func TestEvictingATrackedFileTakesItsRepositoryToo(t *testing.T) {
	t.Parallel()
	r := emptyRig(t, remoteWithCheckout(t), "1MB")
	r.workOn("p/main.c")
	r.sync()

	expectAmong(t, r.evict("p/data/one.csv").Notices, "p/.git", "evicted too")
	r.sync()
	expectAbsent(t, r.local, "p/.git", "p/data/one.csv")
	r.expectNotReady(`you excluded or evicted the tracked file "p/data/one.csv"`)

	r.get("p/.git")
	testkit.Equal(t, "what git takes for deleted", git(t, r.local, "ls-files", "--deleted"), "")
}

func TestARepositoryThatCannotBeEvictedKeepsItsEmptyFolders(t *testing.T) {
	t.Parallel()
	r := emptyRig(t, remoteWithCheckout(t), "1MB")
	r.workOn("p/main.c")
	r.sync()

	// The folder of branches is empty here, and then gains a file on the remote alone.
	git(t, r.local, "pack-refs", "--all")
	r.sync()
	git(t, r.remote, "commit", "--allow-empty", "-m", "Made elsewhere")

	r.expectReported(r.evict("p"), "p", "stays for now")
	expectPresent(t, r.local, "p/.git/refs/heads")
	testkit.Equal(t, "what git takes for deleted", git(t, r.local, "ls-files", "--deleted"), "")
}

func TestARepositoryWaitsForATrackedFileThatCannotBeFetched(t *testing.T) {
	t.Parallel()
	remote := remoteWithCheckout(t)
	quirks := &quirky.Quirks{BeforeOpen: func(name string) error {
		if name == "p/data/two.csv" {
			return os.ErrPermission
		}
		return nil
	}}
	r := newRig(t, quirky.Spec(remote.Top, quirks), testkit.NewDir(t), remote)

	expectAmong(t, r.syncWith(session.Options{}).Notices, "p", "no repository yet")
	expectAbsent(t, r.local, "p/.git")
}

func TestAPinnedWorktreeBringsItsMainCheckout(t *testing.T) {
	t.Parallel()
	remote := remoteWithCheckout(t)
	git(t, remote, "worktree", "add", "../fix")
	r := emptyRig(t, remote, "700kB")
	testkit.OK(t, r.Exclude(t.Context(), []string{"p"}))
	testkit.OK(t, r.pin("fix"))

	r.pull()
	expectPresent(t, r.local, "fix/.git", "p/.git/worktrees/fix/index", "p/data/two.csv")
}

func TestReferencesAreReadOnceAndAreNoUse(t *testing.T) {
	t.Parallel()
	remote := dirHolding(t, files{
		"notes/week.md":  "See [[Plan]].",
		"topics/Plan.md": "![map](../art/the%20map.png)",
	})
	for _, name := range []string{"the map", "another", "a third"} {
		remote.Write("art/"+name+".png", filler(50_000))
	}
	backdate(remote)
	var opens atomic.Int64
	quirks := &quirky.Quirks{BeforeOpen: func(name string) error {
		if name == "topics/Plan.md" {
			opens.Add(1)
		}
		return nil
	}}
	r := newRig(t, quirky.Spec(remote.Top, quirks), testkit.NewDir(t), remote)
	r.setQuota("60kB")
	r.workOn("notes/week.md")

	for range 2 {
		plan, err := r.Plan(t.Context(), plan.Options{})
		testkit.OK(t, err)
		testkit.Equal(t, "the map's reason", plan.PlaceOf("art/the map.png").Reason, choose.Referenced)
		testkit.Equal(t, "the last use of the note that was read", plan.Ranking.LastUse(plan.Ranking.Index("topics/Plan.md")), 0)
	}
	testkit.Equal(t, "reads of the note", opens.Load(), 1)

	r.pull()
	expectPresent(t, r.local, "art/the map.png")

	// A new version is read again.
	r.local.Write("topics/Plan.md", "![other](../art/another.png)")
	r.sync()
	expectPresent(t, r.local, "art/another.png")
}

func TestAFolderThatAnEditorOpenedIsAProject(t *testing.T) {
	t.Parallel()
	remote := dirHolding(t, files{"proj/a.c": filler(9000), "proj/b.c": filler(9000), "zoo/a.c": "1", "zoo/b.c": filler(5000)})
	r := emptyRig(t, remote, "19kB")
	testkit.OK(t, r.History.Record([]access.Event{{Time: time.Now().Add(-time.Hour).UnixNano(), Path: "proj"}}))

	r.pull()
	expectPresent(t, r.local, "proj/a.c", "proj/b.c")
}

func TestThePlanOfAnAdoptedFolderShowsWhatTheFirstSyncEvicts(t *testing.T) {
	t.Parallel()
	local := testkit.NewDir(t)
	remote := testkit.NewDir(t)
	for i := range 12 {
		path := fmt.Sprintf("%c.pdf", 'a'+i)
		local.Write(path, filler(1000+i))
		local.SetTime(path, time.Now().AddDate(0, 0, -30-7*i))
		if i%2 == 0 {
			remote.Write(path, filler(1000+i))
			remote.SetTime(path, local.Stat(path).ModTime())
		}
	}
	r := newRig(t, remote.Top, local, remote)
	r.setQuota("4500")

	plan, err := r.Plan(t.Context(), plan.Options{})
	testkit.OK(t, err)
	r.sync()
	for file := range plan.Ranked() {
		testkit.Equal(t, file.Path+" stayed", local.Has(file.Path), file.Chosen)
	}
	testkit.Equal(t, "the files that stayed", len(local.Files()), 4)
}

func TestPinsGetsAndMissesFollowRenamesOnEitherSide(t *testing.T) {
	for _, side := range []string{"local", "remote"} {
		t.Run(side, func(t *testing.T) {
			t.Parallel()
			content := files{"pinned/a": filler(101), "got/a": filler(102), "missed/a": filler(103), "spare/a": filler(104)}
			r := emptyRig(t, dirHolding(t, content), "310")
			testkit.OK(t, r.pin("pinned"))
			r.get("got")
			_, err := r.NoteMiss(t.Context(), "missed", "", "")
			testkit.OK(t, err)
			other, err := r.Settings.CreateProfile("other", profiles.Quota{}, 0, nil)
			testkit.OK(t, err)
			testkit.OK(t, other.SetPins(defaultPins([]string{"pinned/a", "spare"})))
			r.sync()

			renamed := map[string]testkit.Dir{"local": r.local, "remote": r.remote}[side]
			for _, folder := range []string{"pinned", "got", "missed"} {
				renamed.Rename(folder, folder+"-2")
			}
			// This one is not hoarded, so the engine sees no rename.
			r.remote.Rename("spare", "spare-2")
			r.sync()

			expectPresent(t, r.local, "pinned-2/a", "got-2/a", "missed-2/a")
			r.expectReady()
			other, err = r.Settings.LoadProfile("other")
			testkit.OK(t, err)
			testkit.Equal(t, "the other profile's pins", other.Pins, defaultPins([]string{"pinned-2/a", "spare-2"}))
		})
	}
}

func TestAPinDoesNotMoveToAnOlderCopy(t *testing.T) {
	t.Parallel()
	r := emptyRig(t, dirHolding(t, files{"talks/deck": "slides", "backup/deck": "slides"}), "1MB")
	testkit.OK(t, r.pin("talks"))
	r.sync()
	r.remote.Remove("talks")
	r.sync()
	r.expectNotReady(`the pin of "talks" matches no file`)
}

func TestAPinStaysOnAFolderThatIsOnlyEmptiedOrSplit(t *testing.T) {
	content := files{"inbox/a": "1", "archive/old": "22", "w/one": "333", "w/two": "4444", "w/three": "55555"}
	r := syncedRig(t, content)
	testkit.OK(t, r.pin("inbox"))
	testkit.OK(t, r.pin("w"))

	r.local.Rename("inbox/a", "archive/a")
	r.remote.Rename("w/three", "w2/three")
	r.remote.Rename("w", "w1")
	r.sync()
	testkit.Equal(t, "the pins", slices.Sorted(maps.Keys(r.pinScopes())), []string{"inbox", "w"})
	testkit.Equal(t, "the reasons to stay", r.status().NotReady, []string{`the pin of "w" matches no file`})
}

func TestAPlanAndAGlobFollowARenameOnTheRemote(t *testing.T) {
	t.Parallel()
	r := emptyRig(t, dirHolding(t, files{"g/a.jpg": "picture"}), "1MB")
	testkit.OK(t, r.pin("g/*.jpg"))
	r.remote.Rename("g", "gallery")

	plan, err := r.Plan(t.Context(), plan.Options{})
	testkit.OK(t, err)
	testkit.Equal(t, "the reason", plan.PlaceOf("gallery/a.jpg").Reason, choose.Pinned)
	r.sync()
	testkit.Equal(t, "the pins", r.pinScopes(), map[string]profiles.Scope{"gallery/*.jpg": profiles.Matches})
}

func TestAnUnmetPinGetOrMissIsReportedAndCronSaysSoOnce(t *testing.T) {
	t.Parallel()
	content := files{"talks/deck": filler(700), "paper": filler(500), "film": filler(2000)}
	r := emptyRig(t, dirHolding(t, content), "1kB")
	profile, err := r.Profile()
	testkit.OK(t, err)
	testkit.OK(t, profile.SetPins(defaultPins([]string{"talks", "Talks"})))
	r.get("paper")
	_, err = r.NoteMiss(t.Context(), "film", "", "")
	testkit.OK(t, err)

	cron := func() (told []string) {
		account, _, err := r.Unattended(t.Context(), session.Options{}, plan.Options{})
		testkit.OK(t, err)
		for _, shortfall := range account.Shortfalls {
			told = append(told, fmt.Sprint(shortfall.Need, " ", shortfall.Path))
		}
		return slices.Sorted(slices.Values(told))
	}
	testkit.Equal(t, "the first run", cron(), []string{"get paper", "miss film", "pin Talks"})
	testkit.Equal(t, "the second", cron(), nil)
	r.expectNotReady(`the pin of "Talks" matches no file (there is "talks")`)
	r.expectNotReady(`the get of "paper" does not fit`)
	r.expectNotReady(`the miss of "film" does not fit`)
}

func TestDeletingWhatWasGotEndsTheGet(t *testing.T) {
	r := syncedRig(t, files{"paper": "1", "other": "2"})
	r.get("paper")
	r.local.Remove("paper")
	expectAmong(t, r.sync().Notices, "paper", "you deleted it")
	r.expectReady()
}

func TestAMissOffersItsProject(t *testing.T) {
	t.Parallel()
	r := emptyRig(t, remoteWithCheckout(t), "10kB")
	r.sync()

	miss, err := r.NoteMiss(t.Context(), "p/main.c", "", "")
	testkit.OK(t, err)
	testkit.Equal(t, "its project", miss.Project, "p")
	pinned, err := r.ReviewMiss(t.Context(), "p/main.c", Review{PinProject: true})
	testkit.OK(t, err)
	testkit.Equal(t, "what was pinned", pinned, []string{"p"})
}

func TestASharedCloneBringsTheRepositoryThatItBorrowsFrom(t *testing.T) {
	t.Parallel()
	remote := remoteWithCheckout(t)
	git(t, remote, "clone", "--shared", "--template=", ".", "../fork")
	remote.Write("fork/.git/objects/info/alternates", "../../../p/.git/objects\n")
	r := emptyRig(t, remote, "700kB")
	r.workOn("fork/main.c")

	r.pull()

	git(t, r.local, "-C", "../fork", "fsck")
	r.expectReady()
}

func TestAProjectsSymlinkBringsItsTarget(t *testing.T) {
	t.Parallel()
	remote := dirHolding(t, files{"p/go.mod": "module p", "p/main.go": "code"})
	for _, name := range []string{"a", "b", "c", "d"} {
		remote.Write("data/"+name+"/x.csv", filler(50_000))
	}
	r := emptyRig(t, remote, "60kB")
	makeLink(t, remote, "p/input", "../data/c")
	r.workOn("p/main.go")

	r.pull()

	expectPresent(t, r.local, "data/c/x.csv")
}

func TestASeriesGoesOnAfterItsFolderIsRenamedElsewhere(t *testing.T) {
	t.Parallel()
	remote := testkit.NewDir(t)
	for episode := 1; episode <= 20; episode++ {
		remote.Write(fmt.Sprintf("show/E%02d.mkv", episode), filler(10_000+episode))
	}
	r := emptyRig(t, remote, "35kB")
	for episode := 1; episode <= 4; episode++ {
		watched := access.Event{Time: time.Now().AddDate(0, 0, episode-5).UnixNano(), Path: fmt.Sprintf("show/E%02d.mkv", episode)}
		testkit.OK(t, r.History.Record([]access.Event{watched}))
	}
	r.sync()

	remote.Rename("show", "renamed")
	r.sync()

	testkit.Equal(t, "the hoard", slices.Sorted(maps.Keys(r.local.Files())), []string{"renamed/E05.mkv", "renamed/E06.mkv", "renamed/E07.mkv"})
	r.expectNotReady(`series "renamed"`)
}
