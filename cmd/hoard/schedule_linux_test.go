package main

import (
	"encoding/xml"
	"io"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"hoard/internal/testkit"
)

// newAwkwardMachine keeps the program and its settings in a folder whose name every scheduler must
// quote. It returns that folder too.
func newAwkwardMachine(t *testing.T) (*machine, string) {
	t.Helper()
	m := newMachine(t)
	awkward := m.home.Path(`it's 100% "odd" $HOME <a&b>; #x`)
	testkit.OK(t, os.Mkdir(awkward, 0o755))
	m.shell(awkward, "cp "+m.program+" .")
	m.program = awkward + "/hoard"
	m.setenv("HOARD_HOME", awkward)

	m.remote.Fill(testkit.Files{"a": "1"})
	m.initHoard(m.remote.Top, "1MB")
	return m, awkward
}

// cronScript installs a schedule twice, runs cron until a line comes on stdin, and then removes the
// schedule. $0 is hoard and $1 is cron. It must have a mount namespace of its own, in which it hides
// this machine's crontabs, so that they are neither run nor touched.
const cronScript = `
	for hidden in /var/spool/cron/crontabs /etc/cron.d /run; do
		mount -t tmpfs -o mode=1730 none $hidden
	done
	mount --bind /dev/null /etc/crontab

	crontab others
	"$0" schedule install --with cron --every 5m
	"$0" schedule install --with cron --every 1m
	crontab -l > installed
	"$0" schedule show > shown

	"$1" -f &
	trap "kill $!" EXIT
	read -r _

	"$0" schedule remove
	crontab -l > removed`

func TestRealCronRunsTheInstalledEntry(t *testing.T) {
	testkit.Slow(t)
	testkit.NeedRoot(t)
	t.Parallel()
	cron := testkit.Need(t, "cron")
	m, _ := newAwkwardMachine(t)
	const otherEntries = "# mine\n0 0 1 1 * true # hoard:another\n"
	m.home.Write("others", otherEntries)

	var output sharedBuffer
	script := exec.CommandContext(t.Context(), "sh", "-ec", cronScript, m.program, cron)
	script.Dir = m.home.Top
	script.Env = m.env
	script.Stdout = &output
	script.Stderr = &output
	script.SysProcAttr = &syscall.SysProcAttr{Unshareflags: syscall.CLONE_NEWNS}
	stdin, err := script.StdinPipe()
	testkit.OK(t, err)
	testkit.OK(t, script.Start())

	// Cron looks at its tables only once a minute.
	testkit.Within(t, 3*time.Minute, "cron to sync", func() bool { return m.local.Has("a") })
	testkit.Eventually(t, "cron to start the recorder", func() bool {
		return strings.Contains(m.run(exitDone, "status"), "watch (")
	})
	if _, err := io.WriteString(stdin, "\n"); err != nil {
		t.Fatalf("%v: %s", err, output.String())
	}
	if err := script.Wait(); err != nil {
		t.Fatalf("%v: %s", err, output.String())
	}

	shown := m.home.Read("shown")
	testkit.Equal(t, "the crontab", m.home.Read("installed"), otherEntries+shown)
	testkit.Equal(t, "the number of hoard's entries", strings.Count(shown, "\n"), 3)
	testkit.Equal(t, "the crontab after removal", m.home.Read("removed"), otherEntries)

	expectOutput(t, m.run(exitDone, "status"), "none is running")

	// This waits for cron's run to end, so that the folders can be removed.
	m.run(exitDone, "sync")
}

func TestSystemdAcceptsTheUnits(t *testing.T) {
	testkit.Need(t, "systemd-analyze")
	m, awkward := newAwkwardMachine(t)
	units := testkit.DirAt(t, m.home.Path(".config/systemd/user"))
	units.Write("mine.service", "someone else's")

	// The machine has no systemd session, so the units are written but cannot be enabled.
	output := m.run(exitFailed, "schedule", "install", "--with", "systemd")
	expectOutput(t, output, "not running", "systemctl --user enable")

	m.setenv("XDG_RUNTIME_DIR", t.TempDir())
	const verify = "systemd-analyze --user verify "
	complaints := m.shell(units.Top, verify+"hoard-sync-h.service hoard-sync-h.timer hoard-watch-h.service")
	testkit.Equal(t, "systemd's complaints", complaints, "")

	// The debug log shows each setting as systemd has read it, with the quoting undone.
	asRead := m.shell(units.Top, "SYSTEMD_LOG_LEVEL=debug "+verify+"hoard-sync-h.service")
	expectOutput(t, asRead, "Environment: HOARD_HOME="+awkward+"\n", "sync --cron --name h")

	m.run(exitDone, "schedule", "remove")
	units.Expect(testkit.Files{"mine.service": "someone else's"})
}

