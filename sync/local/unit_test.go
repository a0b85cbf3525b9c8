package local

import (
	"errors"
	"os"
	"slices"
	"testing"
	"time"

	"hoard/internal/testkit"
	"hoard/internal/tree"
	"hoard/sync/state"
	"hoard/sync/trash"
)

const unitPath = "project/.git"

var unitFiles = testkit.Files{
	unitPath + "/HEAD":      "head",
	unitPath + "/refs/main": "ref",
}

func stageUnit(t *testing.T, folder *Folder) map[string]state.Staged {
	t.Helper()
	staged := map[string]state.Staged{}
	for path, content := range unitFiles {
		staged[path] = stage(t, folder, content)
	}
	return staged
}

func scanUnit(t *testing.T, folder *Folder) []state.LocalFile {
	t.Helper()
	scan, err := folder.ScanFolder(t.Context(), unitPath)
	testkit.OK(t, err)
	return scan.Files
}

// onlyBatch returns the batch in the trash, and fails the test unless there is just one.
func onlyBatch(t *testing.T, disk testkit.Dir) string {
	t.Helper()
	batches := namesIn(t, disk, trash.Folder)
	testkit.Equal(t, "batches", len(batches), 1)
	return tree.Join(trash.Folder, batches[0])
}

func TestScanFolderFindsOnlyAFolderInsideTheTop(t *testing.T) {
	folder, _ := newFolder(t, testkit.Files{"file": "1"})

	for path, want := range map[string]error{"missing": state.ErrAbsent, "file": state.ErrAbsent, "..": errUnsafeName} {
		_, err := folder.ScanFolder(t.Context(), path)
		testkit.ErrorIs(t, err, want)
	}
}

func TestAFolderIsInstalledWholeOverEmptyFolders(t *testing.T) {
	folder, disk := newFolder(t, nil)
	testkit.OK(t, folder.MakeFolder(unitPath+"/left/over"))
	var announced []string
	folder.BeforeInstall = func(path string) {
		announced = append(announced, path)
		disk.Expect(testkit.Files{})
	}

	installed, err := folder.InstallFolder(unitPath, stageUnit(t, folder), []string{unitPath + "/objects/info"})

	testkit.OK(t, err)
	disk.Expect(unitFiles)
	testkit.Equal(t, "names", namesIn(t, disk, unitPath), []string{"HEAD", "objects", "refs"})
	testkit.Equal(t, "staging", namesIn(t, disk, stagingFolder), nil)
	slices.Sort(announced)
	testkit.Equal(t, "announced", announced, []string{unitPath + "/HEAD", unitPath + "/refs/main"})
	for _, file := range scanUnit(t, folder) {
		testkit.Equal(t, "the installed file", installed[file.Path], file)
	}
}

func TestFilesThatCannotBeInstalledTogetherCanBeOneByOne(t *testing.T) {
	folder, disk := newFolder(t, testkit.Files{unitPath + "/litter": "1"})
	testkit.OK(t, folder.MakeFolder(unitPath+"/empty"))
	staged := stageUnit(t, folder)

	_, err := folder.InstallFolder(unitPath, staged, nil)

	testkit.ErrorIs(t, err, errors.ErrUnsupported)
	testkit.Equal(t, "names", namesIn(t, disk, unitPath), []string{"empty", "litter"})
	disk.Remove(unitPath + "/litter")
	expectInstallable(t, folder, disk, staged)
}

func expectInstallable(t *testing.T, folder *Folder, disk testkit.Dir, staged map[string]state.Staged) {
	t.Helper()
	for path, file := range staged {
		_, err := folder.Install(file, path, nil)
		testkit.OK(t, err)
	}
	disk.Expect(unitFiles)
	testkit.Equal(t, "staging", namesIn(t, disk, stagingFolder), nil)
}

func TestAnAbandonedFolderIsSweptFromStaging(t *testing.T) {
	folder, disk := newFolder(t, testkit.Files{stagingFolder + "/half/deep/file": "1"})

	folder.SweepStaging(time.Now())
	testkit.Equal(t, "while it is fresh", namesIn(t, disk, stagingFolder), []string{"half"})

	folder.SweepStaging(time.Now().Add(2 * abandonedAfter))
	testkit.Equal(t, "later", namesIn(t, disk, stagingFolder), nil)
}

