package hoard

import (
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"hoard/hoard/session"
	"hoard/internal/testkit"
	"hoard/internal/testkit/loopback"
)

var longAgo = time.Date(2010, 1, 2, 3, 4, 6, 0, time.UTC)

func makeLink(t *testing.T, dir testkit.Dir, path, target string) {
	t.Helper()
	testkit.OK(t, os.RemoveAll(dir.Path(path)))
	testkit.OK(t, os.Symlink(target, dir.Path(path)))
}

func expectLink(t *testing.T, dir testkit.Dir, path, target string) {
	t.Helper()
	got, err := os.Readlink(dir.Path(path))
	testkit.OK(t, err)
	testkit.Equal(t, "the target of "+path, got, target)
}

func setMode(t *testing.T, dir testkit.Dir, path string, mode fs.FileMode) {
	t.Helper()
	testkit.OK(t, os.Chmod(dir.Path(path), mode))
}

func expectMode(t *testing.T, dir testkit.Dir, path string, mode fs.FileMode) {
	t.Helper()
	testkit.Equal(t, "the mode of "+path, dir.Stat(path).Mode(), mode)
}

func expectDate(t *testing.T, dir testkit.Dir, path string, date time.Time) {
	t.Helper()
	testkit.Equal(t, "the date of "+path, dir.Stat(path).ModTime().Unix(), date.Unix())
}

func TestLinksModesAndDatesReachAnotherMachineAndSurviveEviction(t *testing.T) {
	onEachBackend(t, func(t *testing.T, a, b *rig) {
		t.Helper()
		a.local.Fill(files{"d/script": "#!/bin/sh", "d/private": "secret", "d/photo": "pixels", "d/setuid": "program"})
		setMode(t, a.local, "d/script", 0o755)
		setMode(t, a.local, "d/private", 0o600)
		setMode(t, a.local, "d/setuid", 0o755|fs.ModeSetuid)
		a.local.SetTime("d/photo", longAgo)
		makeLink(t, a.local, "d/link", "/nowhere/outside")
		a.sync()

		// The log has them under their old names.
		a.evict("d")
		a.local.Write("d/here", "1")
		a.reconcile()
		a.local.Rename("d", "e")
		a.reconcile()
		a.get("e")
		b.sync()

		for _, r := range []*rig{a, b} {
			expectMode(t, r.local, "e/script", 0o755)
			expectMode(t, r.local, "e/private", 0o600)
			expectMode(t, r.local, "e/setuid", 0o755)
			expectDate(t, r.local, "e/photo", longAgo)
			expectLink(t, r.local, "e/link", "/nowhere/outside")
			r.expectSettled()
		}
	})
}

func TestARenamedFileKeepsItsModeAndDate(t *testing.T) {
	onEachBackend(t, func(t *testing.T, a, b *rig) {
		t.Helper()
		content := files{"script": "#!/bin/sh", "empty": ""}
		a.local.Fill(content)
		for path := range content {
			setMode(t, a.local, path, 0o700)
			a.local.SetTime(path, longAgo)
		}
		a.sync()

		for path := range content {
			a.local.Rename(path, path+"2")
		}
		a.sync()

		// The mount shows what the listing says, before anything is fetched.
		b.reconcile()
		s, err := session.OpenUnlocked(b.Site, session.Options{})
		testkit.OK(t, err)
		listing, err := s.Engine.Listing(t.Context())
		s.Close()
		testkit.OK(t, err)
		for _, file := range listing.Files {
			testkit.Equal(t, "the listed mode of "+file.Path, file.Mode, fs.FileMode(0o700))
		}

		b.sync()
		for path := range content {
			expectMode(t, b.local, path+"2", 0o700)
			expectDate(t, b.local, path+"2", longAgo)
		}
	})
}

