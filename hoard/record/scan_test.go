package record

import (
	"os"
	"slices"
	"testing"
	"time"

	"hoard/internal/testkit"
)

// touch sets a file's access time, as a read does where the file system keeps such times.
func touch(t *testing.T, folder testkit.Dir, path string) {
	t.Helper()
	testkit.OK(t, os.Chtimes(folder.Path(path), time.Now(), time.Time{}))
}

func (r *recording) expectAfterLastScan(want ...string) {
	r.t.Helper()
	r.stop()
	testkit.Equal(r.t, "accesses", slices.Sorted(slices.Values(r.accesses())), want)
}

func TestScanningSeesReadsAndWritesByFileTimes(t *testing.T) {
	r := newRecording(t, Scan, testkit.Files{"dir/read": "1", "written": "2", "idle": "3"})
	r.start()
	testkit.Equal(t, "folders", r.folders, 2)

	touch(t, r.folder, "dir/read")
	r.folder.Write("written", "22")
	r.folder.Write("new", "4")
	r.expectAfterLastScan("open dir/read", "write new", "write written")
}

func TestScanningRepeatsAtTheInterval(t *testing.T) {
	r := newRecording(t, Scan, nil)
	r.options.Interval = time.Millisecond
	r.start()

	for _, name := range []string{"first", "second"} {
		r.folder.Write(name, "1")
		r.await("write " + name)
	}
}

func TestScanningLeavesOutOldIgnoredAndReservedFiles(t *testing.T) {
	r := newRecording(t, Scan, nil)
	r.start()

	r.folder.Fill(testkit.Files{"copied-with-its-times": "1"})
	r.folder.Write("draft.tmp", "2")
	r.folder.Write("build.tmp/output", "3")
	r.folder.Write(".hoard/marker", "4")
	r.expectAfterLastScan()
}

func TestScanningLeavesOutWhatHoardItselfDid(t *testing.T) {
	r := newRecording(t, Scan, testkit.Files{"verified": "1", "edited": "2"})
	mapped := testkit.NewDir(t)
	r.options.Roots = append(r.options.Roots, Root{Folder: mapped.Top, To: "nas", Side: Remote})
	r.start()

	r.note(Local, "verified")
	touch(t, r.folder, "verified")
	r.note(Installed, "fetched")
	r.folder.Write("fetched", "3")
	r.note(Remote, "nas/uploaded")
	mapped.Write("uploaded", "4")

	// That hoard has read a local file does not account for a write to it.
	r.note(Local, "edited")
	r.folder.Write("edited", "22")
	mapped.Write("saved", "5")
	r.expectAfterLastScan("write edited", "write nas/saved")
}

func TestSlowScansAreSpacedOut(t *testing.T) {
	testkit.Equal(t, "after a quick scan", scanPause(0, time.Millisecond), time.Minute)
	testkit.Equal(t, "after a slow scan", scanPause(0, time.Second), 1000*time.Second)
	testkit.Equal(t, "with an interval", scanPause(time.Second, time.Second), time.Second)
}
