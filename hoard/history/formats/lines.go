package formats

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"strings"

	"hoard/internal/text"
)

const (
	// filePadding is what may follow the end of a text: zeros, and the end-of-file mark of DOS.
	filePadding = "\x00\x1a"

	// byteOrderMark can start any line of a file that was joined from several.
	byteOrderMark = "\ufeff"
)

// eachLine calls visit with each line that is not blank, less its line end. It stops at the first error
// from visit, and leaves in at the next line.
func (c *gatherer) eachLine(in *bufio.Reader, visit func(line string) error) error {
	for {
		raw, err := in.ReadSlice('\n')
		c.line++

		// This comes first, because a line that overfills the buffer also brings an error.
		if len(raw) > MaxLine {
			return lineTooLong(c.line)
		}
		isLast := errors.Is(err, io.EOF)
		if err != nil && !isLast {
			return err
		}

		line := strings.TrimRight(string(raw), "\r\n"+filePadding)
		line = strings.TrimPrefix(line, byteOrderMark)
		if strings.TrimSpace(line) != "" {
			if err := visit(line); err != nil {
				return fmt.Errorf("line %d: %w", c.line, err)
			}
		}
		if isLast {
			return nil
		}
	}
}

func lineTooLong(line int) error {
	return fmt.Errorf("line %d is longer than the limit of %s; check that this is the right file",
		line, text.Size(MaxLine))
}

// recordGuard limits the length of a record for a parser that does its own reading, such as that of CSV
// or XML. Without it a record that has no end, as after an unclosed quote, would fill memory.
type recordGuard struct {
	in   io.Reader
	read int64 // how many bytes the parser has taken

	// recordStart is the offset of the record in hand. The importer moves it on after each record.
	recordStart int64
}

// maxGuardedBytes is more than MaxLine because a parser reads ahead of the record in hand.
const maxGuardedBytes = 2 * MaxLine

var errEndlessRecord = errors.New("endless record")

func (g *recordGuard) Read(p []byte) (int, error) {
	if g.read-g.recordStart > maxGuardedBytes {
		return 0, errEndlessRecord
	}
	n, err := g.in.Read(p)
	g.read += int64(n)
	return n, err
}
