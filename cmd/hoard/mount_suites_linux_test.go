package main

import (
	"os"
	"syscall"
	"testing"

	"hoard/internal/testkit"
)

// debianPython is named by its path, since another Python on the PATH would lack Debian's package of the test suite.
const debianPython = "/usr/bin/python3"

// withoutOverrides runs a program with none of the capabilities by which root passes a check of permissions.
const withoutOverrides = "setpriv --bounding-set=-dac_override,-dac_read_search,-fowner "

// dropOverrides has the machine run hoard as an ordinary user meets permissions, and returns the words that do the same
// for a shell command. An ordinary user could not stand in, since /dev/fuse may be root's alone.
func (m *mountMachine) dropOverrides() (prefix string) {
	m.t.Helper()
	if os.Geteuid() != 0 {
		return ""
	}
	testkit.Need(m.t, "setpriv")

	m.home.Write("wrapper", "#!/bin/sh\nexec "+withoutOverrides+m.program+` "$@"`+"\n")
	m.program = m.home.Path("wrapper")
	testkit.OK(m.t, os.Chmod(m.program, 0o755))
	return withoutOverrides
}

func TestPythonsFileSystemSuitesPassInTheMount(t *testing.T) {
	testkit.Slow(t)
	m := newMountMachine(t, "100MB", testkit.Files{"unhoarded": "1"})
	testkit.Need(t, debianPython)
	if m.shell("/", debianPython+" -c 'import test.test_posix' 2>/dev/null || echo missing") != "" {
		testkit.Lacking(t, "Python's test suite")
	}
	asUser := m.dropOverrides()
	m.mount()

	output := m.shell(m.mountPoint.Top, `mkdir work; cd work; export TMPDIR="$PWD"; `+
		asUser+debianPython+" -B -m unittest test.test_os test.test_shutil test.test_posix")
	expectOutput(t, output, "\nOK")
}

func TestFioVerifiesWhatItWroteInTheMount(t *testing.T) {
	testkit.Need(t, "fio")
	m := newMountMachine(t, "100MB", testkit.Files{"unhoarded": "1"})
	asUser := m.dropOverrides()
	m.mount()

	fio := asUser + "fio --verify=crc32c --verify_fatal=1 --verify_state_save=0 --randseed=1 --size=4M --rw=randwrite "
	jobs := " --name=calls --ioengine=psync --bsrange=512-128k --numjobs=2 --name=mapped --ioengine=mmap --bs=4k"
	m.shell(m.mountPoint.Top, fio+jobs)

	// The second run reads the same files after a round trip to the remote.
	m.run(exitDone, "reconcile")
	testkit.Eventually(t, "the files to be evicted", func() bool {
		// The command fails while the mount is still closing a file.
		_ = m.command("evict", "calls.0.0", "calls.1.0", "mapped.0.0").Run()
		return len(m.local.Files()) == 0
	})
	m.shell(m.mountPoint.Top, fio+"--verify_only"+jobs)
}

func TestPermissionsInTheMountAreAsAnOrdinaryUserMeetsThem(t *testing.T) {
	m := newMountMachine(t, "1MB", testkit.Files{"unhoarded": "1"})
	asUser := m.dropOverrides()
	m.mount()

	m.home.Write("script", `
		(umask 222; echo written > read-only)
		if echo more >> read-only; then exit 1; fi
		cp read-only copy; mv read-only moved
		mkdir closed; echo inside > closed/file; chmod 500 closed
		if rm closed/file; then exit 1; fi
		chmod 700 closed`)
	m.shell(m.mountPoint.Top, asUser+"sh -e "+m.home.Path("script"))
	m.awaitRemote(testkit.Files{"unhoarded": "1", "copy": "written\n", "moved": "written\n", "closed/file": "inside\n"})
}

func TestMountSurvivesSuspendAndAChangeOfNetwork(t *testing.T) {
	testkit.Slow(t)
	m := newMountMachine(t, "1MB", testkit.Files{"before": "1", "after": "2"})
	m.addSetting("answer_timeout = '3s'")
	m.mount()
	testkit.Equal(t, "a file read before", m.mountPoint.Read("before"), "1")

	testkit.OK(t, m.daemon.command.Process.Signal(syscall.SIGSTOP))
	m.server.Strand()
	testkit.OK(t, m.daemon.command.Process.Signal(syscall.SIGCONT))

	m.mountPoint.Write("before", "edited")
	testkit.Eventually(t, "a download on the new network", func() bool {
		return m.mountPoint.Read("after") == "2"
	})
	m.awaitRemote(testkit.Files{"before": "edited", "after": "2"})
}
