package history

import (
	"encoding/csv"
	"fmt"
	"io"
	"strconv"
	"strings"
	"unicode/utf8"
)

// Writer writes the trace format.
type Writer struct{ out *csv.Writer }

// NewWriter starts a trace with its header.
func NewWriter(out io.Writer) *Writer {
	w := &Writer{csv.NewWriter(out)}
	_ = w.out.Write([]string{"time", "op", "path", "size", "to", "pid", "ppid", "program", "user"}) // Flush reports it
	return w
}

// Write adds events.
func (w *Writer) Write(events []Event) error {
	for _, e := range events {
		row := []string{formatTime(e.Time), e.Op.String(), exactPath(e.Path), number(e.Size), exactPath(e.To),
			number(int64(e.PID)), number(int64(e.PPID)), inertCell(e.Program), inertCell(e.User)}
		if err := w.out.Write(row); err != nil {
			return err
		}
	}
	return nil
}

// Flush ends the trace.
func (w *Writer) Flush() error {
	w.out.Flush()
	return w.out.Error()
}

func formatTime(nanos int64) string {
	if nanos%1e9 == 0 {
		return strconv.FormatInt(nanos/1e9, 10)
	}
	return strings.TrimRight(fmt.Sprintf("%d.%09d", nanos/1e9, nanos%1e9), "0")
}

func number(n int64) string {
	if n == 0 {
		return ""
	}
	return strconv.FormatInt(n, 10)
}

func looksLikeFormula(cell string) bool {
	return cell != "" && strings.ContainsRune("=+-@\t\r", rune(cell[0]))
}

// exactPath puts "./" before a path that a spreadsheet would run, or that import would tidy. It is
// still the same path, and import takes it letter for letter.
func exactPath(path string) string {
	if looksLikeFormula(path) || strings.TrimSpace(path) != path || strings.ContainsAny(path, "\\\n") || !utf8.ValidString(path) ||
		isAbsolute(path) || strings.HasPrefix(path, "~") || strings.HasPrefix(path, "'") || strings.HasPrefix(path, "file:") {
		return "./" + path
	}
	return path
}

func inertCell(cell string) string {
	if looksLikeFormula(strings.TrimLeft(cell, "'")) {
		return "'" + cell
	}
	return cell
}

func plainCell(cell string) string {
	if cell = strings.TrimSpace(cell); looksLikeFormula(strings.TrimLeft(cell, "'")) {
		return strings.TrimPrefix(cell, "'")
	}
	return cell
}
