//go:build linux || darwin

package local

import (
	"io"
	"io/fs"
	"os"
	"testing"

	"golang.org/x/sys/unix"

	"hoard/internal/testkit"
	"hoard/internal/tree"
	"hoard/sync/local/handle"
	"hoard/sync/state"
)

func TestScanReportsALinkAsAFileAndAPipeAsOpaque(t *testing.T) {
	folder, disk := newFolder(t, testkit.Files{"real/a": "1"})
	testkit.OK(t, os.Symlink("real", disk.Path("link")))
	testkit.OK(t, unix.Mkfifo(disk.Path("pipe"), 0o600))

	scan, err := folder.Scan(t.Context())
	testkit.OK(t, err)

	testkit.Equal(t, "files", len(scan.Files), 2)
	testkit.Equal(t, "the mode of "+scan.Files[0].Path, scan.Files[0].Mode, os.ModeSymlink)
	testkit.Equal(t, "opaque paths", scan.Opaque, []state.Opaque{{Path: "pipe", Cause: state.Special}})
}

func TestOpeningAPipeDoesNotHang(t *testing.T) {
	folder, disk := newFolder(t, nil)
	testkit.OK(t, unix.Mkfifo(disk.Path("pipe"), 0o600))

	_, _, err := folder.Open("pipe")
	testkit.ErrorIs(t, err, state.ErrAbsent)
}

func TestALinkIsNeitherFollowedNorTakenForAbsence(t *testing.T) {
	outsideFolder, outside := newFolder(t, testkit.Files{"a": "outside"})
	stamp := stampOf(t, outsideFolder, "a")
	folder, disk := newFolder(t, testkit.Files{"mine": "1"})
	testkit.OK(t, os.Symlink(outside.Top, disk.Path("to-folder")))
	testkit.OK(t, os.Symlink(outside.Path("a"), disk.Path("to-file")))

	_, err := folder.Stat("to-folder/a")
	testkit.ErrorIs(t, err, handle.ErrSymlink)
	_, _, err = folder.Open("to-folder/a")
	testkit.ErrorIs(t, err, handle.ErrSymlink)

	link, _, err := folder.Open("to-file")
	testkit.OK(t, err)
	defer link.Close()
	content, err := io.ReadAll(link)
	testkit.OK(t, err)
	testkit.Equal(t, "what the link holds", string(content), tree.LinkContent(outside.Path("a")))

	for _, path := range []string{"to-folder/a", "to-file"} {
		for name, step := range destructiveSteps {
			if err := step(t, folder, path, stamp); err == nil {
				t.Errorf("%s went through the link at %s", name, path)
			}
		}
	}

	_, err = folder.Install(stage(t, folder, "new"), "to-folder/new/b", nil)
	testkit.ErrorIs(t, err, handle.ErrSymlink)
	testkit.ErrorIs(t, folder.Rename("mine", "to-folder/b"), handle.ErrSymlink)
	testkit.ErrorIs(t, folder.MakeFolder("to-folder/new"), handle.ErrSymlink)

	outside.Expect(testkit.Files{"a": "outside"})
	testkit.Equal(t, "names outside", namesIn(t, outside, ""), []string{"a"})
}

func TestAFolderIsStillUsedAfterItsTopIsMoved(t *testing.T) {
	disk := testkit.NewDir(t)
	disk.Write("top/a", "1")
	folder := openFolder(t, testkit.DirAt(t, disk.Path("top")))
	disk.Rename("top", "moved")
	disk.Write("top/a", "another folder's")

	testkit.OK(t, folder.Rename("a", "b"))

	disk.Expect(testkit.Files{"moved/b": "1", "top/a": "another folder's"})
}

func TestALookalikeWithTheSameSizeAndTimeIsLeftAlone(t *testing.T) {
	for name, step := range destructiveSteps {
		t.Run(name, func(t *testing.T) {
			folder, disk := newFolder(t, testkit.Files{"a": "old", "lookalike": "new"})
			seen := stampOf(t, folder, "a")
			disk.Rename("lookalike", "a")

			testkit.ErrorIs(t, step(t, folder, "a", seen), state.ErrChanged)
			disk.Expect(testkit.Files{"a": "new"})
		})
	}
}

func TestAnInstalledFileHasTheModeItWasSealedWith(t *testing.T) {
	folder, disk := newFolder(t, nil)

	_, err := folder.Install(stage(t, folder, "new"), "a", nil)

	testkit.OK(t, err)
	testkit.Equal(t, "mode", disk.Stat("a").Mode(), fs.FileMode(0o640))
}

func TestAFolderThatCannotBeExaminedIsNotTakenForAnotherFileSystem(t *testing.T) {
	folder, _ := newFolder(t, nil)

	if handle.OnDifferentDevices(folder.top, handle.NoDir) || handle.OnDifferentDevices(handle.NoDir, folder.top) {
		t.Error("a failed stat counted as another file system, which lets a removal skip a check")
	}
}
