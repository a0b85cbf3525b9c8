package hoard

import (
	"maps"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"hoard/hoard/plan"
	"hoard/hoard/session"
	"hoard/internal/testkit"
	"hoard/internal/testkit/loopback"
	"hoard/profiles"
	"hoard/sync/report"
	"hoard/sync/state"
)

// daemonRig returns a hoard whose remote is one of Debian's servers. It does not sync.
func daemonRig(t *testing.T, daemon loopback.Daemon, remoteDir testkit.Dir) (*rig, *loopback.Server) {
	t.Helper()
	server := loopback.ServeForTest(t, daemon, remoteDir.Top)
	return newRig(t, server.Spec, testkit.NewDir(t), remoteDir), server
}

func onEachDaemon(t *testing.T, test func(t *testing.T, daemon loopback.Daemon)) {
	t.Helper()
	t.Parallel()
	for _, daemon := range loopback.Daemons {
		t.Run(string(daemon), func(t *testing.T) {
			t.Parallel()
			test(t, daemon)
		})
	}
}

func chmodUntilEnd(t *testing.T, path string, mode os.FileMode) {
	t.Helper()
	testkit.OK(t, os.Chmod(path, mode))
	t.Cleanup(func() { testkit.OK(t, os.Chmod(path, 0o755)) })
}

func TestAFolderThatAServerCannotReadIsNotAnEmptyOne(t *testing.T) {
	onEachDaemon(t, func(t *testing.T, daemon loopback.Daemon) {
		t.Helper()
		r, _ := daemonRig(t, daemon, dirHolding(t, files{"shut/a": "1", "open/b": "2", "open/c": "3"}))
		testkit.OK(t, os.Mkdir(r.remote.Path("empty"), 0o755))
		r.sync()

		chmodUntilEnd(t, r.remote.Path("shut"), 0)
		r.remote.Remove("open/c")
		r.expectReported(r.syncWith(session.Options{}), "shut", "cannot be read")
		r.local.Expect(files{"shut/a": "1", "open/b": "2"})
	})
}

func TestDotFilesAreSeenOnEveryServer(t *testing.T) {
	onEachDaemon(t, func(t *testing.T, daemon loopback.Daemon) {
		t.Helper()
		r, _ := daemonRig(t, daemon, dirHolding(t, files{"p/.env": "theirs", "p/main.c": "1"}))
		r.local.Write("p/.env", "my own")
		r.sync()
		r.expectOnBothSides(files{"p/.env": "my own", "p/.env.conflict-*": "theirs", "p/main.c": "1"})
	})
}

func TestADotFileIsNotSentToAServerThatMayBeHidingOne(t *testing.T) {
	t.Parallel()
	remoteDir := dirHolding(t, files{"p/.env": "theirs", "p/main.c": "1"})
	server := loopback.ServeForTest(t, loopback.VSFTPD, remoteDir.Top)
	spec := strings.Replace(server.Spec, ":ftp,", ":ftp,force_list_hidden=false,", 1)
	r := newRig(t, spec, testkit.NewDir(t), remoteDir)

	r.local.Write("p/.env", "my own")
	r.expectReported(r.syncWith(session.Options{}), "p/.env", "force_list_hidden")
	testkit.Equal(t, "the server's file", r.remote.Read("p/.env"), "theirs")
}

func TestANameThatSambaManglesHoldsUpNothingElse(t *testing.T) {
	t.Parallel()
	r, _ := daemonRig(t, loopback.Samba, dirHolding(t, files{"mine": "1", "theirs": "2"}))
	r.local.Write("aux.c", "int x;")
	r.sync()

	r.local.Write("mine", "edited here")
	r.remote.Write("theirs", "edited there")
	r.expectReported(r.syncWith(session.Options{}), "aux.c", "not in its listing")
	r.expectOnBothSides(files{"aux.c": "int x;", "mine": "edited here", "theirs": "edited there"})
}

func TestAFileIsNotSentOverASymlinkThatTheListingLeavesOut(t *testing.T) {
	t.Parallel()
	r, _ := daemonRig(t, loopback.OpenSSH, dirHolding(t, files{"target": "1"}))
	testkit.OK(t, os.Symlink("target", r.remote.Path("link")))
	r.local.Fill(files{"link": "mine", "other": "2"})

	r.expectReported(r.syncWith(session.Options{}), "link", "not in its listing")
	testkit.Equal(t, "what the link leads to", r.remote.Read("link"), "1")
	testkit.Equal(t, "the other file", r.remote.Read("other"), "2")
}

// expectEveryChangeCrosses edits, deletes, adds and moves in photos, which holds a and b, and restores from the trash.
func (r *rig) expectEveryChangeCrosses() {
	t := r.t
	t.Helper()
	r.sync()
	r.local.Fill(files{"photos/a": "edited", "photos/new/c": "new", "photos/app.git/.git/HEAD": "ref"})
	r.local.Remove("photos/b")
	r.local.Rename("docs/d", "photos/d")
	r.sync()

	want := files{"photos/a": "edited", "photos/new/c": "new", "photos/app.git/.git/HEAD": "ref", "photos/d": "4444"}
	r.local.Expect(want)
	r.expectRemoteBesideAnnexes(want)
	r.expectSettled()

	_, err := r.Restore(t.Context(), RemoteSide, []string{"photos/b"}, "", false)
	testkit.OK(t, err)
	r.sync()
	want["photos/b"] = "22"
	r.expectRemoteBesideAnnexes(want)
}

