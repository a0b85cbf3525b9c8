package main

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"strings"
	"text/tabwriter"

	"github.com/urfave/cli/v2"
	"golang.org/x/term"

	"hoard/hoard"
	"hoard/internal/text"
)

// call is one command's run. Results go to stdout through it, and messages to stderr. Every string
// that it formats is escaped first, so that a file name cannot act on the terminal.
type call struct {
	*cli.Context
	ctx   context.Context //nolint:containedctx // a call lasts one command
	hoard *hoard.Hoard
	out   *bufio.Writer
}

// act makes an action that takes from least to most arguments.
func act(least, most int, do func(c *call) error) cli.ActionFunc {
	return func(parsed *cli.Context) error {
		if err := countArguments(parsed, least, most); err != nil {
			return err
		}
		c := &call{Context: parsed, ctx: parsed.Context, out: bufio.NewWriterSize(parsed.App.Writer, 64<<10)}
		err := do(c)
		if c.hoard != nil {
			err = errors.Join(err, c.hoard.Close())
		}
		return errors.Join(err, c.out.Flush())
	}
}

// onHoard is act for a command that works on a hoard.
func onHoard(least, most int, do func(c *call) error) cli.ActionFunc {
	return act(least, most, func(c *call) error {
		if err := c.openHoard(); err != nil {
			return err
		}
		return do(c)
	})
}

func (c *call) openHoard() error {
	home, err := hoard.FindHome()
	if err != nil {
		return err
	}
	if c.hoard, err = home.Pick(c.String("name"), workingDir()); err != nil {
		return err
	}
	c.hoard.Interactive = c.interactive()
	return nil
}

func workingDir() string {
	dir, _ := os.Getwd() // if it is gone, paths are taken from the hoard's top
	return dir
}

func isTerminal(file *os.File) bool { return term.IsTerminal(int(file.Fd())) }

func (c *call) interactive() bool {
	return !c.Bool("cron") && !c.Bool("json") && isTerminal(os.Stdin) && isTerminal(os.Stderr)
}

// paths resolves the arguments.
func (c *call) paths() ([]string, error) {
	paths := make([]string, c.NArg())
	for i, argument := range c.Args().Slice() {
		var err error
		if paths[i], err = c.hoard.Resolve(argument, workingDir()); err != nil {
			return nil, err
		}
	}
	return paths, nil
}

// path resolves the first argument, which is "." if there is none.
func (c *call) path() (string, error) {
	if c.NArg() == 0 {
		return c.hoard.Resolve(".", workingDir())
	}
	return c.hoard.Resolve(c.Args().First(), workingDir())
}

func safely(format string, args []any) string {
	for i, arg := range args {
		if s, ok := arg.(string); ok {
			args[i] = text.Safe(s)
		}
	}
	return fmt.Sprintf(format, args...) + "\n"
}

// say prints a line of the result.
func (c *call) say(format string, args ...any) { _, _ = c.out.WriteString(safely(format, args)) }

// tell prints a message at once.
func (c *call) tell(format string, args ...any) {
	_ = c.out.Flush()
	fmt.Fprint(c.App.ErrWriter, safely(format, args))
}

func (c *call) warn(message string) { fmt.Fprint(c.App.ErrWriter, safely("hoard: %s", []any{message})) }

// table prints rows in columns.
func (c *call) table(indent string, rows [][]string) {
	columns := tabwriter.NewWriter(c.out, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		for i := range row {
			row[i] = text.Safe(row[i])
		}
		fmt.Fprintln(columns, indent+strings.TrimRight(strings.Join(row, "\t"), "\t"))
	}
	_ = columns.Flush()
}

// report prints a result as JSON if that was asked for, and otherwise in words.
func report[T any](c *call, result T, inWords func()) error {
	if !c.Bool("json") {
		inWords()
		return nil
	}
	encoder := json.NewEncoder(c.out)
	encoder.SetEscapeHTML(false)
	if isTerminal(os.Stdout) {
		encoder.SetIndent("", "  ")
	}
	return encoder.Encode(result)
}

// ask puts a question to the person at the terminal, and returns the first letter of the answer.
func (c *call) ask(question string) byte {
	_ = c.out.Flush()
	fmt.Fprint(c.App.ErrWriter, text.Safe(question)+" ")
	answered := make(chan string, 1)
	go func() {
		line, _ := bufio.NewReader(os.Stdin).ReadString('\n')
		answered <- strings.ToLower(strings.TrimSpace(line)) + " "
	}()
	select {
	case line := <-answered:
		return line[0]
	case <-c.ctx.Done():
		return ' '
	}
}

func amount(a hoard.Amount) string { return text.Files(a.Files, a.Bytes) }

func percent(share float64) string { return fmt.Sprintf("%.0f%%", 100*share) }

// shown is a path as it is printed: the top has no name of its own.
func shown(path string) string {
	if path == "" {
		return "."
	}
	return path
}
