package hoard

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"hoard/hoard/session"
	"hoard/internal/testkit"
	"hoard/internal/testkit/loopback"
	"hoard/internal/testkit/quirky"
	"hoard/internal/tree"
	"hoard/sync/state"
)

// These tests use real git on two machines.

// sharedRepository returns two machines that hold the same repository of two commits.
func sharedRepository(t *testing.T) (a, b *rig) {
	t.Helper()
	a = syncedRig(t, files{"other": "1"})
	addCommits(t, a.local, 2)
	a.sync()
	return a, a.secondMachine()
}

// commitFile commits a file of its own, so that two machines' commits conflict only in the repository.
func commitFile(t *testing.T, side testkit.Dir, name string) {
	t.Helper()
	side.Write("p/"+name, name)
	git(t, side, "add", name)
	git(t, side, "commit", "-m", "add "+name)
}

func TestLookingAtARepositoryYieldsToACommit(t *testing.T) {
	for name, look := range map[string]func(*testing.T, testkit.Dir){
		"status": lookAt,
		"gc": func(t *testing.T, side testkit.Dir) {
			t.Helper()
			git(t, side, "gc")
		},
		"fetch": func(t *testing.T, side testkit.Dir) {
			t.Helper()
			upstream := testkit.NewDir(t)
			addCommits(t, upstream, 1)
			git(t, upstream, "tag", "v1")
			git(t, side, "fetch", upstream.Path("p"), "+refs/heads/*:refs/remotes/upstream/*")
		},
	} {
		for _, lookerSyncsFirst := range []bool{true, false} {
			t.Run(fmt.Sprint(name, ", the looker syncs first: ", lookerSyncsFirst), func(t *testing.T) {
				worker, looker := sharedRepository(t)
				look(t, looker.local)
				commitFile(t, worker.local, "new")
				if lookerSyncsFirst {
					looker.sync()
					worker.pull()
				}

				for _, r := range []*rig{worker, looker, worker} {
					testkit.Equal(t, "conflicts", r.sync().Conflicts, 0)
					expectCommits(t, r.local, 3)
				}
				expectCommits(t, worker.remote, 3)
				worker.expectSettled()
			})
		}
	}
}

func TestStagedChangesAndStashesAreRealWork(t *testing.T) {
	for _, command := range []string{"add file", "stash", "branch idea", "tag mine"} {
		t.Run(command, func(t *testing.T) {
			a, b := sharedRepository(t)
			b.local.Write("p/file", "an edit")
			git(t, b.local, strings.Fields(command)...)
			commitFile(t, a.local, "new")
			a.sync()

			b.sync()
			b.conflictAt("p/.git")
		})
	}
}

func TestAConflictOfCommitsNamesThemAndCannotBeAddedByAccident(t *testing.T) {
	a, b := conflictOfCommits(t)
	for r, own := range map[*rig]string{a: "from-a", b: "from-b"} {
		difference, err := r.Difference(t.Context(), "p/.git")
		testkit.OK(t, err)
		mine, theirs, _ := strings.Cut(difference, "Only in theirs")
		if !strings.Contains(mine, "add "+own) || !strings.Contains(theirs, "add from-") || strings.Contains(difference, ": change") {
			t.Fatalf("on the machine that made %s, the difference is:\n%s", own, difference)
		}
		status := git(t, r.local, "status", "--porcelain", "--untracked-files=all")
		if strings.Contains(status, "conflict") {
			t.Fatalf("git offers to add the copy:\n%s", status)
		}
	}

	// On the machine whose commit was set aside, "mine" is that commit.
	a.resolveConflict("p/.git", KeepMine)
	a.sync()
	b.sync()
	testkit.Equal(t, "the last commit", git(t, b.local, "log", "-1", "--format=%s"), "add from-a")
	expectCommits(t, b.local, 3)
	testkit.Equal(t, "conflicts", b.conflicts(), nil)
	b.expectSettled()
}

