package main

import (
	"bytes"
	"context"
	"errors"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"
	"github.com/urfave/cli/v2"

	"hoard/internal/testkit"
	"hoard/internal/testkit/loopback"
	"hoard/internal/text"
)

// TestMain puts this test binary on the PATH as hoard, so that tests run the real main.
func TestMain(m *testing.M) { testscript.Main(isolated{m}, map[string]func(){"hoard": main}) }

type isolated struct{ m *testing.M }

func (i isolated) Run() int {
	scratch, err := os.MkdirTemp("", "hoard-test-")
	if err != nil {
		panic(err)
	}
	defer os.RemoveAll(scratch)
	loopback.Isolate(scratch)
	return i.m.Run()
}

func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir: "testdata/script",
		Setup: func(env *testscript.Env) error {
			for name, value := range map[string]string{
				"HOME": env.WorkDir + "/user", "HOARD_HOME": env.WorkDir + "/home", "RCLONE_CONFIG": env.WorkDir + "/rclone.conf",
				"TZ": "UTC", "HOARD_BATTERY": "0", "HOARD_METERED": "0",
			} {
				env.Setenv(name, value)
			}
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			// exits CODE ARGUMENTS... runs hoard, and demands that exit code.
			"exits": func(ts *testscript.TestScript, _ bool, arguments []string) {
				if got := strconv.Itoa(codeOf(ts.Exec("hoard", arguments[1:]...))); got != arguments[0] {
					ts.Fatalf("exit code %s, want %s", got, arguments[0])
				}
			},
			// write PATH TEXT saves a file. Both may have Go's escapes.
			"write": func(ts *testscript.TestScript, _ bool, arguments []string) {
				path, pathErr := strconv.Unquote(`"` + arguments[0] + `"`)
				content, err := strconv.Unquote(`"` + arguments[1] + `"`)
				ts.Check(errors.Join(pathErr, err, os.MkdirAll(filepath.Dir(ts.MkAbs(path)), 0o755), os.WriteFile(ts.MkAbs(path), []byte(content), 0o644)))
			},
		},
	})
}

func codeOf(err error) int {
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		return exit.ExitCode()
	} else if err != nil {
		return -2
	}
	return 0
}

func TestEveryCommandHasAScriptThatWorksAndOneThatFails(t *testing.T) {
	scripts := ""
	for _, script := range testkit.DirAt(t, "testdata/script").Files() {
		scripts += script
	}
	eachCommand(newApp().Commands, "", func(name string, command *cli.Command) {
		served := slices.Contains([]string{" watch", " mount", " ui"}, name) // they run until stopped, and have tests of their own
		if command.Action != nil && !served && !strings.Contains(scripts, "\nhoard"+name) {
			t.Errorf("no script runs%s", name)
		}
		if strings.Count(name, " ") == 1 && !regexp.MustCompile(`\nexits \d+`+name).MatchString(scripts) {
			t.Errorf("no script has%s fail", name)
		}
	})
}

func TestTheCommandReferenceIsCurrent(t *testing.T) {
	if got := newBench(t).run(0, "manual", "markdown"); got != testkit.DirAt(t, "../../docs").Read("commands.md") {
		t.Fatal("run: go run ./cmd/hoard manual markdown > docs/commands.md")
	}
}

// bench runs the program on folders of its own.
type bench struct {
	t               *testing.T
	home, near, far testkit.Dir
	env             []string
	as              *syscall.SysProcAttr
	program         string
}

func newBench(t *testing.T) *bench {
	t.Helper()
	b := &bench{t: t, home: testkit.NewDir(t), near: testkit.NewDir(t), far: testkit.NewDir(t), program: testkit.Need(t, "hoard")}
	b.env = []string{"HOARD_HOME=" + b.home.Top, "HOME=" + b.home.Top, "PATH=" + os.Getenv("PATH"), "HOARD_BATTERY=0", "HOARD_METERED=0"}
	return b
}

func (b *bench) command(arguments ...string) *exec.Cmd {
	command := exec.CommandContext(context.WithoutCancel(b.t.Context()), b.program, arguments...)
	command.Env, command.SysProcAttr, command.Dir = b.env, b.as, b.home.Top
	return command
}

// run returns stdout and stderr together.
func (b *bench) run(want int, arguments ...string) string {
	b.t.Helper()
	output, err := b.command(arguments...).CombinedOutput()
	if codeOf(err) != want {
		b.t.Fatalf("hoard %v: %v, want exit code %d:\n%s", arguments, err, want, output)
	}
	return string(output)
}

func (b *bench) says(output string, words ...string) {
	b.t.Helper()
	testkit.Mentions(b.t, errors.New(output), words...)
}

