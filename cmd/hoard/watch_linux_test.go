package main

import (
	"encoding/csv"
	"errors"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"hoard/internal/testkit"
)

// accesses returns the history, less its closes, as "op path [to] [by program]".
func (b *bench) accesses() (list []string) {
	b.t.Helper()
	rows, err := csv.NewReader(strings.NewReader(b.run(0, "history", "export"))).ReadAll()
	testkit.OK(b.t, err)
	for _, row := range rows[1:] {
		if words := strings.TrimSpace(row[1] + " " + row[2] + " " + row[4]); row[1] != "close" && row[7] != "" {
			list = append(list, words+" by "+filepath.Base(row[7]))
		} else if row[1] != "close" {
			list = append(list, words)
		}
	}
	return list
}

func (b *bench) awaitAccess(want string) {
	b.t.Helper()
	testkit.Eventually(b.t, want, func() bool {
		return slices.ContainsFunc(b.accesses(), func(a string) bool { return strings.HasPrefix(a, want) })
	})
}

func TestWatchRecordsTheUserAndNotItself(t *testing.T) {
	for _, recorder := range []string{"inotify", "fanotify"} {
		t.Run(recorder, func(t *testing.T) {
			b := newBench(t)
			b.far.Fill(testkit.Files{"read": "1", "dir/moved": "2", "synced": "3", "evicted": "4", "via-map": "5"})
			if recorder == "inotify" {
				b.asNobody()
			} else {
				testkit.NeedRoot(t)
			}
			b.run(0, "init", b.far.Top, b.near.Top, "--quota", "1MB")
			watch := b.start("with "+recorder, "watch", "--map", b.far.Top)
			b.says(b.run(1, "watch"), "already running")
			b.says(b.run(0, "status"), "watch ("+recorder+")")
			b.run(0, "sync")
			b.run(0, "sync", "--verify")
			b.run(0, "evict", "evicted")
			b.shell(b.near.Top, `cat read; mv dir renamed; cat `+b.far.Path("via-map"))
			b.awaitAccess("rename dir renamed")
			b.shell(b.near.Top, `cat renamed/moved; mkdir -p new/deep; echo 6 > new/deep/made`)
			b.awaitAccess("write new/deep/made")
			b.run(0, "sync")
			testkit.Equal(t, "exit code", watch.stop(syscall.SIGTERM), 0)
			var got []string
			for _, access := range b.accesses() {
				access, _, _ = strings.Cut(access, " by ")
				got = append(got, strings.Replace(access, "open new/", "write new/", 1)) // the folder's watch may start between the two
			}
			slices.Sort(got)
			testkit.Equal(t, "history", strings.Join(slices.Compact(got), "; "), "open read; open renamed/moved; open via-map; rename dir renamed; write new/deep/made")
		})
	}
}

func TestFanotifyNamesTheProgram(t *testing.T) {
	testkit.NeedRoot(t)
	b := newBench(t)
	b.near.Fill(testkit.Files{"a": "1"})
	b.run(0, "init", b.far.Top, b.near.Top, "--quota", "1MB")
	b.start("with fanotify", "watch")
	reader := exec.CommandContext(t.Context(), "tail", "-f", b.near.Path("a"))
	testkit.OK(t, reader.Start())
	b.awaitAccess("open a by tail")
}

func TestScanningSeesAccessAndModificationTimes(t *testing.T) {
	b := newBench(t)
	b.far.Fill(testkit.Files{"read": "1", "written": "2", "idle": "3"})
	b.run(0, "init", b.far.Top, b.near.Top, "--quota", "1MB")
	b.run(0, "sync")
	watch := b.start("with scan", "watch", "--recorder", "scan", "--every", "50ms")
	b.far.Write("fetched", "just now")
	b.run(0, "sync", "--verify")
	b.near.Write("written", "22")
	b.awaitAccess("write written")
	testkit.OK(t, os.Chtimes(b.near.Path("read"), time.Now(), time.Time{})) // whatever the mount does about atime
	b.awaitAccess("open read")
	watch.stop(syscall.SIGTERM)
	testkit.Equal(t, "history", strings.Join(b.accesses(), "; "), "write written; open read")
}