func TestARepositorysEmptyFoldersSurviveEveryBackend(t *testing.T) {
	onEachBackend(t, func(t *testing.T, a, b *rig) {
		t.Helper()
		addCommits(t, a.local, 2)
		a.sync()
		git(t, a.local, "gc")
		testkit.OK(t, os.Mkdir(a.local.Path("p/.git/empty"), 0o700))
		a.sync()

		b.sync()
		expectCommits(t, b.local, 2)
		expectPresent(t, b.local, "p/.git/empty")

		a.local.Rename("p", "q")
		a.sync()
		b.sync()
		expectPresent(t, b.local, "q/.git/empty", "q/.git/refs/heads")
		expectAbsent(t, b.local, "p")
		a.expectSettled()
		b.expectSettled()
	})
}

func TestARepositoryThatTheFirstReleasePutInABucketStillOpens(t *testing.T) {
	t.Parallel()
	source := testkit.NewDir(t)
	addCommits(t, source, 2)
	git(t, source, "gc")

	// Only the files are copied, so no folder that is empty comes along.
	r, _ := servedRig(t, loopback.S3, source.Files())
	r.sync()
	expectCommits(t, r.local, 2)
}

func TestOtherMachinesLeaveAHalfSentUnitAloneUntilItIsFinished(t *testing.T) {
	old := files{"Talk.key/a": "old a", "Talk.key/b": "old b"}
	updated := files{"Talk.key/a": "newer a", "Talk.key/b": "newer b"}
	a := quirkyRig(t, quirky.Quirks{}, old)
	b := a.secondMachine()

	a.local.Fill(updated)
	a.dropLinkBefore("Talk.key/b")
	a.expectReported(a.syncWith(session.Options{}), "Talk.key/b", "the link dropped")
	expectPresent(t, a.remote, tree.CordonOf("Talk.key"))

	b.expectReported(b.sync(), "Talk.key", "another machine")
	b.local.Expect(old)
	a.secondMachine().local.Expect(files{})

	a.quirks.BeforeWrite = nil
	a.sync()
	b.sync()
	b.expectOnBothSides(updated)
}

// dropLinkBefore makes the upload of one file fail. Files go one at a time, so that those before it are always sent.
func (r *rig) dropLinkBefore(failing string) {
	r.Settings.Transfers = 1
	r.quirks.BeforeWrite = func(name string) error {
		if name == failing {
			return errors.New("the link dropped")
		}
		return nil
	}
}

// halfSentBundle returns a machine that has sent one of the two changed files of Talk.key, and one with the old version.
func halfSentBundle(t *testing.T) (a, b *rig) {
	t.Helper()
	a = quirkyRig(t, quirky.Quirks{}, files{"Talk.key/a": "old a", "Talk.key/b": "old b"})
	b = a.secondMachine()
	a.local.Fill(files{"Talk.key/a": "newer a", "Talk.key/b": "newer b"})
	a.dropLinkBefore("Talk.key/b")
	a.syncWith(session.Options{})
	a.quirks.BeforeWrite = nil
	return a, b
}

func TestAfterLosingItsStateAMachineTakesOverOnlyItsOwnCordons(t *testing.T) {
	a, b := halfSentBundle(t)
	b.loseStore()
	b.syncWith(session.Options{AcceptRoot: true})
	expectPresent(t, a.remote, tree.CordonOf("Talk.key"))
	testkit.Equal(t, "the file that was sent", a.remote.Read("Talk.key/a"), "newer a")

	a.loseStore()
	a.syncWith(session.Options{AcceptRoot: true})
	expectAbsent(t, a.remote, tree.CordonOf("Talk.key"))
	testkit.Equal(t, "the file that was not", a.remote.Read("Talk.key/b"), "newer b")
}

func TestARenameDoesNotTakeAHalfSentUnitAwayFromItsCordon(t *testing.T) {
	_, b := halfSentBundle(t)
	b.local.Rename("Talk.key", "Renamed.key")
	b.syncWith(session.Options{})
	b.local.Expect(files{"Renamed.key/a": "old a", "Renamed.key/b": "old b"})
}

// lookAt has git refresh its index.
func lookAt(t *testing.T, side testkit.Dir) {
	t.Helper()
	side.SetTime("p/file", time.Now().Add(-time.Hour))
	git(t, side, "status")
}

func TestARepositoryThatWasOnlyLookedAtFollowsARenameAndACommit(t *testing.T) {
	a, b := sharedRepository(t)
	commitFile(t, a.local, "new")
	a.local.Rename("p", "q")
	a.sync()
	lookAt(t, b.local)

	testkit.Equal(t, "conflicts", b.sync().Conflicts, 0)
	expectAbsent(t, b.local, "p")
	expectAbsent(t, b.remote, "p")
	b.local.Rename("q", "p")
	expectCommits(t, b.local, 3)
}

