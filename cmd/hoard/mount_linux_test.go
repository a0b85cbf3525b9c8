package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/user"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"hoard/hoard"
	"hoard/internal/testkit"
	"hoard/internal/testkit/loopback"
)

type mounted struct {
	*bench
	server *loopback.Server
	point  testkit.Dir
	daemon *running
}

func newMounted(t *testing.T, quota string, content testkit.Files) *mounted {
	t.Helper()
	t.Parallel()
	testkit.Need(t, "fusermount3")
	if device, err := os.OpenFile("/dev/fuse", os.O_RDWR, 0); err != nil || device.Close() != nil {
		testkit.Lacking(t, "a usable /dev/fuse")
	}
	m := &mounted{bench: newBench(t), point: testkit.NewDir(t)}
	m.far.Fill(content)
	m.server = m.serve()
	m.run(0, "init", m.server.Spec, m.near.Top, "--quota", quota, "--name", "h")
	return m
}

func (m *mounted) mount() {
	m.t.Helper()
	m.daemon = m.start("Mounted", "mount", m.point.Top)
}

func (m *mounted) awaitRemote(want testkit.Files) {
	m.t.Helper()
	defer func() { m.far.Expect(want) }()
	testkit.Eventually(m.t, "the remote to catch up", func() bool { return fmt.Sprint(m.far.Files()) == fmt.Sprint(want) })
}

func (m *mounted) hoardedBytes() (size int) {
	for _, content := range m.near.Files() {
		size += len(content)
	}
	return size
}

// S12 and S39.
func TestMountStartsOfflineAndLogsMisses(t *testing.T) {
	m := newMounted(t, "1MB", testkit.Files{"here": "1", "deep/er/away": "22"})
	m.run(0, "get", "here")
	m.server.Silent.Store(true)
	m.mount()
	m.says(m.shell(m.point.Top, "df .; ls -a; find . -type f -size -2; stat -c 'size %s' deep/er/away; cat here"), "hoard ", "./deep/er/away", "size 2\n1")
	testkit.Equal(t, "hoard's own folder shows", m.point.Has(".hoard"), false)
	m.says(m.shell(m.point.Top, "! cat deep/er/away"), "Network is unreachable")
	m.awaitAccess("miss deep/er/away by cat")
	m.says(m.run(0, "misses"), "deep/er/away", "cat")
	m.says(m.run(0, "status"), "mount", "1 to review")
	m.says(m.run(1, "mount", t.TempDir()), "already running")

	m.server.Silent.Store(false)
	testkit.Eventually(t, "the mount to notice the remote", func() bool { return m.point.Read("deep/er/away") == "22" })
	testkit.Equal(t, "exit code", m.daemon.stop(syscall.SIGTERM), 0)
	m.point.Expect(testkit.Files{})
}

func TestMountNoticesARemoteThatFallsSilent(t *testing.T) {
	m := newMounted(t, "1MB", testkit.Files{"first": "1", "second": "2"})
	m.mount()
	testkit.Equal(t, "online", m.point.Read("first"), "1")
	m.server.Silent.Store(true)
	_, err := os.ReadFile(m.point.Path("second"))
	testkit.Equal(t, "unreachable", errors.Is(err, syscall.ENETUNREACH), true)
	m.awaitAccess("miss second")
}

func TestMountFetchesOnceAndStreams(t *testing.T) {
	large := blob("large", 6e6)
	m := newMounted(t, "100MB", testkit.Files{"large": large})
	m.home.Write("config/h/settings.toml", "bandwidth = '3MB'\n"+m.home.Read("config/h/settings.toml"))
	m.mount()
	file, err := os.Open(m.point.Path("large"))
	testkit.OK(t, err)
	defer file.Close()
	_, err = io.ReadFull(file, make([]byte, 100))
	testkit.OK(t, err)
	testkit.Equal(t, "the download was over before the first read", m.near.Has("large"), false)
	var readers sync.WaitGroup
	for range 4 {
		readers.Go(func() {
			if m.point.Read("large") != large {
				t.Error("a reader got other content")
			}
		})
	}
	readers.Wait()
	testkit.Eventually(t, "the file to be hoarded", func() bool { return m.near.Has("large") })
	testkit.Equal(t, "fetched once", m.server.Sent.Load() < 7e6, true)
}

