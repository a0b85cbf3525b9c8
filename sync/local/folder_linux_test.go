package local

import (
	"errors"
	"os"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"hoard/internal/testkit"
	"hoard/sync/local/handle"
	"hoard/sync/local/ownfile"
	"hoard/sync/state"
)

// newLeasedFolder is newFolder for a test that needs the kernel to tell which files are open.
func newLeasedFolder(t *testing.T, files testkit.Files) (*Folder, testkit.Dir) {
	t.Helper()
	folder, disk := newFolder(t, files)
	if !folder.canFlushAll {
		testkit.Lacking(t, "a local file system for temporary files")
	}
	return folder, disk
}

// mountTmpfs mounts a file system of 1 MiB at path until the test ends.
func mountTmpfs(t *testing.T, path string, options string) {
	t.Helper()
	testkit.NeedRoot(t)
	testkit.OK(t, os.MkdirAll(path, 0o755))
	if err := unix.Mount("tmpfs", path, "tmpfs", 0, "size=1m"+options); err != nil {
		testkit.Lacking(t, "the right to mount a tmpfs")
	}
	t.Cleanup(func() { testkit.OK(t, unix.Unmount(path, unix.MNT_DETACH)) })
}

func TestAnOpenFileIsNotTakenFromItsProgram(t *testing.T) {
	cases := []struct {
		name  string
		step  string
		flags int
		want  error
	}{
		{name: "a writer stops an install", step: "install", flags: os.O_WRONLY, want: state.ErrInUse},
		{name: "a writer stops a trashing", step: "trash", flags: os.O_WRONLY, want: state.ErrInUse},
		{name: "a writer stops an eviction", step: "evict", flags: os.O_WRONLY, want: state.ErrInUse},
		{name: "a reader stops an eviction", step: "evict", flags: os.O_RDONLY, want: state.ErrInUse},
		{name: "a reader allows an install", step: "install", flags: os.O_RDONLY},
		{name: "a reader allows a trashing", step: "trash", flags: os.O_RDONLY},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			folder, disk := newLeasedFolder(t, testkit.Files{"a": "old"})
			open, err := os.OpenFile(disk.Path("a"), c.flags, 0)
			testkit.OK(t, err)
			defer open.Close()

			err = destructiveSteps[c.step](t, folder, "a", stampOf(t, folder, "a"))

			testkit.ErrorIs(t, err, c.want)
			if c.want != nil {
				disk.Expect(testkit.Files{"a": "old"})
			}
		})
	}
}

func TestAFileIsInUseOnlyWhileItIsOpen(t *testing.T) {
	folder, disk := newLeasedFolder(t, testkit.Files{"a": "1"})
	open, err := os.Open(disk.Path("a"))
	testkit.OK(t, err)
	if !folder.InUse("a") {
		t.Error("an open file is not in use")
	}

	testkit.OK(t, open.Close())
	if folder.InUse("a") {
		t.Error("a closed file is still in use")
	}
}

// A program that is being started has a copy of every descriptor, as dup gives here.
func TestALeaseEndsWhileACopyOfItsDescriptorLasts(t *testing.T) {
	folder, disk := newLeasedFolder(t, testkit.Files{"a": "1"})
	file, err := os.Open(disk.Path("a"))
	testkit.OK(t, err)
	lease, err := handle.TakeLease(folder.top, "a", func() (*os.File, error) { return file, nil }, handle.ExcludeEveryone)
	testkit.OK(t, err)
	inherited, err := unix.Dup(int(file.Fd()))
	testkit.OK(t, err)
	lease.Release()

	reopened, err := os.OpenFile(disk.Path("a"), os.O_RDONLY|unix.O_NONBLOCK, 0)
	testkit.OK(t, err)
	testkit.OK(t, errors.Join(reopened.Close(), unix.Close(inherited)))
}

func TestAFileThatAnotherProgramHasLeasedIsInUse(t *testing.T) {
	folder, _ := newLeasedFolder(t, testkit.Files{"a": "1"})
	stamp := stampOf(t, folder, "a")
	lease, err := folder.leaseFile(folder.top, "a", handle.ExcludeEveryone)
	testkit.OK(t, err)
	defer lease.Release()

	testkit.ErrorIs(t, folder.Evict("a", stamp), state.ErrInUse)
}

