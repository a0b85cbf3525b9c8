package mount

import (
	"os"
	"testing"

	"hoard/internal/access"
	"hoard/internal/testkit"
	"hoard/profiles"
)

// The tests here are of queued renames, above all of folders. Most use a mount with no background work, so that the steps stay queued until
// the test syncs.

func (r *rig) fetch(m *mount, path string) {
	r.t.Helper()
	entry, _ := m.overlay.Remote.Find(path)
	testkit.OK(r.t, m.opener.makeLocal(r.t.Context(), access.Event{}, path, entry))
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

func TestARenamedFolderIsMergedWithOneThatTookItsName(t *testing.T) {
	r := newRig(t, "1MB", testkit.Files{"draft/one": "mine", "draft/two": "2"})
	testkit.OK(t, r.assemble().editor.rename("draft", "book", true))
	r.remote.Fill(testkit.Files{"book/one": "theirs", "book/three": "3"})

	testkit.Equal(t, "conflicts", r.reconcile().Conflicts, 1)
	r.remote.Expect(testkit.Files{"book/one": "mine", "book/one.conflict-*": "theirs", "book/two": "2", "book/three": "3"})
}

func TestARenamedCheckoutIsNotMixedWithOneThatTookItsName(t *testing.T) {
	for name, hoarded := range map[string][]string{"unhoarded": {"other"}, "hoarded": {"other", "draft"}} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, "1MB", testkit.Files{"draft/one": "mine", "draft/.git/HEAD": "mine", "other": "1"})
			r.get(hoarded...)
			testkit.OK(t, r.assemble().editor.rename("draft", "book", true))
			r.remote.Fill(testkit.Files{"book/two": "theirs", "book/.git/HEAD": "theirs"})

			testkit.Equal(t, "conflicts", r.reconcile().Conflicts, 1)
			r.remote.Expect(testkit.Files{
				"book/one":                  "mine",
				"book/.git/HEAD":            "mine",
				"book.conflict-*/two":       "theirs",
				"book.conflict-*/.git/HEAD": "theirs",
				"other":                     "1",
			})
		})
	}
}

func TestAnEditDoesNotFollowTheRenameOfACopy(t *testing.T) {
	r := newRig(t, "1MB", testkit.Files{"report": "first", "copy": "first"})
	r.get("report")
	r.reconcile()
	testkit.OK(t, r.assemble().editor.rename("copy", "signed", true))
	r.local.Write("report", "second")
	date := r.remote.Stat("report").ModTime()
	r.remote.SetTime("copy", date)
	r.remote.Remove("report")

	r.reconcile()
	r.remote.Expect(testkit.Files{"report": "second", "signed": "first"})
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
	listing, err := r.hoard.Store.Listing()
	testkit.OK(t, err)
	testkit.Equal(t, "the stored files", listing.Files, nil)
}

func TestAnEvictedRepositoryStillShowsItsEmptyFolders(t *testing.T) {
	r := newRig(t, "1MB", testkit.Files{"p/.git/HEAD": "1", "other": "2"})
	testkit.OK(t, os.MkdirAll(r.remote.Path("p/.git/refs/heads"), folderMode))
	r.get("p", "other")
	r.reconcile()
	r.evict("p")

	_, shows := r.assemble().overlay.Remote.Find("p/.git/refs/heads")
	testkit.Equal(t, "the empty folder shows", shows, true)
}

func TestADeletedFolderThatOnlyIgnoredFilesKeepOnTheRemoteStaysOutOfSight(t *testing.T) {
	r := newRig(t, "1MB", testkit.Files{"photos/trip/a": "1", "photos/trip/.DS_Store": "2", "other": "3"})
	m := r.assemble()
	showsAfterReconcile := func() bool {
		r.reconcile()
		testkit.OK(t, m.reloader.reload(t.Context()))
		_, shows := m.overlay.Remote.Find("photos")
		return shows
	}

	testkit.OK(t, m.editor.removeFile("photos/trip/a"))
	testkit.OK(t, m.editor.removeFolder("photos/trip"))
	testkit.OK(t, m.editor.removeFolder("photos"))
	testkit.Equal(t, "it shows once the delete is sent", showsAfterReconcile(), false)
	testkit.Equal(t, "it shows after another run", showsAfterReconcile(), false)
	r.remote.Expect(testkit.Files{"photos/trip/.DS_Store": "2", "other": "3"})

	r.remote.Write("photos/trip/b", "4")
	testkit.Equal(t, "it shows with a new file", showsAfterReconcile(), true)
}

func (r *rig) ignore(pattern string) {
	r.t.Helper()
	r.hoard.Settings.Ignore = make(profiles.Patterns, 1)
	testkit.OK(r.t, r.hoard.Settings.Ignore[0].UnmarshalText([]byte(pattern)))
}