func TestTheCopyOfAConflictKeepsItsMode(t *testing.T) {
	onEachBackend(t, func(t *testing.T, a, b *rig) {
		t.Helper()
		versions := map[string]string{"private": "private", "Tool.app/run": "Tool.app"}
		for path := range versions {
			a.local.Write(path, "base")
			setMode(t, a.local, path, 0o700)
		}
		a.sync()
		b.sync()
		for path := range versions {
			a.local.Write(path, "from a")
			b.local.Write(path, "from b, later")
		}
		a.sync()
		b.sync()

		for path, conflict := range versions {
			expectMode(t, b.local, b.conflictAt(conflict).Copy+strings.TrimPrefix(path, conflict), 0o700)
			b.resolveConflict(conflict, KeepTheirs)
		}
		b.sync()
		a.sync()
		for path := range versions {
			expectMode(t, a.local, path, 0o700)
		}
	})
}

func TestALinkAndAFileWithItsStandInsNameNeverShareAnObject(t *testing.T) {
	t.Parallel()
	r, _ := daemonRig(t, loopback.Apache, dirHolding(t, files{"other": "1"}))
	r.local.Write("x.rclonelink", "my notes")
	makeLink(t, r.local, "x", "target")

	r.expectReported(r.sync(), "x", "delete the file x.rclonelink")

	r.remote.Expect(files{"x.rclonelink": "my notes", "other": "1"})
	expectLink(t, r.local, "x", "target")
}

func TestTwoMachinesChangeOnlyAModeAndADateAndNoContentIsSent(t *testing.T) {
	onEachBackend(t, func(t *testing.T, a, b *rig) {
		t.Helper()
		a.local.Fill(files{"script": "#!/bin/sh", "photo": "pixels"})
		a.sync()
		b.sync()

		setMode(t, a.local, "script", 0o755)
		b.local.SetTime("photo", longAgo)
		for _, r := range []*rig{a, b, a} {
			r.expectSteps(r.sync())
		}
		for _, r := range []*rig{a, b} {
			expectMode(t, r.local, "script", 0o755)
			expectDate(t, r.local, "photo", longAgo)
		}

		// A pull sends nothing, and must not forget the change either.
		setMode(t, b.local, "script", 0o644)
		b.pull()
		b.evict("script")
		b.sync()
		a.sync()
		expectMode(t, a.local, "script", 0o644)
	})
}

func TestAFileAndALinkReplaceEachOtherAndTheOldOneCanBeRestored(t *testing.T) {
	onEachBackend(t, func(t *testing.T, a, b *rig) {
		t.Helper()
		// A checkout on a system without links has just such a file in the place of one.
		a.local.Write("x", "target")
		a.sync()
		b.sync()

		makeLink(t, a.local, "x", "target")
		a.expectSteps(a.sync(), "send x")
		b.expectSteps(b.sync(), "refresh x")
		expectLink(t, b.local, "x", "target")

		b.local.Remove("x")
		b.local.Write("x", "a file again")
		b.sync()
		a.sync()
		a.local.Expect(files{"x": "a file again"})

		a.local.Remove("x")
		makeLink(t, a.local, "y", "elsewhere")
		a.sync()
		a.local.Remove("y")
		a.local.Write("z", "1")
		a.sync()
		_, err := a.Restore(t.Context(), RemoteSide, []string{"y"}, "", false)
		testkit.OK(t, err)
		b.sync()
		expectLink(t, b.local, "y", "elsewhere")
	})
}

func TestALinkIsKeptAsRcloneKeepsOne(t *testing.T) {
	t.Parallel()
	r, _ := daemonRig(t, loopback.Apache, dirHolding(t, files{"theirs.rclonelink": "a/b"}))
	makeLink(t, r.local, "mine", "../c")
	r.sync()

	expectLink(t, r.local, "theirs", "a/b")
	r.remote.Expect(files{"theirs.rclonelink": "a/b", "mine.rclonelink": "../c"})
}

func TestAStandInThatTheFirstReleaseHoardedStaysAFile(t *testing.T) {
	t.Parallel()
	r, _ := daemonRig(t, loopback.Apache, dirHolding(t, files{"x.rclonelink": "target"}))
	r.local.Write("x.rclonelink", "target")
	r.sync()
	r.expectSettled()
	r.expectOnBothSides(files{"x.rclonelink": "target"})
}