func TestALookStillYieldsAfterAPullHasFollowedARename(t *testing.T) {
	a, b := sharedRepository(t)
	lookAt(t, b.local)
	a.local.Rename("p", "q")
	a.sync()
	b.pull()

	a.local.Rename("q", "p")
	commitFile(t, a.local, "new")
	a.local.Rename("p", "q")
	a.sync()
	testkit.Equal(t, "conflicts", b.sync().Conflicts, 0)
}

// A machine that is killed early in a sync has sent only objects, and has put no cordon.
func TestADeleteDoesNotLeaveARepositoryOfNothingButNewObjects(t *testing.T) {
	a, _ := sharedRepository(t)
	a.remote.Write("p/draft", "about to be committed")
	git(t, a.remote, "hash-object", "-w", "draft")
	a.local.Remove("p")

	a.sync()
	expectCommits(t, a.remote, 2)
}

func TestAUnitMovedToWhereTheRemoteHasAFileIsAConflict(t *testing.T) {
	r := syncedRig(t, files{"old/Talk.key/a": "slides", "other": "1"})
	r.remote.Write("new", "a file")
	r.local.Rename("old", "new")

	r.sync()
	r.expectOnBothSides(files{"new/Talk.key/a": "slides", "new.conflict-*": "a file", "other": "1"})
}

func TestLookingAtARepositoryDoesNotUndoItsDeleteButACommitDoes(t *testing.T) {
	for _, commits := range []bool{false, true} {
		t.Run(fmt.Sprint("commits: ", commits), func(t *testing.T) {
			a, b := sharedRepository(t)
			a.local.Remove("p")
			a.sync()
			lookAt(t, b.local)
			if commits {
				commitFile(t, b.local, "new")
			}

			b.sync()
			testkit.Equal(t, "the repository is back", b.remote.Has("p/.git/HEAD"), commits)
		})
	}
}

// conflictOfCommits returns two machines that have each committed, and have both learned of the conflict.
func conflictOfCommits(t *testing.T) (a, b *rig) {
	t.Helper()
	a, b = sharedRepository(t)
	commitFile(t, a.local, "from-a")
	commitFile(t, b.local, "from-b")
	a.sync()
	b.sync()
	a.sync()
	return a, b
}

func TestResolvingARepositorysConflictIsNoMassDeleteElsewhere(t *testing.T) {
	a, b := conflictOfCommits(t)
	copyPath := b.conflictAt("p/.git").Copy
	// The copy must be large enough to trip the guard.
	for name, content := range numberedFiles(copyPath+"/extra", 60) {
		b.local.Write(name, content)
	}
	b.sync()
	a.sync()

	b.resolveConflict("p/.git", KeepMine)
	b.sync()
	a.sync()
	expectAbsent(t, a.local, copyPath)
	testkit.Equal(t, "conflicts", a.conflicts(), nil)
}

func TestOppositeResolutionsOfARepositoryMeetAsANewConflict(t *testing.T) {
	for _, order := range [][]int{{0, 1, 0}, {1, 0, 1}} {
		t.Run(fmt.Sprint("syncs in the order ", order), func(t *testing.T) {
			a, b := conflictOfCommits(t)
			machines := []*rig{a, b}
			a.resolveConflict("p/.git", KeepMine)
			b.resolveConflict("p/.git", KeepMine)
			for _, turn := range order {
				machines[turn].sync()
			}

			for _, r := range machines {
				difference, err := r.Difference(t.Context(), "p/.git")
				testkit.OK(t, err)
				if !strings.Contains(difference, "add from-a") || !strings.Contains(difference, "add from-b") {
					t.Errorf("a commit is missing from the difference:\n%s", difference)
				}
			}
		})
	}
}

func TestTheDifferenceOfRepositoriesNamesWhatIsStaged(t *testing.T) {
	a, b := sharedRepository(t)
	commitFile(t, a.local, "new")
	b.local.Write("p/draft", "staged only")
	git(t, b.local, "add", "draft")
	a.sync()
	b.sync()

	difference, err := b.Difference(t.Context(), "p/.git")
	testkit.OK(t, err)
	if !strings.Contains(difference, "Staged in mine: 1 file\n  draft\n") || strings.Contains(difference, "in theirs: 1 file") {
		t.Errorf("the difference is:\n%s", difference)
	}
}

