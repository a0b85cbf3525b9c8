package main

import (
	"io"
	"io/fs"
	"maps"
	"os"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"hoard/internal/testkit"
	"hoard/internal/testkit/loopback"
)

// mountMachine is a machine whose remote is a WebDAV server, with a folder to mount it on.
type mountMachine struct {
	*machine
	server     *loopback.Server
	mountPoint testkit.Dir
	daemon     *backgroundRun // This is nil until mount is called.
}

// newMountMachine sets up a hoard but does not mount it. These tests mostly wait, so it also has the
// test run in parallel.
func newMountMachine(t *testing.T, quota string, remoteFiles testkit.Files) *mountMachine {
	t.Helper()
	t.Parallel()
	needFUSE(t)

	m := &mountMachine{machine: newMachine(t), mountPoint: testkit.NewDir(t)}
	m.remote.Fill(remoteFiles)
	m.server = m.serveRemote()
	m.initHoard(m.server.Spec, quota)
	return m
}

func needFUSE(t *testing.T) {
	t.Helper()
	testkit.Need(t, "fusermount3")
	device, err := os.OpenFile("/dev/fuse", os.O_RDWR, 0)
	if err != nil {
		testkit.Lacking(t, "a usable /dev/fuse")
	}
	testkit.OK(t, device.Close())
}

func (m *mountMachine) mount() {
	m.t.Helper()
	m.daemon = m.start("Mounted", "mount", m.mountPoint.Top)
}

// addSetting puts a line at the top of the settings, where it is outside any table.
func (m *mountMachine) addSetting(line string) {
	m.t.Helper()
	const settings = "config/h/settings.toml"
	m.home.Write(settings, line+"\n"+m.home.Read(settings))
}

// awaitRemote waits until the remote holds just these files.
func (m *mountMachine) awaitRemote(want testkit.Files) {
	m.t.Helper()
	// If the wait fails, this shows what the remote holds instead.
	defer m.remote.Expect(want)

	testkit.Eventually(m.t, "the remote to catch up", func() bool {
		return maps.Equal(m.remote.Files(), want)
	})
}

func TestMountStartsOfflineAndLogsMisses(t *testing.T) {
	testkit.Slow(t)
	m := newMountMachine(t, "1MB", testkit.Files{"here": "1", "deep/er/away": "22"})
	m.run(exitDone, "get", "here")
	m.addSetting("answer_timeout = '3s'")
	m.server.Silent.Store(true)
	m.mount()

	// Offline, everything can be listed and what is hoarded can be read.
	output := m.shell(m.mountPoint.Top, `
		df .
		ls -a
		find . -type f -size -2
		stat -c 'size %s' deep/er/away
		cat here`)
	expectOutput(t, output, "hoard ", "./deep/er/away", "size 2\n1")
	if m.mountPoint.Has(".hoard") {
		t.Fatal("hoard's own folder shows in the mount")
	}

	// Anything else fails, and is noted.
	expectOutput(t, m.shell(m.mountPoint.Top, "! cat deep/er/away"), "Network is unreachable")
	m.awaitAccess("miss deep/er/away by cat")
	expectOutput(t, m.run(exitDone, "misses"), "deep/er/away", "cat")
	expectOutput(t, m.run(exitDone, "status"), "mount", "1 to review")
	expectOutput(t, m.run(exitFailed, "mount", t.TempDir()), "already running")

	m.server.Silent.Store(false)
	testkit.Eventually(t, "the mount to notice the remote", func() bool {
		return m.mountPoint.Read("deep/er/away") == "22"
	})

	testkit.Equal(t, "exit code", m.daemon.stop(syscall.SIGTERM), exitDone)
	m.mountPoint.Expect(testkit.Files{})
}

func TestMountNoticesARemoteThatFallsSilent(t *testing.T) {
	testkit.Slow(t)
	m := newMountMachine(t, "1MB", testkit.Files{"first": "1", "second": "2"})
	m.addSetting("answer_timeout = '3s'")
	m.mount()
	testkit.Equal(t, "a file read online", m.mountPoint.Read("first"), "1")

	m.server.Silent.Store(true)
	_, err := os.ReadFile(m.mountPoint.Path("second"))
	testkit.ErrorIs(t, err, syscall.ENETUNREACH)
	m.awaitAccess("miss second")
}

func TestMountWaitsForARemoteThatTurnsSlow(t *testing.T) {
	testkit.Slow(t)
	m := newMountMachine(t, "1MB", testkit.Files{"first": "1", "second": "2"})
	m.mount()
	testkit.Equal(t, "a file read at full speed", m.mountPoint.Read("first"), "1")

	m.server.Delay.Store(int64(1500 * time.Millisecond))
	testkit.Equal(t, "a file read slowly", m.mountPoint.Read("second"), "2")
}

