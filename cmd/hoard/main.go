// Command hoard keeps the files that you will most likely need offline, within a quota, and carries
// your edits back.
//
// This package parses, calls and prints; the work is done by package hoard and by the surfaces in
// cmd/internal. Commands are filed by subject in cmd_*.go. Each has a constructor that declares its
// flags and help, and a run<Verb> function. To add a command, write those, list the
// constructor in app.go, give it a script in testdata/script, and remake docs/commands.md.
//
// Package command gives a command its arguments and its hoard. Package console has the rules for output, and chooses exit
// codes.
package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"
	"time"

	// This registers every kind of remote. It is slow to build, so no other package imports it.
	_ "github.com/rclone/rclone/backend/all"

	"hoard/cmd/internal/console"
	// This sets the pace of garbage collection.
	_ "hoard/internal/gcpace"
	// This sets HOME when it is missing, before rclone looks for it.
	_ "hoard/internal/homedir"
)

// stopDeadline is how long a command gets to stop cleanly after a signal. It may be stuck in a call that cannot be
// interrupted, such as one on a network mount that has hung.
const stopDeadline = 8 * time.Second

func main() {
	// The first signal asks the command to stop cleanly. After it the signals are no longer caught,
	// so a second one kills the program, which is safe too.
	ctx, stopCatching := signal.NotifyContext(
		context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	context.AfterFunc(ctx, func() {
		stopCatching()
		time.Sleep(stopDeadline)
		exit(console.ErrInterrupted)
	})

	err := run(ctx, os.Args)
	if err != nil && ctx.Err() != nil {
		err = console.ErrInterrupted
	}
	exit(err)
}

func exit(err error) {
	if console.NeedsPrinting(err) {
		console.PrintFatal(err)
	}
	os.Exit(console.ExitCode(err))
}

// run carries out one command line, whose first word is the name of the program.
func run(ctx context.Context, arguments []string) error {
	app := newApp()
	reordered, err := console.ReorderArguments(app, arguments)
	if err != nil {
		return err
	}
	return app.RunContext(ctx, reordered)
}