// S40.
func TestMountHoldsTheQuota(t *testing.T) {
	content := testkit.Files{"huge": blob("huge", 500_000)}
	for i := range 12 {
		content[fmt.Sprint(i)] = blob(fmt.Sprint(i), 30_000)
	}
	m := newMounted(t, "130kB", content)
	m.run(0, "pin", "0")
	m.mount()
	open, err := os.Open(m.point.Path("1"))
	testkit.OK(t, err)
	defer open.Close()
	for i := range 12 {
		for _, path := range []string{fmt.Sprint(i), "2"} {
			testkit.Equal(t, path+" reads whole", m.point.Read(path) == content[path], true)
		}
	}
	testkit.Equal(t, "a file larger than the quota reads whole", m.point.Read("huge") == content["huge"], true)
	testkit.Eventually(t, "the quota to hold", func() bool {
		return m.hoardedBytes() <= 130_000 && len(testkit.DirAt(t, m.near.Path(".hoard/staging")).Files()) == 0
	})
	testkit.Equal(t, "the pinned, the open and the most used stay", m.near.Has("0") && m.near.Has("1") && m.near.Has("2"), true)
	m.far.Expect(content)
}

// S6, S7 and S26.
func TestMountChangesSurviveAKillWhileOffline(t *testing.T) {
	m := newMounted(t, "1MB", testkit.Files{
		"edit": "1", "here": "2", "gone": "3", "move": "4", "blank": "5", "mode": "6", "dir/here": "7", "dir/away": "8", "tree/a/b": "9", "over": "10", "target": "11",
	})
	m.run(0, "get", "edit", "here", "dir/here", "target")
	m.server.Stop()
	m.mount()
	m.shell(m.point.Top, `echo more >> edit; rm here gone; mv move dir/moved; echo new > blank; chmod 700 mode; mv dir folder; rm -r tree
		mv over target; mkdir made; echo x > made/file; truncate -s 1 made/file; sync made/file made`)
	want := testkit.Files{"edit": "1more\n", "folder/moved": "4", "blank": "new\n", "mode": "6", "folder/here": "7", "folder/away": "8", "target": "10", "made/file": "x"}
	m.daemon.stop(syscall.SIGKILL)

	m.mount()
	testkit.Equal(t, "after the crash", m.shell(m.point.Top, "find . -mindepth 1 | sort | xargs; stat -c %a mode"),
		"./blank ./edit ./folder ./folder/away ./folder/here ./folder/moved ./made ./made/file ./mode ./target\n700\n")
	m.says(m.run(0, "status"), "not yet sent")
	testkit.OK(t, m.server.Start())
	m.awaitRemote(want)
	m.run(0, "sync")
	m.point.Expect(want)
	testkit.Equal(t, "folders left, and the mode", fmt.Sprint(m.far.Has("tree"), m.far.Has("dir"), m.near.Stat("mode").Mode()), "false false -rwx------")
}

// S18.
func TestMountKeepsAnotherMachinesEdit(t *testing.T) {
	m := newMounted(t, "1MB", testkit.Files{"a": "1", "unseen": "2"})
	m.run(0, "get", "a")
	m.server.Stop()
	m.mount()
	m.shell(m.point.Top, "echo mine > a; rm unseen")
	m.far.Write("a", "theirs")
	m.far.Write("unseen", "edited")
	testkit.OK(t, m.server.Start())
	testkit.Eventually(t, "the conflict", func() bool { return strings.Contains(m.daemon.String(), "both versions are kept") })
	m.far.Expect(testkit.Files{"a": "mine\n", "a.conflict-*": "theirs", "unseen": "edited"})
}

// S20 and S34.
func TestRealProgramsWorkInsideTheMount(t *testing.T) {
	for _, program := range []string{"git", "sqlite3", "cc", "flock"} {
		testkit.Need(t, program)
	}
	m := newMounted(t, "10MB", testkit.Files{"p/main.c": "#include \"n.h\"\nint main(void) { return N; }\n", "p/n.h": "#define N 1\n"})
	m.mount()
	m.says(m.shell(m.point.Path("p"), `git init -q --template=; git add .; git -c user.name=T -c user.email=t@example.org commit -qm one
		sed -i s/1/0/ n.h; cc -o program main.c; ./program; git status --short; git gc -q; git fsck
		sqlite3 n.db 'pragma journal_mode=wal' 'pragma mmap_size=1000000' 'create table t(x)' 'insert into t values (42)' '.shell sqlite3 n.db "select x+1 from t"'
		flock n.h sh -c '! flock -n n.h true'`), " M n.h", "wal", "43")
	m.awaitAccess("open p/main.c by git")

	file, err := os.OpenFile(m.point.Path("p/n.h"), os.O_RDWR, 0)
	testkit.OK(t, err)
	mapped, err := syscall.Mmap(int(file.Fd()), 0, 12, syscall.PROT_WRITE, syscall.MAP_SHARED)
	testkit.OK(t, err)
	mapped[10] = '7'
	testkit.OK(t, errors.Join(syscall.Munmap(mapped), file.Sync(), file.Close()))
	m.run(0, "sync")
	m.says(m.shell(m.far.Path("p"), "cat n.h; git log --oneline; sqlite3 'file:n.db?immutable=1' 'select x from t'"), "N 7", "one", "42")
}