func (b *bench) serve() *loopback.Server {
	b.t.Helper()
	server, err := loopback.Serve(loopback.WebDAV, b.far.Top)
	testkit.OK(b.t, err)
	b.t.Cleanup(server.Close)
	return server
}

// running is the program in the background.
type running struct {
	*exec.Cmd
	mu     sync.Mutex
	output bytes.Buffer
}

func (r *running) Write(p []byte) (int, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.output.Write(p)
}

func (r *running) String() string {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.output.String()
}

// start runs the program until it has printed ready.
func (b *bench) start(ready string, arguments ...string) *running {
	b.t.Helper()
	r := &running{Cmd: b.command(arguments...)}
	r.Stdout, r.Stderr = r, r
	testkit.OK(b.t, r.Start())
	b.t.Cleanup(func() {
		if r.stop(syscall.SIGTERM); b.t.Failed() {
			b.t.Logf("hoard %v said:\n%s", arguments, r)
		}
	})
	testkit.Eventually(b.t, ready, func() bool { return strings.Contains(r.String(), ready) })
	return r
}

// stop returns the exit code.
func (r *running) stop(signal os.Signal) int {
	if r.ProcessState == nil {
		_ = r.Process.Signal(signal)
		_ = r.Wait()
	}
	return r.ProcessState.ExitCode()
}

// shell runs a script in a folder, and returns what it printed.
func (b *bench) shell(dir, script string) string {
	b.t.Helper()
	command := exec.CommandContext(b.t.Context(), "sh", "-ec", `cd "$0"; `+script, dir)
	command.Env, command.SysProcAttr = b.env, b.as
	output, err := command.CombinedOutput()
	if err != nil {
		b.t.Fatalf("%s: %v:\n%s", script, err, output)
	}
	return string(output)
}

// The state in the fixture was written by the first release. Every later one must open it, whole.
func TestStateOfFormat1Opens(t *testing.T) {
	b := newBench(t)
	top := testkit.NewDir(t)
	b.shell(top.Top, "tar -xzf "+text.Shell(must(filepath.Abs("testdata/format1.tar.gz"))))
	top.Write("home/config/local/settings.toml", strings.ReplaceAll(top.Read("home/config/local/settings.toml"), "/FIXTURE", top.Top))
	b.env = append(b.env, "HOARD_HOME="+top.Path("home"))
	b.says(b.run(0, "history", "export"), "1773446400,open,docs/kept.txt,5,,7,1,vim,me", "miss,docs/missed.txt")
	b.says(b.run(0, "profile", "show"), "trip (in use)", "*.iso", "priority 500")
	b.says(b.run(0, "misses"), "docs/missed.txt", "[blocking]")
	b.says(b.run(0, "conflicts"), "both.txt")
	b.says(b.run(0, "trash"), "local", "remote", "trashed-here.txt", "trashed-there.txt")
	// Only an intact baseline tells the edit from a conflict, and the delete from the eviction.
	b.says(b.run(0, "reconcile", "--dry-run"), "send           edited.txt", "delete-remote  deleted.txt", "sent 1 file", "moved 1 to the trash")
	b.run(0, "get", "script.sh")
	testkit.Equal(t, "the evicted file's mode", top.Stat("local/script.sh").Mode(), fs.FileMode(0o750))

	top.Write("home/state/local/format", "2\n")
	b.says(b.run(1, "sync"), "format 2", "newer hoard", "upgrade")
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestCronSpeaksUpWhenEditsHaveWaitedForDays(t *testing.T) {
	b := newBench(t)
	b.far.Fill(testkit.Files{"a": "1"})
	b.run(0, "init", b.far.Top, b.near.Top, "--quota", "1MB", "--name", "h")
	b.run(0, "sync")
	b.far.Remove("")
	then := time.Now().AddDate(0, 0, -4).Format(time.RFC3339)
	b.home.Write("state/h/runs.json", `{"reconciled":"`+then+`","listed":"`+then+`"}`)
	testkit.Equal(t, "with nothing unsent", b.run(0, "sync", "--cron"), "")
	b.near.Write("a", "mine")
	b.says(b.run(3, "sync", "--cron"), "4 days ago", "1 change")
	testkit.Equal(t, "again the same day", b.run(0, "sync", "--cron"), "")

	b.home.Write("state/h/cron.log", strings.Repeat("old\n", 100_000))
	b.env = b.env[:1]
	testkit.Equal(t, "in an empty environment", b.run(0, "sync", "--cron"), "")
	testkit.Equal(t, "lines in the log", strings.Count(b.home.Read("state/h/cron.log"), "\n"), 1)
}
