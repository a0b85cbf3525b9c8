package mount

import (
	"context"
	"slices"
	"strings"
	"testing"

	"hoard/hoard/record"
	"hoard/internal/access"
	"hoard/internal/testkit"
)

func TestASearchRecordsOnlyItsFirstFewMisses(t *testing.T) {
	r := newRig(t, "1MB", nil)
	recorder := newRecorder(r.hoard, r.warn)

	callers := map[string]access.Event{
		"first search":  {PID: 1, Program: "grep"},
		"second search": {PID: 2, Program: "grep"},
		"editor":        {PID: 3, Program: "vim"},
	}
	for path, caller := range callers {
		for range 10 {
			recorder.recordMiss(caller, path, 0)
		}
	}
	testkit.OK(t, recorder.flush())

	counts := map[string]int{}
	for _, access := range r.accesses() {
		counts[access]++
	}
	testkit.Equal(t, "misses", counts, map[string]int{
		"miss first search":  maxSweepMisses,
		"miss second search": maxSweepMisses,
		"miss editor":        10,
	})
}

// watch runs `hoard watch` until the test ends.
func (r *rig) watch() {
	r.t.Helper()
	r.start("the watcher", func(ctx context.Context, ready func()) error {
		return r.hoard.Watch(ctx, record.Options{
			Method: record.Inotify,
			Warn:   r.warn,
			Ready:  func(record.Method, int) { ready() },
		})
	})
}

func (r *rig) awaitAccess(access string) {
	r.t.Helper()
	testkit.Eventually(r.t, "the history has "+access, func() bool { return slices.Contains(r.accesses(), access) })
}

func TestARenameIsRecordedOnceBesideAWatcherAndASync(t *testing.T) {
	r := newRig(t, "1MB", testkit.Files{"here": "1", "away": "2", "folder/file": "3", "elsewhere": "4"})
	r.get("here", "folder", "elsewhere")
	r.watch()
	r.mountOnline()

	r.remote.Rename("elsewhere", "followed")
	bringBack := r.takeRemoteAway()
	r.point.Rename("here", "here-old")
	r.point.Rename("away", "away-old")
	r.point.Rename("folder", "folder-old")
	r.awaitAccess("rename folder folder-old")
	bringBack()
	r.awaitHoarded("followed")
	r.awaitRemote(testkit.Files{"here-old": "1", "away-old": "2", "folder-old/file": "3", "followed": "4"})
	r.unmount()

	// The watcher takes changes in order, so it has dealt with the renames by the time that this is recorded.
	r.local.Write("last", "5")
	r.awaitAccess("write last")

	renames := slices.DeleteFunc(r.accesses(), func(access string) bool { return !strings.HasPrefix(access, "rename") })
	slices.Sort(renames)
	testkit.Equal(t, "renames", renames, []string{
		"rename away away-old", "rename elsewhere followed", "rename folder folder-old", "rename here here-old",
	})
}
