package main

import (
	"encoding/xml"
	"errors"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"hoard/internal/testkit"
)

// awkwardBench keeps the program and its settings under a name that every scheduler must quote.
func awkwardBench(t *testing.T) (*bench, string) {
	t.Helper()
	b := newBench(t)
	awkward := b.home.Path(`it's 100% "odd" $HOME <a&b>; #x`)
	b.env = append(b.env, "HOARD_HOME="+awkward)
	testkit.OK(t, os.Mkdir(awkward, 0o755))
	b.shell(awkward, "cp "+b.program+" .")
	b.program = awkward + "/hoard"
	b.far.Fill(testkit.Files{"a": "1"})
	b.run(0, "init", b.far.Top, b.near.Top, "--quota", "1MB", "--name", "h")
	return b, awkward
}

// S37. The real cron runs in a mount namespace of its own, so the machine's crontabs are never touched.
func TestRealCronRunsTheInstalledEntry(t *testing.T) {
	testkit.NeedRoot(t)
	t.Parallel()
	cron := testkit.Need(t, "cron")
	b, _ := awkwardBench(t)
	const others = "# mine\n0 0 1 1 * true # hoard:another\n"
	b.home.Write("others", others)
	script := exec.CommandContext(t.Context(), "sh", "-ec", `
		for hidden in /var/spool/cron/crontabs /etc/cron.d /run; do mount -t tmpfs -o mode=1730 none $hidden; done
		mount --bind /dev/null /etc/crontab
		crontab others
		"$0" schedule install --with cron --every 5m
		"$0" schedule install --with cron --every 1m
		crontab -l > installed
		"$0" schedule show > shown
		"$1" -f & trap "kill $!" EXIT
		read -r _
		"$0" schedule remove
		crontab -l > removed`, b.program, cron)
	output := &running{}
	script.Env, script.Dir, script.Stdout, script.Stderr = b.env, b.home.Top, output, output
	script.SysProcAttr = &syscall.SysProcAttr{Unshareflags: syscall.CLONE_NEWNS}
	goOn, err := script.StdinPipe()
	testkit.OK(t, errors.Join(err, script.Start()))
	testkit.Within(t, 3*time.Minute, "cron to sync", func() bool { return b.near.Has("a") })
	_, err = goOn.Write([]byte("\n"))
	if err = errors.Join(err, script.Wait()); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	testkit.Equal(t, "the crontab", b.home.Read("installed"), others+b.home.Read("shown"))
	testkit.Equal(t, "entries", strings.Count(b.home.Read("shown"), "\n"), 1)
	testkit.Equal(t, "after removal", b.home.Read("removed"), others)
	b.run(0, "sync") // waits for cron's run to end
}

func TestSystemdAcceptsTheUnits(t *testing.T) {
	testkit.Need(t, "systemd-analyze")
	b, awkward := awkwardBench(t)
	b.home.Write(".config/systemd/user/mine.service", "someone else's")
	b.says(b.run(1, "schedule", "install", "--with", "systemd"), "not running", "systemctl --user enable") // the bench has no session
	b.env = append(b.env, "XDG_RUNTIME_DIR="+t.TempDir())
	units := b.home.Path(".config/systemd/user")
	testkit.Equal(t, "complaints", b.shell(units, "systemd-analyze --user verify hoard-sync-h.service hoard-sync-h.timer hoard-watch-h.service"), "")
	b.says(b.shell(units, "SYSTEMD_LOG_LEVEL=debug systemd-analyze --user verify hoard-sync-h.service"), "Environment: HOARD_HOME="+awkward+"\n", "sync --cron --name h")
	b.run(0, "schedule", "remove")
	testkit.DirAt(t, units).Expect(testkit.Files{"mine.service": "someone else's"})
}

func TestTheLaunchdAgentHoldsItsWordsAsText(t *testing.T) {
	b, awkward := awkwardBench(t)
	var plist struct {
		Arguments   []string `xml:"dict>array>string"`
		Environment []string `xml:"dict>dict>string"`
	}
	testkit.OK(t, xml.Unmarshal([]byte(b.run(0, "schedule", "--print", "--with", "launchd")), &plist))
	testkit.Equal(t, "words", strings.Join(append(plist.Arguments, plist.Environment...), "|"), b.program+"|sync|--cron|--name|h|"+awkward)
}
