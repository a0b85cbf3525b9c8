package text

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

// HeadSize is how much of the start of a file a Decode reader lets one peek at.
const HeadSize = 64 << 10

// Decode undoes gzip, UTF-16 and UTF-32, a byte-order mark, old Macintosh line ends, and the named
// code page if one is given. Other bytes pass unchanged. Reading past limit bytes of text fails.
func Decode(raw io.Reader, codePage string, limit int64) (*bufio.Reader, error) {
	in := bufio.NewReaderSize(raw, HeadSize)
	if head, _ := in.Peek(2); bytes.Equal(head, []byte{0x1f, 0x8b}) {
		unzipped, err := gzip.NewReader(in)
		if err != nil {
			return nil, fmt.Errorf("the gzip data is damaged: %w", err)
		}
		in = bufio.NewReaderSize(unzipped, HeadSize)
	}
	head, err := in.Peek(512)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	var decoded io.Reader = in
	if marked := sniff(head); marked != nil {
		decoded = marked.NewDecoder().Reader(in)
	} else if codePage != "" && !bytes.HasPrefix(head, utf8Mark) {
		named, err := lookupEncoding(codePage)
		if err != nil {
			return nil, err
		}
		decoded = named.NewDecoder().Reader(in)
	}
	in = bufio.NewReaderSize(&capped{decoded, limit, limit}, HeadSize)
	for head, _ = in.Peek(len(utf8Mark)); bytes.Equal(head, utf8Mark); head, _ = in.Peek(len(utf8Mark)) {
		_, _ = in.Discard(len(utf8Mark))
	}
	if head, _ = in.Peek(HeadSize); bytes.Contains(head, []byte{'\r'}) && !bytes.Contains(head, []byte{'\n'}) {
		in = bufio.NewReaderSize(transform.NewReader(in, returnsToNewlines{}), HeadSize)
	}
	return in, nil
}

var utf8Mark = []byte{0xef, 0xbb, 0xbf}

func lookupEncoding(name string) (encoding.Encoding, error) {
	if named, err := htmlindex.Get(name); err == nil {
		return named, nil
	}
	if named, err := ianaindex.IANA.Encoding(name); err == nil && named != nil {
		return named, nil
	}
	return nil, fmt.Errorf("%q is not a known encoding; try one such as windows-1252, macintosh or shift_jis", name)
}

// sniff recognises wide encodings by their mark or, lacking one, by where the zero bytes fall.
func sniff(head []byte) encoding.Encoding {
	var zeros [2]int
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch {
	case bytes.HasPrefix(head, []byte{0xff, 0xfe, 0, 0}):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case bytes.HasPrefix(head, []byte{0, 0, 0xfe, 0xff}):
		return utf32.UTF32(utf32.BigEndian, utf32.UseBOM)
	case bytes.HasPrefix(head, []byte{0xff, 0xfe}), zeros[1] > len(head)/4 && zeros[0] <= zeros[1]/8:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case bytes.HasPrefix(head, []byte{0xfe, 0xff}), zeros[0] > len(head)/4 && zeros[1] <= zeros[0]/8:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	}
	return nil
}

type capped struct {
	in          io.Reader
	left, limit int64
}

func (c *capped) Read(p []byte) (int, error) {
	n, err := c.in.Read(p)
	if c.left -= int64(n); c.left < 0 {
		return 0, TooLarge(c.limit)
	}
	return n, err
}

// TooLarge is the error for input past a limit.
func TooLarge(limit int64) error {
	return fmt.Errorf("it is larger than the limit of %s; split it into smaller files", Size(limit))
}

type returnsToNewlines struct{ transform.NopResetter }

func (returnsToNewlines) Transform(dst, src []byte, _ bool) (written, read int, err error) {
	n := copy(dst, bytes.ReplaceAll(src, []byte{'\r'}, []byte{'\n'}))
	if n < len(src) {
		err = transform.ErrShortDst
	}
	return n, n, err
}
