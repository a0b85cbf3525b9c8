package main

import (
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"hoard/internal/testkit"
)

func blob(name string, size int) string {
	return strings.Repeat(name+";", size/(len(name)+1)) + "end"
}

// S24: after any kill, the next plain sync finishes the work.
func TestKilledAtTwoHundredRandomPoints(t *testing.T) {
	t.Parallel()
	b, random := newBench(t), rand.New(rand.NewPCG(1, 1))
	want, whole := testkit.Files{}, map[string]bool{}
	version := func(path string) string {
		want[path] = blob(fmt.Sprint("version ", len(whole)), 1+random.IntN(200_000))
		whole[want[path]] = true
		return want[path]
	}
	for i := range 40 {
		b.far.Write(fmt.Sprintf("d%d/f%d", i%4, i), version(fmt.Sprintf("d%d/f%d", i%4, i)))
	}
	b.run(0, "init", b.far.Top, b.near.Top, "--quota", "100MB")
	b.run(0, "sync")
	longest := 300 * time.Millisecond
	for round, kills := 0, 0; kills < 200; round++ {
		here := slices.Sorted(maps.Keys(b.near.Files()))
		random.Shuffle(len(here), func(i, j int) { here[i], here[j] = here[j], here[i] })
		renamed, added := fmt.Sprintf("d%d/r%d", round%4, round), fmt.Sprintf("d%d/n%d", round%3, round)
		b.near.Write(here[0], version(here[0]))
		b.near.Write(here[1], version(here[1]))
		b.far.Write(here[2], version(here[2]))
		b.near.Write(added, version(added))
		b.near.Rename(here[3], renamed)
		want[renamed] = want[here[3]]
		[]testkit.Dir{b.near, b.far}[round%2].Remove(here[4])
		delete(want, here[3])
		delete(want, here[4])
		quota := fmt.Sprint(1+2*(round%2), "MB")
		for range 5 {
			command := b.command("sync", "--quota", quota)
			testkit.OK(t, command.Start())
			began := time.Now()
			killer := time.AfterFunc(longest/4+time.Duration(random.Int64N(int64(longest))), func() { _ = command.Process.Kill() })
			code := codeOf(command.Wait())
			if killer.Stop(); code == -1 {
				kills, longest = kills+1, longest+longest/20
			} else if longest = time.Since(began) * 3 / 4; code != 0 { // aim at however long a run takes on this machine
				t.Fatalf("a run after a kill exited with %d", code)
			}
			for _, side := range []testkit.Dir{b.near, b.far} {
				for path, content := range side.Files() {
					testkit.Equal(t, path+" is whole", whole[content], true)
				}
			}
		}
		b.run(0, "sync", "--quota", quota)
		b.far.Expect(want)
		for path, content := range b.near.Files() {
			testkit.Equal(t, path+" is current", content == want[path], true)
		}
	}
}

func TestAnUploadCutOffIsFinishedByTheNextRun(t *testing.T) {
	b := newBench(t)
	b.far.Fill(testkit.Files{"large": blob("old", 4e6), "other": "1"})
	server := b.serve()
	b.run(0, "init", server.Spec, b.near.Top, "--quota", "100MB")
	b.run(0, "sync")
	for _, how := range []string{"the connection", "a kill"} {
		b.near.Write("large", blob(how, 8e6))
		server.Received.Store(0)
		if how == "the connection" {
			server.CutAfter.Store(6e6) // past the reading back of the old version
			b.run(3, "sync")
		} else {
			sync := b.start("", "sync", "--bandwidth", "8MB")
			testkit.Eventually(t, "the upload", func() bool { return server.Received.Load() > 1e6 })
			sync.stop(syscall.SIGKILL)
			testkit.Eventually(t, "the torn file", func() bool { return len(b.far.Read("large")) < 8e6 })
		}
		b.run(0, "sync")
		b.far.Expect(testkit.Files{"large": blob(how, 8e6), "other": "1"})
		b.near.Expect(b.far.Files())
	}
}

