package main

import (
	"context"
	"errors"
	"io"
	"math"
	"os"
	"path/filepath"
	"strings"

	"github.com/urfave/cli/v2"

	"hoard/hoard"
	"hoard/hoard/site"
)

// invocation is what a command is given to work with, for the length of one run.
type invocation struct {
	flags   *cli.Context
	args    []string // These are the words that are neither commands nor flags.
	stdin   io.Reader
	console *console

	// hoard is nil until it is opened. Whatever is here when the command ends is closed.
	hoard *hoard.Hoard
}

// runFunc is the body of a command. The context ends when the user interrupts it.
type runFunc func(ctx context.Context, inv *invocation) error

// action adapts the body of a command to the parser. It checks the number of arguments first, and
// afterwards closes the hoard and flushes stdout, whether or not the command failed.
func action(count argumentCount, body runFunc) cli.ActionFunc {
	return func(parsed *cli.Context) error {
		if err := count.check(parsed); err != nil {
			return err
		}
		inv := &invocation{
			flags:   parsed,
			args:    parsed.Args().Slice(),
			stdin:   parsed.App.Reader,
			console: newConsole(parsed.App.Writer, parsed.App.ErrWriter, parsed.Bool("json")),
		}

		err := body(parsed.Context, inv)
		if inv.hoard != nil {
			err = errors.Join(err, inv.hoard.Close())
		}
		return errors.Join(err, inv.console.close())
	}
}

// hoardAction is action for a command that works on an existing hoard, which is opened for it.
func hoardAction(count argumentCount, body runFunc) cli.ActionFunc {
	return action(count, func(ctx context.Context, inv *invocation) error {
		if err := inv.openHoard(); err != nil {
			return err
		}
		return body(ctx, inv)
	})
}

// argumentCount is the number of arguments that a command accepts.
type argumentCount struct{ least, most int }

var (
	noArguments      = exactly(0)
	optionalArgument = argumentCount{least: 0, most: 1}
)

func exactly(n int) argumentCount { return argumentCount{least: n, most: n} }
func atLeast(n int) argumentCount { return argumentCount{least: n, most: math.MaxInt} }

func (c argumentCount) check(parsed *cli.Context) error {
	if parsed.NArg() >= c.least && parsed.NArg() <= c.most {
		return nil
	}
	name := parsed.Command.HelpName
	synopsis := strings.TrimSpace(name + " " + parsed.Command.ArgsUsage)
	return usageErrorf("usage: %s; see `%s --help`", synopsis, name)
}

// sudoAdvice is for plain sudo, which changes HOME, so that the user's settings are not found.
const sudoAdvice = "to work on your own hoard, run hoard without sudo, or with `sudo -E`"

// openHoard opens the hoard that --name gives or, without that, the only one or the one that holds
// the working directory.
func (inv *invocation) openHoard() error {
	home, err := inv.findHome()
	if err != nil {
		return err
	}
	place, err := home.Pick(inv.flags.String("name"), workingDir())
	if errors.Is(err, site.ErrNoHoard) && os.Geteuid() == 0 && os.Getenv("SUDO_UID") != "" {
		return errors.New("root has no hoard; " + sudoAdvice)
	}
	if err != nil {
		return err
	}
	place.Interactive = inv.interactive()
	inv.hoard = hoard.New(place)
	return nil
}

// findHome is how every command finds the settings and the state. Root then goes on as their owner.
func (inv *invocation) findHome() (site.Home, error) {
	home, err := site.FindHome()
	if err != nil {
		return home, err
	}

	// The hoards of one home have one owner, unless root has made one among a user's.
	settings := filepath.Join(home.Config, inv.flags.String("name"))
	if names := home.Names(); len(names) == 1 && inv.flags.String("name") == "" && inv.flags.Command.Name != "init" {
		settings = filepath.Join(home.Config, names[0])
	}
	owner, err := becomeOwnerOf(settings)
	if owner != "" && inv.interactive() {
		inv.console.stderrf("Running as %s, whose hoard this is.", owner)
	}
	return home, err
}

// interactive reports whether a person is there to answer questions.
func (inv *invocation) interactive() bool {
	if inv.flags.Bool("cron") || inv.console.wantsJSON {
		return false
	}
	return isTerminal(os.Stdin) && isTerminal(os.Stderr)
}

func (inv *invocation) dryRun() bool  { return inv.flags.Bool("dry-run") }
func (inv *invocation) verbose() bool { return inv.flags.Bool("verbose") }

// resolve turns a PATH argument into a path from the hoard's top.
func (inv *invocation) resolve(argument string) (string, error) {
	return inv.hoard.Resolve(argument, workingDir())
}

// firstPath resolves the first argument, which is taken to be "." if there is none.
func (inv *invocation) firstPath() (string, error) {
	if len(inv.args) == 0 {
		return inv.resolve(".")
	}
	return inv.resolve(inv.args[0])
}

// allPaths resolves every argument.
func (inv *invocation) allPaths() ([]string, error) {
	paths := make([]string, len(inv.args))
	for i, argument := range inv.args {
		path, err := inv.resolve(argument)
		if err != nil {
			return nil, err
		}
		paths[i] = path
	}
	return paths, nil
}

// workingDir returns "" if the working directory has gone. That is no reason to fail: paths are
// then taken from the hoard's top, as they are from anywhere else outside the hoard.
func workingDir() string {
	dir, err := os.Getwd()
	if err != nil {
		return ""
	}
	return dir
}
