package mount

import (
	"testing"

	"hoard/internal/history"
	"hoard/internal/testkit"
	"hoard/profiles"
	hsync "hoard/sync"
)

// The tests here are of renamed folders. Most use a mount with no background work, so that the steps stay queued until
// the test syncs.

func (r *rig) fetch(m *mount, path string) {
	r.t.Helper()
	entry, _ := m.overlay.remote.find(path)
	testkit.OK(r.t, m.opener.makeLocal(r.t.Context(), history.Event{}, path, entry))
}

func TestAFileFetchedUnderItsOldNameDoesNotUndoTheRenameOfItsFolder(t *testing.T) {
	r := newRig(t, "1MB", testkit.Files{"work/notes": "1", "work/old/draft": "2"})
	m := r.assemble()
	testkit.OK(t, m.editor.rename("work", "archive", true))
	testkit.OK(t, m.editor.makeFolder("work", folderMode))
	testkit.OK(t, m.editor.rename("archive/notes", "work/notes", true))
	r.fetch(m, "work/notes")

	r.sync()
	r.remote.Expect(testkit.Files{"work/notes": "1", "archive/old/draft": "2"})
}

func TestARenamedFolderMakesAConflictOfANamesakeAndLeavesARepositoryApart(t *testing.T) {
	r := newRig(t, "1MB", testkit.Files{"draft/one": "mine", "draft/two": "2", "draft/.git/HEAD": "mine"})
	testkit.OK(t, r.assemble().editor.rename("draft", "book", true))
	r.remote.Fill(testkit.Files{"book/one": "theirs", "book/three": "3", "book/.git/HEAD": "theirs"})

	account := r.reconcile()
	r.remote.Expect(testkit.Files{
		"book/one":            "mine",
		"book/one.conflict-*": "theirs",
		"book/two":            "2",
		"book/three":          "3",
		"book/.git/HEAD":      "theirs",
		"draft/.git/HEAD":     "mine",
	})
	testkit.Equal(t, "conflicts", account.Conflicts, 1)
	testkit.Equal(t, "notices", account.Notices, []hsync.Problem{
		{Path: "draft/.git", Message: "was not moved with its folder, because book/.git is taken on the remote"},
	})
}

func TestAFileThatARenamedFolderMakesIgnoredStillShows(t *testing.T) {
	r := newRig(t, "1MB", testkit.Files{"work/model.bin": "precious", "work/notes": "1"})
	r.ignore("out/*.bin")
	r.mountOnline()

	r.point.Rename("work", "out")
	r.local.Expect(testkit.Files{"out/model.bin": "precious"})
}

func TestADeletedFileStopsShowingWhenOnlyIgnoredOnesAreLeft(t *testing.T) {
	r := newRig(t, "1MB", testkit.Files{"model.bin": "precious", "notes": "1"})
	r.get("model.bin")
	r.ignore("*.bin")
	r.reconcile()
	m := r.assemble()

	testkit.OK(t, m.editor.removeFile("notes"))
	r.reconcile()
	listing, err := m.live.Store().Listing()
	testkit.OK(t, err)
	testkit.Equal(t, "the stored files", listing.Files, nil)
}

func (r *rig) ignore(pattern string) {
	r.t.Helper()
	r.hoard.Settings.Ignore = make(profiles.Patterns, 1)
	testkit.OK(r.t, r.hoard.Settings.Ignore[0].UnmarshalText([]byte(pattern)))
}
