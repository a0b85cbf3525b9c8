//go:build linux

package main

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"time"

	"hoard/hoard"
	"hoard/hoard/history/formats"
	"hoard/internal/access"
	"hoard/internal/testkit/loopback"
)

const (
	// A replay keeps the trace's pauses up to longestPause, so that it ends in minutes. Cutting them short
	// leaves a prefetcher less time than it would really have.
	longestPause = 100 * time.Millisecond
	// Pauses are saved up until they exceed shortestSleep, because a shorter sleep overshoots badly.
	shortestSleep = time.Millisecond
	// The quota is one part in quotaDivisor of the trace's bytes, so that guesses must compete for room.
	quotaDivisor = 10
)

// linkDelays are added to each request, to stand for a distant server and for one on the same network.
var linkDelays = []time.Duration{100 * time.Millisecond, time.Millisecond}

// prefetchTraces lists the traces to replay. The long one is cut short, since it runs in real time.
var prefetchTraces = []struct {
	name     string
	maxOpens int
}{
	{name: "syscalls", maxOpens: math.MaxInt},
	{name: "web-b", maxOpens: 600},
}

// benchPrefetch replays recorded traces through a mount, with prefetching and without.
func benchPrefetch(b *bench) {
	if b.traces == "" {
		printFigure("prefetch", "skipped: give -traces")
		return
	}
	for _, trace := range prefetchTraces {
		opens := readOpens(filepath.Join(b.traces, trace.name+".csv"))
		b.comparePrefetching(trace.name, opens[:min(len(opens), trace.maxOpens)])
	}
}

// readOpens returns the opens and writes of a trace. A replay reads the file for either.
func readOpens(path string) []access.Event {
	file := must(os.Open(path))
	defer file.Close()
	events := must(formats.Read(file, formats.Options{})).Events()
	return slices.DeleteFunc(events, func(event access.Event) bool { return !event.Op.IsUse() })
}

func (b *bench) comparePrefetching(traceName string, opens []access.Event) {
	remote := b.emptyFolder("replayed")
	quota := createOpenedFiles(remote, opens) / quotaDivisor
	server := must(loopback.Serve(loopback.WebDAV, remote))
	defer server.Close()

	for _, delay := range linkDelays {
		run := replay{server: server, delay: delay, quota: quota, opens: opens}
		withPrefetch := b.replayThroughMount(run)
		stats := b.prefetchStats()
		withoutPrefetch := b.replayThroughMount(run, "--no-prefetch")

		label := fmt.Sprintf("mean access, %d opens of %s, %s", len(opens), traceName, delay)
		printComparison(label, withPrefetch, "prefetch off", withoutPrefetch)
		printFigure("", "%d hits of %d guesses, %d kB wasted, %d demand fetches",
			stats.Hits, stats.Fetched, stats.WastedBytes/kilobyte, stats.Demanded)
	}
}

// createOpenedFiles fills a folder with the files that are opened, each at its greatest size, and returns
// their total size. In a trace of URLs a name can also be a folder. It then becomes a file inside that
// folder, and the paths in opens are changed to match.
func createOpenedFiles(remote string, opens []access.Event) int64 {
	for _, open := range opens {
		check(os.MkdirAll(filepath.Dir(filepath.Join(remote, open.Path)), 0o755))
	}

	sizes := map[string]int64{}
	for i := range opens {
		open := &opens[i]
		isFolder := exists(filepath.Join(remote, open.Path) + "/.")
		if isFolder {
			open.Path += "/index"
		}
		// A file of unknown size gets one byte, so that there is something to fetch.
		sizes[open.Path] = max(sizes[open.Path], open.Size, 1)
	}

	var total int64
	for path, size := range sizes {
		check(os.WriteFile(filepath.Join(remote, path), make([]byte, size), 0o644))
		total += size
	}
	return total
}

// replay is a trace, and the conditions under which it is played.
type replay struct {
	server *loopback.Server
	delay  time.Duration
	quota  int64
	opens  []access.Event
}

// replayThroughMount reads each file whole through a mount that starts with no history and nothing
// hoarded. It returns the mean time that a read took.
func (b *bench) replayThroughMount(run replay, mountFlags ...string) cost {
	// Setting up is not measured, so it need not suffer the delay.
	run.server.Delay.Store(0)
	b.newHoard(run.server.Spec, fmt.Sprint(run.quota))
	b.run("hoard", "reconcile")
	run.server.Delay.Store(int64(run.delay))

	mountPoint := b.emptyFolder("mount")
	mount := b.start(b.whenMountIsOnline(), "hoard", append([]string{"mount", mountPoint}, mountFlags...)...)
	defer mount.stop()

	var waited, pause time.Duration
	for i, open := range run.opens {
		if i > 0 {
			pause += min(time.Duration(open.Time-run.opens[i-1].Time), longestPause)
		}
		if pause > shortestSleep {
			time.Sleep(pause)
			pause = 0
		}

		began := time.Now()
		must(os.ReadFile(filepath.Join(mountPoint, open.Path)))
		waited += time.Since(began)
	}
	return cost{elapsed: waited / time.Duration(len(run.opens))}
}

// prefetchStats returns the counts that the last mount left behind.
func (b *bench) prefetchStats() hoard.PrefetchStats {
	var status hoard.Status
	check(json.Unmarshal([]byte(b.output("hoard", "status", "--json")), &status))
	return *status.Prefetch
}
