//go:build linux

package main

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/prometheus/procfs"
)

const (
	// idleSettling lets a recorder finish starting up before it is measured.
	idleSettling = 8 * time.Second
	// idleSpan is long enough to take in some of a recorder's periodic work.
	idleSpan = 30 * time.Second
)

// benchWatchedBuild measures how much the recorder slows a build, and whether it misses any file. It
// builds net/http with a copy of the toolchain, whose src folder is the hoard's local folder.
func benchWatchedBuild(b *bench) {
	root := b.cachedFolder("goroot", func(folder string) {
		b.run("cp", "-a", b.goRoot()+"/.", folder)
	})
	source := filepath.Join(root, "src")
	b.emptyFolder("home")
	b.run("hoard", "init", b.emptyFolder("empty"), source, "--quota", "1GB")

	// These are arguments for env. The build runs outside any module, and always from an empty cache.
	goBuild := []string{
		"GOROOT=" + root, "GOCACHE=" + b.path("gocache"), "GOFLAGS=",
		root + "/bin/go", "build", "-C", "/", "net/http",
	}
	build := func() cost {
		b.emptyFolder("gocache")
		return b.run("env", goBuild...)
	}
	costs := race(b.rounds, func() cost { return b.whileWatching(build) }, build)
	printComparison("building net/http, watched", costs[0], "unwatched", costs[1])

	b.checkRecording(source, goBuild)
}

// whileWatching measures some work with the inotify recorder running.
func (b *bench) whileWatching(work func() cost) cost {
	// What an earlier recorder left in this file would make the new one seem ready too soon.
	check(os.RemoveAll(b.path("home/state/src/watch.method")))

	watch := b.start(b.whenStatusHas("watch (inotify)"), "hoard", "watch", "--recorder", "inotify")
	defer watch.stop()
	return work()
}

// checkRecording runs the build under both strace and the recorder, and prints how many of the files
// that strace saw are missing from the history.
func (b *bench) checkRecording(source string, goBuild []string) {
	b.run("hoard", "history", "forget", ".")
	b.emptyFolder("gocache")

	straceLog := b.path("strace.log")
	strace := []string{"-f", "--seccomp-bpf", "-z", "-e", "trace=openat", "-o", straceLog, "env"}
	b.whileWatching(func() cost {
		return b.run("strace", slices.Concat(strace, goBuild)...)
	})

	recorded := b.output("hoard", "history", "export")
	opened := filesOpenedUnder(source, string(must(os.ReadFile(straceLog))))
	missing := 0
	for path := range opened {
		if !strings.Contains(recorded, ",open,"+filepath.Clean(path)+",") {
			missing++
		}
	}
	printFigure("", "%d of the %d files that strace saw opened were not recorded", missing, len(opened))
}

// filesOpenedUnder returns the regular files in a folder that a log of strace names, by relative path.
func filesOpenedUnder(folder, straceLog string) map[string]bool {
	opened := map[string]bool{}
	for line := range strings.Lines(straceLog) {
		_, rest, found := strings.Cut(line, `"`+folder+"/")
		if !found {
			continue
		}
		path, _, _ := strings.Cut(rest, `"`)
		info, err := os.Stat(filepath.Join(folder, path))
		if err == nil && info.Mode().IsRegular() {
			opened[path] = true
		}
	}
	return opened
}

// benchIdle measures what both recorders use while nothing happens, on a hoard of the Go src tree.
func benchIdle(b *bench) {
	b.newHoard(b.goSource(), "20MB")
	b.run("hoard", "sync")
	watch := b.start(b.whenStatusHas("watch ("), "hoard", "watch")
	defer watch.stop()
	mount := b.start(b.whenMountIsOnline(), "hoard", "mount", b.emptyFolder("mount"))
	defer mount.stop()

	time.Sleep(idleSettling)
	watchBefore := processorTime(watch.pid())
	mountBefore := processorTime(mount.pid())
	time.Sleep(idleSpan)

	printIdleUse("idle watch", watch.pid(), watchBefore)
	printIdleUse("idle mount", mount.pid(), mountBefore)
}

// printIdleUse prints a process's share of a core over idleSpan, given its processor time before that,
// and its memory.
func printIdleUse(label string, pid int, before time.Duration) {
	used := processorTime(pid) - before
	percent := 100 * used.Seconds() / idleSpan.Seconds()
	printFigure(label, "%.3f%% of a core, %d MB", percent, residentBytes(pid)/megabyte)
}

// processorTime sums the scheduler's count for each thread of a process. The process's own total is in
// clock ticks, which are too coarse for one that is idle.
func processorTime(pid int) time.Duration {
	var total time.Duration
	for _, thread := range must(procfs.AllThreads(pid)) {
		total += time.Duration(must(thread.Schedstat()).RunningNanoseconds)
	}
	return total
}

func residentBytes(pid int) uint64 {
	process := must(procfs.NewProc(pid))
	return must(process.NewStatus()).VmRSS
}
