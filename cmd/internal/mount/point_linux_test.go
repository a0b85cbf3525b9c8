package mount

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"sync/atomic"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"hoard/hoard"
	"hoard/internal/testkit"
)

// leaveDeadMount mounts under a program's name and hangs up, as a crash of that program does.
func leaveDeadMount(t *testing.T, program, point string) {
	t.Helper()
	testkit.NeedRoot(t)
	needFUSE(t)
	testkit.OK(t, os.MkdirAll(point, 0o755))

	device, err := unix.Open("/dev/fuse", unix.O_RDWR|unix.O_CLOEXEC, 0)
	testkit.OK(t, err)
	options := fmt.Sprintf("fd=%d,rootmode=40000,user_id=0,group_id=0", device)
	mountErr := unix.Mount(program, point, "fuse."+program, 0, options)
	testkit.OK(t, unix.Close(device))
	testkit.OK(t, mountErr)

	t.Cleanup(func() {
		_ = unix.Unmount(point, unix.MNT_DETACH) // The test may have cleared it.
	})
}

func TestADeadMountOfHoardsIsClearedWhateverItsName(t *testing.T) {
	r := newRig(t, "1MB", testkit.Files{"a": "1"})
	r.point = testkit.DirAt(t, r.point.Path("a space\ta tab\na line \\040 #"))
	leaveDeadMount(t, "hoard", r.point.Top)

	r.mount()
	testkit.Equal(t, "names", r.names(""), []string{"a"})
}

func TestADeadMountOfAnotherProgramIsLeftAlone(t *testing.T) {
	r := newRig(t, "1MB", nil)
	leaveDeadMount(t, "other", r.point.Top)

	testkit.Mentions(t, Run(t.Context(), r.hoard, r.point.Top, Options{}), "dead mount of another program")
	_, err := os.Stat(r.point.Top)
	testkit.ErrorIs(t, err, unix.ENOTCONN)
}

func TestAMountPointThatHoldsFilesIsRefused(t *testing.T) {
	r := newRig(t, "1MB", nil)
	r.point.Write("precious", "1")

	testkit.Mentions(t, Run(t.Context(), r.hoard, r.point.Top, Options{}), "is not empty")
}

func TestACheckFindsADeadMountWhereTheHoardWasLastMounted(t *testing.T) {
	r := newRig(t, "1MB", testkit.Files{"a": "1"})
	r.mount()
	testkit.Equal(t, "findings while it runs", len(Check(r.hoard)), 0)
	r.unmount()
	testkit.Equal(t, "findings after a clean end", len(Check(r.hoard)), 0)

	leaveDeadMount(t, "hoard", r.point.Top)
	findings := Check(r.hoard)
	testkit.Equal(t, "findings after a crash", len(findings), 1)
	testkit.Equal(t, "health", findings[0].Health, hoard.Broken)
}

func TestAMountStopsAndSavesItsHistoryWhileASandboxStillHasIt(t *testing.T) {
	testkit.NeedRoot(t)
	r := newRig(t, "1MB", testkit.Files{"a": "1"})
	r.mountOnline()

	// It has a copy of each mount until its input is closed.
	sandbox := exec.CommandContext(t.Context(), "cat")
	sandbox.SysProcAttr = &syscall.SysProcAttr{Unshareflags: syscall.CLONE_NEWNS}
	input, err := sandbox.StdinPipe()
	testkit.OK(t, err)
	testkit.OK(t, sandbox.Start())
	defer func() {
		testkit.OK(t, errors.Join(input.Close(), sandbox.Wait()))
	}()

	r.read("a")
	var hasStopped atomic.Bool
	go func() {
		r.unmount()
		hasStopped.Store(true)
	}()
	testkit.Eventually(t, "the mount to stop", hasStopped.Load)
	testkit.Equal(t, "history", r.accesses(), []string{"open a"})
	testkit.Equal(t, "it is still mounted", r.point.Has("a"), false)
}