func TestAFullQueueAndTooFewWatchesAreReportedWithTheirCures(t *testing.T) {
	b := newBench(t)
	b.near.Fill(testkit.Files{"a/1": "", "b/1": "", "c/1": ""})
	b.run(0, "init", b.far.Top, b.near.Top, "--quota", "1MB")
	watch := b.start("with inotify", "watch", "--recorder", "inotify")
	var limit int
	_, err := fmt.Sscan(testkit.DirAt(t, "/proc/sys/fs/inotify").Read("max_queued_events"), &limit)
	testkit.OK(t, errors.Join(err, watch.Process.Signal(syscall.SIGSTOP)))
	for range limit {
		b.near.Read("a/1")
	}
	testkit.OK(t, watch.Process.Signal(syscall.SIGCONT))
	testkit.Eventually(t, "the warning", func() bool { return strings.Contains(watch.String(), "sysctl fs.inotify.max_queued_events") })
	watch.stop(syscall.SIGTERM)

	// A user namespace has a limit of its own, so the machine's is left alone.
	if exec.CommandContext(t.Context(), "unshare", "-Ur", "true").Run() != nil {
		testkit.Lacking(t, "user namespaces")
	}
	program := b.program
	b.program = "unshare"
	b.start("sysctl fs.inotify.max_user_watches", "-Ur", "sh", "-c", `echo 2 > /proc/sys/user/max_inotify_watches && exec "$0" watch --recorder inotify`, program)
}

// A part of the Go source tree, hoarded from what real programs were seen to read, and taken on a trip.
func TestATripOverWebDAV(t *testing.T) {
	b := newBench(t)
	source := filepath.Join(strings.TrimSpace(b.shell("/", "go env GOROOT")), "src")
	for _, folder := range []string{"container", "encoding", "text", "sort"} {
		testkit.OK(t, os.CopyFS(b.far.Path(folder), os.DirFS(filepath.Join(source, folder))))
	}
	server := b.serve()
	b.run(0, "init", server.Spec, b.near.Top, "--quota", "400kB")
	watch := b.start("Watching", "watch", "--map", b.far.Top)
	b.shell(b.far.Top, "wc -l container/*/*.go; head -q sort/s*.go")
	b.awaitAccess("open sort/sort.go")
	b.run(0, "sync")
	watch.stop(syscall.SIGTERM)
	want := b.far.Files()
	for path := range want {
		if strings.HasPrefix(path, "container/") || strings.HasPrefix(path, "sort/s") {
			testkit.Equal(t, path+" is hoarded", b.near.Has(path), true)
		}
	}

	server.Stop()
	b.shell(b.near.Top, "echo edit >> sort/sort.go; echo new > sort/new.go; mv container/list container/linked; rm container/ring/ring.go; mv sort/search.go find.go")
	b.run(0, "miss", "encoding/json/decode.go")
	b.run(75, "sync")
	b.far.Write("sort/slice.go", "theirs")
	testkit.OK(t, server.Start())
	b.says(b.run(0, "sync"), "sent 2 files", "renamed 2", "moved 1 to the trash", "1 miss")

	want["sort/sort.go"], want["sort/new.go"], want["sort/slice.go"], want["find.go"] = want["sort/sort.go"]+"edit\n", "new\n", "theirs", want["sort/search.go"]
	for path, content := range maps.Clone(want) {
		if rest, moved := strings.CutPrefix(path, "container/list/"); moved {
			want["container/linked/"+rest] = content
		}
	}
	maps.DeleteFunc(want, func(path, _ string) bool {
		return strings.HasPrefix(path, "container/list/") || path == "container/ring/ring.go" || path == "sort/search.go"
	})
	b.far.Expect(want)
	size := 0
	for path, content := range b.near.Files() {
		size += len(content)
		testkit.Equal(t, path+" is current", content == want[path], true)
	}
	testkit.Equal(t, "within the quota, with the missed file", size <= 400_000 && b.near.Has("encoding/json/decode.go"), true)
}