func TestMountFetchesOnceAndStreams(t *testing.T) {
	const (
		size     = 6e6
		overhead = 1e6 // This is ample for listings and headers.
	)
	large := contentOfSize("large", size)
	m := newMountMachine(t, "100MB", testkit.Files{"large": large})
	m.addSetting("bandwidth = '3MB'")
	m.mount()

	file, err := os.Open(m.mountPoint.Path("large"))
	testkit.OK(t, err)
	defer file.Close()
	_, err = io.ReadFull(file, make([]byte, 100))
	testkit.OK(t, err)
	if m.local.Has("large") {
		t.Fatal("the first read waited for the whole download")
	}

	var readers sync.WaitGroup
	for range 4 {
		readers.Go(func() {
			if m.mountPoint.Read("large") != large {
				t.Error("a reader got other content")
			}
		})
	}
	readers.Wait()

	testkit.Eventually(t, "the file to be hoarded", func() bool { return m.local.Has("large") })
	sent := m.server.Sent.Load()
	if sent >= size+overhead {
		t.Fatalf("the server sent %d bytes, which is more than one download", sent)
	}
}

func TestMountHoldsTheQuota(t *testing.T) {
	const (
		quota      = 130_000 // It holds four of the small files.
		smallFiles = 12

		pinned   = "0"
		heldOpen = "1"
		mostUsed = "2"
	)
	files := testkit.Files{"huge": contentOfSize("huge", 500_000)}
	for i := range smallFiles {
		name := strconv.Itoa(i)
		files[name] = contentOfSize(name, 30_000)
	}
	m := newMountMachine(t, strconv.Itoa(quota), files)
	m.run(exitDone, "pin", pinned)
	m.mount()

	file, err := os.Open(m.mountPoint.Path(heldOpen))
	testkit.OK(t, err)
	defer file.Close()
	for i := range smallFiles {
		for _, path := range []string{strconv.Itoa(i), mostUsed} {
			expectContent(t, path, m.mountPoint.Read(path), files[path])
		}
	}
	// Even a file larger than the quota can be read.
	expectContent(t, "huge", m.mountPoint.Read("huge"), files["huge"])

	staging := testkit.DirAt(t, m.local.Path(".hoard/staging"))
	testkit.Eventually(t, "the quota to hold", func() bool {
		return m.localBytes() <= quota && len(staging.Files()) == 0
	})
	for _, path := range []string{pinned, heldOpen, mostUsed} {
		if !m.local.Has(path) {
			t.Errorf("%s was evicted, though it is pinned, open or the most used", path)
		}
	}
	m.remote.Expect(files)
}

func TestMountChangesSurviveAKillWhileOffline(t *testing.T) {
	testkit.Slow(t)
	m := newMountMachine(t, "1MB", testkit.Files{
		"edit":     "1",
		"here":     "2",
		"gone":     "3",
		"move":     "4",
		"blank":    "5",
		"mode":     "6",
		"dir/here": "7",
		"dir/away": "8",
		"tree/a/b": "9",
		"over":     "10",
		"target":   "11",
	})
	// The changes below reach both files that are hoarded and files that are only on the remote.
	m.run(exitDone, "get", "edit", "here", "dir/here", "target", "blank")
	m.server.Stop()
	m.mount()
	m.shell(m.mountPoint.Top, `
		echo more >> edit
		rm here gone
		mv move dir/moved
		echo new > blank
		chmod 700 mode
		mv dir folder
		rm -r tree
		mv over target
		mkdir made
		echo x > made/file
		truncate -s 1 made/file
		sync made/file made`)
	m.daemon.stop(syscall.SIGKILL)

	// Still offline, a new mount shows all of the changes.
	m.mount()
	names := strings.Fields(m.shell(m.mountPoint.Top, "find . -mindepth 1 | sort"))
	testkit.Equal(t, "the names after the crash", names, []string{
		"./blank", "./edit", "./folder", "./folder/away", "./folder/here", "./folder/moved",
		"./made", "./made/file", "./mode", "./target",
	})
	testkit.Equal(t, "the mode after the crash", m.shell(m.mountPoint.Top, "stat -c %a mode"), "700\n")
	expectOutput(t, m.run(exitDone, "status"), "not yet sent")

	// Online, it sends them by itself.
	want := testkit.Files{
		"edit":         "1more\n",
		"blank":        "new\n",
		"mode":         "6",
		"folder/moved": "4",
		"folder/here":  "7",
		"folder/away":  "8",
		"target":       "10",
		"made/file":    "x",
	}
	testkit.OK(t, m.server.Start())
	m.awaitRemote(want)
	m.run(exitDone, "sync")
	m.mountPoint.Expect(want)
	for _, folder := range []string{"tree", "dir"} {
		if m.remote.Has(folder) {
			t.Errorf("the folder %s is still on the remote", folder)
		}
	}
	testkit.Equal(t, "the mode once it is fetched", m.local.Stat("mode").Mode(), fs.FileMode(0o700))
}

