package sync

import (
	"context"
	"fmt"
	"io/fs"
	"strings"
	"testing"

	"hoard/internal/testkit"
	"hoard/sync/apply"
	"hoard/sync/state"
)

// withStuckFiles refuses to move the files whose names start with "stuck".
type withStuckFiles struct{ state.Remote }

func (r withStuckFiles) Move(ctx context.Context, from, to string) error {
	if strings.HasPrefix(from, "stuck") {
		return fs.ErrPermission
	}
	return r.Remote.Move(ctx, from, to)
}

func TestFailedRenamesStopOnlyWhatBuildsOnThem(t *testing.T) {
	w := newWorld(0, 1)
	d := w.devices[0]
	enqueue := func(from, to string) {
		testkit.OK(t, w.remote.set(from, from, 0))
		id := uint64(len(d.store.queue))
		d.store.queue = append(d.store.queue, state.Queued{ID: id, Path: from, To: to})
	}

	// There are more failures than passes, so that none of them may cost a pass of its own.
	const failing = maxPasses + 2
	for i := range failing {
		enqueue(fmt.Sprint("stuck", i), fmt.Sprint("file/", i))
	}
	enqueue("dependent", "stuck0/x")
	enqueue("independent", "moved")
	w.write(d, "edit", "mine", false)

	report, err := w.sync(d, reconcileOnly, func(e *Config) { e.Remote = withStuckFiles{e.Remote} })
	testkit.OK(t, err)
	testkit.Equal(t, "steps", summary(report), []string{"rename-remote independent moved", "send edit"})
	testkit.Equal(t, "steps still queued", len(d.store.queue), failing+1)
}

// withClosedFolder refuses to move a file into the folder "closed". If it is read-only, it refuses uploads too.
type withClosedFolder struct {
	state.Remote
	isReadOnly bool
}

func (r withClosedFolder) Move(ctx context.Context, from, to string) error {
	if strings.HasPrefix(to, "closed/") {
		return fs.ErrPermission
	}
	return r.Remote.Move(ctx, from, to)
}

func (r withClosedFolder) Put(ctx context.Context, name string, upload state.Upload) (state.RemoteFile, error) {
	if r.isReadOnly {
		return state.RemoteFile{}, fs.ErrPermission
	}
	return r.Remote.Put(ctx, name, upload)
}

func TestAStepThatCannotSucceedIsGivenUpAndTheLaterOnesGoOn(t *testing.T) {
	cases := map[string]struct {
		isRefusal  bool
		isReadOnly bool
		// givenUpAfter is how many runs it takes, with half of FailingStepLife between them. It is zero for never.
		givenUpAfter int
	}{
		"a refusal":                    {isRefusal: true, givenUpAfter: 1},
		"a failure that may pass":      {givenUpAfter: 3},
		"a remote that takes no write": {isRefusal: true, isReadOnly: true},
	}
	for name, c := range cases {
		t.Run(name, func(t *testing.T) {
			w := newWorld(0, 1)
			d := w.devices[0]
			testkit.OK(t, w.remote.set("d/a", "1", 0))
			d.store.queue = []state.Queued{{ID: 1, Path: "d/a", To: "closed/a"}, {ID: 2, Path: "d", To: "e", IsFolder: true}}

			for run := 1; run <= 4; run++ {
				report, err := w.sync(d, reconcileOnly, func(e *Config) {
					e.Remote = withClosedFolder{Remote: w.remote, isReadOnly: c.isReadOnly}
					e.IsRefusal = func(error) bool { return c.isRefusal }
				})
				testkit.OK(t, err)
				if run == c.givenUpAfter {
					testkit.Equal(t, "problems", report.Problems, []state.Problem{{
						Path:    "d/a",
						Message: "could not be renamed to closed/a (permission denied), so that was given up, and the remote keeps it as it was",
					}})
					testkit.Equal(t, "the queue", d.store.queue, nil)
					testkit.Equal(t, "the remote's files", w.remote.tree.files(), []string{"e/a"})
					return
				}
				testkit.Equal(t, "steps still queued", len(d.store.queue), 2)
				w.clock += int64(apply.FailingStepLife / 2)
			}
		})
	}
}

func TestAFileThatWasFetchedUnderARefusedNameGoesBackAndItsEditIsSent(t *testing.T) {
	w := newWorld(0, 1)
	d := w.devices[0]
	w.write(d, "a", "first", false)
	reconcile := func() {
		_, err := w.sync(d, reconcileOnly, func(e *Config) {
			e.Remote = withClosedFolder{Remote: w.remote}
			e.IsRefusal = func(error) bool { return true }
		})
		testkit.OK(t, err)
	}
	reconcile()

	d.store.queue = []state.Queued{{ID: 1, Path: "a", To: "closed/a"}}
	_, err := d.local.Move("a", "closed/a")
	testkit.OK(t, err)
	w.write(d, "closed/a", "the second", false)
	reconcile()
	reconcile()

	testkit.Equal(t, "the local files", d.local.tree.files(), []string{"a"})
	testkit.Equal(t, "the remote's files", w.remote.tree.usersFiles(), []string{"a"})
	testkit.Equal(t, "the size on the remote", w.remote.describe("a").Size, int64(len("the second")))
}

func TestFreeingSpaceDropsQueuedDeletes(t *testing.T) {
	w := newWorld(0, 1)
	d := w.devices[0]
	testkit.OK(t, w.remote.set("a", "1", 0))
	d.store.queue = []state.Queued{{Path: "a", Version: w.remote.describe("a").Version}}

	report, err := w.sync(d, reconcileOnly, func(e *Config) { e.Deletes = state.FreeingSpace })
	testkit.OK(t, err)
	testkit.Equal(t, "notices", len(report.Notices), 1)
	testkit.Equal(t, "the remote's files", w.remote.tree.files(), []string{"a"})
	testkit.Equal(t, "the queue", d.store.queue, nil)
}
