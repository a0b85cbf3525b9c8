package hoard

import (
	"maps"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"hoard/hoard/plan"
	"hoard/hoard/record"
	"hoard/hoard/session"
	"hoard/hoard/setup"
	"hoard/hoard/site"
	"hoard/internal/testkit"
	"hoard/sync/roots"
)

// These tests are of a hoard that is moved, copied, changed and dropped.

// configure changes a setting, and has the rig go on with the new settings.
func (r *rig) configure(options setup.ConfigureOptions) (setup.Configured, error) {
	r.t.Helper()
	configured, err := setup.Configure(r.t.Context(), r.Home, r.Name, "", options)
	fresh, reopenErr := r.Reopen()
	testkit.OK(r.t, reopenErr)
	r.Settings = fresh.Settings
	return configured, err
}

// moveTo sets the folder or the remote, which must succeed, and returns the notes.
func (r *rig) moveTo(key string, place testkit.Dir) []string {
	r.t.Helper()
	configured, err := r.configure(setup.ConfigureOptions{Key: key, Values: []string{place.Top}})
	testkit.OK(r.t, err)
	if key == "folder" {
		r.local = place
	} else {
		r.remote = place
	}
	return configured.Notes
}

func renamed(t *testing.T, dir testkit.Dir) testkit.Dir {
	t.Helper()
	moved := testkit.DirAt(t, filepath.Join(t.TempDir(), "moved"))
	testkit.OK(t, os.Rename(dir.Top, moved.Top))
	return moved
}

func copied(t *testing.T, dir testkit.Dir) testkit.Dir {
	t.Helper()
	duplicate := testkit.NewDir(t)
	testkit.OK(t, os.CopyFS(duplicate.Top, os.DirFS(dir.Top)))
	return duplicate
}

func TestARenamedFolderKeepsItsUnsentEditsAndDeletes(t *testing.T) {
	r := syncedRig(t, files{"kept": "1", "edited": "2", "deleted": "3"})
	r.local.Write("edited", "mine")
	r.local.Remove("deleted")

	testkit.Equal(t, "the notes", r.moveTo("folder", renamed(t, r.local)), nil)

	r.expectSteps(r.sync(), "send edited", "delete-remote deleted")
}

func TestWhatACopyOfEitherSideLacksIsNoDelete(t *testing.T) {
	for _, key := range []string{"folder", "remote"} {
		t.Run(key, func(t *testing.T) {
			content := files{"arrived": "1", "lost": "2"}
			r := syncedRig(t, content)
			partial := copied(t, map[string]testkit.Dir{"folder": r.local, "remote": r.remote}[key])
			partial.Remove("lost")

			notes := r.moveTo(key, partial)
			testkit.Equal(t, "the last note", notes[len(notes)-1],
				"The new place lacks all or part of 1 hoarded file, which is not taken for a change. "+setup.MergeNote)

			r.sync()
			r.expectOnBothSides(content)
		})
	}
}

func TestAFileThatACopyOfEitherSideCutShortReplacesNothing(t *testing.T) {
	for _, key := range []string{"folder", "remote"} {
		t.Run(key, func(t *testing.T) {
			r := syncedRig(t, files{"arrived": "1", "cut": "the whole of it"})
			partial := copied(t, map[string]testkit.Dir{"folder": r.local, "remote": r.remote}[key])
			partial.Write("cut", "the wh")

			r.moveTo(key, partial)
			r.sync()

			for _, side := range []testkit.Dir{r.local, r.remote} {
				testkit.Equal(t, "what is kept", slices.Sorted(maps.Values(side.Files())), []string{"1", "the wh", "the whole of it"})
			}
		})
	}
}

func TestAnInvisibleCharacterInAPlaceThatCannotBeFoundIsNamed(t *testing.T) {
	for key, setting := range map[string]func(*rig) *string{
		"folder": func(r *rig) *string { return &r.Settings.Folder },
		"remote": func(r *rig) *string { return &r.Settings.Remote },
	} {
		t.Run(key, func(t *testing.T) {
			r := syncedRig(t, files{"a": "1"})
			*setting(r) += "\u200b"

			_, err := r.Sync(t.Context(), session.Options{}, plan.Options{})

			testkit.Mentions(t, err, "`"+key+"`", "U+200B ZERO WIDTH SPACE")
		})
	}
}

