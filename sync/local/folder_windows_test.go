package local

import (
	"errors"
	"io/fs"
	"os"
	"testing"

	"golang.org/x/sys/windows"

	"hoard/internal/testkit"
	"hoard/sync/local/handle"
	"hoard/sync/state"
)

func TestAFileThatAProgramSharesFreelyIsStillNotEvicted(t *testing.T) {
	folder, disk := newFolder(t, testkit.Files{"a": "old"})
	reader, err := handle.OpenShared(disk.Path("a"), os.O_RDONLY)
	testkit.OK(t, err)

	testkit.ErrorIs(t, folder.Evict("a", stampOf(t, folder, "a")), state.ErrInUse)
	if folder.OpenForWriting("a") {
		t.Error("a reader is taken for a writer")
	}

	testkit.OK(t, reader.Close())
	testkit.OK(t, folder.Evict("a", stampOf(t, folder, "a")))
}

func TestAFileThatIsOpenForWritingIsNotTrashed(t *testing.T) {
	folder, disk := newFolder(t, testkit.Files{"a": "old"})
	writer, err := handle.OpenShared(disk.Path("a"), os.O_RDWR)
	testkit.OK(t, err)
	defer writer.Close()

	testkit.ErrorIs(t, folder.Trash("a", stampOf(t, folder, "a")), state.ErrInUse)
	disk.Expect(testkit.Files{"a": "old"})
}

func TestAFileCanBeRenamedWhileHoardReadsIt(t *testing.T) {
	folder, disk := newFolder(t, testkit.Files{"a": "old"})
	reader, _, err := folder.Open("a")
	testkit.OK(t, err)
	defer reader.Close()

	disk.Rename("a", "b")
	disk.Expect(testkit.Files{"b": "old"})
}

func TestAFolderThatHasGoneWithItsDriveHoldsNoAbsentFile(t *testing.T) {
	folder, disk := newFolder(t, testkit.Files{"d/a": "old"})
	testkit.OK(t, os.Rename(disk.Top, disk.Top+"-away"))

	_, err := folder.Stat("d/a")
	testkit.Mentions(t, err, "can no longer be reached")
	if errors.Is(err, state.ErrAbsent) {
		t.Fatal("the file passes for deleted")
	}
}

func TestAFullDiskIsRecognised(t *testing.T) {
	testkit.ErrorIs(t, handle.MarkNoSpace(&fs.PathError{Op: "write", Path: "a", Err: windows.ERROR_DISK_FULL}), state.ErrNoSpace)
}
