package sync

import (
	"fmt"
	"testing"

	"hoard/internal/testkit"
)

func TestFailedRenamesStopOnlyWhatBuildsOnThem(t *testing.T) {
	w := newWorld(0, 1)
	d := w.devices[0]
	for i := range 8 {
		testkit.OK(t, w.remote.set(fmt.Sprint("locked", i), "x", 0))
		d.journal.queue = append(d.journal.queue, Queued{ID: uint64(i), Path: fmt.Sprint("locked", i), To: fmt.Sprint("file/", i)}) // a file is in the way
	}
	for _, name := range []string{"file", "next", "free"} {
		testkit.OK(t, w.remote.set(name, name, 0))
	}
	d.journal.queue = append(d.journal.queue, Queued{ID: 8, Path: "next", To: "locked0/x"}, Queued{ID: 9, Path: "free", To: "moved"})
	w.write(d, "edit", "mine", false)
	report, err := w.sync(d, -1, nil)
	testkit.OK(t, err)
	testkit.Equal(t, "steps", fmt.Sprint(summary(report), len(d.journal.queue)), "[rename-remote free moved send edit] 9")
}

func TestFreeingSpaceDropsQueuedDeletes(t *testing.T) {
	w := newWorld(0, 1)
	d := w.devices[0]
	testkit.OK(t, w.remote.set("a", "1", 0))
	d.journal.queue = []Queued{{Path: "a", Version: w.remote.describe("a").Version}}
	_, err := w.sync(d, -1, func(e *Engine) { e.Deletes = FreeingSpace })
	testkit.OK(t, err)
	testkit.Equal(t, "the remote, and the queue", fmt.Sprint(w.remote.tree, len(d.journal.queue)), "a=1 0")
}
