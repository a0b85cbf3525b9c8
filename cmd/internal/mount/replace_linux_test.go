package mount

import (
	"os"
	"path"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"hoard/hoard"
	"hoard/internal/testkit"
	"hoard/sync/trash"
)

// replacements each put "new" in the place of the unhoarded file "essay", beside which lies "other".
var replacements = map[string]func(r *rig){
	"by truncating": func(r *rig) {
		r.point.Remove("other")
		r.point.Write("essay", "new")
	},
	"by a save through a temporary name": func(r *rig) {
		r.point.Remove("other")
		r.point.Write("draft", "new")
		r.point.Rename("draft", "essay")
	},
	"by an unhoarded file": func(r *rig) { r.point.Rename("other", "essay") },
	"after a rename": func(r *rig) {
		r.point.Remove("other")
		r.point.Rename("essay", "aside")
		r.point.Write("aside", "new")
		r.point.Rename("aside", "essay")
	},
}

// eachReplacement runs a test for each way to replace, with a mount that is offline.
func eachReplacement(t *testing.T, test func(r *rig, replace, bringBack func())) {
	t.Helper()
	for name, replace := range replacements {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, "1MB", testkit.Files{"essay": "old", "other": "new"})
			bringBack := r.takeRemoteAway()
			r.mount()
			test(r, func() { replace(r) }, bringBack)
		})
	}
}

func (r *rig) expectRefusal(path string) {
	r.t.Helper()
	_, err := os.ReadFile(r.point.Path(path))
	testkit.ErrorIs(r.t, err, unix.ENETUNREACH)
}

func TestSavingOverAnUnhoardedFileReplacesItAndKeepsTheOldOneInTheTrash(t *testing.T) {
	eachReplacement(t, func(r *rig, replace, bringBack func()) {
		replace()
		bringBack()
		r.awaitRemote(testkit.Files{"essay": "new"})

		r.unmount()
		trashed, _, err := r.hoard.Trash(r.t.Context(), hoard.RemoteSide)
		testkit.OK(r.t, err)
		isOld := func(entry hoard.Trashed) bool {
			return r.remote.Read(path.Join(trash.Folder, entry.Batch, entry.Path)) == "old"
		}
		testkit.Equal(r.t, "the old version is in the trash", slices.ContainsFunc(trashed, isOld), true)
	})
}

func TestSavingOverAFileThatWasRefusedToAReaderIsAConflictEvenAfterARestart(t *testing.T) {
	eachReplacement(t, func(r *rig, replace, bringBack func()) {
		r.expectRefusal("essay")
		r.unmount()
		r.mount()
		replace()
		bringBack()
		r.awaitConflict("essay", "new", "old")
	})
}

func TestSavingOverAFileThatHasChangedOnTheRemoteIsAConflict(t *testing.T) {
	eachReplacement(t, func(r *rig, replace, bringBack func()) {
		replace()
		r.unmount()
		bringBack()
		r.remote.Write("essay", "theirs")
		r.sync()
		if strings.HasSuffix(r.t.Name(), "after_a_rename") {
			// The edit follows the rename, and the file is not deleted from there.
			r.awaitRemote(testkit.Files{"essay": "new", "aside": "theirs"})
			return
		}
		r.awaitConflict("essay", "new", "theirs")
	})
}

func TestSavingOverAFileThatWasNeverShownIsAConflict(t *testing.T) {
	r := newRig(t, "1MB", testkit.Files{"listed/keep": "1", "unlisted/keep": "2"})
	r.mountSettled()
	r.remote.Fill(testkit.Files{"listed/new": "theirs", "unlisted/new": "theirs"})
	r.reconcile()

	r.names("listed")
	r.point.Write("listed/new", "mine")
	r.point.Write("unlisted/new", "mine")
	r.sync()
	r.remote.Expect(testkit.Files{
		"listed/keep": "1", "listed/new": "mine",
		"unlisted/keep": "2", "unlisted/new": "mine", "unlisted/new.conflict-*": "theirs",
	})
}

func TestSavingWhatWasReadBeforeAnotherMachinesEditIsAConflict(t *testing.T) {
	r := newRig(t, "1MB", testkit.Files{"essay": "as read"})
	r.get("essay")
	r.evict("essay")
	r.remote.Write("essay", "theirs")
	r.reconcile()

	r.mountOnline()
	r.names("")
	r.point.Write("essay", "new")
	r.awaitConflict("essay", "new", "theirs")
}

func TestASaveThroughABackupNameKeepsTheExcludeAndReportsAnEditThatItMet(t *testing.T) {
	r := newRig(t, "1MB", testkit.Files{"essay": "old", "other": "1"})
	testkit.OK(t, r.hoard.Exclude(t.Context(), []string{"essay"}))
	m := r.assemble()
	testkit.OK(t, m.editor.rename("essay", "essay~", true))
	r.local.Write("essay", "new")
	testkit.OK(t, m.editor.removeFile("essay~"))
	testkit.OK(t, m.editor.rename("other", "moved", true))
	r.remote.Write("essay", "theirs")
	r.remote.Remove("other")

	var noted []string
	for _, notice := range r.reconcile().Notices {
		noted = append(noted, notice.Path)
	}
	testkit.Equal(t, "the paths with a notice", noted, []string{"essay~", "other"})
	profile, err := r.hoard.Profile()
	testkit.OK(t, err)
	testkit.Equal(t, "the file is excluded", profile.Exclude.Cover("essay"), true)
}