func TestALinkBesideItsHoardedStandInIsExplainedAndSentOnceThatIsDeleted(t *testing.T) {
	t.Parallel()
	r, _ := daemonRig(t, loopback.Apache, dirHolding(t, files{"x.rclonelink": "target", "other": "1"}))
	r.local.Write("x.rclonelink", "target")
	r.sync()

	makeLink(t, r.local, "x", "target")
	r.expectReported(r.sync(), "x", "delete the file x.rclonelink")
	r.local.Remove("x.rclonelink")
	r.sync()

	expectLink(t, r.local, "x", "target")
	r.remote.Expect(files{"x.rclonelink": "target", "other": "1"})
}

func TestAnEditAfterOneThatWasNotLoggedKeepsTheMode(t *testing.T) {
	t.Parallel()
	a, _ := daemonRig(t, loopback.Apache, testkit.NewDir(t))
	a.local.Write("private", "1")
	setMode(t, a.local, "private", 0o600)
	a.sync()

	// This is how a machine stands that edited the file without writing to the log.
	a.remote.Write("private", "22")
	b := newRig(t, a.spec, dirHolding(t, files{"private": "22"}), a.remote)
	b.sync()
	a.sync()
	b.local.Write("private", "333")
	b.sync()
	a.sync()
	b.sync()

	expectMode(t, a.local, "private", 0o600)
	expectMode(t, b.local, "private", 0o600)
}

func TestTheDateOfAnAdoptedFileSurvivesEviction(t *testing.T) {
	t.Parallel()
	r, _ := daemonRig(t, loopback.Apache, dirHolding(t, files{"photo": "pixels"}))
	r.local.Write("photo", "pixels")
	r.local.SetTime("photo", longAgo)
	r.sync()

	r.evict("photo")
	r.get("photo")
	expectDate(t, r.local, "photo", longAgo)
}

func TestAConflictBetweenLinksShowsTheirTargets(t *testing.T) {
	r := syncedRig(t, files{"other": "1"})
	makeLink(t, r.local, "x", "this")
	makeLink(t, r.remote, "x", "that")
	r.syncWith(session.Options{})

	difference, err := r.Difference(t.Context(), "x")
	testkit.OK(t, err)
	if !strings.Contains(difference, "-a symlink to \"this\"\n+a symlink to \"that\"") {
		t.Errorf("the difference is %q", difference)
	}
}

func TestNothingIsWrittenThroughALinkThatArrivesWithFilesBelowItsName(t *testing.T) {
	t.Parallel()
	outside := testkit.NewDir(t)
	r, _ := daemonRig(t, loopback.Apache, dirHolding(t, files{"d.rclonelink": outside.Top, "d/file": "1"}))
	r.sync()

	outside.Expect(files{})
	testkit.Equal(t, "the file", r.local.Read("d/file"), "1")
}

func TestAFolderThatTheRemoteReplacesByALinkDeletesNothing(t *testing.T) {
	r := syncedRig(t, files{"d/a": "1", "other": "2"})
	makeLink(t, r.remote, "d", t.TempDir())

	r.expectReported(r.syncWith(session.Options{}), "d", "symlink")
	r.local.Expect(files{"d/a": "1", "other": "2"})
}

func TestAFolderThatIsRenamedAndLeavesALinkBehindIsCarried(t *testing.T) {
	r := syncedRig(t, files{"old/a": "1"})
	r.local.Rename("old", "new")
	makeLink(t, r.local, "old", "new")

	r.expectSteps(r.sync(), "rename-remote-folder old", "send old")
	expectLink(t, r.remote, "old", "new")
}

func TestModesThatAreOnlyOnAnSFTPServerArrive(t *testing.T) {
	t.Parallel()
	remoteDir := dirHolding(t, files{"script": "1", "private": "2"})
	setMode(t, remoteDir, "script", 0o755)
	setMode(t, remoteDir, "private", 0o600)
	r, _ := daemonRig(t, loopback.OpenSSH, remoteDir)
	r.sync()

	expectMode(t, r.local, "script", 0o755)
	expectMode(t, r.local, "private", 0o600)
}

