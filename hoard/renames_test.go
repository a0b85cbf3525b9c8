package hoard

import (
	"testing"

	"hoard/hoard/history"
	"hoard/internal/access"
	"hoard/internal/testkit"
	"hoard/sync/state"
)

func TestARenamedFolderTakesItsUnhoardedChildren(t *testing.T) {
	r := syncedRig(t, files{"old/here": "1", "old/deep/away": "2", "old/edited": "3"})
	r.evict("old/deep")
	before := r.remote.Stat("old/here")
	r.local.Rename("old", "new/place")
	r.local.Write("new/place/edited", "33")

	r.reconcile()

	r.remote.Expect(files{"new/place/here": "1", "new/place/deep/away": "2", "new/place/edited": "33"})
	expectSameFile(t, before, r.remote, "new/place/here")
	expectAbsent(t, r.remote, "old")
}

func TestFilesMovedOneByOneLeaveTheirUnhoardedSiblings(t *testing.T) {
	r := syncedRig(t, files{"old/here": "1", "old/away": "2"})
	r.evict("old/away")
	r.local.Rename("old/here", "new/here")
	r.local.Remove("old")

	r.sync()

	r.remote.Expect(files{"new/here": "1", "old/away": "2"})
}

func TestARenameDoesNotTripTheGuard(t *testing.T) {
	r := syncedRig(t, numberedFiles("old", 40))
	other := r.secondMachine()
	r.local.Rename("old", "new")

	r.expectSteps(r.sync(), "rename-remote-folder old")
	account := other.sync()

	testkit.Equal(t, "renames followed", account.Renamed, 40)
	testkit.Equal(t, "files fetched again", account.Received.Files, 0)
	expectAbsent(t, other.local, "old")
}

func TestEmptyFilesAreNoEvidenceOfARename(t *testing.T) {
	r := syncedRig(t, files{"empty": "", "other": "1"})
	r.local.Write("unrelated", "")
	r.local.Remove("empty")

	r.expectSteps(r.sync(), "delete-remote empty", "send unrelated")
}

func TestASaveThroughATemporaryFileIsAnEdit(t *testing.T) {
	r := syncedRig(t, files{"doc": "1"})
	r.local.Write(".doc.swp", "editor's own")
	r.local.Write("doc.new", "saved")
	r.local.Rename("doc.new", "doc")

	r.expectSteps(r.sync(), "send doc")

	r.remote.Expect(files{"doc": "saved"})
}

func TestOfTwoFilesThatAreAlikeTheOneInTheSameFolderFollowsARename(t *testing.T) {
	r := syncedRig(t, files{"alice/todo": "the same", "bob/notes": "the same", "alice/other": "1"})
	before := r.local.Stat("bob/notes")
	r.remote.Remove("alice/todo")
	r.remote.Rename("bob/notes", "bob/renamed")

	r.sync()

	expectSameFile(t, before, r.local, "bob/renamed")
}

// renameAndRecord renames in the hoard folder as if a recorder were running.
func (r *rig) renameAndRecord(from, to string) {
	r.t.Helper()
	r.local.Rename(from, to)
	event := access.Event{Time: r.Now().UnixNano(), Op: access.Rename, Path: from, To: to}
	testkit.OK(r.t, r.History.Record([]access.Event{event}))
}

func (r *rig) expectRenamesInHistory(want ...string) {
	r.t.Helper()
	var got []string
	for _, event := range history.EventsOfKind(access.Rename, r.allEvents()) {
		got = append(got, event.Path+" to "+event.To)
	}
	testkit.Equal(r.t, "renames", got, want)
}

func TestASyncAddsToTheHistoryOnlyTheRenamesThatNoRecorderSaw(t *testing.T) {
	r := syncedRig(t, files{"draft": "1", "old/file": "2", "unseen": "3"})
	r.renameAndRecord("draft", "second")
	r.renameAndRecord("second", "final")
	r.renameAndRecord("old", "new")
	r.local.Rename("unseen", "found")
	r.pull()

	r.reconcile()

	r.remote.Expect(files{"final": "1", "new/file": "2", "found": "3"})
	r.expectRenamesInHistory("draft to second", "second to final", "old to new", "unseen to found")
}

func TestARenameThatIsUndoneAndMadeAgainIsAddedToTheHistoryEachTime(t *testing.T) {
	r := syncedRig(t, files{"on": "1"})
	for _, step := range []state.Rename{{From: "on", To: "off"}, {From: "off", To: "on"}, {From: "on", To: "off"}} {
		r.local.Rename(step.From, step.To)
		r.reconcile()
	}
	r.expectRenamesInHistory("on to off", "off to on", "on to off")
}
