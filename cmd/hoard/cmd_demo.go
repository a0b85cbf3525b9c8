package main

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"hoard/cmd/internal/command"
	"hoard/cmd/internal/console"
	"hoard/cmd/internal/sample"
	"hoard/internal/text"
	"hoard/sync/local/ownfile"
)

// The places inside the demo's temporary folder.
const (
	demoHome          = "home"
	demoLocal         = "laptop"
	demoRemote        = "nas"
	demoOfflineRemote = "out-of-reach" // The remote is moved here to make it unreachable.
	demoTrace         = "history.csv"
)

func newDemoCommand() *cli.Command {
	return &cli.Command{
		Name:        "demo",
		Usage:       "go through a whole trip on made-up data",
		Description: "It works in a temporary folder, and touches none of your files or settings.",
		Flags:       []cli.Flag{console.SwitchFlag("keep", "keep the folder afterwards, to look around in")},
		Action:      command.Action(command.NoArguments, runDemo),
	}
}

func runDemo(ctx context.Context, inv *command.Invocation) error {
	top, err := os.MkdirTemp("", "hoard-demo-")
	if err != nil {
		return err
	}
	keep := inv.Flags.Bool("keep")
	if !keep {
		// If this fails, only made-up files are left, in the temporary folder.
		defer ownfile.RemoveAll(top)
	}

	out := inv.Out
	out.Printf("This demo runs the real commands on made-up files and a made-up history, in %s.", top)

	d := &demo{out: out, top: top}
	d.err = d.setUp()
	d.beforeTheTrip(ctx)
	d.duringTheTrip(ctx)
	d.afterTheTrip(ctx)

	if d.err == nil {
		out.Printf("\nThat data was made up. For your own files: hoard init REMOTE FOLDER --quota 20GB")
	}
	if keep {
		out.Printf("To look around: HOARD_HOME=%s hoard ui", text.Shell(d.path(demoHome)))
	}
	return d.err
}

// demo runs the real commands in this process. It keeps the first failure and skips every step after
// it, so that the story can be written without a check on each line.
type demo struct {
	out *console.Console
	top string
	err error
}

// setUp makes the sample data, and points the commands away from the user's own hoards.
func (d *demo) setUp() error {
	if err := sample.Write(d.path(demoRemote), d.path(demoTrace), time.Now()); err != nil {
		return err
	}
	if err := os.Setenv("HOARD_HOME", d.path(demoHome)); err != nil {
		return err
	}
	return os.Unsetenv("HOARD_NAME")
}

func (d *demo) beforeTheTrip(ctx context.Context) {
	d.heading("At home: set up, and see what would come")
	d.command(ctx, console.ExitDone, "init", d.path(demoRemote), d.path(demoLocal), "--quota", "4MB")
	d.command(ctx, console.ExitDone, "history", "import", d.path(demoTrace))
	d.command(ctx, console.ExitDone, "clusters")
	d.command(ctx, console.ExitDone, "pin", "travel")
	d.command(ctx, console.ExitDone, "plan")
	d.narrate("three files that you have never opened come too: from a project, a reference and a series")
	d.command(ctx, console.ExitDone, "why", sample.UnopenedSource)
	d.command(ctx, console.ExitDone, "why", sample.CitedFigure)
	d.command(ctx, console.ExitDone, "why", sample.NextLecture)
	d.command(ctx, console.ExitDone, "pull")
}

func (d *demo) duringTheTrip(ctx context.Context) {
	d.heading("Away: work offline")
	d.narrate("the remote goes out of reach")
	d.move(demoRemote, demoOfflineRemote)

	d.narrate("you edit a chapter and the budget, and write a note")
	d.write(demoLocal, sample.Thesis, "Rewritten on the train.\n")
	d.write(demoLocal, sample.Budget, "hotel,400\n")
	d.write(demoLocal, "travel/ideas.md", "Take the ferry.\n")

	d.narrate("someone at home edits the budget too")
	d.write(demoOfflineRemote, sample.Budget, "hotel,350\n")

	d.command(ctx, console.ExitDone, "miss", "harbour")
	d.command(ctx, console.ExitUnreachable, "sync")
	d.command(ctx, console.ExitDone, "status")
}

func (d *demo) afterTheTrip(ctx context.Context) {
	d.heading("Back: reconcile, and review")
	d.narrate("the remote is back")
	d.move(demoOfflineRemote, demoRemote)

	d.command(ctx, console.ExitNeedsPerson, "sync")
	d.command(ctx, console.ExitDone, "conflicts", "show", sample.Budget)
	d.command(ctx, console.ExitDone, "conflicts", "resolve", sample.Budget, "mine")
	d.command(ctx, console.ExitDone, "sync")
	d.command(ctx, console.ExitDone, "misses")
	d.command(ctx, console.ExitDone, "status")
}

// command shows a command line and runs it. The demo fails unless it ends with the given exit code.
func (d *demo) command(ctx context.Context, wantExit int, arguments ...string) {
	if d.err != nil {
		return
	}

	quoted := make([]string, len(arguments))
	for i, argument := range arguments {
		quoted[i] = text.Shell(argument)
	}
	d.out.Printf("\n$ hoard %s", strings.Join(quoted, " "))
	// The command prints through a console of its own.
	d.out.Flush()

	err := run(ctx, append([]string{"hoard"}, arguments...))
	if console.ExitCode(err) != wantExit {
		d.err = errors.Join(errors.New("the demo did not go as planned"), err)
		return
	}
	if wantExit == console.ExitUnreachable {
		// Errors are printed by main, which this one does not reach.
		d.out.Printf("hoard: %s", err.Error())
	}
}

func (d *demo) heading(title string) {
	if d.err == nil {
		d.out.Printf("\n== %s", title)
	}
}

// narrate says what happens between two commands.
func (d *demo) narrate(event string) {
	if d.err == nil {
		d.out.Printf("(%s)", event)
	}
}

func (d *demo) move(from, to string) {
	if d.err == nil {
		d.err = os.Rename(d.path(from), d.path(to))
	}
}

func (d *demo) write(folder, file, content string) {
	if d.err == nil {
		d.err = os.WriteFile(d.path(folder+"/"+file), []byte(content), 0o600)
	}
}

// path returns where a slash-separated name is in the demo's folder.
func (d *demo) path(name string) string {
	return filepath.Join(d.top, filepath.FromSlash(name))
}
