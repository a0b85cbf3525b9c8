// Package command is what the commands share: their arguments and common flags, the opening of the hoard, and the making of a
// run with its progress and its account.
package command

import (
	"context"
	"errors"
	"io"
	"math"
	"os"
	"path/filepath"
	"strings"

	"github.com/urfave/cli/v2"

	"hoard/cmd/internal/console"
	"hoard/cmd/internal/owner"
	"hoard/hoard"
	"hoard/hoard/site"
)

// Invocation is what a command is given to work with, for the length of one run.
type Invocation struct {
	Flags *cli.Context
	Args  []string // These are the words that are neither commands nor flags.
	Stdin io.Reader
	Out   *console.Console

	// Hoard is nil until it is opened. Whatever is here when the command ends is closed.
	Hoard *hoard.Hoard
}

// RunFunc is the body of a command. The context ends when the user interrupts it.
type RunFunc func(ctx context.Context, inv *Invocation) error

// Action adapts the body of a command to the parser. It checks the number of arguments first, and
// afterwards closes the hoard and flushes stdout, whether or not the command failed.
func Action(count ArgumentCount, body RunFunc) cli.ActionFunc {
	return func(parsed *cli.Context) error {
		if err := count.check(parsed); err != nil {
			return err
		}
		inv := &Invocation{
			Flags: parsed,
			Args:  parsed.Args().Slice(),
			Stdin: parsed.App.Reader,
			Out:   console.New(parsed.App.Writer, parsed.App.ErrWriter, parsed.Bool("json")),
		}

		err := body(parsed.Context, inv)
		if inv.Hoard != nil {
			err = errors.Join(err, inv.Hoard.Close())
		}
		return errors.Join(err, inv.Out.Close())
	}
}

// HoardAction is action for a command that works on an existing hoard, which is opened for it.
func HoardAction(count ArgumentCount, body RunFunc) cli.ActionFunc {
	return Action(count, func(ctx context.Context, inv *Invocation) error {
		if err := inv.OpenHoard(); err != nil {
			return err
		}
		return body(ctx, inv)
	})
}

// ArgumentCount is the number of arguments that a command accepts.
type ArgumentCount struct{ least, most int }

// The commonest counts.
var (
	NoArguments      = Exactly(0)
	OptionalArgument = ArgumentCount{least: 0, most: 1}
)

// Exactly accepts n arguments.
func Exactly(n int) ArgumentCount { return ArgumentCount{least: n, most: n} }

// AtLeast accepts n arguments or more.
func AtLeast(n int) ArgumentCount { return ArgumentCount{least: n, most: math.MaxInt} }

func (c ArgumentCount) check(parsed *cli.Context) error {
	if parsed.NArg() >= c.least && parsed.NArg() <= c.most {
		return nil
	}
	name := parsed.Command.HelpName
	synopsis := strings.TrimSpace(name + " " + parsed.Command.ArgsUsage)
	return console.UsageErrorf("usage: %s; see `%s --help`", synopsis, name)
}

// OpenHoard opens the hoard that --name gives or, without that, the only one or the one that holds
// the working directory.
func (inv *Invocation) OpenHoard() error {
	home, err := inv.FindHome()
	if err != nil {
		return err
	}
	place, err := home.Pick(inv.Flags.String("name"), WorkingDir())
	if errors.Is(err, site.ErrNoHoard) && os.Geteuid() == 0 && os.Getenv("SUDO_UID") != "" {
		return errors.New("root has no hoard; " + owner.SudoAdvice)
	}
	if err != nil {
		return err
	}
	place.Interactive = inv.Interactive()
	inv.Hoard = hoard.New(place)
	return nil
}

// FindHome is how every command finds the settings and the state. Root then goes on as their owner.
func (inv *Invocation) FindHome() (site.Home, error) {
	home, err := site.FindHome()
	if err != nil {
		return home, err
	}

	// The hoards of one home have one owner, unless root has made one among a user's.
	settings := filepath.Join(home.Config, inv.Flags.String("name"))
	if names := home.Names(); len(names) == 1 && inv.Flags.String("name") == "" && inv.Flags.Command.Name != "init" {
		settings = filepath.Join(home.Config, names[0])
	}
	user, err := owner.Become(settings)
	if user != "" && inv.Interactive() {
		inv.Out.Notef("Running as %s, whose hoard this is.", user)
	}
	return home, err
}

// Interactive reports whether a person is there to answer questions.
func (inv *Invocation) Interactive() bool {
	if inv.Flags.Bool("cron") || inv.Out.WantsJSON {
		return false
	}
	return console.IsTerminal(os.Stdin) && console.IsTerminal(os.Stderr)
}

// DryRun reports whether --dry-run was given.
func (inv *Invocation) DryRun() bool { return inv.Flags.Bool("dry-run") }

// Verbose reports whether --verbose was given.
func (inv *Invocation) Verbose() bool { return inv.Flags.Bool("verbose") }

// Resolve turns a PATH argument into a path from the hoard's top.
func (inv *Invocation) Resolve(argument string) (string, error) {
	return inv.Hoard.Resolve(argument, WorkingDir())
}

// FirstPath resolves the first argument, which is taken to be "." if there is none.
func (inv *Invocation) FirstPath() (string, error) {
	if len(inv.Args) == 0 {
		return inv.Resolve(".")
	}
	return inv.Resolve(inv.Args[0])
}

// AllPaths resolves every argument.
func (inv *Invocation) AllPaths() ([]string, error) {
	paths := make([]string, len(inv.Args))
	for i, argument := range inv.Args {
		path, err := inv.Resolve(argument)
		if err != nil {
			return nil, err
		}
		paths[i] = path
	}
	return paths, nil
}

// WorkingDir returns "" if the working directory has gone. That is no reason to fail: paths are
// then taken from the hoard's top, as they are from anywhere else outside the hoard.
func WorkingDir() string {
	dir, err := os.Getwd()
	if err != nil {
		return ""
	}
	return dir
}
