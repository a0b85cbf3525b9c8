package formats

import (
	"bufio"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"golang.org/x/text/runes"
	"golang.org/x/text/transform"

	"hoard/internal/access"
)

// xbelBookmark is one file in recently-used.xbel, the list of recent files on a Linux desktop.
type xbelBookmark struct {
	Href         string            `xml:"href,attr"`
	Added        string            `xml:"added,attr"`
	Modified     string            `xml:"modified,attr"`
	Visited      string            `xml:"visited,attr"`
	Applications []xbelApplication `xml:"info>metadata>applications>application"`
}

// xbelApplication is a program's last use of the file. Desktops differ in which of the two times they give.
type xbelApplication struct {
	Name      string `xml:"name,attr"`
	Modified  string `xml:"modified,attr"`
	Timestamp string `xml:"timestamp,attr"`
}

func isXBEL(head []string) bool {
	return strings.HasPrefix(head[0], "<") && strings.Contains(strings.Join(head, ""), "<xbel")
}

func readXBEL(c *gatherer, in *bufio.Reader) error {
	// The decoder refuses bytes that are not UTF-8. Paths are percent-encoded, so replacing such bytes can
	// harm only titles.
	guard := &recordGuard{in: transform.NewReader(in, runes.ReplaceIllFormed())}
	decoder := xml.NewDecoder(guard)

	// The text has been decoded already, whatever encoding it declares.
	decoder.CharsetReader = func(_ string, input io.Reader) (io.Reader, error) {
		return input, nil
	}

	for {
		err := readXBELToken(c, decoder, guard)
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case errors.Is(err, errEndlessRecord):
			return lineTooLong(c.line)
		case err != nil:
			return fmt.Errorf("%w; the file may be cut short, so copy it again", err)
		}
	}
}

// readXBELToken reads one token or, if that starts a bookmark, the whole bookmark.
func readXBELToken(c *gatherer, decoder *xml.Decoder, guard *recordGuard) error {
	token, err := decoder.Token()
	c.line, _ = decoder.InputPos()
	guard.recordStart = decoder.InputOffset()
	if err != nil {
		return err
	}

	start, ok := token.(xml.StartElement)
	if !ok || start.Name.Local != "bookmark" {
		return nil
	}
	var bookmark xbelBookmark
	if err := decoder.DecodeElement(&bookmark, &start); err != nil {
		return err
	}
	addBookmark(c, &bookmark)
	return nil
}

// addBookmark adds an open for each time at which the desktop saw the file used. One use is written in
// several attributes, so times in the same second count once.
func addBookmark(c *gatherer, bookmark *xbelBookmark) {
	if !strings.HasPrefix(bookmark.Href, fileURLPrefix) {
		c.skip("not a file on this machine", bookmark.Href)
		return
	}

	var seconds []int64
	addUse := func(stamp, program string) {
		// Any one time may be absent or unset. The bookmark is reported below if all of them are.
		nanos, err := c.parseTime(stamp)
		if err != nil || nanos <= 0 {
			return
		}
		second := nanos / nanosPerSecond
		if slices.Contains(seconds, second) {
			return
		}
		seconds = append(seconds, second)
		c.add(access.Event{Time: nanos, Path: bookmark.Href, Program: program})
	}

	// The applications come first, so that a use keeps the name of its program.
	for _, application := range bookmark.Applications {
		addUse(application.Modified, application.Name)
		addUse(application.Timestamp, application.Name)
	}
	addUse(bookmark.Added, "")
	addUse(bookmark.Modified, "")
	addUse(bookmark.Visited, "")

	if len(seconds) == 0 {
		c.skip(badTime, bookmark.Href)
	}
}
