package formats

import (
	"encoding/csv"
	"fmt"
	"io"
	"strconv"
	"strings"

	"hoard/internal/access"
	"hoard/internal/text"
)

// Writer writes the trace format. Read gives back the same accesses, and a spreadsheet that opens the file
// finds no formula in it.
type Writer struct {
	out *csv.Writer
}

// exportHeader names the cells of exportRow.
var exportHeader = []string{"time", "op", "path", "size", "to", "pid", "ppid", "program", "user"}

// NewWriter starts a trace with its header. The caller must call Flush at the end.
func NewWriter(out io.Writer) *Writer {
	w := &Writer{out: csv.NewWriter(out)}
	_ = w.out.Write(exportHeader) // The CSV writer keeps its first error, and Flush reports it.
	return w
}

// Write adds events.
func (w *Writer) Write(events []access.Event) error {
	for i := range events {
		cells := exportRow(&events[i])
		if err := w.out.Write(cells[:]); err != nil {
			return err
		}
	}
	return nil
}

// Flush ends the trace, and reports any failure to write it.
func (w *Writer) Flush() error {
	w.out.Flush()
	return w.out.Error()
}

func exportRow(event *access.Event) [columnCount]string {
	return [...]string{
		formatUnixTime(event.Time),
		event.Op.String(),
		escapePath(event.Path),
		formatOptional(event.Size),
		escapePath(event.To),
		formatOptional(int64(event.PID)),
		formatOptional(int64(event.PPID)),
		escapeFormula(event.Program),
		escapeFormula(event.User),
	}
}

// formatUnixTime gives seconds, with as much of a fraction as it takes to be exact.
func formatUnixTime(nanos int64) string {
	seconds := nanos / nanosPerSecond
	fraction := nanos % nanosPerSecond
	if fraction == 0 {
		return strconv.FormatInt(seconds, 10)
	}
	return strings.TrimRight(fmt.Sprintf("%d.%09d", seconds, fraction), "0")
}

// formatOptional leaves the cell empty for zero, which means that the number is not known.
func formatOptional(n int64) string {
	if n == 0 {
		return ""
	}
	return strconv.FormatInt(n, 10)
}

// escapePath puts "./" before a path that a spreadsheet would run, or that an import would tidy. It is
// still the same path, and an import takes it letter for letter.
func escapePath(path string) string {
	if looksLikeFormula(path) || couldBeMisread(path) {
		return literalPrefix + path
	}
	return path
}

func couldBeMisread(path string) bool {
	return strings.TrimSpace(path) != path ||
		strings.ContainsAny(path, "\\\n") ||
		text.IsGarbled(path) ||
		access.IsAbsolute(path) ||
		strings.HasPrefix(path, "~") ||
		strings.HasPrefix(path, "'") ||
		strings.HasPrefix(path, "file:")
}

// looksLikeFormula reports whether a spreadsheet might run the cell.
func looksLikeFormula(cell string) bool {
	const formulaStarts = "=+-@\t\r"
	return cell != "" && strings.ContainsRune(formulaStarts, rune(cell[0]))
}

// escapeFormula puts an apostrophe before a cell that a spreadsheet would run. A cell that has apostrophes
// there already gets one more, so that unescapeFormula can always take exactly one off.
func escapeFormula(cell string) string {
	if looksLikeFormula(strings.TrimLeft(cell, "'")) {
		return "'" + cell
	}
	return cell
}

// unescapeFormula trims a cell of spaces, and undoes escapeFormula.
func unescapeFormula(cell string) string {
	cell = strings.TrimSpace(cell)
	if looksLikeFormula(strings.TrimLeft(cell, "'")) {
		return strings.TrimPrefix(cell, "'")
	}
	return cell
}
