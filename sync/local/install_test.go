package local

import (
	"fmt"
	"testing"

	"hoard/internal/testkit"
	"hoard/sync/local/handle"
	"hoard/sync/state"
	"hoard/sync/trash"
)

func TestAStagedFileAppearsOnlyWhenItIsInstalled(t *testing.T) {
	folder, disk := newFolder(t, nil)
	staged := stage(t, folder, "new")
	disk.Expect(testkit.Files{})

	installed, err := folder.Install(staged, "x/y/a", nil)
	testkit.OK(t, err)
	staged.Release()

	disk.Expect(testkit.Files{"x/y/a": "new"})
	testkit.Equal(t, "time", disk.Stat("x/y/a").ModTime(), remoteTime)
	testkit.Equal(t, "stamp", installed.Stamp, stampOf(t, folder, "x/y/a"))
	testkit.Equal(t, "staged files", namesIn(t, disk, stagingFolder), nil)
}

func TestALargeGroupIsFlushedAndInstalled(t *testing.T) {
	folder, disk := newFolder(t, nil)
	want := testkit.Files{}
	var paths []string
	var group []state.Staged
	for i := range maxSingleFlushes + 1 {
		path := fmt.Sprintf("%d/file", i)
		want[path] = path
		paths = append(paths, path)
		group = append(group, stage(t, folder, path))
	}

	testkit.OK(t, folder.FlushStaged(group))
	for i, staged := range group {
		_, err := folder.Install(staged, paths[i], nil)
		testkit.OK(t, err)
	}
	testkit.OK(t, folder.FlushNames(paths))
	testkit.OK(t, folder.FlushNames([]string{"removed/since/file"}))

	disk.Expect(want)
}

func TestInstallSparesAFileCreatedAtTheLastInstant(t *testing.T) {
	folder, disk := newFolder(t, nil)
	folder.BeforeInstall = func(path string) { disk.Write(path, "mine") }

	_, err := folder.Install(stage(t, folder, "downloaded"), "a", nil)

	testkit.ErrorIs(t, err, state.ErrChanged)
	disk.Expect(testkit.Files{"a": "mine"})
}

func TestAnEditJustAfterInstallingIsNotVouchedFor(t *testing.T) {
	folder, disk := newFolder(t, testkit.Files{"a": "downloaded"})
	sealed := stampOf(t, folder, "a")
	disk.Write("a", "edited at once")

	installed, err := folder.describeInstalled(folder.top, "a", sealed)

	testkit.OK(t, err)
	testkit.Equal(t, "stamp to record", installed.Stamp, sealed)
}

func TestAFileThatIsAsExpectedIsReplacedOrRemoved(t *testing.T) {
	outcomes := map[string]struct {
		files   testkit.Files
		trashed string
	}{
		"install": {files: testkit.Files{"d/a": "downloaded"}, trashed: "old"},
		"trash":   {files: testkit.Files{}, trashed: "old"},
		"evict":   {files: testkit.Files{}, trashed: ""},
	}
	for name, want := range outcomes {
		t.Run(name, func(t *testing.T) {
			folder, disk := newFolder(t, testkit.Files{"d/a": "old"})

			testkit.OK(t, destructiveSteps[name](t, folder, "d/a", stampOf(t, folder, "d/a")))

			disk.Expect(want.files)
			testkit.Equal(t, "trash", disk.Trashed(), want.trashed)
		})
	}
}

func TestAFileThatChangedSinceItWasSeenIsLeftAlone(t *testing.T) {
	changes := map[string]func(disk testkit.Dir){
		"edited":  func(disk testkit.Dir) { disk.Write("a", "edited") },
		"removed": func(disk testkit.Dir) { disk.Remove("a") },
		"turned into a folder": func(disk testkit.Dir) {
			disk.Remove("a")
			disk.Write("a/inside", "new")
		},
	}
	for stepName, step := range destructiveSteps {
		for changeName, change := range changes {
			t.Run(stepName+"/"+changeName, func(t *testing.T) {
				folder, disk := newFolder(t, testkit.Files{"a": "old"})
				seen := stampOf(t, folder, "a")
				change(disk)
				want := disk.Files()

				testkit.ErrorIs(t, step(t, folder, "a", seen), state.ErrChanged)

				disk.Expect(want)
				testkit.Equal(t, "trash", disk.Trashed(), "")
			})
		}
	}
}

