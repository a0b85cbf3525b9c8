package local

import (
	"errors"
	"os"
	"strings"
	"testing"

	fusefs "github.com/hanwen/go-fuse/v2/fs"
	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"hoard/internal/testkit"
	"hoard/sync/state"
	"hoard/sync/trash"
)

// newRAMFolder returns a Folder on a tmpfs or a ramfs.
func newRAMFolder(t *testing.T, kind string, files testkit.Files) (*Folder, testkit.Dir) {
	t.Helper()
	testkit.NeedRoot(t)
	disk := testkit.NewDir(t)
	if err := unix.Mount(kind, disk.Top, kind, 0, ""); err != nil {
		testkit.Lacking(t, "the right to mount a "+kind)
	}
	t.Cleanup(func() { testkit.OK(t, unix.Unmount(disk.Top, unix.MNT_DETACH)) })

	disk.Fill(files)
	return openFolder(t, disk), disk
}

// newFUSEFolder returns a Folder under FUSE, which stands for the file systems that have leases and that no list names.
func newFUSEFolder(t *testing.T, files testkit.Files) (*Folder, testkit.Dir) {
	t.Helper()
	testkit.NeedRoot(t)
	root, err := fusefs.NewLoopbackRoot(t.TempDir())
	testkit.OK(t, err)
	disk := testkit.NewDir(t)
	server, err := fusefs.Mount(disk.Top, root, &fusefs.Options{MountOptions: fuse.MountOptions{DirectMount: true}})
	if err != nil {
		testkit.Lacking(t, "FUSE")
	}
	t.Cleanup(func() { testkit.OK(t, server.Unmount()) })

	disk.Fill(files)
	return openFolder(t, disk), disk
}

func TestOpenFilesAreSeenOnAnyLocalFileSystem(t *testing.T) {
	folder, disk := newFUSEFolder(t, unitFiles)
	const path = unitPath + "/HEAD"
	reader, err := os.Open(disk.Path(path))
	testkit.OK(t, err)
	defer reader.Close()

	testkit.ErrorIs(t, folder.Evict(path, stampOf(t, folder, path)), state.ErrInUse)
	testkit.ErrorIs(t, folder.EvictFolder(unitPath, scanUnit(t, folder)), state.ErrInUse)
	if folder.OpenForWriting(path) {
		t.Error("a reader is taken for a writer")
	}

	writer, err := os.OpenFile(disk.Path(path), os.O_WRONLY, 0)
	testkit.OK(t, err)
	testkit.ErrorIs(t, folder.TrashFolder(unitPath, scanUnit(t, folder)), state.ErrInUse)
	disk.Expect(unitFiles)

	testkit.OK(t, writer.Close())
	testkit.OK(t, folder.TrashFolder(unitPath, scanUnit(t, folder)))
}

// Newer kernels grant no lease on a ramfs.
func TestOpenFilesAreSeenWithoutLeases(t *testing.T) {
	folder, disk := newRAMFolder(t, "ramfs", testkit.Files{"read": "1", "written": "2", "closed": "3"})
	reader, err := os.Open(disk.Path("read"))
	testkit.OK(t, err)
	defer reader.Close()
	writer, err := os.OpenFile(disk.Path("written"), os.O_WRONLY, 0)
	testkit.OK(t, err)

	testkit.Eventually(t, "the writer to be seen", func() bool { return folder.OpenForWriting("written") })
	testkit.ErrorIs(t, folder.Evict("read", stampOf(t, folder, "read")), state.ErrInUse)
	if folder.OpenForWriting("read") {
		t.Error("a reader is taken for a writer")
	}
	testkit.OK(t, folder.Evict("closed", stampOf(t, folder, "closed")))

	testkit.OK(t, writer.Close())
	testkit.OK(t, folder.Evict("written", stampOf(t, folder, "written")))
}

