package main

import (
	"io/fs"
	"path/filepath"
	"strings"
	"testing"

	"hoard/internal/testkit"
)

// storedHoard is a machine whose hoard was written by the release b2cdb46. Its tests use only commands, so that they
// hold whatever becomes of the code.
//
// The archive must never be regenerated: its worth is that an old program wrote it. To cover newer state, add another.
// It was made with that release's binary and a WebDAV server, which needs the attribute log, in these steps:
//
//  1. trip and trash_for were set to 100 years. kept/ was pinned. It, asked/, held/, later/ and the files at the top
//     but missed.txt were fetched with get. One access was imported.
//  2. A git repository, an SQLite database and script.sh (mode 750, dated 2020) were sent. script.sh was evicted.
//  3. both.txt was changed on both sides, trashed-there.txt deleted here and trashed-here.txt deleted on the remote,
//     and all that was reconciled. far/ was pinned and never fetched.
//  4. The 25 files of held/ were deleted here, and a guard held that back.
//  5. Another machine sent private.txt with mode 600, so the log has a part that this one has not read.
//  6. With the server stopped, edited.txt was edited and a miss of missed.txt was noted and rated. In the mount,
//     queued/old.txt and queued/folder were renamed and queued/doomed.txt was deleted, none of them hoarded.
//  7. The absolute paths in the settings and in mount.point were given the placeholder /FIXTURE.
type storedHoard struct {
	*machine
}

// unpackB2cdb46 returns a fresh copy, offline. A test that changes the remote does so before it calls connect.
func unpackB2cdb46(t *testing.T) storedHoard {
	t.Helper()
	t.Parallel()
	m := newMachine(t)
	top := testkit.NewDir(t)
	archive, err := filepath.Abs("testdata/format1-b2cdb46.tar.gz")
	testkit.OK(t, err)
	m.setenv("ARCHIVE", archive)
	m.shell(top.Top, `tar -xpzf "$ARCHIVE"`)

	for _, file := range []string{"home/config/h/settings.toml", "home/state/h/mount.point"} {
		top.Write(file, strings.ReplaceAll(top.Read(file), "/FIXTURE", top.Top))
	}
	m.setenv("HOARD_HOME", top.Path("home"))
	m.local = testkit.DirAt(t, top.Path("local"))
	m.remote = testkit.DirAt(t, top.Path("remote"))
	return storedHoard{machine: m}
}

// connect serves the remote under the name that the settings have for it.
func (h storedHoard) connect() {
	h.setenv("RCLONE_CONFIG_SERVER_TYPE", "alias")
	h.setenv("RCLONE_CONFIG_SERVER_REMOTE", h.serveRemote().Spec)
}

func TestB2cdb46KeepsHistoryRequestsAndMisses(t *testing.T) {
	h := unpackB2cdb46(t)

	expectOutput(t, h.run(exitDone, "history", "export"), "1773446400,open,kept/a.txt,11,,7,1,vim,me", "miss,missed.txt")
	expectOutput(t, h.run(exitDone, "misses"), "missed.txt", "evince", "[blocking]")
	expectOutput(t, h.run(exitDone, "status"), "29 changes not yet sent", "25 files were deleted here")
	for path, reason := range map[string]string{
		"kept/a.txt":    "pinned",
		"far/one.txt":   "pinned",
		"asked/got.txt": "requested",
		"missed.txt":    "missed",
		"script.sh":     "evicted",
	} {
		expectOutput(t, h.run(exitDone, "why", path, "--json"), `"reason":"`+reason+`"`)
	}
}

func TestB2cdb46SendsWhatWaitedAndNothingElse(t *testing.T) {
	h := unpackB2cdb46(t)
	want := h.remote.Files()
	h.connect()

	expectOutput(t, h.run(exitNeedsPerson, "reconcile"), `25 in "held/"`)

	want["edited.txt"] = "edited offline\n"
	want["queued/new.txt"] = "queued/old.txt\n"
	want["queued/moved/in.txt"] = "queued/folder/in.txt\n"
	delete(want, "queued/old.txt")
	delete(want, "queued/folder/in.txt")
	testkit.Equal(t, "the remote's files", h.remote.Files(), want)

	// The queued delete is held with the others.
	h.run(exitDone, "reconcile", "--allow-deletes")
	expectOutput(t, h.run(exitDone, "trash"), "queued/doomed.txt")
}

