package main

import (
	"errors"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
	"github.com/urfave/cli/v2"

	"hoard/cmd/internal/console"
	"hoard/internal/testkit"
	"hoard/internal/testkit/loopback"
)

const scriptFolder = "testdata/script"

// TestMain puts this test binary on the PATH as hoard, so that tests run the real main.
func TestMain(m *testing.M) {
	testscript.Main(isolatedTests{m: m}, map[string]func(){"hoard": main, fieldsProgram: mainPrintingFields})
}

// isolatedTests runs the tests away from the user's own rclone config and cache.
type isolatedTests struct{ m *testing.M }

func (i isolatedTests) Run() int {
	scratch, err := os.MkdirTemp("", "hoard-test-")
	if err != nil {
		panic(err)
	}
	defer os.RemoveAll(scratch)

	loopback.Isolate(scratch)
	return i.m.Run()
}

// TestScripts runs each file in the script folder. A script has testscript's own commands, and
// `exits` and `write` besides.
func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir:   scriptFolder,
		Setup: setUpScript,
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"exits": scriptExits,
			"write": scriptWrite,
		},
	})
}

// setUpScript keeps a script from depending on this machine's settings, time zone, power or network.
func setUpScript(env *testscript.Env) error {
	env.Setenv("HOME", env.WorkDir+"/user")
	env.Setenv("USERPROFILE", env.WorkDir+"/user")
	env.Setenv("AppData", env.WorkDir+"/user/roaming")
	env.Setenv("LocalAppData", env.WorkDir+"/user/local")
	env.Setenv("HOARD_HOME", env.WorkDir+"/home")
	env.Setenv("RCLONE_CONFIG", env.WorkDir+"/rclone.conf")
	env.Setenv("TZ", "UTC")
	env.Setenv("HOARD_BATTERY", "0")
	env.Setenv("HOARD_METERED", "0")
	return nil
}

// scriptExits is `exits CODE ARGUMENTS...`, which runs hoard and demands that exit code.
func scriptExits(ts *testscript.TestScript, _ bool, arguments []string) {
	want, err := strconv.Atoi(arguments[0])
	ts.Check(err)

	got := exitCodeOfProcess(ts.Exec("hoard", arguments[1:]...))
	if got != want {
		ts.Fatalf("exit code %d, want %d", got, want)
	}
}

// scriptWrite is `write PATH TEXT`, which saves a file and makes its folders. Both arguments may have
// Go's escapes.
func scriptWrite(ts *testscript.TestScript, _ bool, arguments []string) {
	name, err := strconv.Unquote(`"` + arguments[0] + `"`)
	ts.Check(err)
	content, err := strconv.Unquote(`"` + arguments[1] + `"`)
	ts.Check(err)

	path := ts.MkAbs(name)
	ts.Check(os.MkdirAll(filepath.Dir(path), 0o755))
	ts.Check(os.WriteFile(path, []byte(content), 0o644))
}

func TestEveryCommandHasAScriptThatWorksAndOneThatFails(t *testing.T) {
	scripts := ""
	for _, script := range testkit.DirAt(t, scriptFolder).Files() {
		scripts += script
	}
	// These run until they are stopped, so Go tests drive them.
	daemons := []string{"hoard watch", "hoard mount", "hoard ui"}
	app := newApp()

	console.WalkCommands(app.Commands, app.Name, func(fullName string, command *cli.Command) {
		needsScript := command.Action != nil && !slices.Contains(daemons, fullName)
		if needsScript && !strings.Contains(scripts, "\n"+fullName) {
			t.Errorf("no script runs %s", fullName)
		}
	})

	for _, command := range app.Commands {
		failure := regexp.MustCompile(`\nexits \d+ ` + command.Name)
		if !failure.MatchString(scripts) {
			t.Errorf("no script has hoard %s fail", command.Name)
		}
	}
}

func TestTheCommandReferenceIsCurrent(t *testing.T) {
	generated := newMachine(t).run(exitDone, "manual", "markdown")
	committed := testkit.DirAt(t, "../../docs").Read("commands.md")
	if generated != committed {
		t.Fatal("run: go run ./cmd/hoard manual markdown > docs/commands.md")
	}
}

// expectOutput fails the test unless some output has all of the phrases.
func expectOutput(t *testing.T, output string, phrases ...string) {
	t.Helper()
	testkit.Mentions(t, errors.New(output), phrases...)
}

// The exit codes are promised to scripts, so the tests have their own copy.
const (
	exitDone        = 0
	exitFailed      = 1
	exitUsage       = 2
	exitNeedsPerson = 3
	exitUnreachable = 75
)
