package mount

import (
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"hoard/internal/lock"
	"hoard/internal/testkit"
)

func TestTheQuotaIsHeldAndAnOpenFileStays(t *testing.T) {
	const fileSize = 30_000
	files := testkit.Files{}
	for i := range 8 {
		name := strconv.Itoa(i)
		files[name] = filler(name, fileSize)
	}
	r := newRig(t, "100kB", files)
	r.mountOnline()

	r.open(r.point, "0", os.O_RDONLY)
	r.awaitHoarded("0")
	for name, content := range files {
		if r.read(name) != content {
			t.Errorf("%s was not read whole", name)
		}
	}

	testkit.Eventually(t, "the quota to hold", func() bool {
		return len(r.local.Files())*fileSize <= 100_000
	})
	if !r.local.Has("0") {
		t.Error("the open file was evicted")
	}
	r.remote.Expect(files)
}

// holdOversizeFile mounts, and opens a file larger than the quota. It is due for eviction once closed.
func holdOversizeFile(t *testing.T) (*rig, *os.File) {
	t.Helper()
	r := newRig(t, "10kB", testkit.Files{"huge": filler("huge", 50_000), "small": "1"})
	r.get("small")
	r.mountOnline()

	file := r.open(r.point, "huge", os.O_RDONLY)
	r.awaitHoarded("huge")
	return r, file
}

func TestAFileLargerThanTheQuotaGoesWhenItIsClosed(t *testing.T) {
	r, file := holdOversizeFile(t)
	testkit.OK(t, file.Close())

	testkit.Eventually(t, "the eviction", func() bool {
		return !r.local.Has("huge")
	})
	r.local.Expect(testkit.Files{"small": "1"})
	testkit.Equal(t, "warnings", r.warned("cannot be evicted"), nil)
}

func TestAFailedEvictionIsReportedWithItsCause(t *testing.T) {
	r, file := holdOversizeFile(t)

	// Nothing is evicted from a folder that looks as if it had been restored from a backup. The count's
	// lock is taken so that the mount cannot be writing the count too.
	counting, err := lock.Wait(t.Context(), filepath.Join(r.hoard.StateDir, "generation.lock"))
	testkit.OK(t, err)
	r.local.Write(".hoard/generation", "0\n")
	counting.Release()

	const words = "files cannot be evicted"
	testkit.OK(t, file.Close())
	r.awaitWarning(words)

	if warning := r.warned(words)[0]; !strings.Contains(warning, "older copy of itself") {
		t.Errorf("the warning does not give the cause: %s", warning)
	}
}

func TestAFileThatWillNotGoIsReportedAndGoesWhenItCan(t *testing.T) {
	r, file := holdOversizeFile(t)

	// The mount cannot see that a program has the file open in the hoard folder itself.
	direct := r.open(r.local, "huge", os.O_RDONLY)
	testkit.OK(t, file.Close())
	r.awaitWarning("huge cannot be evicted")

	testkit.OK(t, direct.Close())
	testkit.Eventually(t, "the eviction", func() bool {
		return !r.local.Has("huge")
	})
	testkit.Equal(t, "warnings", len(r.warned("cannot be evicted")), 1)
}

func TestASaveOverAVersionThatTheMountEvictedIsAnEdit(t *testing.T) {
	read := filler("read", 50_000)
	cases := map[string]struct {
		onRemote string // It is there by the time of the save, with the same size and date.
		want     testkit.Files
	}{
		"unchanged": {onRemote: read, want: testkit.Files{"huge": "saved"}},
		"changed":   {onRemote: filler("seen", 50_000), want: testkit.Files{"huge": "saved", "huge.conflict-*": filler("seen", 50_000)}},
	}
	for name, c := range cases {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, "10kB", testkit.Files{"huge": read})
			r.mountOnline()
			file := r.open(r.point, "huge", os.O_RDONLY)
			r.awaitHoarded("huge")
			testkit.OK(t, file.Close())
			testkit.Eventually(t, "the eviction", func() bool { return !r.local.Has("huge") })

			if c.onRemote != read {
				date := r.remote.Stat("huge").ModTime()
				r.remote.Write("huge", c.onRemote)
				r.remote.SetTime("huge", date)
			}
			r.point.Write("draft", "saved")
			r.point.Rename("draft", "huge")
			r.sync()
			r.remote.Expect(c.want)
		})
	}
}
