// Package console is how a command meets its user: flags, prompts, progress, formatting and exit codes. It knows no command.
//
// The result goes to stdout, and all else to stderr. Text that may come from a file name is escaped on its way to either.
package console

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"text/tabwriter"

	"golang.org/x/term"

	"hoard/hoard/site"
	"hoard/internal/text"
)

const (
	// stdoutBufferSize is the usual capacity of a pipe on Linux.
	stdoutBufferSize = 64 << 10

	// columnGap is the number of spaces between the columns of a table.
	columnGap = 2
)

// Console is the output of one command. Only Warn may be called from several goroutines
// while there is something in the buffer.
type Console struct {
	stdout    *bufio.Writer
	stderr    io.Writer
	WantsJSON bool
}

// New returns a console whose stdout is buffered until Close.
func New(stdout, stderr io.Writer, wantsJSON bool) *Console {
	return &Console{
		stdout:    bufio.NewWriterSize(stdout, stdoutBufferSize),
		stderr:    stderr,
		WantsJSON: wantsJSON,
	}
}

// Close writes what is left in the buffer, and returns the first failure to write to stdout.
func (c *Console) Close() error {
	return c.stdout.Flush()
}

// Flush shows what has been printed to stdout so far.
func (c *Console) Flush() {
	_ = c.stdout.Flush() // A failure is reported by close.
}

// Printf prints a line of the result.
func (c *Console) Printf(format string, args ...any) {
	c.Raw(formatLine(format, args...))
}

// Text prints text whose own line breaks and tabs should stay, such as a diff.
func (c *Console) Text(lines string) {
	c.Raw(text.SafeLines(lines))
}

// Raw prints text as it is. It is only for text that the program itself made.
func (c *Console) Raw(trusted string) {
	fmt.Fprint(c.stdout, trusted)
}

// Table prints rows in aligned columns, each row after the indent.
func (c *Console) Table(indent string, rows [][]string) {
	columns := tabwriter.NewWriter(c.stdout, 0, 0, columnGap, ' ', 0)
	for _, row := range rows {
		cells := make([]string, len(row))
		for i, cell := range row {
			cells[i] = text.Safe(cell)
		}
		// Empty cells at the end of a row would be padded with spaces.
		line := strings.TrimRight(strings.Join(cells, "\t"), "\t")
		fmt.Fprintln(columns, indent+line)
	}
	_ = columns.Flush() // A failure is reported by close.
}

// EncodeJSON is a variable so that the test of the interface can see the type of each result.
var EncodeJSON = (*json.Encoder).Encode

// JSON prints a result on one line for a program, or indented for a person at a terminal.
func (c *Console) JSON(result any) error {
	encoder := json.NewEncoder(c.stdout)
	encoder.SetEscapeHTML(false)
	if IsTerminal(os.Stdout) {
		encoder.SetIndent("", "  ")
	}
	return EncodeJSON(encoder, result)
}

// Data returns stdout for data that must reach a file or a pipe unchanged. It is escaped only
// on its way to a terminal.
func (c *Console) Data() io.Writer {
	if IsTerminal(os.Stdout) {
		return escapingWriter{to: c.stdout}
	}
	return c.stdout
}

// escapingWriter escapes each write by itself. A character that is split between two writes is shown
// as escaped bytes, which is safe.
type escapingWriter struct{ to io.Writer }

func (w escapingWriter) Write(data []byte) (int, error) {
	_, err := io.WriteString(w.to, text.SafeLines(string(data)))
	return len(data), err
}

// Redirect sends what would go to stderr elsewhere, from now on.
func (c *Console) Redirect(stderr io.Writer) {
	c.stderr = stderr
}

// Notef prints a line that is no part of the result, at once.
func (c *Console) Notef(format string, args ...any) {
	c.Flush()
	fmt.Fprint(c.stderr, formatLine(format, args...))
}

// Warn prints a warning at once. It leaves the buffer of stdout alone, so that a recorder
// or a mount can call it from any goroutine.
func (c *Console) Warn(message string) {
	fmt.Fprint(c.stderr, formatLine("hoard: %s", message))
}

// PrintFatal prints the error that ends the program.
func PrintFatal(err error) {
	// Only the library's usage errors may have several lines, because they list choices. In any other
	// error a line break may come from a file name.
	escape := text.Safe
	if _, ok := errors.AsType[site.UsageError](err); ok {
		escape = text.SafeLines
	}
	fmt.Fprintln(os.Stderr, "hoard:", escape(err.Error()))
}

// noAnswer is what ask returns for an empty line, the end of input or an interrupt.
const noAnswer = 0

// Ask puts a question on stderr, and returns the first letter of the answer in lower case.
func (c *Console) Ask(ctx context.Context, question string) byte {
	c.Flush()
	fmt.Fprint(c.stderr, text.Safe(question)+" ")

	// A read of stdin cannot be cancelled, so an interrupt leaves this goroutine behind.
	answers := make(chan string, 1)
	go func() {
		// If the input ends or fails, what was typed until then is the answer.
		line, _ := bufio.NewReader(os.Stdin).ReadString('\n')
		answers <- strings.ToLower(strings.TrimSpace(line))
	}()

	select {
	case answer := <-answers:
		if answer == "" {
			return noAnswer
		}
		return answer[0]
	case <-ctx.Done():
		return noAnswer
	}
}

// formatLine is Sprintf with every string argument escaped, and with a line break at the end.
func formatLine(format string, args ...any) string {
	for i, arg := range args {
		if s, ok := arg.(string); ok {
			args[i] = text.Safe(s)
		}
	}
	return fmt.Sprintf(format, args...) + "\n"
}

// IsTerminal reports whether a person may be reading or typing there.
func IsTerminal(file *os.File) bool {
	return term.IsTerminal(int(file.Fd()))
}