func TestB2cdb46AllowsJustTheDeletesThatItHeld(t *testing.T) {
	h := unpackB2cdb46(t)
	h.shell(h.local.Top, "rm -r later")
	h.connect()

	expectOutput(t, h.run(exitNeedsPerson, "reconcile", "--allow-deletes"), `25 in "later/"`)

	left := map[string]int{}
	for path := range h.remote.Files() {
		folder, _, _ := strings.Cut(path, "/")
		left[folder]++
	}
	testkit.Equal(t, "files left in held", left["held"], 0)
	testkit.Equal(t, "files left in later", left["later"], 25)
}

func TestB2cdb46ConflictCanBeResolved(t *testing.T) {
	h := unpackB2cdb46(t)
	h.connect()
	h.run(exitDone, "reconcile", "--allow-deletes")

	expectOutput(t, h.run(exitDone, "conflicts", "show", "both.txt"), "-mine", "+theirs")
	h.run(exitDone, "conflicts", "resolve", "both.txt", "theirs")
	h.run(exitDone, "reconcile")

	testkit.Equal(t, "both sides", h.local.Read("both.txt")+h.remote.Read("both.txt"), "theirs\ntheirs\n")
	expectOutput(t, h.run(exitDone, "conflicts", "--json"), `"conflicts":[]`)
}

func TestB2cdb46TrashesRestore(t *testing.T) {
	h := unpackB2cdb46(t)
	h.connect()
	h.run(exitDone, "reconcile", "--allow-deletes")

	h.run(exitDone, "trash", "restore", "trashed-here.txt")
	h.run(exitDone, "trash", "restore", "trashed-there.txt")

	testkit.Equal(t, "from the local trash", h.local.Read("trashed-here.txt"), "trashed-here.txt\n")
	testkit.Equal(t, "from the remote's trash", h.remote.Read("trashed-there.txt"), "trashed-there.txt\n")
}

func TestB2cdb46ModesAndDatesArrive(t *testing.T) {
	h := unpackB2cdb46(t)
	h.connect()
	h.run(exitDone, "reconcile", "--allow-deletes")

	h.run(exitDone, "get", "script.sh", "private.txt")

	script := h.local.Stat("script.sh")
	testkit.Equal(t, "this machine's mode", script.Mode(), fs.FileMode(0o750))
	testkit.Equal(t, "the date", script.ModTime().UTC().String(), "2020-02-03 04:05:06 +0000 UTC")
	testkit.Equal(t, "the other machine's mode", h.local.Stat("private.txt").Mode(), fs.FileMode(0o600))
}

// Nothing of far/ is here, so only its landmark can tell where it went.
func TestB2cdb46PinsAndGetsFollowRenames(t *testing.T) {
	h := unpackB2cdb46(t)
	h.shell(h.remote.Top, "mv far further; mv kept retained; mv asked wanted")
	h.connect()

	h.run(exitDone, "sync", "--allow-deletes")

	expectOutput(t, h.run(exitDone, "why", "further/one.txt", "--json"), `"reason":"pinned"`, `"local":true`)
	expectOutput(t, h.run(exitDone, "why", "retained/a.txt", "--json"), `"reason":"pinned"`, `"local":true`)
	expectOutput(t, h.run(exitDone, "why", "wanted/got.txt", "--json"), `"reason":"requested"`, `"local":true`)
}

// The repository changes on both sides. Only the stored note of its work shows that the change here is housekeeping,
// and so no conflict.
func TestB2cdb46UnitsTellWorkFromHousekeeping(t *testing.T) {
	testkit.Need(t, "git")
	testkit.Need(t, "sqlite3")
	h := unpackB2cdb46(t)
	h.shell(h.local.Top, `
		git -C repo gc --quiet
		sqlite3 notes.db 'insert into notes values (2)'`)
	h.shell(h.remote.Top, "git -C repo branch theirs")
	h.connect()

	h.run(exitDone, "reconcile", "--allow-deletes")

	testkit.Equal(t, "the rows", h.shell(h.remote.Top, "sqlite3 notes.db 'select n from notes'"), "1\n2\n")
	expectOutput(t, h.shell(h.local.Top, "git -C repo fsck; git -C repo log --format=%s theirs"), "first")
	expectOutput(t, h.run(exitDone, "status", "--json"), `"conflicts":1,`)
}
