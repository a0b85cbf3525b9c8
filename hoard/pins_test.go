package hoard

import (
	"strings"
	"testing"

	"hoard/hoard/history"
	"hoard/hoard/session"
	"hoard/internal/testkit"
	"hoard/profiles"
)

func (r *rig) pin(path string) error {
	_, err := r.Pin(r.t.Context(), defaultPins([]string{path}))
	return err
}

func (r *rig) pinScopes() map[string]profiles.Scope {
	r.t.Helper()
	profile, err := r.Profile()
	testkit.OK(r.t, err)

	scopes := map[string]profiles.Scope{}
	for _, pin := range profile.Pins {
		scopes[pin.Path] = pin.Scope
	}
	return scopes
}

func TestAPinFollowsARenameAndKeepsItsFilesUntilItIsRemoved(t *testing.T) {
	r := syncedRig(t, files{"old/a": "1", "other": "2"})
	testkit.OK(t, r.pin("old"))
	r.local.Rename("old", "new")
	r.sync()

	_, err := r.Evict(t.Context(), session.Options{}, []string{"new/a"})
	testkit.Mentions(t, err, "is pinned")
	testkit.Mentions(t, r.Unpin([]string{"new/a"}), `pinned through "new"`)

	testkit.OK(t, r.Unpin([]string{"new"}))
	r.expectSteps(r.evict("new/a"), "evict new/a")
}

func TestAPinOfNothingIsRefusedUnlessItIsAGlob(t *testing.T) {
	r := syncedRig(t, files{"a.pdf": "1"})

	testkit.Mentions(t, r.pin("b.pdf"), "b.pdf")
	testkit.OK(t, r.pin("*.pdf"))

	testkit.Equal(t, "pins", r.pinScopes(), map[string]profiles.Scope{"*.pdf": profiles.Matches})
}

func TestCodaPathsAreMatchedByTheirLongestKnownEnding(t *testing.T) {
	r := syncedRig(t, files{"src/main.c": "1", "main.c": "2", "docs/a": "3"})
	coda := "add /coda/realm/src/main.c\nadd /docs\nadd later\n"

	notes, err := r.ImportCoda(t.Context(), strings.NewReader(coda), history.ImportOptions{})

	testkit.OK(t, err)
	testkit.Equal(t, "notes", notes, []string{
		`"/coda/realm/src/main.c" was taken to be "src/main.c"`,
		`"docs" is a folder with neither c nor d, so none of its files are pinned`,
		`"later" is not on the remote yet`,
	})
}
