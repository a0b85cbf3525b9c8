package store

import (
	"fmt"
	"reflect"
	"sync"
	"testing"

	"hoard/internal/testkit"
	"hoard/sync/state"
)

func newStore(t *testing.T, dir string) *Store {
	t.Helper()
	s := New(dir)
	t.Cleanup(func() { testkit.OK(t, s.Close()) })
	return s
}

// expectIdentical is testkit.Equal for a large value. It runs go-cmp, which is slow on those, only to
// explain a failure.
func expectIdentical[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		testkit.Equal(t, what, got, want)
		t.Fatalf("%s: one has a nil slice or map where the other has an empty one", what)
	}
}

func TestTwoHoldersTakeTurns(t *testing.T) {
	const writesEach = 300
	dir := t.TempDir()

	// Two stores exclude each other just as two processes do.
	var writers sync.WaitGroup
	for _, name := range []string{"a", "b"} {
		s := newStore(t, dir)
		writers.Go(func() {
			for i := range writesEach {
				if err := s.SaveRecords(state.Record{Path: fmt.Sprint(name, i)}); err != nil {
					t.Error(err)
				}
			}
		})
	}
	writers.Wait()

	baseline, err := newStore(t, dir).Baseline()
	testkit.OK(t, err)
	testkit.Equal(t, "records", len(baseline.Records), 2*writesEach)
}

func TestAnEmptyLogLeftByACrashDoesNotBlockOpening(t *testing.T) {
	dir := testkit.NewDir(t)
	s := newStore(t, dir.Top)
	testkit.OK(t, s.SaveRecords(state.Record{Path: "a", State: state.Present}))
	testkit.OK(t, s.Close())
	for _, name := range []string{"00007.mem", "00008.mem", "00009.mem", "000008.vlog", "000009.vlog"} {
		dir.Write("db/"+name, "")
	}

	record, err := s.Record("a")

	testkit.OK(t, err)
	testkit.Equal(t, "state", record.State, state.Present)
}

func TestShortRunsDoNotPileUpTables(t *testing.T) {
	const runs, mostTables = 40, 12
	s := newStore(t, t.TempDir())

	for i := range runs {
		testkit.OK(t, s.SaveRecords(state.Record{Path: fmt.Sprint(i)}))
		testkit.OK(t, s.Close())
	}

	if tables := s.countSmallTables(); tables > mostTables {
		t.Fatalf("%d runs left %d small tables, want at most %d", runs, tables, mostTables)
	}
}
