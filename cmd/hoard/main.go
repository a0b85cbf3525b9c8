// Command hoard keeps the files that you will most likely need offline, within a quota, and carries
// your edits back.
//
// This package parses, calls and prints; the work is done by package hoard and by the surfaces in
// cmd/internal. Each command has a file named cmd_<verb>.go, with a constructor that declares its
// flags and help, and a run<Verb> function. To add a command, write such a file, list the
// constructor in app.go, give it a script in testdata/script, and remake docs/commands.md.
//
// The rules for output are at the head of console.go, and exit codes are chosen in exit.go.
package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"
	"time"

	// This registers every kind of remote. It is slow to build, so no other package imports it.
	_ "github.com/rclone/rclone/backend/all"

	// This sets the pace of garbage collection.
	_ "hoard/internal/gcpace"

	// This sets HOME when it is missing, before rclone looks for it.
	_ "hoard/internal/homedir"
)

// stopDeadline is how long a command gets to stop cleanly after a signal. It may be stuck in a call that cannot be
// interrupted, such as one on a network mount that has hung. The value is a judgement.
const stopDeadline = 8 * time.Second

func main() {
	// The first signal asks the command to stop cleanly. After it the signals are no longer caught,
	// so a second one kills the program, which is safe too.
	ctx, stopCatching := signal.NotifyContext(
		context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	context.AfterFunc(ctx, func() {
		stopCatching()
		time.Sleep(stopDeadline)
		exit(errInterrupted)
	})

	err := run(ctx, os.Args)
	if err != nil && ctx.Err() != nil {
		err = errInterrupted
	}
	exit(err)
}

func exit(err error) {
	if needsPrinting(err) {
		stderrFatal(err)
	}
	os.Exit(exitCode(err))
}

// run carries out one command line, whose first word is the name of the program.
func run(ctx context.Context, arguments []string) error {
	app := newApp()
	reordered, err := reorderArguments(app, arguments)
	if err != nil {
		return err
	}
	return app.RunContext(ctx, reordered)
}