func TestCtrlCStopsCleanlyAndOthersAnswerMeanwhile(t *testing.T) {
	b := newBench(t)
	b.far.Fill(testkit.Files{"large": blob("large", 20e6), "small": "1"})
	b.run(0, "init", b.far.Top, b.near.Top, "--quota", "100MB")
	pull := b.start("Transferring 2 files", "pull", "--bandwidth", "100kB")
	testkit.Eventually(t, "the small file", func() bool { return b.near.Has("small") })
	b.says(b.run(0, "status"), "a run is going")
	for _, command := range [][]string{{"plan"}, {"why", "large"}, {"misses"}} {
		b.run(0, command...)
	}
	testkit.Equal(t, "cron beside another run", b.run(0, "sync", "--cron"), "")
	second := b.start("Waiting for another run", "sync")
	testkit.Equal(t, "exit code", pull.stop(os.Interrupt), 1)
	b.says(pull.String(), "interrupted")
	testkit.OK(t, second.Wait())
	b.near.Expect(b.far.Files())
}

// S22: the folder, the state and the trash all share one small disk.
func TestAFullDiskHarmsNothing(t *testing.T) {
	testkit.NeedRoot(t)
	b, disk := newBench(t), testkit.NewDir(t)
	testkit.OK(t, syscall.Mount("tmpfs", disk.Top, "tmpfs", 0, "size=16m"))
	t.Cleanup(func() { testkit.OK(t, syscall.Unmount(disk.Top, syscall.MNT_DETACH)) })
	b.near, b.env = testkit.DirAt(t, disk.Path("near")), append(b.env, "HOARD_HOME="+disk.Path("home"))
	want := testkit.Files{"edited": "1"}
	for i := range 30 {
		want[fmt.Sprint(i)] = blob(fmt.Sprint(i), 1e6)
	}
	b.far.Fill(want)
	b.run(0, "init", b.far.Top, b.near.Top, "--quota", "100MB")
	b.says(b.run(1, "sync"), "too full", "lower the quota")
	want["edited"] = "mine"
	b.near.Write("edited", "mine")
	testkit.Mentions(t, os.WriteFile(disk.Path("filler"), make([]byte, 16<<20), 0o600), "no space")
	b.says(b.run(1, "sync"), "too full", "free some space")
	disk.Remove("filler")
	b.run(0, "sync", "--quota", "5MB")
	b.far.Expect(want)
	for path, content := range b.near.Files() {
		testkit.Equal(t, path+" is whole", content == want[path], true)
	}
}

// asNobody makes the bench run as a user with no privileges, who owns its folders.
func (b *bench) asNobody() {
	b.t.Helper()
	if os.Geteuid() != 0 {
		return
	}
	const nobody = 65534
	b.shell("/", fmt.Sprintf("cp %s %s && chmod 755 %s && chown -R %d %[2]s %[5]s %[6]s", b.program, b.home.Top, filepath.Dir(b.home.Top), nobody, b.near.Top, b.far.Top))
	b.program, b.as = b.home.Path("hoard"), &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}}
}

func TestAnUnreadableFolderIsNotAnEmptyOne(t *testing.T) {
	b := newBench(t)
	content := testkit.Files{"here/a": "1", "there/b": "2", "other": "3"}
	b.far.Fill(content)
	b.asNobody()
	for _, spec := range []string{b.far.Top, ":hasher,max_age=0,remote='" + b.far.Top + "':"} { // the second goes through rclone's local backend
		b.run(0, "init", spec, b.near.Top, "--quota", "1MB", "--name", "h")
		b.run(0, "sync")
		testkit.OK(t, errors.Join(os.Chmod(b.near.Path("here"), 0), os.Chmod(b.far.Path("there"), 0)))
		content["other"] += " goes on"
		b.near.Write("other", content["other"])
		b.says(b.run(3, "sync"), "here: cannot be read here", "there: cannot be read on the remote")
		testkit.OK(t, errors.Join(os.Chmod(b.near.Path("here"), 0o755), os.Chmod(b.far.Path("there"), 0o755)))
		b.run(0, "sync")
		b.near.Expect(content)
		b.far.Expect(content)
	}
}