func TestMercurialDoesNotOfferToAddAConflictsCopy(t *testing.T) {
	hg := func(side testkit.Dir, arguments ...string) string {
		command := exec.CommandContext(t.Context(), testkit.Need(t, "hg"), arguments...)
		command.Dir = side.Path("p")
		command.Env = append(os.Environ(), "HGRCPATH=", "HGUSER=T")
		output, err := command.CombinedOutput()
		if err != nil {
			t.Fatalf("hg %v: %v: %s", arguments, err, output)
		}
		return string(output)
	}
	a := syncedRig(t, files{"p/file": "1"})
	hg(a.local, "init")
	hg(a.local, "commit", "-Am", "first")
	a.sync()
	b := a.secondMachine()
	for r, name := range map[*rig]string{a: "p/from-a", b: "p/from-b"} {
		r.local.Write(name, name)
		hg(r.local, "commit", "-Am", name)
	}
	a.sync()
	b.sync()

	expectPresent(t, b.local, b.conflictAt("p/.hg").Copy+"/requires")
	testkit.Equal(t, "the status", hg(b.local, "status"), "? from-a\n")
}

func TestARepositoryFollowsItsRenameWithItsUnsentCommits(t *testing.T) {
	a, b := sharedRepository(t)
	a.local.Rename("p", "q")
	a.sync()
	commitFile(t, b.local, "new")

	b.sync()
	expectAbsent(t, b.local, "p")
	expectPresent(t, b.remote, "q/new")

	b.remote.Rename("q", "p")
	expectCommits(t, b.remote, 3)
}

func TestADeletedRepositoryComesBackAsItWasLast(t *testing.T) {
	onEachBackend(t, func(t *testing.T, a, _ *rig) {
		t.Helper()
		a.local.Write("other", "1")
		addCommits(t, a.local, 1)
		a.sync()
		addCommits(t, a.local, 2)
		git(t, a.local, "gc")
		a.sync()
		a.local.Remove("p")
		a.sync()

		a.restore("p", "")
		a.sync()
		expectCommits(t, a.local, 3)
		testkit.Equal(t, "changes", git(t, a.local, "status", "--porcelain"), "")
	})
}

func TestAnEarlierVersionOfARepositoryComesBackBesideIt(t *testing.T) {
	a, b := sharedRepository(t)
	git(t, a.local, "branch", "later")
	commitFile(t, a.local, "new")
	git(t, a.local, "gc")
	a.sync()
	b.sync()

	for _, side := range []Sides{LocalSide, RemoteSide} {
		restored, err := b.Restore(t.Context(), side, []string{"p/.git"}, "", false)
		testkit.OK(t, err)
		b.sync()

		copyPath, _ := tree.Unit(restored[0].RestoredTo)
		gitDir := "--git-dir=" + b.local.Path(copyPath)
		git(t, b.local, gitDir, "fsck")
		testkit.Equal(t, "commits", git(t, b.local, gitDir, "rev-list", "--count", "--all"), "2")
		testkit.Equal(t, "branches made since", git(t, b.local, gitDir, "branch", "--list", "later"), "")
	}
	expectCommits(t, b.local, 3)
	testkit.Equal(t, "changes", git(t, b.local, "status", "--porcelain"), "")
}

func TestMercurialAndSubversionFoldersAreUnits(t *testing.T) {
	r := syncedRig(t, files{"p/.hg/a": "0", "p/.hg/b": "0", "q/.svn/a": "0", "q/.svn/b": "0"})
	r.local.Fill(files{"p/.hg/a": "mine", "q/.svn/a": "mine"})
	r.remote.Fill(files{"p/.hg/b": "theirs", "q/.svn/b": "theirs"})

	r.sync()
	for _, unit := range []string{"p/.hg", "q/.svn"} {
		testkit.Equal(t, "our other file", r.local.Read(unit+"/b"), "0")
		testkit.Equal(t, "their other file", r.local.Read(r.conflictAt(unit).Copy+"/a"), "0")
	}
}

