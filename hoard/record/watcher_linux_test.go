package record

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"hoard/internal/testkit"
)

func needFanotify(t *testing.T) {
	t.Helper()
	kernel, err := newFanotify([]Root{{Folder: t.TempDir()}})
	if err != nil {
		testkit.Lacking(t, "fanotify")
	}
	testkit.OK(t, kernel.queue().Close())
}

// withEachNotifier runs a test under inotify and under fanotify, which must record the same.
func withEachNotifier(t *testing.T, files testkit.Files, test func(r *recording)) {
	t.Helper()
	t.Parallel()
	for _, method := range []Method{Inotify, Fanotify} {
		t.Run(method.String(), func(t *testing.T) {
			if method == Fanotify {
				needFanotify(t)
			}
			test(newRecording(t, method, files))
		})
	}
}

// expectInOrder waits for the last of the accesses, and then demands that there were no others.
func (r *recording) expectInOrder(want ...string) {
	r.t.Helper()
	r.await(want[len(want)-1])
	r.stop()
	testkit.Equal(r.t, "accesses", r.accesses(), want)
}

func TestOpensWritesAndRenamesAreRecorded(t *testing.T) {
	withEachNotifier(t, testkit.Files{"dir/read": "1", "written": "2", "old": "3"}, func(r *recording) {
		r.start()
		testkit.Equal(r.t, "folders", r.folders, 2)

		r.folder.Read("dir/read")
		r.folder.Write("written", "22")
		r.folder.Rename("old", "dir/new")
		r.expectInOrder("open dir/read", "open written", "write written", "rename old dir/new")
	})
}

func TestASaveThroughAnIgnoredNameIsAWrite(t *testing.T) {
	withEachNotifier(t, testkit.Files{"essay": "1"}, func(r *recording) {
		r.start()
		r.folder.Write("essay.tmp", "22")
		r.folder.Rename("essay.tmp", "essay")
		r.expectInOrder("write essay")
		testkit.Equal(r.t, "size", r.events[0].Size, 2)
	})
}

func TestAccessesFollowARenamedFolder(t *testing.T) {
	withEachNotifier(t, testkit.Files{"old/deep/a": "1"}, func(r *recording) {
		r.start()
		r.folder.Rename("old", "new")
		r.await("rename old new")

		r.folder.Read("new/deep/a")
		r.expectInOrder("rename old new", "open new/deep/a")
	})
}

func TestAFileInANewFolderIsRecordedHoweverSoonItIsWritten(t *testing.T) {
	withEachNotifier(t, nil, func(r *recording) {
		r.start()
		r.folder.Write("new/deep/a", "1")
		r.await("write new/deep/a")
	})
}

func TestWhatIsNoUseOfTheHoardIsNotRecorded(t *testing.T) {
	files := testkit.Files{".hoard/staging/x": "1", "build.tmp/output": "2", "leaving/a": "3", "last": "4"}
	withEachNotifier(t, files, func(r *recording) {
		outside := testkit.NewDir(r.t)
		r.start()

		r.folder.Read("build.tmp/output")
		r.folder.Rename(".hoard/staging/x", "fetched")
		testkit.OK(r.t, os.Rename(r.folder.Path("leaving"), outside.Path("left")))
		outside.Read("left/a")
		_, err := os.ReadDir(r.folder.Top)
		testkit.OK(r.t, err)

		r.folder.Read("last")
		r.expectInOrder("open last")
	})
}

func TestAnOpenThatHoardNotedIsNotRecorded(t *testing.T) {
	withEachNotifier(t, testkit.Files{"synced": "1", "old": "2"}, func(r *recording) {
		r.start()
		r.note(Local, "synced")
		r.folder.Read("synced")

		// Events come in order, so the open has been judged by the time that this is recorded.
		r.folder.Rename("old", "new")
		r.expectInOrder("rename old new")
	})
}

func TestARenameThatHoardNotedIsNotRecorded(t *testing.T) {
	withEachNotifier(t, testkit.Files{"first": "1", "second": "2"}, func(r *recording) {
		r.start()
		r.note(Renamed, "new")
		r.folder.Rename("first", "new")

		// The note accounts for one rename only.
		r.folder.Rename("second", "new")
		r.expectInOrder("rename second new")
	})
}

