package text

import (
	"bufio"
	"compress/gzip"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// HeadSize is how much of the start of a file a Decode reader lets one peek at.
const HeadSize = 64 << 10

const gzipMagic = "\x1f\x8b"

// Decode undoes gzip, and turns text into UTF-8 from the encoding that its byte-order mark gives, or failing that from
// the named one. With neither the bytes pass unchanged, since a log may hold file names that are in no encoding. So
// check what is taken from the result with IsGarbled.
//
// Reading past limit bytes fails. The limit applies to the decoded text, so a small gzip file
// cannot unpack without bound.
func Decode(raw io.Reader, encodingName string, limit int64) (*bufio.Reader, error) {
	named := encoding.Nop
	if encodingName != "" {
		var err error
		if named, err = htmlindex.Get(encodingName); err != nil {
			return nil, fmt.Errorf(
				"--encoding %q is not known; try one such as windows-1252, macintosh, shift_jis or utf-16le", encodingName)
		}
	}
	in, err := decompress(bufio.NewReader(raw))
	if err != nil {
		return nil, err
	}
	decoded := transform.NewReader(in, unicode.BOMOverride(named.NewDecoder()))
	return bufio.NewReaderSize(&limitedReader{in: decoded, left: limit, limit: limit}, HeadSize), nil
}

// EncodingAdvice tells the user what to do about text that IsGarbled.
const EncodingAdvice = "save the file as UTF-8, or name its encoding, as in --encoding windows-1252"

// IsGarbled reports whether text has bytes that are not UTF-8, or the character that a decoder puts in their place.
func IsGarbled(s string) bool {
	return strings.ContainsRune(s, utf8.RuneError)
}

// decompress undoes gzip, and returns any other input as it is.
func decompress(in *bufio.Reader) (io.Reader, error) {
	// A reader that fails here fails again when the caller reads it.
	if head, _ := in.Peek(len(gzipMagic)); string(head) != gzipMagic {
		return in, nil
	}
	unzipped, err := gzip.NewReader(in)
	if err != nil {
		return nil, fmt.Errorf("the gzip data is damaged: %w", err)
	}
	return unzipped, nil
}

// limitedReader fails past a limit. An io.LimitedReader would end there instead, and a file that
// was cut short would pass for a whole one.
type limitedReader struct {
	in    io.Reader
	left  int64
	limit int64
}

func (l *limitedReader) Read(p []byte) (int, error) {
	n, err := l.in.Read(p)
	l.left -= int64(n)
	if l.left < 0 {
		return 0, TooLarge(l.limit)
	}
	return n, err
}

// TooLarge is the error for input past a limit.
func TooLarge(limit int64) error {
	return fmt.Errorf("it is larger than the limit of %s; split it into smaller files", Size(limit))
}