func TestMountShowsWhatASyncBesideItBrings(t *testing.T) {
	m := newMounted(t, "1MB", testkit.Files{"a": "1"})
	other := newBench(t)
	other.run(0, "init", m.server.Spec, other.near.Top, "--quota", "1MB")
	m.run(0, "sync")
	other.run(0, "sync")
	m.mount()
	testkit.Equal(t, "before", m.point.Read("a"), "1")
	other.near.Write("a", "longer now")
	other.near.Write("new/b", "2")
	other.run(0, "sync")
	m.run(0, "reconcile")
	testkit.Equal(t, "at once after a refresh", m.point.Read("a"), "longer now")
	testkit.Eventually(t, "the new file", func() bool { return m.point.Read("new/b") == "2" })
	m.run(0, "evict", "a")
	testkit.Equal(t, "after an eviction", m.point.Read("a"), "longer now")
}

// S35.
func TestIndexersCauseNoFetchesAndNoMisses(t *testing.T) {
	m := newMounted(t, "1MB", testkit.Files{"a": "1", "b": "2"})
	m.home.Write("config/h/settings.toml", "scanners = ['my-*', '!tumblerd']\n"+m.home.Read("config/h/settings.toml"))
	m.mount()
	m.shell(m.home.Top, `for name in tracker-extract-3 my-indexer tumblerd; do cp "$(command -v head)" $name; done
		if ./tracker-extract-3 `+m.point.Path("a")+` || ./my-indexer `+m.point.Path("a")+`; then exit 1; fi; ./tumblerd `+m.point.Path("b"))
	m.awaitAccess("open b by tumblerd")
	testkit.Equal(t, "fetched, or recorded", m.near.Has("a") || len(m.accesses()) > 1, false)
}

func (m *mounted) prefetch() hoard.PrefetchStats {
	var status hoard.Status
	testkit.OK(m.t, json.Unmarshal([]byte(m.run(0, "status", "--json")), &status))
	return *cmp.Or(status.Prefetch, &hoard.PrefetchStats{})
}

func TestPrefetchFollowsChainsAndAdapts(t *testing.T) {
	for _, c := range []struct {
		name, mode, battery string
		delay               time.Duration
		least, most         int // guesses
	}{{"slow link", "on", "0", 40 * time.Millisecond, 5, 99}, {"fast link", "resting", "0", 0, 0, 0}, {"battery", "confident", "1", 40 * time.Millisecond, 1, 4}} {
		t.Run(c.name, func(t *testing.T) {
			content, trace := testkit.Files{"0/sibling": "never opened"}, "time,path,pid,program,user\n"
			for i := range 200 {
				content[fmt.Sprint(i%5, "/file")] = "chained"
				trace += fmt.Sprintf("%d,%d/file,%d,%s,%s\n", time.Now().Unix()-3600+int64(i), i%5, 10+i/5, must(filepath.EvalSymlinks(testkit.Need(t, "cat"))), must(user.Current()).Username)
			}
			m := newMounted(t, "1MB", content)
			if c.delay == 0 { // loopback itself is no fast link on a busy machine
				m.run(0, "init", m.far.Top, m.near.Top, "--quota", "1MB", "--name", "h")
			}
			m.home.Write("trace.csv", trace)
			m.run(0, "history", "import", "trace.csv")
			m.server.Delay.Store(int64(c.delay))
			m.env = append(m.env, "HOARD_BATTERY="+c.battery)
			m.mount()
			testkit.Eventually(t, "the link", func() bool { return m.prefetch().Online })
			m.shell(m.point.Top, "cat 0/file")
			testkit.Eventually(t, "the guesses", func() bool { return m.prefetch().Demanded == 1 && m.prefetch().Fetched >= c.least })
			m.shell(m.point.Top, "cat 1/file")
			m.daemon.stop(syscall.SIGTERM)
			stats := m.prefetch()
			if !strings.HasPrefix(stats.Mode, c.mode) || stats.Fetched > c.most || stats.Hits != min(c.least, 1) {
				t.Fatalf("%+v", stats)
			}
			m.says(m.run(0, "status"), "Prefetch", "wasted")
		})
	}
}
