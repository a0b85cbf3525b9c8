package trial

import (
	"flag"
	"maps"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"hoard/internal/testkit"
)

var mountSeedCount = flag.Int("trial.mount-seeds", defaultMountSeeds, "how many seeds to run through a mount")

const (
	// defaultMountSeeds keeps a run to about a minute.
	defaultMountSeeds = 24
	// mountSteps is larger than for commands, since a step in a mount costs little.
	mountSteps = 30
)

// A mountStory is one seed in which a laptop works through a real mount, online and offline, while a desktop may change
// the same files in its folder.
//
// Files are made of lines that are each written once, so that the oracle can follow them through renames and conflicts.
type mountStory struct {
	*world

	laptop  *device
	desktop *device
	// link is the symlink through which the laptop reaches the remote. Without it the laptop is offline.
	link   string
	point  string
	daemon *exec.Cmd
	// daemonLog is the file that has its standard error.
	daemonLog string

	isOnline bool
	// isShared says that the desktop writes too. Otherwise the mount and the remote must both follow expected.
	isShared bool
	// expected is the content of each file, as an ordinary folder would have it.
	expected map[string]string
	// bySize holds each content that a user saved, by its size, which no other has. So the oracle knows which version an
	// unhoarded file is without fetching it.
	bySize  map[int64]string
	readers []longReader
	// wasRefused says that an open has failed for want of the remote.
	wasRefused bool
}

func TestNothingIsLostThroughAMount(t *testing.T) {
	testkit.Slow(t)
	testkit.Need(t, "fusermount3")
	if device, err := os.OpenFile("/dev/fuse", os.O_RDWR, 0); err != nil {
		testkit.Lacking(t, "a usable /dev/fuse")
	} else {
		testkit.OK(t, device.Close())
	}
	program := programUnderTest(t)

	totals := newTally()
	t.Cleanup(func() {
		t.Log(totals)
	})
	for seed := *firstSeed; seed < *firstSeed+*mountSeedCount; seed++ {
		t.Run(strconv.Itoa(seed), func(t *testing.T) {
			t.Parallel()
			s := newMountStory(t, program, seed)
			s.play()
			totals.add(seed, s.world)
			s.report(seed, "-run AMount -trial.mount-seeds=1")
		})
	}
}

func newMountStory(t *testing.T, program string, seed int) *mountStory {
	t.Helper()
	w := emptyWorld(t, program, t.TempDir(), 2)
	w.random = rand.New(rand.NewPCG(uint64(seed), 1))
	s := &mountStory{
		world:    w,
		laptop:   w.devices[0],
		desktop:  w.devices[1],
		link:     filepath.Join(w.top, "link"),
		point:    filepath.Join(w.top, "mount"),
		isShared: seed%2 == 1,
		expected: map[string]string{},
		bySize:   map[int64]string{},
	}

	for _, name := range []string{"a", "b", "d/a", "d/b", "d/e/a", "f/c"} {
		content := s.extend("", "the start")
		w.write(filepath.Join(w.remote.top, "files", name), content)
		s.expected[name] = content
	}
	w.remote.top = filepath.Join(w.remote.top, "files")
	s.connect()

	// A small quota has the mount evict as it goes.
	quota := pick(w, []string{roomyQuota, roomyQuota, "200B"})
	w.mustRun(w.hoardCommand(s.laptop, "init", filepath.Join(s.link, "files"), s.laptop.top, "--quota", quota))
	if s.isShared {
		w.mustRun(w.hoardCommand(s.desktop, "init", w.remote.top, s.desktop.top, "--quota", roomyQuota))
		w.mustRun(w.hoardCommand(s.desktop, "sync"))
	}

	s.startMount()
	t.Cleanup(func() {
		s.closeReaders()
		s.stopMount(syscall.SIGTERM)
	})
	return s
}

func (s *mountStory) play() {
	for range mountSteps {
		s.takeStep(s.laptop, s.steps())
		if !s.isShared {
			s.checkLooksAsExpected("the mount", s.point)
		}
		if len(s.faults) > 0 {
			return
		}
	}
	s.settle()
}

func (s *mountStory) steps() []step {
	inMount := func(act func(*device, string)) func(*device) {
		return func(*device) { act(s.laptop, s.point) }
	}
	onDesktop := func(act func(*device, string)) func(*device) {
		return func(*device) {
			act(s.desktop, s.desktop.top)
			s.syncDevice(s.desktop, "sync")
		}
	}
	always := func(act func()) func(*device) {
		return func(*device) { act() }
	}

	return []step{
		{5, inMount(s.appendLine)},
		{3, inMount(s.overwrite)},
		{3, inMount(s.saveByRename)},
		{3, inMount(s.removeFile)},
		{7, inMount(s.moveFile)},
		{3, inMount(s.moveFolder)},
		{1, inMount(s.removeFolder)},
		{3, always(s.readFile)},
		{2, always(s.startReader)},
		{weightIf(len(s.readers) > 0, 2), always(s.finishReader)},

		{3, always(s.toggleConnection)},
		{2, always(s.restartMount)},
		{weightIf(s.isOnline, 3), func(d *device) { s.syncDevice(d, pick(s.world, []string{"sync", "reconcile"})) }},
		{weightIf(s.isOnline, 3), always(s.evictFile)},

		{weightIf(s.isShared, 4), onDesktop(s.appendLine)},
		{weightIf(s.isShared, 2), onDesktop(s.saveByRename)},
		{weightIf(s.isShared, 1), onDesktop(s.removeFile)},
		{weightIf(s.isShared, 2), onDesktop(s.moveFile)},
		{weightIf(s.isShared, 1), onDesktop(s.moveFolder)},
	}
}

