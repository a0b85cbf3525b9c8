//go:build linux

package main

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"

	"hoard/hoard"
	"hoard/internal/history"
	"hoard/internal/testkit/loopback"
)

func exists(path string) func() bool {
	return func() bool {
		_, err := os.Stat(path)
		return err == nil
	}
}

func openAndRead(b *bench) {
	remote := b.fresh("small")
	check(os.WriteFile(remote+"/file", make([]byte, 32<<10), 0o644))
	server := must(loopback.Serve(loopback.WebDAV, remote))
	defer server.Close()
	b.newHoard(server.Spec, "1GB")
	b.run("hoard", "pull")
	_, stopOurs := b.start(exists(b.at("mount/file")), "hoard", "mount", b.fresh("mount"))
	defer stopOurs()
	_, stopTheirs := b.start(exists(b.at("rclone-mount/file")), "rclone", "mount", server.Spec, b.fresh("rclone-mount"), "--vfs-cache-mode", "full")
	defer stopTheirs()
	reads := func(path string) func() cost {
		return func() cost {
			const count = 2000
			began := time.Now()
			for range count {
				must(os.ReadFile(path))
			}
			return cost{Duration: time.Since(began) / count}
		}
	}
	costs := race(*rounds, reads(b.at("mount/file")), reads(b.at("rclone-mount/file")))
	compare("open and read of a hoarded 32 KB file", costs[0], "rclone mount", costs[1])
}

// A replay keeps the trace's pauses up to maxThink, so that it ends in minutes. Cutting them short
// leaves a prefetcher less time than it would really have.
const maxThink = 100 * time.Millisecond

func prefetch(b *bench) {
	if *traces == "" {
		figure("prefetch", "skipped: give -traces")
		return
	}
	for _, part := range []struct {
		name  string
		opens int
	}{{"syscalls", 1 << 30}, {"web-b", 600}} {
		file := must(os.Open(filepath.Join(*traces, part.name+".csv")))
		events := slices.DeleteFunc(must(history.Read(file, history.Options{})).Events, func(e history.Event) bool { return !e.Op.IsUse() })
		check(file.Close())
		events = events[:min(len(events), part.opens)]
		remote, size := b.stage(events)
		server := must(loopback.Serve(loopback.WebDAV, remote))
		for _, delay := range []time.Duration{100 * time.Millisecond, time.Millisecond} {
			var stats hoard.PrefetchStats
			costs := race(1,
				func() (spent cost) { spent, stats = b.replay(server, delay, size/10, events); return spent },
				func() cost { spent, _ := b.replay(server, delay, size/10, events, "--no-prefetch"); return spent })
			compare(fmt.Sprintf("mean access, %d opens of %s, %s", len(events), part.name, delay), costs[0], "prefetch off", costs[1])
			figure("", "%d hits of %d guesses, %d kB wasted, %d demand fetches", stats.Hits, stats.Fetched, stats.WastedBytes/1000, stats.Demanded)
		}
		server.Close()
	}
}

// stage makes a remote of the files that the events open. A name that is also a folder becomes a file inside it.
func (b *bench) stage(events []history.Event) (remote string, total int64) {
	remote = b.fresh("replayed")
	for _, event := range events {
		check(os.MkdirAll(filepath.Dir(filepath.Join(remote, event.Path)), 0o755))
	}
	sizes := map[string]int64{}
	for i := range events {
		if exists(filepath.Join(remote, events[i].Path) + "/.")() {
			events[i].Path += "/index"
		}
		sizes[events[i].Path] = max(sizes[events[i].Path], events[i].Size, 1)
	}
	for path, size := range sizes {
		check(os.WriteFile(filepath.Join(remote, path), make([]byte, size), 0o644))
		total += size
	}
	return remote, total
}

// replay reads each file whole through a mount that starts with no history and nothing hoarded.
func (b *bench) replay(server *loopback.Server, delay time.Duration, quota int64, events []history.Event, flags ...string) (cost, hoard.PrefetchStats) {
	server.Delay.Store(0)
	b.newHoard(server.Spec, fmt.Sprint(quota))
	b.run("hoard", "reconcile")
	server.Delay.Store(int64(delay))
	_, stop := b.start(b.says(`"online":true`), "hoard", append([]string{"mount", b.fresh("mount")}, flags...)...)
	var waited, owed time.Duration
	for i, event := range events {
		if owed += min(time.Duration(event.Time-events[max(i-1, 0)].Time), maxThink); owed > time.Millisecond {
			time.Sleep(owed)
			owed = 0
		}
		began := time.Now()
		must(os.ReadFile(b.at("mount/" + event.Path)))
		waited += time.Since(began)
	}
	stop()
	var status hoard.Status
	check(json.Unmarshal(must(b.command("hoard", "status", "--json").Output()), &status))
	return cost{Duration: waited / time.Duration(len(events))}, *status.Prefetch
}
