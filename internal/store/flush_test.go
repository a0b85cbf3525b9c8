package store

import (
	"os"
	"path/filepath"
	"slices"
	"testing"

	"hoard/internal/testkit"
	"hoard/sync/local/ownfile"
	"hoard/sync/state"
)

func TestWhereBadgerCannotFlushEachWriteAndEachTableIsFlushed(t *testing.T) {
	s := newStore(t, t.TempDir())
	var flushed []string
	s.flusher.flush = func(paths []string) error {
		for _, path := range paths {
			flushed = append(flushed, filepath.Ext(path))
		}
		return ownfile.FlushMapped(paths)
	}
	expectFlushed := func(after string, want ...string) {
		t.Helper()
		testkit.Equal(t, "flushed by "+after, slices.Compact(flushed), want)
		flushed = nil
	}

	testkit.OK(t, s.SaveRecords(state.Record{Path: "a", State: state.Evicting}))
	expectFlushed("a write", logExtension)
	testkit.OK(t, s.Close())
	expectFlushed("closing", tableExtension)
	testkit.OK(t, s.SaveRecords(state.Record{Path: "b", State: state.Evicting}))
	expectFlushed("a write beside an old table", logExtension)
}

func TestAWriteThatCannotBeFlushedFails(t *testing.T) {
	s := newStore(t, t.TempDir())
	s.flusher.flush = func([]string) error { return os.ErrDeadlineExceeded }

	testkit.ErrorIs(t, s.SaveRecords(state.Record{Path: "a", State: state.Evicting}), os.ErrDeadlineExceeded)
	testkit.ErrorIs(t, s.Close(), os.ErrDeadlineExceeded)
}
