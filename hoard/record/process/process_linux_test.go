package process

import (
	"bufio"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"testing"
	"time"

	"hoard/internal/access"
	"hoard/internal/testkit"
)

// child is a process that echoes lines, and so can be seen to be running.
type child struct {
	t       *testing.T
	command *exec.Cmd
	input   *os.File
	output  *bufio.Reader
}

func start(t *testing.T, program string, arguments ...string) *child {
	t.Helper()
	reader, writer, err := os.Pipe()
	testkit.OK(t, err)
	defer reader.Close()

	command := exec.CommandContext(t.Context(), program, arguments...)
	command.Stdin = reader
	output, err := command.StdoutPipe()
	testkit.OK(t, err)
	testkit.OK(t, command.Start())

	c := &child{
		t:       t,
		command: command,
		input:   writer,
		output:  bufio.NewReader(output),
	}
	t.Cleanup(c.stop)
	c.echo()
	return c
}

// startShell runs a shell under the given name. After one line it gives way to cat.
func startShell(t *testing.T, name string) *child {
	t.Helper()
	link := filepath.Join(t.TempDir(), name)
	testkit.OK(t, os.Symlink(testkit.Need(t, "bash"), link))
	return start(t, link, "-c", "read line; echo; read line; exec cat")
}

func (c *child) send() {
	c.t.Helper()
	_, err := c.input.WriteString("\n")
	testkit.OK(c.t, err)
}

func (c *child) echo() {
	c.t.Helper()
	c.send()
	_, err := c.output.ReadString('\n')
	testkit.OK(c.t, err)
}

func (c *child) pid() int32 {
	return int32(c.command.Process.Pid)
}

// stop ends the child. It may be called twice, and how the child ended does not matter.
func (c *child) stop() {
	_ = c.input.Close()
	_ = c.command.Wait()
}

func resolved(t *testing.T, program string) string {
	t.Helper()
	path, err := filepath.EvalSymlinks(testkit.Need(t, program))
	testkit.OK(t, err)
	return path
}

func TestAProcessIsDescribedWithItsParentProgramAndUser(t *testing.T) {
	account, err := user.Current()
	testkit.OK(t, err)
	cat := start(t, resolved(t, "cat"))

	testkit.Equal(t, "description", new(Table).Describe(cat.pid()), access.Event{
		PID:     cat.pid(),
		PPID:    int32(os.Getpid()),
		Program: resolved(t, "cat"),
		User:    account.Username,
	})
}

func TestAThreadIsDescribedAsItsProcess(t *testing.T) {
	threads, err := os.ReadDir("/proc/self/task")
	testkit.OK(t, err)
	if len(threads) < 2 {
		t.Fatalf("the test has %d threads, and needs several", len(threads))
	}

	var table Table
	want := table.Describe(int32(os.Getpid()))
	for _, thread := range threads {
		id, err := strconv.Atoi(thread.Name())
		testkit.OK(t, err)
		testkit.Equal(t, "thread "+thread.Name(), table.Describe(int32(id)), want)
	}
}

func TestOddProgramNamesAreKeptExactly(t *testing.T) {
	names := []string{"two words", " padded ", "a) S 1 (b", "x\nUid:\t7", `back\slash`, "naïve"}
	for _, name := range names {
		who := new(Table).Describe(startShell(t, name).pid())
		testkit.Equal(t, "program", who.Program, name)
		testkit.Equal(t, "parent of "+name, who.PPID, int32(os.Getpid()))
	}
}

func TestAnExecIsNoticedAtOnce(t *testing.T) {
	var table Table
	shell := startShell(t, "wrapper")
	testkit.Equal(t, "before", table.Describe(shell.pid()).Program, "wrapper")

	shell.send()
	shell.echo()
	testkit.Equal(t, "after", filepath.Base(table.Describe(shell.pid()).Program), "cat")
}

func TestAProcessThatHasGoneIsRememberedBriefly(t *testing.T) {
	var table Table
	cat := start(t, resolved(t, "cat"))
	alive := table.Describe(cat.pid())
	cat.stop()

	lookedUpAt := func(when time.Time) {
		cached := table.threads[cat.pid()]
		cached.at = when
		table.threads[cat.pid()] = cached
	}
	lookedUpAt(time.Now().Add(time.Hour))
	testkit.Equal(t, "while cached", table.Describe(cat.pid()), alive)

	lookedUpAt(time.Now().Add(-cacheLife))
	testkit.Equal(t, "later", table.Describe(cat.pid()), access.Event{PID: cat.pid()})
}

func TestAnAccessWithoutAProcessHasNoDescription(t *testing.T) {
	testkit.Equal(t, "description", new(Table).Describe(0), access.Event{})
}
