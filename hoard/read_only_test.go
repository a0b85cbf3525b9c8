package hoard

import (
	"errors"
	"testing"

	"github.com/rclone/rclone/vfs/vfscommon"

	"hoard/hoard/session"
	"hoard/internal/testkit"
	"hoard/internal/testkit/loopback"
	"hoard/internal/testkit/quirky"
	"hoard/sync/remote/rclone"
)

func TestAReadOnlyRemoteCanBeHoarded(t *testing.T) {
	r := quirkyRig(t, quirky.Quirks{ReadOnly: true}, files{"a": "1", "b": "2"})
	r.expectSettled()
	testkit.Equal(t, "notices", r.sync().Notices, nil)
	r.expectSteps(r.evict("b"), "evict b")

	r.local.Write("a", "mine")
	r.expectReported(r.syncWith(session.Options{}), "a", "Forbidden")
	r.local.Expect(files{"a": "mine"})
}

// readOnlyRig is servedRig with a server that refuses writes. A server takes its options from rclone's
// global defaults as it starts, so a test that uses this must not be parallel.
func readOnlyRig(t *testing.T, protocol loopback.Protocol, content files) *rig {
	t.Helper()
	rclone.Init() // It sets the defaults, so it must come first.
	vfscommon.Opt.ReadOnly = true
	defer func() { vfscommon.Opt.ReadOnly = false }()

	r, _ := servedRig(t, protocol, content)
	return r
}

func TestReadOnlyServersCanBeHoarded(t *testing.T) {
	for _, protocol := range serverProtocols {
		t.Run(string(protocol), func(t *testing.T) {
			content := files{"a": "1", "b": "2"}
			r := readOnlyRig(t, protocol, content)

			account := r.sync()

			r.expectOnBothSides(content)
			expectAbsent(t, r.remote, ".hoard")
			status, _, err := r.Status(t.Context())
			testkit.OK(t, err)
			testkit.Equal(t, "reasons not to leave", status.NotReady, nil)

			// rclone's S3 server refuses with "500 Internal Error", which cannot be told from a fault.
			if protocol == loopback.S3 {
				r.expectReported(account, ".hoard/marker", "expected if it is read-only")
			} else {
				testkit.Equal(t, "notices", account.Notices, nil)
			}
		})
	}
}

func TestAFailureToMarkTheRemoteIsReportedAndTriedAgain(t *testing.T) {
	failWrites := func(string) error { return errors.New("507 Insufficient Storage") }
	r := quirkyRig(t, quirky.Quirks{BeforeWrite: failWrites}, files{"a": "1"})

	r.expectReported(r.sync(), ".hoard/marker", "Insufficient Storage")
	r.local.Expect(files{"a": "1"})

	r.quirks.BeforeWrite = nil
	testkit.Equal(t, "notices", r.sync().Notices, nil)
	expectPresent(t, r.remote, ".hoard/marker")
}

func TestPullNeverWritesToTheRemote(t *testing.T) {
	t.Parallel()
	remoteDir := dirHolding(t, files{"edited": "1", "deleted": "2", "dir/renamed": "3", "both": "4"})
	r := newRig(t, remoteDir.Top, testkit.NewDir(t), remoteDir)
	r.pull()

	r.local.Write("edited", "mine")
	r.local.Write("both", "mine")
	r.local.Remove("deleted")
	r.local.Rename("dir", "moved")
	r.remote.Write("both", "theirs")
	r.expectSteps(r.pull())

	r.remote.Expect(files{"edited": "1", "deleted": "2", "dir/renamed": "3", "both": "theirs"})
	expectAbsent(t, r.remote, ".hoard")
}

func TestADryRunChangesNothingAndTellsTheTruth(t *testing.T) {
	r := syncedRig(t, files{"edited": "1", "deleted": "2", "gone": "3", "kept": "4"})
	r.local.Write("edited", "mine")
	r.local.Remove("deleted")
	r.remote.Remove("gone")
	r.remote.Write("new", "5")
	localBefore := r.local.Files()
	remoteBefore := r.remote.Files()

	promised := stepsOf(r.syncWith(session.Options{DryRun: true}))

	r.local.Expect(localBefore)
	r.remote.Expect(remoteBefore)
	r.expectSteps(r.sync(), promised...)
}
