package queue

import (
	"testing"
	"time"

	"hoard/internal/store"
	"hoard/internal/testkit"
	"hoard/sync/state"
)

var essay = Unhoarded{Path: "essay", File: state.RemoteFile{Path: "essay", Version: state.Version{Size: 5, ModTime: 1e9}}}

func newWriter(t *testing.T, records ...state.Record) Writer {
	t.Helper()
	stored := store.New(t.TempDir())
	t.Cleanup(func() { testkit.OK(t, stored.Close()) })
	testkit.OK(t, stored.SaveRecords(records...))
	return Writer{Store: stored}
}

func TestWhichVersionsMayBeReplaced(t *testing.T) {
	unshown, empty := essay, essay
	unshown.IsUnshown = true
	empty.IsUnshown, empty.File.Size = true, 0
	evicted := state.Record{Path: "essay", Sum: state.Digest{1}, Remote: essay.File.Version}
	outdated := evicted
	outdated.Remote.ModTime--

	for name, c := range map[string]struct {
		file      Unhoarded
		record    state.Record
		isRefused bool
		want      bool
	}{
		"one that was listed":             {file: essay, want: true},
		"one that never was":              {file: unshown},
		"one that holds nothing":          {file: empty, isRefused: true, want: true},
		"one that a reader was refused":   {file: essay, isRefused: true},
		"one that has been here":          {file: unshown, record: evicted, want: true},
		"one that has been here, refused": {file: essay, record: evicted, isRefused: true},
		"a newer one than has been here":  {file: essay, record: outdated},
	} {
		c.record.Path = "essay"
		w := newWriter(t, c.record)
		if c.isRefused {
			testkit.OK(t, w.NoteRefused(c.file))
		}
		may, err := w.MayReplace(c.file)
		testkit.OK(t, err)
		testkit.Equal(t, name, may, c.want)
	}
}

func TestAReplacedVersionBecomesTheBaseline(t *testing.T) {
	w := newWriter(t)
	testkit.OK(t, w.SetAttributes(essay, state.Attributes{Mode: 0o600}))
	testkit.OK(t, w.Replace(essay))

	record, err := w.Store.Record("essay")
	testkit.OK(t, err)
	testkit.Equal(t, "the state", record.State, state.Present)
	testkit.Equal(t, "the version", record.Remote, essay.File.Version)
	testkit.Equal(t, "the mode", record.Mode, 0o600)
}

func TestStepsAreQueuedInOrderAndLeaveNoBaselineBehind(t *testing.T) {
	w := newWriter(t, state.Record{Path: "essay", State: state.Present})
	_, err := w.SetAside(essay, time.Date(2026, 1, 2, 3, 4, 5, 0, time.UTC), func(string) bool { return false })
	testkit.OK(t, err)
	_, err = w.Delete(essay)
	testkit.OK(t, err)

	queued, err := w.Store.Queue()
	testkit.OK(t, err)
	testkit.Equal(t, "the copy", queued[0].To, "essay.conflict-20260102-030405")
	testkit.Equal(t, "the version to delete", queued[1].Version, essay.File.Version)
	record, err := w.Store.Record("essay")
	testkit.OK(t, err)
	testkit.Equal(t, "the state", record.State, state.Absent)
}