func TestTheLogIsMergedAndKeepsEveryEntry(t *testing.T) {
	t.Parallel()
	const rounds = 36
	a, _ := daemonRig(t, loopback.Apache, testkit.NewDir(t))
	for i := range rounds {
		a.local.Write(fmt.Sprint(i), fmt.Sprint("script ", i))
		setMode(t, a.local, fmt.Sprint(i), 0o755)
		a.reconcile()
	}
	segments, err := os.ReadDir(a.remote.Path(".hoard/attributes"))
	testkit.OK(t, err)
	if len(segments) > rounds/2 {
		t.Errorf("the log has %d segments", len(segments))
	}

	a.remote.Write(".hoard/attributes/TORN", "\x1f\x8b not all here")
	b := a.secondMachine()
	b.sync()
	for i := range rounds {
		expectMode(t, b.local, fmt.Sprint(i), 0o755)
	}
}

func TestARefreshThatCutsAHardLinkSaysSo(t *testing.T) {
	r := syncedRig(t, files{"a": "1"})
	if os.Link(r.local.Path("a"), r.local.Path(".hoard/other-name")) != nil {
		testkit.Lacking(t, "hard links")
	}
	r.remote.Write("a", "edited")
	r.expectReported(r.sync(), "a", "hard link")
}

func shell(t *testing.T, dir testkit.Dir, script string) string {
	t.Helper()
	command := exec.CommandContext(t.Context(), "sh", "-ec", script)
	command.Dir = dir.Top
	output, err := command.CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", script, err, output)
	}
	return strings.TrimSpace(string(output))
}

func TestADateOutOfRangeIsClampedAndNeverWraps(t *testing.T) {
	onEachBackend(t, func(t *testing.T, a, b *rig) {
		t.Helper()
		shell(t, a.local, "echo 1 > future; touch -d 2300-01-01 future; echo 22 > past; touch -d 1950-06-01 past")
		a.sync()
		b.sync()

		// A file system may itself end at 2038.
		testkit.Equal(t, "the year", b.local.Stat("future").ModTime().Year(), min(2262, a.local.Stat("future").ModTime().Year()))
		testkit.Equal(t, "the year", b.local.Stat("past").ModTime().Year(), 1950)
		a.expectSettled()
	})
}

func TestProjectsRunOnAnotherMachine(t *testing.T) {
	t.Parallel()
	testkit.Need(t, "node")
	testkit.Need(t, "/usr/bin/python3")

	for _, backend := range []string{"sshd", "apache2", "s3"} {
		t.Run(backend, func(t *testing.T) {
			t.Parallel()
			remoteDir := testkit.NewDir(t)
			spec := backendSpec(t, backend, remoteDir)
			a := newRig(t, spec, testkit.NewDir(t), remoteDir)
			b := newRig(t, spec, testkit.NewDir(t), remoteDir)

			a.local.Fill(files{
				"p/.gitignore":               "/venv\n/node_modules\n",
				"p/package.json":             "{}",
				"p/run.sh":                   "#!/bin/sh\ncat index.md\n",
				"p/README.md":                "from the script\n",
				"p/node_modules/tool/cli.js": "#!/usr/bin/env node\nconsole.log('from node')\n",
			})
			shell(t, a.local, `cd p
				/usr/bin/python3 -m venv --without-pip venv
				echo 'print("from python")' > "$(echo venv/lib/python*/site-packages)/installed.py"
				mkdir node_modules/.bin; ln -s ../tool/cli.js node_modules/.bin/tool
				chmod +x run.sh node_modules/tool/cli.js; ln -s README.md index.md`)
			git(t, a.local, "init")
			git(t, a.local, "add", ".")
			git(t, a.local, "commit", "-m", "first")
			a.sync()
			b.sync()

			output := shell(t, b.local, "cd p; ./run.sh; node_modules/.bin/tool; venv/bin/python -B -m installed")
			testkit.Equal(t, "what they print", output, "from the script\nfrom node\nfrom python")
			testkit.Equal(t, "git's status", git(t, b.local, "status", "--short"), "")
		})
	}
}

func TestADryRunShowsAModeThatWouldBeCarried(t *testing.T) {
	r := syncedRig(t, files{"script": "1"})
	testkit.OK(t, os.Chmod(r.local.Path("script"), 0o755))
	testkit.Equal(t, "in the dry run", r.syncWith(session.Options{DryRun: true}).Attributes, []string{"script"})
	testkit.Equal(t, "in the real one", r.sync().Attributes, []string{"script"})
}
