package hoard

import (
	"errors"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"testing"

	"hoard/hoard/session"
	"hoard/internal/testkit"
	"hoard/internal/testkit/quirky"
	"hoard/sync/state"
)

// These tests show that a unit, such as a repository or a database with its journal, moves whole.

func TestUnitsAreNeverMergedFromTwoSides(t *testing.T) {
	r := syncedRig(t, files{"p/.git/HEAD": "h", "p/.git/refs/main": "0", "p/code": "c", "n.db": "0"})

	// No single file changes on both sides.
	r.local.Write("p/.git/refs/mine", "m")
	r.local.Write("n.db-wal", "my journal")
	r.remote.Write("p/.git/refs/main", "theirs")
	r.remote.Write("p/code", "merged as usual")
	r.remote.Write("n.db", "their data")

	testkit.Equal(t, "conflicts", r.sync().Conflicts, 2)
	r.expectOnBothSides(files{
		"p/.git/HEAD":                  "h",
		"p/.git/refs/main":             "0",
		"p/.git/refs/mine":             "m",
		"p/.git.conflict-*/.gitignore": r.local.Read(r.conflictAt("p/.git").Copy + "/.gitignore"),
		"p/.git.conflict-*/HEAD":       "h",
		"p/.git.conflict-*/refs/main":  "theirs",
		"p/code":                       "merged as usual",
		"n.db":                         "0",
		"n.db-wal":                     "my journal",
		"n.conflict-*.db":              "their data",
	})

	r.resolveConflict("p/.git", KeepTheirs)
	r.resolveConflict("n.db", KeepMine)
	r.sync()
	r.expectOnBothSides(files{
		"p/.git/HEAD":      "h",
		"p/.git/refs/main": "theirs",
		"p/code":           "merged as usual",
		"n.db":             "0",
		"n.db-wal":         "my journal",
	})
}

func TestUnitsComeAndGoWhole(t *testing.T) {
	r := syncedRig(t, files{"p/.git/HEAD": "1234", "p/.git/index": "5678", "n.db": "12", "n.db-wal": "34"})

	// A new file of a hoarded unit comes without waiting for a pull.
	r.remote.Write("p/.git/objects/new", "9")
	r.expectSteps(r.reconcile(), "fetch p/.git/objects/new")

	// The repository is one byte too large, and no part of it stays.
	r.setQuota("8")
	r.sync()
	r.local.Expect(files{"n.db": "12", "n.db-wal": "34"})

	r.expectSteps(r.evict("n.db"), "evict n.db", "evict n.db-wal")
}

func TestARenameNeverMergesTwoRepositories(t *testing.T) {
	r := syncedRig(t, files{"a/.git/HEAD": "a", "a/.git/objects/1": "1", "a/file": "f"})
	r.evict("a/.git")
	r.remote.Fill(files{"b/.git/HEAD": "b"})
	r.local.Rename("a", "b")

	r.sync()

	r.remote.Expect(files{"a/.git/HEAD": "a", "a/.git/objects/1": "1", "b/.git/HEAD": "b", "b/file": "f"})
}

// git runs git in the checkout "p" of one side, away from the user's own config, and returns its output.
func git(t *testing.T, side testkit.Dir, arguments ...string) string {
	t.Helper()
	identity := []string{"-c", "user.name=T", "-c", "user.email=t@example.org"}
	command := exec.CommandContext(t.Context(), testkit.Need(t, "git"), slices.Concat(identity, arguments)...)
	command.Dir = side.Path("p")
	command.Env = append(os.Environ(), "GIT_CONFIG_GLOBAL="+os.DevNull)

	output, err := command.CombinedOutput()
	if err != nil {
		t.Fatalf("git %v: %v: %s", arguments, err, output)
	}
	return strings.TrimSpace(string(output))
}

// addCommits makes the repository if need be. No two sides ever make the same commit.
func addCommits(t *testing.T, side testkit.Dir, count int) {
	t.Helper()
	for i := range count {
		side.Write("p/file", side.Read("p/file")+side.Top+strconv.Itoa(i))
		git(t, side, "init", "--template=")
		git(t, side, "add", "file")
		git(t, side, "commit", "-m", "change")
	}
}

// expectCommits demands a sound repository with so many commits.
func expectCommits(t *testing.T, side testkit.Dir, want int) {
	t.Helper()
	git(t, side, "fsck")
	testkit.Equal(t, "commits", git(t, side, "rev-list", "--count", "HEAD"), strconv.Itoa(want))
}

func TestGitGCIsNoMassDeleteAndNeverLeavesARepositoryBroken(t *testing.T) {
	r := quirkyRig(t, quirky.Quirks{CanMove: true}, files{"other": "1"})
	addCommits(t, r.local, 12)
	r.sync()
	addCommits(t, r.local, 1)
	git(t, r.local, "gc")

	// While the new pack cannot be sent, the loose objects that it replaces must stay.
	r.quirks.BeforeWrite = func(name string) error {
		if strings.HasSuffix(name, ".pack") {
			return errors.New("no room")
		}
		return nil
	}
	r.syncWith(session.Options{})
	expectCommits(t, r.remote, 12)

	r.quirks.BeforeWrite = nil
	r.syncWith(session.Options{Deletes: state.FreeingSpace})
	expectCommits(t, r.remote, 13)
	expectCommits(t, r.local, 13)
	r.expectSettled()
}

func TestARepositorysEmptyFoldersComeAndGoWithIt(t *testing.T) {
	r := syncedRig(t, files{"other": "1"})

	// After a gc the refs folder holds no file, but git does not know a repository without it.
	addCommits(t, r.remote, 2)
	git(t, r.remote, "gc")

	// No skeleton is made of a repository that is not hoarded.
	r.reconcile()
	expectAbsent(t, r.local, "p")

	r.get("p")
	expectCommits(t, r.local, 2)

	// Removing what an eviction leaves does not take the remote's empty folders.
	r.evict("p")
	r.local.Remove("p")
	r.sync()
	expectCommits(t, r.remote, 2)

	// They also come with the side that wins a conflict.
	r.get("p")
	addCommits(t, r.local, 1)
	addCommits(t, r.remote, 3)
	git(t, r.remote, "gc")
	r.sync()
	r.resolveConflict("p/.git", KeepTheirs)
	r.sync()
	expectCommits(t, r.local, 5)
	expectCommits(t, r.remote, 5)
}