func TestAMappingIsAWriterAfterItsDescriptorIsClosed(t *testing.T) {
	// The temporary folder may be on overlayfs, which hides mappings.
	folder, disk := newRAMFolder(t, "tmpfs", testkit.Files{"a": "old"})
	var announced []string
	folder.BeforeOpen = func(path string) { announced = append(announced, path) }

	file, err := os.OpenFile(disk.Path("a"), os.O_RDWR, 0)
	testkit.OK(t, err)
	mapping, err := unix.Mmap(int(file.Fd()), 0, len("old"), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
	testkit.OK(t, err)
	testkit.OK(t, file.Close())
	if !folder.OpenForWriting("a") {
		t.Error("a mapped file is not open for writing")
	}

	testkit.OK(t, unix.Munmap(mapping))
	if folder.OpenForWriting("a") {
		t.Error("an unmapped file is still open for writing")
	}
	testkit.Equal(t, "announced", announced, []string{"a", "a"})
}

// whileInTrash has act called once, with the path of one of a folder's files, when an eviction has moved
// the folder to the trash and is about to check it there.
func whileInTrash(folder *Folder, act func(path string)) {
	folder.BeforeOpen = func(path string) {
		if strings.HasPrefix(path, trash.Folder) {
			folder.BeforeOpen = nil
			act(path)
		}
	}
}

func TestAFolderEditedAtTheLastInstantOfItsEvictionIsPutBack(t *testing.T) {
	folder, disk := newFolder(t, unitFiles)
	whileInTrash(folder, func(path string) { disk.Write(path, "edited") })

	err := folder.EvictFolder(unitPath, scanUnit(t, folder))

	testkit.ErrorIs(t, err, state.ErrChanged)
	disk.Expect(testkit.Files{unitPath + "/HEAD": "edited", unitPath + "/refs/main": "ref"})
	testkit.Equal(t, "trash", namesIn(t, disk, trash.Folder), nil)
}

func TestAFolderThatCannotBePutBackStaysWholeAndIsNotSaidToBeInPlace(t *testing.T) {
	folder, disk := newFolder(t, unitFiles)
	whileInTrash(folder, func(path string) {
		disk.Write(path, "edited")
		disk.Write(unitPath+"/new", "1")
	})

	err := folder.EvictFolder(unitPath, scanUnit(t, folder))

	testkit.Mentions(t, err, trash.Folder)
	if errors.Is(err, state.ErrChanged) {
		t.Errorf("the error says that nothing was removed: %v", err)
	}
	testkit.Equal(t, "trash", disk.Trashed(), "edited ref")
}

func TestAFolderOnAnotherFileSystemIsLeftToGoFileByFile(t *testing.T) {
	disk := testkit.NewDir(t)
	mountTmpfs(t, disk.Path("project"), "")
	folder := openFolder(t, disk)
	staged := stageUnit(t, folder)

	_, err := folder.InstallFolder(unitPath, staged, nil)
	testkit.ErrorIs(t, err, errors.ErrUnsupported)
	expectInstallable(t, folder, disk, staged)

	testkit.ErrorIs(t, folder.MoveFolder(unitPath, "moved"), errors.ErrUnsupported)
	testkit.ErrorIs(t, folder.MoveFolder("project", "moved"), errors.ErrUnsupported)
	testkit.ErrorIs(t, folder.TrashFolder(unitPath, scanUnit(t, folder)), errors.ErrUnsupported)
	testkit.ErrorIs(t, folder.EvictFolder(unitPath, scanUnit(t, folder)), errors.ErrUnsupported)
	disk.Expect(unitFiles)
}

func TestAFolderOnAFullDiskIsLeftToBeEvictedFileByFile(t *testing.T) {
	// The top and the unit take six inodes. With ten there is room for the trash, but not for staging.
	for _, inodes := range []string{"6", "10"} {
		disk := testkit.NewDir(t)
		mountTmpfs(t, disk.Top, ",nr_inodes="+inodes)
		disk.Fill(unitFiles)
		folder := openFolder(t, disk)
		files := scanUnit(t, folder)

		testkit.ErrorIs(t, folder.EvictFolder(unitPath, files), errors.ErrUnsupported)
		disk.Expect(unitFiles)

		for _, file := range files {
			testkit.OK(t, folder.Evict(file.Path, file.Stamp))
		}
	}
}
