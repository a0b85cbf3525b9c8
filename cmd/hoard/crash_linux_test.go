package main

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"syscall"
	"testing"
	"time"

	"hoard/internal/testkit"
)

// After any kill, no file is torn, and the next plain sync finishes the work.
func TestKilledAtTwoHundredRandomPoints(t *testing.T) {
	testkit.Slow(t)
	t.Parallel()
	const (
		wantKills        = 200
		attemptsPerRound = 5
	)
	k := newKillTest(t)

	for round := 0; k.kills < wantKills; round++ {
		k.changeFiles(round)
		// The quota swings, so that the runs also evict and fetch.
		quota := []string{"1MB", "3MB"}[round%2]

		for range attemptsPerRound {
			k.syncAndTryToKill(quota)
			k.expectNoTornFile()
		}

		k.run(exitDone, "sync", "--quota", quota)
		k.remote.Expect(k.want)
		k.expectLocalFilesToMatch(k.want)
	}
}

// killTest changes files on both sides, and kills the syncs that carry the changes.
type killTest struct {
	*machine
	random *rand.Rand

	want     testkit.Files   // This is what the remote should hold after a whole sync.
	versions map[string]bool // This has every content that was ever written.

	kills int
	// killWindow is the span of time in which a kill may fall. It follows how long a run takes on
	// this machine, so that the kills land all over a run whatever its speed.
	killWindow time.Duration
}

func newKillTest(t *testing.T) *killTest {
	t.Helper()
	k := &killTest{
		machine:    newMachine(t),
		random:     rand.New(rand.NewPCG(1, 1)),
		want:       testkit.Files{},
		versions:   map[string]bool{},
		killWindow: 300 * time.Millisecond,
	}
	for i := range 40 {
		k.writeNewVersion(k.remote, fmt.Sprintf("d%d/f%d", i%4, i))
	}
	k.initHoard(k.remote.Top, "100MB")
	k.run(exitDone, "sync")
	return k
}

func (k *killTest) writeNewVersion(side testkit.Dir, path string) {
	name := fmt.Sprint("version ", len(k.versions))
	content := contentOfSize(name, 1+k.random.IntN(200_000))
	side.Write(path, content)
	k.want[path] = content
	k.versions[content] = true
}

// changeFiles makes every kind of change, each to a different file so that none conflict.
func (k *killTest) changeFiles(round int) {
	hoarded := slices.Sorted(maps.Keys(k.local.Files()))
	k.random.Shuffle(len(hoarded), func(i, j int) {
		hoarded[i], hoarded[j] = hoarded[j], hoarded[i]
	})

	k.writeNewVersion(k.local, hoarded[0])
	k.writeNewVersion(k.local, hoarded[1])
	k.writeNewVersion(k.remote, hoarded[2])
	k.writeNewVersion(k.local, fmt.Sprintf("d%d/n%d", round%3, round))

	newName := fmt.Sprintf("d%d/r%d", round%4, round)
	k.local.Rename(hoarded[3], newName)
	k.want[newName] = k.want[hoarded[3]]
	delete(k.want, hoarded[3])

	deletingSide := []testkit.Dir{k.local, k.remote}[round%2]
	deletingSide.Remove(hoarded[4])
	delete(k.want, hoarded[4])
}

// syncAndTryToKill starts a sync and kills it at a random moment, unless it has finished by then.
func (k *killTest) syncAndTryToKill(quota string) {
	k.t.Helper()
	command := k.command("sync", "--quota", quota)
	testkit.OK(k.t, command.Start())
	started := time.Now()

	// The first moments are skipped, as the program is still starting up.
	delay := k.killWindow/4 + time.Duration(k.random.Int64N(int64(k.killWindow)))
	killer := time.AfterFunc(delay, func() {
		_ = command.Process.Kill() // This fails only if the run has just ended.
	})
	code := exitCodeOfProcess(command.Wait())
	killer.Stop()

	switch code {
	case killedBySignal:
		// The window widens until a run escapes, so the end of a run is reached too.
		k.kills++
		k.killWindow += k.killWindow / 20
	case exitDone:
		k.killWindow = time.Since(started) * 3 / 4
	default:
		k.t.Fatalf("a run after a kill exited with %d", code)
	}
}

func (k *killTest) expectNoTornFile() {
	k.t.Helper()
	for _, side := range []testkit.Dir{k.local, k.remote} {
		for path, content := range side.Files() {
			if !k.versions[content] {
				k.t.Fatalf("%s holds %d bytes that are no whole version", side.Path(path), len(content))
			}
		}
	}
}