func TestMountKeepsAnotherMachinesEdit(t *testing.T) {
	m := newMountMachine(t, "1MB", testkit.Files{"a": "1", "unseen": "2"})
	m.run(exitDone, "get", "a")
	m.server.Stop()
	m.mount()

	m.shell(m.mountPoint.Top, "echo mine > a; rm unseen")
	m.remote.Write("a", "theirs")
	m.remote.Write("unseen", "edited")
	testkit.OK(t, m.server.Start())

	m.daemon.awaitOutput(t, "both versions are kept")
	m.remote.Expect(testkit.Files{"a": "mine\n", "a.conflict-*": "theirs", "unseen": "edited"})
}

func TestRealProgramsWorkInsideTheMount(t *testing.T) {
	for _, program := range []string{"git", "sqlite3", "cc", "flock"} {
		testkit.Need(t, program)
	}
	const header = "#define N 1\n"
	m := newMountMachine(t, "10MB", testkit.Files{
		"p/main.c": "#include \"n.h\"\nint main(void) { return N; }\n",
		"p/n.h":    header,
	})
	m.mount()

	// Between them these save by rename, run a new program, share a mapped file, and take locks.
	output := m.shell(m.mountPoint.Path("p"), `
		git init -q --template=
		git add .
		git -c user.name=T -c user.email=t@example.org commit -qm one
		sed -i s/1/0/ n.h
		cc -o program main.c
		./program
		git status --short
		git gc -q
		git fsck
		sqlite3 n.db 'pragma journal_mode=wal' 'pragma mmap_size=1000000' \
			'create table t(x)' 'insert into t values (42)' \
			'.shell sqlite3 n.db "select x+1 from t"'
		flock n.h sh -c '! flock -n n.h true'`)
	expectOutput(t, output, " M n.h", "wal", "43")
	m.awaitAccess("open p/main.c by git")

	// An edit through a mapping makes no call to write, and must be sent all the same.
	file, err := os.OpenFile(m.mountPoint.Path("p/n.h"), os.O_RDWR, 0)
	testkit.OK(t, err)
	mapped, err := syscall.Mmap(int(file.Fd()), 0, len(header), syscall.PROT_WRITE, syscall.MAP_SHARED)
	testkit.OK(t, err)
	mapped[len("#define N ")] = '7'
	testkit.OK(t, syscall.Munmap(mapped))
	testkit.OK(t, file.Sync())
	testkit.OK(t, file.Close())

	m.run(exitDone, "sync")
	onRemote := m.shell(m.remote.Path("p"), `
		cat n.h
		git log --oneline
		sqlite3 'file:n.db?immutable=1' 'select x from t'`)
	expectOutput(t, onRemote, "N 7", "one", "42")
}

func TestMountShowsWhatASyncBesideItBrings(t *testing.T) {
	m := newMountMachine(t, "1MB", testkit.Files{"a": "1"})
	other := newMachine(t)
	other.initHoard(m.server.Spec, "1MB")
	m.run(exitDone, "sync")
	other.run(exitDone, "sync")
	m.mount()
	testkit.Equal(t, "the file at first", m.mountPoint.Read("a"), "1")

	other.local.Write("a", "longer now")
	other.local.Write("new/b", "2")
	other.run(exitDone, "sync")
	m.run(exitDone, "reconcile")
	testkit.Equal(t, "the file at once after a refresh", m.mountPoint.Read("a"), "longer now")
	testkit.Eventually(t, "the new file", func() bool { return m.mountPoint.Read("new/b") == "2" })

	m.run(exitDone, "evict", "a")
	testkit.Equal(t, "the file after an eviction", m.mountPoint.Read("a"), "longer now")
}

func TestIndexersCauseNoFetchesAndNoMisses(t *testing.T) {
	m := newMountMachine(t, "1MB", testkit.Files{"a": "1", "b": "2"})
	// Of the three programs, the first is on the built-in list, the second is added to it, and the
	// third is taken off it.
	m.addSetting("scanners = ['my-*', '!tumblerd']")
	m.shell(m.home.Top, `
		for name in tracker-extract-3 my-indexer tumblerd; do
			cp "$(command -v head)" $name
		done`)
	m.mount()

	m.shell(m.home.Top, "! ./tracker-extract-3 "+m.mountPoint.Path("a"))
	m.shell(m.home.Top, "! ./my-indexer "+m.mountPoint.Path("a"))
	m.shell(m.home.Top, "./tumblerd "+m.mountPoint.Path("b"))

	m.awaitAccess("open b by tumblerd")
	testkit.Equal(t, "the history", m.accesses(), []string{"open b by tumblerd"})
	if m.local.Has("a") {
		t.Fatal("an indexer had a file fetched")
	}
}