func TestTheLaunchdAgentHoldsItsWordsAsText(t *testing.T) {
	m, awkward := newAwkwardMachine(t)
	printed := m.run(exitDone, "schedule", "--print", "--with", "launchd", "--no-watch")

	var agent struct {
		Arguments   []string `xml:"dict>array>string"`
		Environment []string `xml:"dict>dict>string"`
	}
	testkit.OK(t, xml.Unmarshal([]byte(printed), &agent))
	testkit.Equal(t, "the arguments", agent.Arguments, []string{m.program, "sync", "--cron", "--name", "h",
		"--report-to", awkward + "/state/h/cron.log"})
	testkit.Equal(t, "the environment", agent.Environment, []string{"0", awkward, "0"})
}

func TestTheScheduledCommandOpensAnEncryptedConfigInABareEnvironment(t *testing.T) {
	m := newMachine(t)
	m.remote.Fill(testkit.Files{"a": "1"})
	m.home.Write("bin/crontab", "#!/bin/sh\n"+`[ "$1" = -l ] || cat >"$HOME/table"`)
	testkit.OK(t, os.Chmod(m.home.Path("bin/crontab"), 0o755))
	m.setenv("PATH", m.home.Path("bin")+":"+os.Getenv("PATH"))

	// The dialogue's answers are: set a password, add it, type it twice, and leave.
	m.home.Write(".config/rclone/rclone.conf", "[nas]\ntype = alias\nremote = "+m.remote.Top+"\n")
	m.shell("/", `printf 's\na\nhunter2\nhunter2\nq\nq\n' | `+m.program+" remote")
	expectOutput(t, m.home.Read(".config/rclone/rclone.conf"), "RCLONE_ENCRYPT")
	m.setenv("RCLONE_CONFIG_PASS", "hunter2")
	m.initHoard("nas:", "1MB")

	m.run(exitDone, "schedule", "install", "--with", "cron", "--every", "1m", "--no-watch")
	command := strings.TrimPrefix(m.home.Read("table"), "* * * * * ")
	if strings.Contains(command, "hunter2") {
		t.Fatalf("the crontab has the password: %s", command)
	}
	m.home.Write("command", command)
	m.shell(m.home.Top, `env -i HOME="$HOME" /bin/sh command`)
	m.local.Expect(testkit.Files{"a": "1"})
}

func TestAScheduleReplacesThatOfAnotherScheduler(t *testing.T) {
	m := newMachine(t)
	m.home.Write("bin/crontab", "#!/bin/sh\n"+`if [ "$1" = -l ]; then cat "$HOME/table"; else cat >"$HOME/table"; fi`)
	m.home.Write("bin/systemctl", "#!/bin/sh\n")
	m.shell(m.home.Top, "chmod +x bin/*")
	m.setenv("PATH", m.home.Path("bin")+":"+os.Getenv("PATH"))
	m.initHoard(m.remote.Top, "1MB")

	m.run(exitDone, "schedule", "install", "--with", "cron")
	expectOutput(t, m.run(exitDone, "schedule", "install", "--with", "systemd"), "schedule in cron is removed")
	testkit.Equal(t, "the crontab", m.home.Read("table"), "")

	m.run(exitDone, "schedule", "install", "--with", "cron")
	testkit.DirAt(t, m.home.Path(".config/systemd/user")).Expect(testkit.Files{})
}

func TestALastingFaultIsShownOnTheDesktopOnce(t *testing.T) {
	m := newMachine(t)
	m.home.Write("bin/notify-send", "#!/bin/sh\n"+`echo "$4" >>"$HOME/shown"`)
	testkit.OK(t, os.Chmod(m.home.Path("bin/notify-send"), 0o755))
	m.setenv("PATH", m.home.Path("bin"))

	for range 2 {
		testkit.Equal(t, "the output", m.run(exitFailed, "sync", "--cron", "--report-to", "log"), "")
	}
	testkit.Equal(t, "the times that it is logged", strings.Count(m.home.Read("log"), "no hoard yet"), 2)
	testkit.Equal(t, "the times that it is shown", strings.Count(m.home.Read("shown"), "no hoard yet"), 1)
}