func TestAFolderMovesOnlyToAPathWithNoFiles(t *testing.T) {
	folder, disk := newFolder(t, testkit.Files{"from/a": "1", "full/deep/b": "2", "file": "3"})
	testkit.OK(t, folder.MakeFolder("skeleton/deep"))

	testkit.ErrorIs(t, folder.MoveFolder("from", "full"), state.ErrChanged)
	testkit.ErrorIs(t, folder.MoveFolder("from", "file"), state.ErrChanged)
	testkit.ErrorIs(t, folder.MoveFolder("gone", "new"), state.ErrChanged)
	testkit.ErrorIs(t, folder.MoveFolder("from", "from/inside"), errors.ErrUnsupported)
	testkit.OK(t, folder.MoveFolder("from", "skeleton"))

	disk.Expect(testkit.Files{"skeleton/a": "1", "full/deep/b": "2", "file": "3"})
}

func TestARunsTrashStaysInOneBatchAndAFolderCanComeBack(t *testing.T) {
	folder, disk := newFolder(t, testkit.Files{"project/sibling": "1", "a": "2", "other/a": "3"})
	disk.Fill(unitFiles)

	testkit.OK(t, folder.AddToTrash(tree.ManifestOf(unitPath), []byte("manifest")))
	testkit.OK(t, folder.Trash("project/sibling", stampOf(t, folder, "project/sibling")))
	testkit.OK(t, folder.Trash("a", stampOf(t, folder, "a")))
	testkit.OK(t, folder.Evict("other/a", stampOf(t, folder, "other/a")))
	testkit.OK(t, folder.TrashFolder(unitPath, scanUnit(t, folder)))
	folder.Tidy()

	disk.Expect(testkit.Files{})
	testkit.Equal(t, "trash", disk.Trashed(), "1 2 head manifest ref")

	disk.Remove("project")
	testkit.OK(t, folder.MoveFolder(tree.Join(onlyBatch(t, disk), unitPath), unitPath))
	disk.Expect(unitFiles)
}

func TestAFolderThatIsTrashedTwiceIsKeptTwice(t *testing.T) {
	folder, disk := newFolder(t, nil)
	for range 2 {
		disk.Fill(unitFiles)
		testkit.OK(t, folder.TrashFolder(unitPath, scanUnit(t, folder)))
	}

	testkit.Equal(t, "trash", disk.Trashed(), "head head ref ref")
}

func TestAFileInThePlaceOfTheTrashIsReported(t *testing.T) {
	folder, disk := newFolder(t, testkit.Files{"a": "1", trash.Folder: "in the way"})

	err := folder.Trash("a", stampOf(t, folder, "a"))

	testkit.Mentions(t, err, trash.Folder, "move that file away")
	disk.Expect(testkit.Files{"a": "1"})
}

func TestAnEvictedFolderLeavesNothingBehind(t *testing.T) {
	folder, disk := newFolder(t, unitFiles)
	testkit.OK(t, folder.MakeFolder(unitPath+"/empty"))

	testkit.OK(t, folder.EvictFolder(unitPath, scanUnit(t, folder)))
	folder.Tidy()

	testkit.Equal(t, "beside it", namesIn(t, disk, "project"), nil)
	testkit.Equal(t, "reserved", namesIn(t, disk, tree.Reserved), []string{"staging"})
	testkit.Equal(t, "staging", namesIn(t, disk, stagingFolder), nil)
}

func TestAFolderThatIsNotAsExpectedIsNotEvicted(t *testing.T) {
	cases := []struct {
		name   string
		change func(disk testkit.Dir)
		want   error
	}{
		{name: "edit", change: func(d testkit.Dir) { d.Write(unitPath+"/HEAD", "edited") }, want: state.ErrChanged},
		{name: "delete", change: func(d testkit.Dir) { d.Remove(unitPath + "/refs") }, want: state.ErrChanged},
		{name: "extra", change: func(d testkit.Dir) { d.Write(unitPath+"/new", "1") }, want: errors.ErrUnsupported},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			folder, disk := newFolder(t, unitFiles)
			expected := scanUnit(t, folder)
			c.change(disk)
			want := disk.Files()

			testkit.ErrorIs(t, folder.EvictFolder(unitPath, expected), c.want)

			disk.Expect(want)
		})
	}
}

func TestAFolderThatHasGainedASymlinkIsNotEvictedWhole(t *testing.T) {
	folder, disk := newFolder(t, unitFiles)
	synced := scanUnit(t, folder)
	if err := os.Symlink("HEAD", disk.Path(unitPath+"/link")); err != nil {
		testkit.Lacking(t, "the right to make symlinks")
	}

	testkit.ErrorIs(t, folder.EvictFolder(unitPath, synced), errors.ErrUnsupported)

	disk.Expect(unitFiles)
}
