package gitlog

import (
	"os"
	"strings"
	"testing"

	"hoard/hoard/history/formats"
	"hoard/internal/access"
	"hoard/internal/testkit"
)

// newRepository makes a folder that holds a repository named repo, with one commit by the user and then one
// by someone else.
func newRepository(t *testing.T) testkit.Dir {
	t.Helper()
	testkit.Need(t, "git")
	t.Setenv("GIT_CONFIG_GLOBAL", os.DevNull)

	dir := testkit.NewDir(t)
	dir.Fill(testkit.Files{"repo/mine": "1", "repo/theirs": "2"})
	for _, arguments := range []string{
		"init",
		"config user.name Me",
		"config user.email me@example.org",
		"add mine",
		"commit -m 1 --date 1773446400",
		"add theirs",
		"-c user.name=You -c user.email=you@example.org commit -m 2",
	} {
		_, err := runGit(t.Context(), dir.Path("repo"), strings.Fields(arguments)...)
		testkit.OK(t, err)
	}
	return dir
}

// ownCommit is the one event that newRepository should give.
func ownCommit(path string) []access.Event {
	return []access.Event{{Time: 1773446400e9, Op: access.Write, Path: path, Program: formats.GitProgram}}
}

func TestARepositoryGivesTheUsersOwnCommits(t *testing.T) {
	dir := newRepository(t)
	options := formats.Options{Roots: []access.Root{{From: dir.Top}}}

	result, err := Read(t.Context(), dir.Path("repo"), options)
	testkit.OK(t, err)
	testkit.Equal(t, "events", result.Events(), ownCommit("repo/mine"))
	testkit.Equal(t, "skipped", result.Skipped[0].Example, "You <you@example.org>")
}

func TestTheTopOfACloneElsewhereStandsForTheHoards(t *testing.T) {
	dir := newRepository(t)
	options := formats.Options{Roots: []access.Root{{From: dir.Path("hoard")}}}

	result, err := Read(t.Context(), dir.Path("repo/.git"), options)
	testkit.OK(t, err)
	testkit.Equal(t, "events", result.Events(), ownCommit("mine"))
}
