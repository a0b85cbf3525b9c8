// Command hoard keeps the files that you will most likely need offline, within a quota, and carries
// your edits back. Each command has a file of its own, which parses, calls and prints.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"runtime/debug"
	"syscall"

	_ "github.com/rclone/rclone/backend/all"
	"github.com/urfave/cli/v2"

	"hoard/hoard"
	_ "hoard/internal/homedir"
	"hoard/internal/text"
	hsync "hoard/sync"
)

// version is set by the release build.
var version string

// The exit codes.
const (
	exitDone        = 0
	exitFailed      = 1
	exitUsage       = 2
	exitNeedsPerson = 3
	exitUnreachable = 75
)

const exitCodeHelp = "Exit codes: 0 done; 1 failed; 2 wrong usage; 3 done in part, and needs a person; 75 the remote is unreachable."

// errNeedsPerson ends a command that has already said what is wrong.
var errNeedsPerson = errors.New("needs a person")

type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

func exitCode(err error) int {
	_, misused := errors.AsType[usageError](err)
	_, meaningless := errors.AsType[hoard.UsageError](err)
	_, guarded := errors.AsType[*hoard.GuardError](err)
	switch {
	case err == nil:
		return exitDone
	case misused || meaningless:
		return exitUsage
	case errors.Is(err, hsync.ErrUnreachable):
		return exitUnreachable
	case guarded || errors.Is(err, errNeedsPerson):
		return exitNeedsPerson
	}
	return exitFailed
}

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	context.AfterFunc(ctx, stop) // a second signal kills, which is safe too
	err := run(ctx, os.Args)
	if err != nil && ctx.Err() != nil {
		err = errors.New("interrupted; nothing is lost, and the next run goes on from here")
	}
	if err != nil && !errors.Is(err, errNeedsPerson) {
		fmt.Fprintln(os.Stderr, "hoard:", safeMessage(err))
	}
	os.Exit(exitCode(err))
}

// safeMessage escapes a message. Only those that list choices may have several lines: in any other,
// a line break may come from a file name.
func safeMessage(err error) string {
	if _, lists := errors.AsType[hoard.UsageError](err); lists {
		return text.SafeLines(err.Error())
	}
	return text.Safe(err.Error())
}

func run(ctx context.Context, arguments []string) error {
	app := newApp()
	arranged, err := arrange(app, arguments)
	if err != nil {
		return err
	}
	return app.RunContext(ctx, arranged)
}

func newApp() *cli.App {
	app := &cli.App{
		Name:  "hoard",
		Usage: "keep the files you will need offline, within a quota",
		Description: "hoard learns what you work on, fills a local folder from any rclone remote with what you will most likely need,\n" +
			"and carries your offline edits back. Try `hoard demo`, then `hoard init`.\n\n" + exitCodeHelp,
		Version:        describeVersion(),
		ExitErrHandler: func(*cli.Context, error) {},
		// A comma may be part of a file name.
		DisableSliceFlagSeparator: true,
	}
	for _, group := range []struct {
		category string
		commands []*cli.Command
	}{
		{"1. Set up", []*cli.Command{demoCommand(), initCommand(), remoteCommand(), profileCommand(), scheduleCommand(), doctorCommand(), completionCommand()}},
		{"2. Learn", []*cli.Command{watchCommand(), mountCommand(), historyCommand(), clustersCommand(), simulateCommand()}},
		{"3. Before a trip", []*cli.Command{statusCommand(), planCommand(), whyCommand(), pinCommand(), unpinCommand(), getCommand(), evictCommand(), pullCommand(), uiCommand()}},
		{"4. Away", []*cli.Command{lsCommand(), findCommand(), missCommand()}},
		{"5. Back again", []*cli.Command{syncCommand(), reconcileCommand(), missesCommand(), conflictsCommand(), trashCommand(), manualCommand()}},
	} {
		for _, command := range group.commands {
			command.Category = group.category
			app.Commands = append(app.Commands, command)
		}
	}
	eachCommand(app.Commands, "hoard", func(name string, command *cli.Command) {
		command.HideHelpCommand = true // a file may be called "help"
		command.OnUsageError = func(_ *cli.Context, err error, _ bool) error { return usagef("%w; see `%s --help`", err, name) }
	})
	return app
}

func eachCommand(commands []*cli.Command, prefix string, visit func(fullName string, command *cli.Command)) {
	for _, command := range commands {
		visit(prefix+" "+command.Name, command)
		eachCommand(command.Subcommands, prefix+" "+command.Name, visit)
	}
}

func describeVersion() string {
	info, ok := debug.ReadBuildInfo()
	switch {
	case version != "":
		return version
	case ok && info.Main.Version != "" && info.Main.Version != "(devel)":
		return info.Main.Version
	}
	return "0.0.0-dev"
}
