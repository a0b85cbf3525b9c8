package history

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
)

func isXBEL(head []string) bool {
	return strings.HasPrefix(head[0], "<") && strings.Contains(strings.Join(head, ""), "<xbel")
}

type bookmark struct {
	Href         string `xml:"href,attr"`
	Added        string `xml:"added,attr"`
	Modified     string `xml:"modified,attr"`
	Visited      string `xml:"visited,attr"`
	Applications []struct {
		Name      string `xml:"name,attr"`
		Modified  string `xml:"modified,attr"`
		Timestamp string `xml:"timestamp,attr"`
	} `xml:"info>metadata>applications>application"`
}

func readXBEL(c *collector, in *bufio.Reader) error {
	guard := &recordGuard{in: transform.NewReader(in, runes.ReplaceIllFormed())} // paths are escaped, so only titles can suffer
	decoder := xml.NewDecoder(guard)
	decoder.CharsetReader = func(_ string, input io.Reader) (io.Reader, error) { return input, nil } // already decoded
	for {
		token, err := decoder.Token()
		c.line, _ = decoder.InputPos()
		guard.start = decoder.InputOffset()
		if start, ok := token.(xml.StartElement); ok && start.Name.Local == "bookmark" {
			var mark bookmark
			if err = decoder.DecodeElement(&mark, &start); err == nil {
				c.addBookmark(&mark)
			}
		}
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case errors.Is(err, errEndless):
			return lineTooLong(c.line)
		case err != nil:
			return fmt.Errorf("%w; the file may be cut short, so copy it again", err)
		}
	}
}

// addBookmark takes each distinct time at which the desktop saw the file used.
func (c *collector) addBookmark(mark *bookmark) {
	if !strings.HasPrefix(mark.Href, "file://") {
		c.skip("not a file on this machine", mark.Href)
		return
	}
	var seconds []int64
	use := func(stamp, program string) {
		if nanos, err := c.parseTime(stamp); err == nil && nanos > 0 && !slices.Contains(seconds, nanos/1e9) {
			seconds = append(seconds, nanos/1e9)
			c.add(Event{Time: nanos, Path: mark.Href, Program: program})
		}
	}
	for _, application := range mark.Applications {
		use(application.Modified, application.Name)
		use(application.Timestamp, application.Name)
	}
	for _, stamp := range []string{mark.Added, mark.Modified, mark.Visited} {
		use(stamp, "")
	}
	if len(seconds) == 0 {
		c.skip(badTime, mark.Href)
	}
}