func TestAnOpenAttemptedDuringAnEvictionStopsIt(t *testing.T) {
	folder, disk := newLeasedFolder(t, testkit.Files{"a": "old"})
	file, err := folder.claimExpected(folder.top, "a", stampOf(t, folder, "a"), handle.ExcludeEveryone)
	testkit.OK(t, err)

	// Without O_NONBLOCK this would wait for the lease to end, as an ordinary program does.
	_, openErr := os.OpenFile(disk.Path("a"), os.O_WRONLY|unix.O_NONBLOCK, 0)
	evictErr := folder.evictClaimed(file)
	file.Release()

	testkit.ErrorIs(t, openErr, unix.EWOULDBLOCK)
	testkit.ErrorIs(t, evictErr, state.ErrChanged)
	disk.Expect(testkit.Files{"a": "old"})
}

func TestFilesBelowANestedMountAreCopiedInAndOut(t *testing.T) {
	disk := testkit.NewDir(t)
	mountTmpfs(t, disk.Path("mount"), "")
	disk.Fill(testkit.Files{"mount/install": "1", "mount/trash": "2", "mount/evict": "3", "mount/d/move": "4"})
	folder := openFolder(t, disk)

	for name, step := range destructiveSteps {
		path := "mount/" + name
		testkit.OK(t, step(t, folder, path, stampOf(t, folder, path)))
	}
	testkit.ErrorIs(t, folder.Rename("mount/d", "d"), errors.ErrUnsupported)
	testkit.OK(t, folder.Rename("mount/d/move", "moved"))

	disk.Expect(testkit.Files{"mount/install": "downloaded", "moved": "4"})
	testkit.Equal(t, "time", disk.Stat("mount/install").ModTime(), remoteTime)
	testkit.Equal(t, "trash", disk.Trashed(), "1 2")

	mount, err := folder.StatFolder("mount")
	testkit.OK(t, err)
	if !mount.MountPoint {
		t.Error("the mount point is not marked as one")
	}
}

func TestAFileBelowAFullNestedMountStaysIfItCannotBeReplaced(t *testing.T) {
	disk := testkit.NewDir(t)
	mountTmpfs(t, disk.Path("mount"), "")
	disk.Write("mount/a", "old")
	folder := openFolder(t, disk)
	const tooLarge = 2 << 20
	staged := startStaging(t, folder, "", tooLarge, strings.Repeat("x", tooLarge))
	testkit.OK(t, staged.Seal(0, remoteTime))

	_, err := folder.Install(staged, "mount/a", new(stampOf(t, folder, "mount/a")))
	testkit.ErrorIs(t, err, state.ErrNoSpace)
	disk.Expect(testkit.Files{"mount/a": "old"})
}

func TestEvictionWorksOnADiskTooFullForTheTrash(t *testing.T) {
	// The top and one file use up the inodes, so no trash folder can be made.
	disk := testkit.NewDir(t)
	mountTmpfs(t, disk.Top, ",nr_inodes=2")
	disk.Write("a", "old")
	folder := openFolder(t, disk)
	stamp := stampOf(t, folder, "a")

	testkit.ErrorIs(t, folder.Trash("a", stamp), state.ErrNoSpace)
	disk.Expect(testkit.Files{"a": "old"})

	testkit.OK(t, folder.Evict("a", stamp))
	disk.Expect(testkit.Files{})
}

func TestALongerLeftoverThatCannotBeRemovedIsNotWrittenOver(t *testing.T) {
	disk := testkit.NewDir(t)
	mountTmpfs(t, disk.Top, "")
	folder := openFolder(t, disk)
	startStaging(t, folder, "key", 10, "leftover").Release()

	// Not even root can unlink from an append-only folder. This is FS_APPEND_FL in ioctl_iflags(2).
	const appendOnly = 0x20
	staging, err := folder.staging()
	testkit.OK(t, err)
	if err := unix.IoctlSetPointerInt(int(staging), unix.FS_IOC_SETFLAGS, appendOnly); err != nil {
		testkit.Lacking(t, "append-only folders on a tmpfs")
	}

	_, err = folder.Stage("key", 3)
	testkit.ErrorIs(t, err, unix.EPERM)
}

func TestWriteFileKeepsTheOldContentWhenTheDiskFills(t *testing.T) {
	disk := testkit.NewDir(t)
	mountTmpfs(t, disk.Top, "")
	disk.Write("settings", "old")

	err := ownfile.WriteFile(disk.Path("settings"), make([]byte, 2<<20))

	testkit.ErrorIs(t, err, state.ErrNoSpace)
	disk.Expect(testkit.Files{"settings": "old"})
}