func (s *mountStory) connect() {
	testkit.OK(s.t, os.Symlink(filepath.Dir(s.remote.top), s.link))
	s.isOnline = true
}

func (s *mountStory) toggleConnection() {
	if s.isOnline {
		testkit.OK(s.t, os.Remove(s.link))
		s.isOnline = false
	} else {
		s.connect()
	}
	s.logf("online: %v", s.isOnline)
}

func (s *mountStory) startMount() {
	s.daemonLog = filepath.Join(s.top, s.unique("log"))
	log, err := os.Create(s.daemonLog)
	testkit.OK(s.t, err)

	// The test's context ends before its cleanup, which must still unmount.
	prepared := s.hoardCommand(s.laptop, "mount", s.point)
	s.daemon = &exec.Cmd{Path: prepared.Path, Args: prepared.Args, Dir: prepared.Dir, Stderr: log}
	s.daemon.Env = slices.Concat(prepared.Env, []string{"GOMAXPROCS=2", "GOGC=100"})
	testkit.OK(s.t, s.daemon.Start())
	testkit.OK(s.t, log.Close())

	testkit.Eventually(s.t, "the mount", func() bool {
		return strings.Contains(string(s.read(s.daemonLog)), "Mounted at")
	})
}

func (s *mountStory) stopMount(signal syscall.Signal) {
	testkit.OK(s.t, s.daemon.Process.Signal(signal))
	if err := s.daemon.Wait(); err != nil && signal != syscall.SIGKILL {
		s.fail(commandFailed, "the mount ended with %v: %s", err, s.read(s.daemonLog))
	}
}

func (s *mountStory) restartMount() {
	signal := pick(s.world, []syscall.Signal{syscall.SIGTERM, syscall.SIGKILL})
	s.counts["restart: "+signal.String()]++
	s.logf("the mount is %s, and starts again", signal)
	s.closeReaders()
	s.stopMount(signal)
	s.startMount()
}

// syncDevice passes the guards, since the stories' hoards are small enough to be emptied.
func (s *mountStory) syncDevice(d *device, command string) {
	ended := s.run(s.hoardCommand(d, command, "--allow-deletes"))
	s.lastCommand = command
	s.logf("%s: hoard %s  => exit %d: %s", d.name, command, ended.code, abridge(ended.output()))
	s.logf("    the remote has %v", s.sizesBelow(s.remote.top))
	if ended.code != exitDone && ended.code != exitNeedsPerson {
		s.fail(commandFailed, "exit %d: %s", ended.code, abridge(ended.output()))
	}
}

// evictFile may be refused, as it is for a file with unsent edits.
func (s *mountStory) evictFile() {
	if name, ok := s.pickFile(s.laptop.top); ok {
		ended := s.run(s.hoardCommand(s.laptop, "evict", name))
		s.logf("A: hoard evict %s  => exit %d", name, ended.code)
	}
}

// settle goes online, syncs until the remote is at rest, and checks what it has come to.
func (s *mountStory) settle() {
	s.logf("-- settling")
	for len(s.readers) > 0 {
		s.finishReader()
	}
	if !s.isOnline {
		s.connect()
	}

	for round := 0; ; round++ {
		before := s.sizesBelow(s.remote.top)
		if s.isShared {
			s.syncDevice(s.desktop, "sync")
		}
		s.syncDevice(s.laptop, "reconcile")
		after := s.sizesBelow(s.remote.top)
		if maps.Equal(before, after) && maps.Equal(after, s.sizesBelow(s.point)) {
			break
		}
		if round == mostRounds {
			s.fail(notConverged, "the mount has %v, and the remote %v", s.sizesBelow(s.point), after)
			return
		}
	}

	s.checkContents()
	if !s.isShared {
		s.checkLooksAsExpected("the remote", s.remote.top)
	}
}

// checkContents demands that the remote has every line that is owed, and that the mount reads as the remote does.
func (s *mountStory) checkContents() {
	live := set{}
	for name := range s.sizesBelow(s.remote.top) {
		content := string(s.read(s.remote.abs(name)))
		maps.Copy(live, linesOf(content))
		if shown, ok := s.tryRead(name); ok && shown != content {
			s.fail(wrongInMount, "%s is %q in the mount and %q on the remote", name, shown, content)
		}
	}
	for _, line := range slices.Sorted(maps.Keys(s.ledger.owed)) {
		if !live[line] {
			s.fail(lostWork, "%s, from %s, is not on the remote", line, s.ledger.owed[line])
		}
	}
}

// checkLooksAsExpected allows the copy of a conflict only once an open has been refused, since a save over that file makes one.
func (s *mountStory) checkLooksAsExpected(what, top string) {
	want := map[string]int64{}
	for name, content := range s.expected {
		want[name] = int64(len(content))
	}
	got := s.sizesBelow(top)
	maps.DeleteFunc(got, func(name string, _ int64) bool { return s.wasRefused && isConflictCopy(name) })

	if !maps.Equal(got, want) {
		s.fail(wrongInMount, "%s has the sizes %v, want %v", what, got, want)
	}
}