func TestAMappedFolderIsRecordedUnderItsPlaceInTheHoard(t *testing.T) {
	withEachNotifier(t, nil, func(r *recording) {
		mapped := testkit.NewDir(r.t)
		mapped.Write("dir/a", "1")
		link := filepath.Join(r.t.TempDir(), "link")
		testkit.OK(r.t, os.Symlink(mapped.Top, link))
		r.options.Roots = append(r.options.Roots, Root{Folder: link, To: "projects", Side: Remote})
		r.start()

		mapped.Read("dir/a")
		r.expectInOrder("open projects/dir/a")
	})
}

func TestFanotifyIsPreferredAndNamesTheProcess(t *testing.T) {
	needFanotify(t)
	r := newRecording(t, Best, testkit.Files{"a": "1"})
	r.start()
	r.folder.Read("a")
	r.expectInOrder("open a")

	program, err := os.Executable()
	testkit.OK(t, err)
	testkit.Equal(t, "process", r.events[0].PID, int32(os.Getpid()))
	testkit.Equal(t, "program", r.events[0].Program, program)
}

func TestARootThatIsAwayIsReportedAndWatchedOnceItIsThere(t *testing.T) {
	r := newRecording(t, Inotify, nil)
	r.options.Roots[0].Folder = r.folder.Path("drive")
	watches := newWatchSet(r.options, openInotify(t))

	watches.addRoots()
	watches.warnOfAbsentRoots()
	r.expectWarning(t, "drive is not there")

	r.folder.Write("drive/dir/a", "1")
	watches.addRoots()
	testkit.Equal(t, "folders", watches.count(), 2)
}

func TestAnOverflowIsReportedAndUnseenFoldersAreFound(t *testing.T) {
	r := newRecording(t, Inotify, nil)
	w := newWatcher(r.options, openInotify(t), newOwnAccesses(), NewBatcher(r.save, r.warn))
	w.watches.addRoots()

	r.folder.Write("unseen/a", "1")
	w.handle(notification{kind: queueOverflowed})
	r.expectWarning(t, "sysctl fs.inotify.max_queued_events")
	testkit.Equal(t, "folders", w.watches.count(), 2)
}

func openInotify(t *testing.T) notifier {
	t.Helper()
	kernel, err := newInotify()
	testkit.OK(t, err)
	t.Cleanup(func() {
		testkit.OK(t, kernel.queue().Close())
	})
	return kernel
}

// refusingNotifier is a kernel that will watch no folder.
type refusingNotifier struct {
	notifier
	reason error
}

func (n refusingNotifier) add(string) (watchKey, error) {
	return "", n.reason
}

func TestFoldersThatCannotBeWatchedAreReportedOnce(t *testing.T) {
	warnings := map[unix.Errno]string{
		unix.ENOSPC:     "sysctl fs.inotify.max_user_watches",
		unix.EOPNOTSUPP: "cannot be watched (operation not supported)",
		unix.ENOENT:     "",
		unix.EACCES:     "",
	}
	for reason, words := range warnings {
		t.Run(unix.ErrnoName(reason), func(t *testing.T) {
			r := newRecording(t, Inotify, testkit.Files{"a/1": "", "b/1": ""})
			newWatchSet(r.options, refusingNotifier{reason: reason}).addRoots()

			if words == "" {
				testkit.Equal(t, "warnings", r.warnings, nil)
			} else {
				r.expectWarning(t, words)
			}
		})
	}
}

func TestAdviceIsGivenOnlyWhenWatchesAreTight(t *testing.T) {
	limit, ok := watchLimit()
	if !ok {
		testkit.Lacking(t, "a readable limit on inotify watches")
	}

	testkit.Equal(t, "advice for under half", LimitAdvice(limit/2-1), "")
	if advice := LimitAdvice(limit / 2); !strings.Contains(advice, "sysctl fs.inotify.max_user_watches") {
		t.Errorf("the advice for half of the limit is %q", advice)
	}
}