func TestFreeingSpaceNeverTakesARepositorysObjectsFromTheRemote(t *testing.T) {
	for name, change := range map[string]func(*testing.T, testkit.Dir){
		"a refreshed index": lookAt,
		"an unsent commit": func(t *testing.T, side testkit.Dir) {
			t.Helper()
			git(t, side, "commit", "--allow-empty", "--amend", "-m", "reworded")
		},
	} {
		t.Run(name, func(t *testing.T) {
			r, _ := sharedRepository(t)
			git(t, r.local, "gc")
			r.sync()
			change(t, r.local)
			r.local.Remove("p/.git/objects/pack")

			r.syncWith(session.Options{Deletes: state.FreeingSpace})

			expectCommits(t, r.remote, 2)
		})
	}
}

// receiveOnly leaves a repository as a kill would that came just after the given files had been put in place.
func (r *rig) receiveOnly(arrived ...string) {
	r.t.Helper()
	baseline, err := r.Store.Baseline()
	testkit.OK(r.t, err)
	for path, content := range r.remote.Files() {
		if !strings.HasPrefix(path, "p/.git/") || r.local.Read(path) == content {
			continue
		}
		intent := state.Record{Path: path}
		if known := tree.Find(baseline.Records, path, func(record *state.Record) string { return record.Path }); known != nil {
			intent = *known
		}
		intent.Receiving = sha256.Sum256([]byte(content))
		testkit.OK(r.t, r.Store.SaveRecords(intent))

		if strings.Contains(path, "/objects/") || slices.Contains(arrived, tree.Base(path)) {
			r.local.Write(path, content)
		}
	}
}

func TestLookingAtAHalfReceivedRepositoryDoesNotMakeItAConflict(t *testing.T) {
	for _, arrived := range [][]string{{"COMMIT_EDITMSG"}, {"COMMIT_EDITMSG", "index"}} {
		t.Run(arrived[len(arrived)-1], func(t *testing.T) {
			worker, killed := sharedRepository(t)
			commitFile(t, worker.local, "new")
			worker.sync()
			killed.receiveOnly(arrived...)
			lookAt(t, killed.local)

			testkit.Equal(t, "conflicts", killed.sync().Conflicts, 0)
			expectCommits(t, killed.local, 3)
			expectCommits(t, killed.remote, 3)
		})
	}
}

func TestWorkInAHalfReceivedRepositoryIsKept(t *testing.T) {
	worker, killed := sharedRepository(t)
	commitFile(t, worker.local, "new")
	worker.sync()
	killed.receiveOnly("COMMIT_EDITMSG", "index")
	killed.local.Write("p/mine", "staged")
	git(t, killed.local, "add", "mine")

	testkit.Equal(t, "conflicts", killed.sync().Conflicts, 1)
	testkit.Equal(t, "what is staged", git(t, killed.local, "show", ":mine"), "staged")
}

func TestAHalfSentChangeWhoseRecordIsLostIsUndone(t *testing.T) {
	t.Parallel()
	t.Run("the copy of the conflict is a whole version", func(t *testing.T) {
		a, _ := halfSentBundle(t)
		a.loseStore()
		a.expectReported(a.syncWith(session.Options{AcceptRoot: true}), "Talk.key", "earlier version back")
		a.remote.Expect(files{
			"Talk.key/a": "newer a", "Talk.key/b": "newer b",
			"Talk.conflict-*.key/a": "old a", "Talk.conflict-*.key/b": "old b",
		})
	})
	t.Run("no cordon stays if the unit is no longer here", func(t *testing.T) {
		a, b := halfSentBundle(t)
		a.local.Remove("Talk.key")
		a.loseStore()
		a.syncWith(session.Options{AcceptRoot: true})
		b.sync()
		b.expectOnBothSides(files{"Talk.key/a": "old a", "Talk.key/b": "old b"})
	})
}

func TestFreeingTheSpaceOfAHalfSentUnitLeavesAWholeVersionOnTheRemote(t *testing.T) {
	a, b := halfSentBundle(t)
	a.local.Fill(files{"other": "keeps the folder from being empty"})
	a.local.Remove("Talk.key")
	a.syncWith(session.Options{Deletes: state.FreeingSpace})
	a.sync()
	b.sync()
	b.expectOnBothSides(files{"Talk.key/a": "old a", "Talk.key/b": "old b", "other": "keeps the folder from being empty"})
}
