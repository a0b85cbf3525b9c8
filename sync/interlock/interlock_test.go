package interlock

import (
	"errors"
	"path/filepath"
	"testing"

	"hoard/internal/testkit"
	"hoard/sync/state"
)

// openBoth returns two holds on one interlock, as two processes would have.
func openBoth(t *testing.T) (mount, run *File) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "interlock")
	open := func() *File {
		file, err := Open(path)
		testkit.OK(t, err)
		t.Cleanup(file.Close)
		return file
	}
	return open(), open()
}

func edit(t *testing.T, mount *File, paths ...string) {
	t.Helper()
	testkit.OK(t, mount.Edit(paths, func() error { return nil }))
}

// expectRefused fails the test unless the run's change of a path is refused and not made, or allowed and made.
func expectRefused(t *testing.T, run *File, path string, want bool) {
	t.Helper()
	wasMade := false
	err := run.UnlessEdited(path, func() error {
		wasMade = true
		return nil
	})
	testkit.Equal(t, path+" is refused", errors.Is(err, state.ErrEdited), want)
	testkit.Equal(t, path+" is changed", wasMade, !want)
}

func TestARunLeavesAloneWhatIsAtAboveOrBelowAnEdit(t *testing.T) {
	mount, run := openBoth(t)
	edit(t, mount, "a/b", "two\nlines")

	for _, path := range []string{"a/b", "a", "a/b/c", "two\nlines"} {
		expectRefused(t, run, path, true)
	}
	for _, path := range []string{"a/c", "a/bc", "two"} {
		expectRefused(t, run, path, false)
	}
}

func TestARunSeesEditsThatAreMadeWhileItGoesOn(t *testing.T) {
	mount, run := openBoth(t)
	edit(t, mount, "first")
	expectRefused(t, run, "second", false)

	edit(t, mount, "second")
	expectRefused(t, run, "first", true)
	expectRefused(t, run, "second", true)
}

func TestOnlyEditsSinceTheRunObservedCount(t *testing.T) {
	mount, run := openBoth(t)
	edit(t, mount, "folder/before")
	expectRefused(t, run, "folder", true)

	testkit.OK(t, run.Forget())
	edit(t, mount, "after")
	expectRefused(t, run, "folder", false)
	expectRefused(t, run, "folder/before", false)
	expectRefused(t, run, "after", true)
}

func TestAnEditWithNoPathsBlocksNothingAndReportsItsFailure(t *testing.T) {
	mount, run := openBoth(t)
	failure := errors.New("the change failed")

	testkit.ErrorIs(t, mount.Edit(nil, func() error { return failure }), failure)
	expectRefused(t, run, "a", false)
}