func (r *rig) expectRemoteBesideAnnexes(want files) {
	r.t.Helper()
	got := r.remote.Files()
	maps.DeleteFunc(got, func(path, _ string) bool { return strings.Contains(path, "/.hoard/trash/") })
	testkit.ExpectFiles(r.t, "the remote", got, want)
}

var photosAndDocs = files{"photos/a": "1", "photos/b": "22", "docs/d": "4444"}

func TestChangesCrossBelowASecondFileSystem(t *testing.T) {
	onEachDaemon(t, func(t *testing.T, daemon loopback.Daemon) {
		t.Helper()
		testkit.NeedRoot(t)
		remoteDir := testkit.NewDir(t)
		photos := remoteDir.Path("photos")
		testkit.OK(t, os.Mkdir(photos, 0o755))
		if exec.CommandContext(t.Context(), "mount", "-t", "tmpfs", "none", photos).Run() != nil {
			testkit.Lacking(t, "the right to mount a tmpfs")
		}
		//nolint:noctx // The test's context has ended by then.
		t.Cleanup(func() { testkit.OK(t, exec.Command("umount", "--lazy", photos).Run()) })
		remoteDir.Fill(photosAndDocs)

		r, _ := daemonRig(t, daemon, remoteDir)
		r.expectEveryChangeCrosses()
		expectAbsent(t, remoteDir, "photos/.hoard")
	})
}

func TestChangesCrossUnderATopThatCannotBeWritten(t *testing.T) {
	testkit.Slow(t)
	onEachDaemon(t, func(t *testing.T, daemon loopback.Daemon) {
		t.Helper()
		remoteDir := dirHolding(t, photosAndDocs)
		chmodUntilEnd(t, remoteDir.Top, 0o555)
		r, _ := daemonRig(t, daemon, remoteDir)
		r.expectEveryChangeCrosses()
	})
}

func manyFolders(count int) files {
	content := files{}
	for name := range numberedFiles("top", count) {
		content[name+"/file"] = name
	}
	return content
}

// sessionDaemons are those on which each request at once takes a login.
var sessionDaemons = []loopback.Daemon{loopback.OpenSSH, loopback.Samba, loopback.VSFTPD}

func TestTheLimitOnConnectionsHoldsForListingsToo(t *testing.T) {
	t.Parallel()
	for _, daemon := range sessionDaemons {
		t.Run(string(daemon), func(t *testing.T) {
			t.Parallel()
			const limit = 3
			r, server := daemonRig(t, daemon, dirHolding(t, manyFolders(40)))
			server.Stop()
			testkit.OK(t, server.Start())
			server.PeakClients.Store(0)
			r.Settings.Transfers = limit

			r.sync()
			r.local.Expect(r.remote.Files())
			// One more is for a ping.
			if peak := server.PeakClients.Load(); peak > limit+1 {
				t.Errorf("%d connections were open at once", peak)
			}
		})
	}
}

func TestAServerThatRefusesFurtherConnectionsGetsFewer(t *testing.T) {
	testkit.Slow(t)
	t.Parallel()
	for _, daemon := range sessionDaemons {
		t.Run(string(daemon), func(t *testing.T) {
			t.Parallel()
			r, server := daemonRig(t, daemon, dirHolding(t, manyFolders(20)))
			r.local.Fill(numberedFiles("new", 20))
			server.Stop()
			testkit.OK(t, server.Start())
			server.MaxClients.Store(2)

			r.sync()
			r.local.Expect(r.remote.Files())
		})
	}
}

// silencer has a server fall silent once a transfer is under way.
type silencer struct {
	report.Tally
	server *loopback.Server
}

func (s *silencer) Transferred(int64) {
	s.server.Silent.Store(true)
}

func TestALinkThatFallsSilentEndsTheRunOnEveryServer(t *testing.T) {
	testkit.Slow(t)
	onEachDaemon(t, func(t *testing.T, daemon loopback.Daemon) {
		t.Helper()
		large := noise(16 << 20)
		r, server := daemonRig(t, daemon, dirHolding(t, files{"down": large}))
		expectSilenceEndsRun := func() {
			r.Settings.AnswerTimeout = profiles.Span(3 * time.Second)
			_, err := r.Sync(t.Context(), session.Options{Progress: &silencer{server: server}}, plan.Options{})
			testkit.ErrorIs(t, err, state.ErrUnreachable)

			server.Silent.Store(false)
			server.Stop()
			testkit.OK(t, server.Start())
			r.Settings.AnswerTimeout = 0
			r.sync()
		}

		expectSilenceEndsRun()
		r.local.Write("up", large)
		expectSilenceEndsRun()
		testkit.Equal(t, "the names", slices.Sorted(maps.Keys(r.remote.Files())), []string{"down", "up"})
		r.local.Expect(r.remote.Files())
	})
}

func TestASlowFirstAnswerIsWaitedForUpToTheSetting(t *testing.T) {
	testkit.Slow(t)
	t.Parallel()
	r, server := daemonRig(t, loopback.Apache, dirHolding(t, files{"a": "1"}))
	server.Delay.Store(int64(1500 * time.Millisecond))

	r.Settings.AnswerTimeout = profiles.Span(time.Second)
	testkit.Mentions(t, r.syncError(), "unreachable", "answer_timeout")

	r.Settings.AnswerTimeout = 0
	r.pull()
	r.local.Expect(files{"a": "1"})
}