func TestAMovedRemoteNeedsNoTransferAndMakesNoConflict(t *testing.T) {
	r := syncedRig(t, files{"kept": "1", "edited": "2"})
	r.local.Write("edited", "mine")

	r.moveTo("remote", copied(t, r.remote))

	r.expectSteps(r.sync(), "send edited")
}

func TestAnotherPlaceIsTakenOnlyWithAcceptRootAndThenMerged(t *testing.T) {
	for _, key := range []string{"folder", "remote"} {
		t.Run(key, func(t *testing.T) {
			r := syncedRig(t, files{"ours": "1"})
			before := *r.Settings
			other := dirHolding(t, files{"theirs": "2"})
			options := setup.ConfigureOptions{Key: key, Values: []string{other.Top}}

			_, err := r.configure(options)
			testkit.Mentions(t, err, "no .hoard/marker", "--accept-root")
			testkit.Equal(t, "the settings", *r.Settings, before)
			r.expectSettled()

			options.AcceptRoot = true
			_, err = r.configure(options)
			testkit.OK(t, err)
			r.sync()
			other.Expect(files{"ours": "1", "theirs": "2"})
		})
	}
}

func TestAFolderWithUnsentEditsIsNotLeftBehind(t *testing.T) {
	r := syncedRig(t, files{"a": "1"})
	elsewhere := copied(t, r.local)
	r.local.Write("a", "only here")

	_, err := r.configure(setup.ConfigureOptions{Key: "folder", Values: []string{elsewhere.Top}, AcceptRoot: true})

	testkit.Mentions(t, err, "still there", "1 change not yet sent")
	testkit.Equal(t, "the folder", r.Settings.Folder, r.local.Top)
}

// watch runs a recorder until the test ends. Each time that it is ready, the first channel gets a value.
func (r *rig) watch() (ready <-chan struct{}, ended <-chan error) {
	readiness := make(chan struct{}, 2)
	end := make(chan error, 1)
	watcher, err := r.Home.Pick(r.Name, "")
	testkit.OK(r.t, err)
	go func() {
		end <- New(watcher).Watch(r.t.Context(), record.Options{
			Warn:  func(message string) { r.t.Log(message) },
			Ready: func(record.Method, int) { readiness <- struct{}{} },
		})
	}()
	<-readiness
	return readiness, end
}

func TestARecorderFollowsAMovedFolderAndEndsWhenTheHoardIsDropped(t *testing.T) {
	r := syncedRig(t, files{"a": "1"})
	ready, ended := r.watch()

	r.moveTo("folder", copied(t, r.local))
	<-ready
	r.local.Write("new", "2")
	testkit.Eventually(t, "the write to be recorded", func() bool { return len(r.allEvents()) > 0 })

	r.sync()
	testkit.OK(t, setup.Drop(t.Context(), r.Site, setup.DropOptions{}))
	testkit.OK(t, <-ended)
	expectAbsent(t, r.stateDir(), ".")
}

func TestDropRefusesWhileAnyChangeIsUnsent(t *testing.T) {
	for name, change := range map[string]func(local testkit.Dir){
		"an edit":          func(local testkit.Dir) { local.Write("d/a", "mine") },
		"a new file":       func(local testkit.Dir) { local.Write("new", "mine") },
		"a delete":         func(local testkit.Dir) { local.Remove("b") },
		"a renamed folder": func(local testkit.Dir) { local.Rename("d", "e") },
		"a missing folder": func(local testkit.Dir) { renamed(t, local) },
	} {
		t.Run(name, func(t *testing.T) {
			r := syncedRig(t, files{"d/a": "1", "b": "2"})
			change(r.local)

			err := setup.Drop(t.Context(), r.Site, setup.DropOptions{Prepare: func() error { return os.ErrInvalid }})

			testkit.Mentions(t, err, "stopped", "--force")
			testkit.Equal(t, "the hoards", r.Home.Names(), []string{r.Name})
		})
	}
}

