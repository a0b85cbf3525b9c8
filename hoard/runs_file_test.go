package hoard

import (
	"os"
	"strings"
	"testing"
	"time"

	"hoard/hoard/plan"
	"hoard/hoard/session"
	"hoard/internal/testkit"
)

// These tests show what happens when runs.json, which holds what the user has confirmed, is lost.

const runsFile = "runs.json"

func TestAGarbledConfirmationDoesNotSwitchTheDeleteGuardOff(t *testing.T) {
	content := numberedFiles("d", 30)
	content["other"] = "keeps the folder from being empty"
	r := syncedRig(t, content)
	r.stateDir().Write(runsFile, `{"discarded":["not base64"]}`)

	r.local.Remove("d")

	r.expectGuard("deleted here")
}

func TestDeletesConfirmedByResolvingAConflictPassTheGuardEvenIfTheRunsFileIsLost(t *testing.T) {
	r := syncedRig(t, nil)
	r.local.Write("x", "my file")
	r.remote.Fill(numberedFiles("x", 30))
	r.sync()

	// This leaves 30 of 31 hoarded files deleted at the user's word, and not yet synced.
	r.resolveConflict("x", KeepMine)
	r.stateDir().Write(runsFile, "")

	r.expectReported(r.syncWith(session.Options{}), runsFile, "was damaged")
	r.expectOnBothSides(files{"x": "my file"})
}

func TestDeletesThatTheFirstReleaseConfirmedPassTheGuard(t *testing.T) {
	content := numberedFiles("d", 30)
	content["other"] = "stays"
	r := syncedRig(t, content)

	r.local.Remove("d")
	r.stateDir().Write(runsFile, `{"discarded":["ZA=="]}`)

	r.sync()
	r.expectOnBothSides(files{"other": "stays"})
}

func TestADamagedRunsFileIsReportedUntilARunHasFinished(t *testing.T) {
	r := syncedRig(t, files{"a": "1"})
	r.stateDir().Write(runsFile, `{"pulled":`)

	// Planning rewrites the file, which must not hide the damage.
	_, err := r.Plan(t.Context(), plan.Options{})
	testkit.OK(t, err)

	status, _, err := r.Status(t.Context())
	testkit.OK(t, err)
	expectAmong(t, status.Problems, runsFile, "was damaged")
	r.expectCheck("runs", Note, "was damaged")

	expectAmong(t, r.syncWith(session.Options{}).Problems, runsFile, "was damaged")
	r.expectSettled()
}

func TestAnUnreadableRunsFileIsReportedAndLeftAloneWhileEditsAreStillSent(t *testing.T) {
	r := syncedRig(t, files{"a": "1"})
	state := r.stateDir()

	// A link to itself cannot be read even by root.
	state.Remove(runsFile)
	if err := os.Symlink(runsFile, state.Path(runsFile)); err != nil {
		testkit.Lacking(t, "symlinks")
	}
	r.local.Write("a", "mine")

	testkit.Mentions(t, r.syncError(), runsFile, "cannot be read")

	r.expectOnBothSides(files{"a": "mine"})
	testkit.Equal(t, "what is in its place", state.Stat(runsFile).Mode().Type(), os.ModeSymlink)
}

func TestADamagedRunsFileDoesNotStopWorkOrWarningsOffline(t *testing.T) {
	r := syncedRig(t, files{"a": "1"})
	r.Settings.Cron.UploadOnBattery = true
	r.Settings.Cron.UploadOnMetered = true
	r.local.Write("a", "mine")
	r.unplugRemote()
	r.stateDir().Write(runsFile, "")

	p, err := r.Plan(t.Context(), plan.Options{})
	testkit.OK(t, err)
	testkit.Equal(t, "files planned from the stored listing", len(p.Files()), 1)

	// The wait is counted from the first run that finds the remote away.
	_, warning, err := r.Unattended(t.Context(), session.Options{}, plan.Options{})
	testkit.OK(t, err)
	testkit.Equal(t, "the warning on the first day", warning, "")

	r.Now = func() time.Time { return time.Now().AddDate(0, 0, 4) }
	_, warning, err = r.Unattended(t.Context(), session.Options{}, plan.Options{})
	testkit.OK(t, err)
	if !strings.Contains(warning, "1 change") {
		t.Fatalf("after four days the warning is %q, want one of the unsent change", warning)
	}
}
