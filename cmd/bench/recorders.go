//go:build linux

package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"
)

// watchedBuild builds net/http from a copy of the toolchain, whose src is the hoard.
func watchedBuild(b *bench) {
	root := b.once("goroot", func(folder string) { b.run("cp", "-a", b.goRoot()+"/.", folder) })
	b.fresh("home")
	b.run("hoard", "init", b.fresh("empty"), root+"/src", "--quota", "1GB")
	building := []string{"GOROOT=" + root, "GOCACHE=" + b.at("gocache"), "GOFLAGS=", root + "/bin/go", "build", "-C", "/", "net/http"}
	build := func() cost { b.fresh("gocache"); return b.run("env", building...) }
	watched := func(run func() cost) cost {
		_ = os.Remove(b.at("home/state/src/watch.method"))
		_, stop := b.start(b.says("watch (inotify)"), "hoard", "watch", "--recorder", "inotify")
		defer stop()
		return run()
	}
	costs := race(*rounds, func() cost { return watched(build) }, build)
	compare("building net/http, watched", costs[0], "unwatched", costs[1])

	// strace, in the same run as the recorder, says which files there were to record.
	b.run("hoard", "history", "forget", ".")
	b.fresh("gocache")
	watched(func() cost {
		return b.run("strace", append([]string{"-f", "--seccomp-bpf", "-z", "-e", "trace=openat", "-o", b.at("strace.log"), "env"}, building...)...)
	})
	recorded, opened, dropped := string(must(b.command("hoard", "history", "export").Output())), map[string]bool{}, 0
	for line := range strings.Lines(string(must(os.ReadFile(b.at("strace.log"))))) {
		if _, rest, ok := strings.Cut(line, `"`+root+"/src/"); ok {
			path, _, _ := strings.Cut(rest, `"`)
			if info, err := os.Stat(filepath.Join(root, "src", path)); err == nil && info.Mode().IsRegular() && !opened[path] {
				if opened[path] = true; !strings.Contains(recorded, ",open,"+filepath.Clean(path)+",") {
					dropped++
				}
			}
		}
	}
	figure("", "%d of the %d files that strace saw opened were not recorded", dropped, len(opened))
}

// idle measures both recorders on a hoard of the Go src tree, once they have settled.
func idle(b *bench) {
	const span = 30 * time.Second
	b.newHoard(b.goSource(), "20MB")
	b.run("hoard", "sync")
	watch, stopWatch := b.start(b.says("watch ("), "hoard", "watch")
	defer stopWatch()
	mount, stopMount := b.start(b.says(`"online":true`), "hoard", "mount", b.fresh("mount"))
	defer stopMount()
	time.Sleep(8 * time.Second)
	before := [2]time.Duration{processorTime(watch), processorTime(mount)}
	time.Sleep(span)
	for i, pid := range []int{watch, mount} {
		status := string(must(os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))))
		_, resident, _ := strings.Cut(status, "VmRSS:")
		figure("idle "+[]string{"watch", "mount"}[i], "%.3f%% of a core, %d MB", 100*(processorTime(pid)-before[i]).Seconds()/span.Seconds(), must(strconv.Atoi(strings.Fields(resident)[0]))*1024/1e6)
	}
}

func processorTime(pid int) (total time.Duration) {
	for _, thread := range must(filepath.Glob(fmt.Sprintf("/proc/%d/task/*/schedstat", pid))) {
		total += time.Duration(must(strconv.ParseInt(strings.Fields(string(must(os.ReadFile(thread))))[0], 10, 64)))
	}
	return total
}
