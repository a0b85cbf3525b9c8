//go:build linux

// Command bench runs hoard and its peers side by side, and prints the figures in docs/speed.md.
// Run it from the top of the checkout. It needs unison and fuse3, and builds rclone itself.
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"

	"hoard/internal/testkit/loopback"
)

var (
	rounds = flag.Int("rounds", 5, "how many times each short measurement is made; the median counts")
	traces = flag.String("traces", "", "the folder that holds syscalls.csv and web-b.csv, for prefetch")
	keep   = flag.String("keep", "", "work in this folder and keep it, so that made-up trees are made only once")
)

var suites = []struct {
	name string
	run  func(*bench)
}{
	{"pull", firstPull}, {"webdav", slowPull}, {"plan", plan}, {"million", million}, {"shapes", shapes},
	{"build", watchedBuild}, {"open", openAndRead}, {"idle", idle}, {"prefetch", prefetch},
}

func main() {
	flag.Parse()
	log.SetFlags(0)
	top := *keep
	if top == "" {
		top = must(os.MkdirTemp("", "hoard-bench-"))
		defer os.RemoveAll(top)
	}
	b := &bench{top: top}
	loopback.Isolate(b.fresh("rclone"))
	b.run("go", "build", "-o", b.at("bin/hoard"), "./cmd/hoard")
	b.buildRclone()
	for _, suite := range suites {
		if flag.NArg() == 0 || slices.Contains(flag.Args(), suite.name) {
			suite.run(b)
		}
	}
}

func check(err error) {
	if err != nil {
		log.Panic(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

type bench struct{ top string }

func (b *bench) at(path string) string { return filepath.Join(b.top, path) }

func (b *bench) fresh(path string) string {
	check(os.RemoveAll(b.at(path)))
	check(os.MkdirAll(b.at(path), 0o755))
	return b.at(path)
}

// once makes a folder, unless a kept run has.
func (b *bench) once(path string, fill func(folder string)) string {
	if _, err := os.Stat(b.at(path + ".done")); err != nil {
		fill(b.fresh(path))
		check(os.WriteFile(b.at(path+".done"), nil, 0o600))
	}
	return b.at(path)
}

// buildRclone builds the version in go.mod. Its own command needs modules that hoard does not.
func (b *bench) buildRclone() {
	b.once("rclone-module", func(folder string) {
		b.run("cp", "go.mod", "go.sum", folder)
		b.run("go", "build", "-C", folder, "-mod=mod", "-o", b.at("bin/rclone"), "github.com/rclone/rclone")
	})
}

func (b *bench) command(program string, arguments ...string) *exec.Cmd {
	if program == "hoard" || program == "rclone" {
		program = b.at("bin/" + program)
	}
	command := exec.CommandContext(context.Background(), program, arguments...)
	command.Env = append(os.Environ(), "CGO_ENABLED=0", "HOARD_HOME="+b.at("home"), "UNISON="+b.at("unison"), "HOARD_BATTERY=0", "HOARD_METERED=0",
		"RCLONE_CONFIG="+b.at("rclone/rclone.conf"), "RCLONE_CACHE_DIR="+b.at("rclone"))
	return command
}

// cost is what one run took.
type cost struct {
	time.Duration
	megabytes int64
}

func (b *bench) run(program string, arguments ...string) cost {
	command := b.command(program, arguments...)
	var complaints strings.Builder
	command.Stderr = &complaints
	began := time.Now()
	if err := command.Run(); err != nil {
		log.Panicf("%s %v: %v\n%s", program, arguments, err, &complaints)
	}
	usage, _ := command.ProcessState.SysUsage().(*syscall.Rusage)
	return cost{time.Since(began), usage.Maxrss * 1024 / 1e6}
}

// start runs a program until stop is called, once ready holds.
func (b *bench) start(ready func() bool, program string, arguments ...string) (pid int, stop func()) {
	command := b.command(program, arguments...)
	check(command.Start())
	for deadline := time.Now().Add(time.Minute); !ready(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			log.Panicf("%s %v never got ready", program, arguments)
		}
	}
	return command.Process.Pid, func() {
		check(command.Process.Signal(syscall.SIGTERM))
		_ = command.Wait()
	}
}

// says reports whether hoard's status holds some words.
func (b *bench) says(words string) func() bool {
	return func() bool {
		status, _ := b.command("hoard", "status", "--json").Output()
		return strings.Contains(string(status), words)
	}
}

// newHoard sets up the one hoard afresh.
func (b *bench) newHoard(remote, quota string) {
	b.fresh("home")
	b.run("hoard", "init", remote, b.fresh("local"), "--quota", quota)
}

// race takes the contenders in turn, so that a change in the machine's pace falls on all, and returns their medians.
func race(rounds int, contenders ...func() cost) []cost {
	all := make([][]cost, len(contenders))
	for range rounds {
		for i, contender := range contenders {
			all[i] = append(all[i], contender())
		}
	}
	medians := make([]cost, len(all))
	for i, costs := range all {
		slices.SortFunc(costs, func(x, y cost) int { return int(x.Duration - y.Duration) })
		medians[i] = costs[len(costs)/2]
	}
	return medians
}

func compare(work string, ours cost, peer string, theirs cost) {
	fmt.Printf("%-52s %9.4g s  %5.2fx %s (%.4g s)\n", work, ours.Seconds(), ours.Seconds()/theirs.Seconds(), peer, theirs.Seconds())
}

func figure(work, format string, args ...any) {
	fmt.Printf("%-52s "+format+"\n", append([]any{work}, args...)...)
}