func TestDropRemovesTheStateAndNoFile(t *testing.T) {
	r := syncedRig(t, files{"a": "1", "replaced": "old"})
	r.remote.Write("replaced", "newer")
	r.sync()
	r.local.Write("unsent", "mine")
	config := testkit.DirAt(t, r.Home.ConfigDir(r.Name))
	config.Write("profiles/trip.toml", "")
	config.Write("notes.txt", "the user's")

	testkit.OK(t, setup.Drop(t.Context(), r.Site, setup.DropOptions{Force: true}))

	testkit.Equal(t, "the hoards", r.Home.Names(), nil)
	expectAbsent(t, r.stateDir(), ".")
	config.Expect(files{"notes.txt": "the user's"})
	r.local.Expect(files{"a": "1", "replaced": "newer", "unsent": "mine"})
	testkit.Equal(t, "the trash", r.local.Trashed(), "old")
	r.remote.Expect(files{"a": "1", "replaced": "newer"})
}

// clone returns a second laptop that has a copy of this one's settings, state and folder.
func (r *rig) clone() *rig {
	r.t.Helper()
	testkit.OK(r.t, r.Close())
	home := site.HomeAt(copied(r.t, testkit.DirAt(r.t, filepath.Dir(r.Home.Config))).Top)
	clone := *r
	clone.local = copied(r.t, r.local)

	place, err := home.Pick(r.Name, "")
	testkit.OK(r.t, err)
	clone.Hoard = New(place)
	r.t.Cleanup(func() { testkit.OK(r.t, clone.Close()) })
	clone.Settings.Folder = clone.local.Top
	return &clone
}

func (r *rig) device() string {
	r.t.Helper()
	bound, err := roots.StoredBinding(r.Store).Get()
	testkit.OK(r.t, err)
	return bound.Device
}

func TestAClonedLaptopGetsAnIdentityOfItsOwn(t *testing.T) {
	first := syncedRig(t, files{"a": "1", "b": "2", "c": "3"})
	testkit.OK(t, setup.ShareHistory(t.Context(), first.Site, true))
	first.remember(opensOn(3, "c"))
	first.sync()
	name := first.device()
	second := first.clone()

	// Only the history changes, and no file.
	first.remember(opensOn(2, "a"))
	second.remember(opensOn(1, "b"))
	first.sync()
	second.expectReported(second.sync(), ".hoard", "identity of its own")
	first.sync()

	testkit.Equal(t, "the first one's name", first.device(), name)
	if second.device() == name || second.local.Read(roots.OriginFile) == first.local.Read(roots.OriginFile) {
		t.Error("the clone still passes for the first laptop")
	}
	for _, r := range []*rig{first, second} {
		testkit.Equal(t, "the events that each has", len(r.allEvents()), 3)
		testkit.Equal(t, "further notices", r.sync().Notices, nil)
	}
}

func TestALaptopThatReplacesAnotherKeepsItsIdentity(t *testing.T) {
	old := syncedRig(t, files{"a": "1"})
	name := old.device()
	successor := old.clone()

	for _, content := range []string{"second", "the third"} {
		successor.local.Write("a", content)
		successor.sync()
	}
	testkit.Equal(t, "the name", successor.device(), name)
}

func TestEachRepositoryIsOfferedOnce(t *testing.T) {
	t.Setenv("XDG_DATA_HOME", t.TempDir())
	t.Setenv("AppData", t.TempDir())
	remote := dirHolding(t, files{"both/.git/HEAD": "ref", "deep/there/.git/HEAD": "ref"})
	local := dirHolding(t, files{"both/.git/HEAD": "ref"})
	r := newRig(t, remote.Top, local, remote)

	want := []string{site.RealPath(remote.Path("deep/there")), site.RealPath(local.Path("both"))}
	testkit.Equal(t, "the sources", slices.DeleteFunc(r.History.Sources(), func(source string) bool { return source == "spotlight" }), want)
}
