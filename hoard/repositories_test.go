package hoard

import (
	"errors"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"testing"

	"hoard/internal/testkit"
	"hoard/internal/testkit/quirky"
	"hoard/profiles"
	hsync "hoard/sync"
)

func git(t *testing.T, dir string, arguments string) string {
	t.Helper()
	command := exec.CommandContext(t.Context(), testkit.Need(t, "git"), append([]string{"-c", "user.name=T", "-c", "user.email=t@example.org"}, strings.Fields(arguments)...)...)
	command.Dir, command.Env = dir, append(os.Environ(), "GIT_CONFIG_GLOBAL="+os.DevNull)
	output, err := command.CombinedOutput()
	if err != nil {
		t.Fatalf("git %s: %v: %s", arguments, err, output)
	}
	return strings.TrimSpace(string(output))
}

func commit(t *testing.T, side testkit.Dir, times int) {
	t.Helper()
	for i := range times {
		side.Write("p/file", side.Read("p/file")+side.Top+strconv.Itoa(i))
		for _, step := range []string{"init --template=", "add file", "commit -m change"} {
			git(t, side.Path("p"), step)
		}
	}
}

func expectCommits(t *testing.T, side testkit.Dir, want string) {
	t.Helper()
	git(t, side.Path("p"), "fsck")
	testkit.Equal(t, "commits", git(t, side.Path("p"), "rev-list --count HEAD"), want)
}

func TestGitGCIsNoMassDeleteAndNeverLeavesARepositoryBroken(t *testing.T) {
	r := quirkily(t, quirky.Quirks{CanMove: true}, files{"other": "1"})
	commit(t, r.near, 12)
	r.sync()
	commit(t, r.near, 1)
	git(t, r.near.Path("p"), "gc")
	r.quirks.BeforeWrite = func(name string) error {
		if strings.HasSuffix(name, ".pack") {
			return errors.New("no room")
		}
		return nil
	}
	r.try(RunOptions{})
	expectCommits(t, r.far, "12")
	r.quirks.BeforeWrite = nil
	r.try(RunOptions{Deletes: hsync.FreeingSpace})
	expectCommits(t, r.far, "13")
	expectCommits(t, r.near, "13")
	r.settled()
}

func TestARepositorysEmptyFoldersComeAndGoWithIt(t *testing.T) {
	r := hoarded(t, files{"other": "1"})
	commit(t, r.far, 2)
	git(t, r.far.Path("p"), "gc")
	_, err := r.Reconcile(t.Context(), RunOptions{})
	testkit.OK(t, err)
	testkit.Equal(t, "a skeleton of what is not hoarded", r.near.Has("p"), false)
	r.get("p")
	expectCommits(t, r.near, "2")
	r.evict("p")
	r.near.Remove("p")
	r.sync()
	expectCommits(t, r.far, "2")

	r.get("p")
	commit(t, r.near, 1)
	commit(t, r.far, 3)
	git(t, r.far.Path("p"), "gc")
	r.sync()
	_, err = r.ResolveConflict(t.Context(), "p/.git", KeepTheirs, false)
	testkit.OK(t, err)
	r.sync()
	expectCommits(t, r.near, "5")
	expectCommits(t, r.far, "5")
}

func TestARenameNeverMergesTwoRepositories(t *testing.T) {
	r := hoarded(t, files{"a/.git/HEAD": "a", "a/.git/objects/1": "1", "a/file": "f"})
	r.evict("a/.git")
	r.far.Fill(files{"b/.git/HEAD": "b"})
	r.near.Rename("a", "b")
	r.sync()
	r.far.Expect(files{"a/.git/HEAD": "a", "a/.git/objects/1": "1", "b/.git/HEAD": "b", "b/file": "f"})
}

func TestRestoringEitherHalfFromABackupDeletesNothing(t *testing.T) {
	r := hoarded(t, files{"a": "1", "b": "2", "c": "3"})
	backUp := func(dir string) (restore func()) {
		testkit.OK(t, r.Close())
		saved := t.TempDir()
		testkit.OK(t, os.CopyFS(saved, os.DirFS(dir)))
		return func() { testkit.OK(t, errors.Join(r.Close(), os.RemoveAll(dir), os.CopyFS(dir, os.DirFS(saved)))) }
	}
	restoreState := backUp(r.StateDir)
	r.evict("a")
	restoreState()
	r.did(r.sync(), "fetch a")

	restoreFolder := backUp(r.near.Top)
	r.near.Write("b", "newer")
	r.near.Write("d", "4")
	r.sync()
	restoreFolder()
	r.guarded("older copy", "--accept-root")
	r.try(RunOptions{AcceptRoot: true})
	r.both(files{"a": "1", "b": "2", "b.conflict-*": "newer", "c": "3", "d": "4"})
}

func TestFilesRestoredFromABackupDoNotDestroyNewerOnes(t *testing.T) {
	r := hoarded(t, many("d", 30))
	for path := range many("d", 30) {
		r.near.Write(path, "newer")
	}
	r.sync()
	r.near.Fill(many("d", 30))
	r.guarded("older versions here")
	r.try(RunOptions{Deletes: hsync.AllowDeletes})
	testkit.Equal(t, "newer versions in the remote's trash", strings.Count(r.far.Trashed(), "newer"), 30)
}

func TestARefreshThatDoesNotFitStopsNothingElse(t *testing.T) {
	r := hoarded(t, files{"grown": "1", "other": "2"})
	r.far.Write("grown", "larger")
	r.Settings.MinFree = new(profiles.Size(1 << 60))
	_, err := r.Sync(t.Context(), RunOptions{}, PlanOptions{Quota: quota(t, "0")})
	testkit.OK(t, err)
	r.near.Expect(files{"grown": "1"})
	r.near.Remove("grown")
	account, err := r.Reconcile(t.Context(), RunOptions{Deletes: hsync.FreeingSpace})
	testkit.OK(t, err)
	testkit.Equal(t, "needs a person", account.NeedsPerson(), false)
}
