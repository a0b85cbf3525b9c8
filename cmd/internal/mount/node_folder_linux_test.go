package mount

import (
	"os"
	"testing"
	"time"

	"hoard/cmd/internal/mount/fetch"
	"hoard/internal/testkit"
)

func TestTarFindsNothingChangedInAFolderThatItFetches(t *testing.T) {
	files := testkit.Files{"d/small": "1", "d/sub/large": filler("large", 4*fetch.MinStreamSize), "d/.git/HEAD": "2", "d/.git/a/b": "3"}
	r := newRig(t, "100MB", files)
	r.mountSettled()

	output, err := r.runProgram("tar", "-cf", testkit.NewDir(t).Path("all.tar"), "-C", r.point.Top, "d")
	testkit.Equal(t, "what tar says", output, "")
	testkit.OK(t, err)
}

func TestAnEditDatesAFolderThatIsBeingListed(t *testing.T) {
	r := newRig(t, "1MB", testkit.Files{"d/old": "1"})
	r.remote.SetTime("d/old", time.Unix(1e9, 0))
	r.reconcile()
	r.mountSettled()
	before := r.point.Stat("d").ModTime()
	_, err := r.open(r.point, "d", os.O_RDONLY).ReadDir(-1)
	testkit.OK(t, err)

	r.point.Write("d/new", "2")
	testkit.Equal(t, "the folder is newer", r.point.Stat("d").ModTime().After(before), true)
}