func TestAnUploadThatIsCutOffIsFinished(t *testing.T) {
	testkit.Slow(t)
	const (
		oldSize = 4e6
		newSize = 8e6
	)
	m := newMachine(t)
	m.remote.Fill(testkit.Files{"large": contentOfSize("old", oldSize), "other": "1"})
	server := m.serveRemote()
	m.initHoard(server.Spec, "100MB")
	m.run(exitDone, "sync")

	expectNextRunToFinish := func(content string) {
		t.Helper()
		m.run(exitDone, "sync")
		m.remote.Expect(testkit.Files{"large": content, "other": "1"})
		m.local.Expect(m.remote.Files())
	}

	// The connection is cut once, and the same run tries again. The old version is read back before
	// the upload, so the cut comes after that.
	content := contentOfSize("the connection", newSize)
	m.local.Write("large", content)
	server.CutAfter.Store(oldSize + 2e6)
	expectNextRunToFinish(content)
	if remaining := server.CutAfter.Load(); remaining > 0 {
		t.Fatalf("the connection was never cut: %d bytes remained until then", remaining)
	}

	// The program is killed. Its bandwidth is limited so that it can be caught part of the way through.
	content = contentOfSize("a kill", newSize)
	m.local.Write("large", content)
	server.Received.Store(0)
	sync := m.start("", "sync", "--bandwidth", "8MB")
	testkit.Eventually(t, "the upload", func() bool { return server.Received.Load() > 1e6 })
	sync.stop(syscall.SIGKILL)
	testkit.Eventually(t, "the torn file", func() bool { return len(m.remote.Read("large")) < newSize })
	expectNextRunToFinish(content)
}

func TestCtrlCStopsCleanlyAndOthersAnswerMeanwhile(t *testing.T) {
	m := newMachine(t)
	m.remote.Fill(testkit.Files{"large": contentOfSize("large", 20e6), "small": "1"})
	m.initHoard(m.remote.Top, "100MB")

	// At this rate the large file would take minutes.
	pull := m.start("Transferring 2 files", "pull", "--bandwidth", "100kB")
	testkit.Eventually(t, "the small file", func() bool { return m.local.Has("small") })

	// Commands that only read do not wait, cron skips its turn, and a second run queues.
	expectOutput(t, m.run(exitDone, "status"), "a run is going")
	m.run(exitDone, "plan")
	m.run(exitDone, "why", "large")
	m.run(exitDone, "misses")
	testkit.Equal(t, "the output of cron beside another run", m.run(exitDone, "sync", "--cron"), "")
	queued := m.start("Waiting for another run", "sync")

	testkit.Equal(t, "exit code", pull.stop(os.Interrupt), exitFailed)
	expectOutput(t, pull.output.String(), "interrupted")
	testkit.OK(t, queued.command.Wait())
	m.local.Expect(m.remote.Files())
}

func TestAFullDiskHarmsNothing(t *testing.T) {
	testkit.NeedRoot(t)
	const diskSize = 16 << 20
	m := newMachine(t)

	// The folder, the state and the trash all share one small disk.
	disk := testkit.NewDir(t)
	testkit.OK(t, syscall.Mount("tmpfs", disk.Top, "tmpfs", 0, fmt.Sprint("size=", diskSize)))
	t.Cleanup(func() { testkit.OK(t, syscall.Unmount(disk.Top, syscall.MNT_DETACH)) })
	m.local = testkit.DirAt(t, disk.Path("local"))
	m.setenv("HOARD_HOME", disk.Path("home"))

	// This file is hoarded first, since it is chance which downloads end before the disk fills.
	want := testkit.Files{"edited": "1"}
	m.remote.Fill(want)
	m.initHoard(m.remote.Top, "100MB")
	m.run(exitDone, "sync")

	// The quota allows more than the disk holds.
	for i := range 30 {
		name := strconv.Itoa(i)
		want[name] = contentOfSize(name, 1e6)
		m.remote.Write(name, want[name])
	}
	expectOutput(t, m.run(exitFailed, "sync"), "too full", "lower the quota")

	// Something else takes the last of the space, while an edit is waiting.
	want["edited"] = "mine"
	m.local.Write("edited", "mine")
	testkit.ErrorIs(t, os.WriteFile(disk.Path("filler"), make([]byte, diskSize), 0o600), syscall.ENOSPC)
	expectOutput(t, m.run(exitFailed, "sync"), "too full", "free some space")

	disk.Remove("filler")
	m.run(exitDone, "sync", "--quota", "5MB")
	m.remote.Expect(want)
	m.expectLocalFilesToMatch(want)
}

func TestAnUnreadableFolderIsNotAnEmptyOne(t *testing.T) {
	m := newMachine(t)
	want := testkit.Files{"here/a": "1", "there/b": "2", "other": "3"}
	m.remote.Fill(want)
	// Root can read any folder.
	m.dropPrivileges()

	setModes := func(mode os.FileMode) {
		t.Helper()
		testkit.OK(t, os.Chmod(m.local.Path("here"), mode))
		testkit.OK(t, os.Chmod(m.remote.Path("there"), mode))
	}

	// A plain path is read by hoard itself, and a wrapped one by rclone's local backend.
	throughRclone := ":hasher,max_age=0,remote='" + m.remote.Top + "':"
	for _, remote := range []string{m.remote.Top, throughRclone} {
		m.initHoard(remote, "1MB")
		m.run(exitDone, "sync")

		setModes(0)
		want["other"] += " goes on"
		m.local.Write("other", want["other"])
		output := m.run(exitNeedsPerson, "sync")
		expectOutput(t, output, "here: cannot be read here", "there: cannot be read on the remote")

		setModes(0o755)
		m.run(exitDone, "sync")
		m.local.Expect(want)
		m.remote.Expect(want)
	}
}