// The public methods leave no room to act between the first check and the rename, so this test takes
// their steps itself.
func TestASaveBetweenTheCheckAndTheRenameIsPutBack(t *testing.T) {
	lastSteps := map[string]func(folder *Folder, file claimedFile, staged *Staged) error{
		"install": func(folder *Folder, file claimedFile, staged *Staged) error {
			replace := func(bin handle.Dir) error { return file.replaceWith(staged, bin) }
			return folder.inBatch(&folder.trashBatch, "a", replace)
		},
		"trash": func(folder *Folder, file claimedFile, _ *Staged) error {
			return folder.inBatch(&folder.trashBatch, "a", file.moveToTrash)
		},
		"evict": func(folder *Folder, file claimedFile, _ *Staged) error {
			return folder.evictClaimed(file)
		},
	}
	for name, finish := range lastSteps {
		t.Run(name, func(t *testing.T) {
			folder, disk := newFolder(t, testkit.Files{"a": "old"})
			staged := asStaged(stage(t, folder, "downloaded"))
			file, err := folder.claimExpected(folder.top, "a", stampOf(t, folder, "a"), handle.ExcludeWriters)
			testkit.OK(t, err)
			defer file.Release()

			// An editor saves by renaming a new file over the old, which no lease notices.
			disk.Write("a.tmp", "saved")
			disk.Rename("a.tmp", "a")

			testkit.ErrorIs(t, finish(folder, file, staged), state.ErrChanged)
			disk.Expect(testkit.Files{"a": "saved"})
		})
	}
}

func TestTheTrashKeepsEveryVersionOfAPath(t *testing.T) {
	folder, disk := newFolder(t, nil)

	// The third path needs a folder where the trash holds a file.
	for i, path := range []string{"a", "a", "a/b"} {
		disk.Write(path, fmt.Sprint(i))
		testkit.OK(t, folder.Trash(path, stampOf(t, folder, path)))
	}
	folder.Tidy()

	testkit.Equal(t, "trash", disk.Trashed(), "0 1 2")
}

func TestEvictionsLeaveNoTrashFolderBehind(t *testing.T) {
	folder, disk := newFolder(t, testkit.Files{"d/a": "old"})

	testkit.OK(t, folder.Evict("d/a", stampOf(t, folder, "d/a")))
	folder.Tidy()

	if disk.Has(trash.Folder) {
		t.Errorf("the trash is still there, with %q", namesIn(t, disk, trash.Folder))
	}
}

func TestMoveNeedsAFreeName(t *testing.T) {
	folder, disk := newFolder(t, testkit.Files{"a": "1", "b": "2"})

	_, err := folder.Move("a", "b")
	testkit.ErrorIs(t, err, state.ErrChanged)
	moved, err := folder.Move("a", "new/c")
	testkit.OK(t, err)

	disk.Expect(testkit.Files{"new/c": "1", "b": "2"})
	testkit.Equal(t, "stamp", moved.Stamp, stampOf(t, folder, "new/c"))
}

func TestOnlyAnEmptyFolderIsRemoved(t *testing.T) {
	folder, disk := newFolder(t, testkit.Files{"full/a": "1"})
	testkit.OK(t, folder.MakeFolder("empty"))
	testkit.Equal(t, "folders at first", namesIn(t, disk, ""), []string{"empty", "full"})

	testkit.ErrorIs(t, folder.RemoveFolder("full"), state.ErrNotEmpty)
	testkit.OK(t, folder.RemoveFolder("empty"))
	testkit.OK(t, folder.RemoveFolder("missing"))

	testkit.Equal(t, "folders", namesIn(t, disk, ""), []string{"full"})
}

func TestANameThatReachesOutsideIsRefused(t *testing.T) {
	disk := testkit.NewDir(t)
	files := testkit.Files{"outside": "1", "top/a": "2"}
	disk.Fill(files)
	folder := openFolder(t, testkit.DirAt(t, disk.Path("top")))

	for _, path := range []string{"../outside", "a/../../outside", disk.Path("outside"), ""} {
		_, err := folder.Stat(path)
		testkit.ErrorIs(t, err, errUnsafeName)
		testkit.ErrorIs(t, folder.Rename("a", path), errUnsafeName)
		testkit.ErrorIs(t, folder.Remove(path), errUnsafeName)
	}
	disk.Expect(files)
}
