package profiles

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

// Coda reads hoard profiles of the Coda file system.
type Coda struct {
	// Locate turns a path as the file writes it into one from the hoard's top.
	Locate   func(written string) (string, error)
	Now      time.Time // what "c" and "d" without "+" cover is fixed at this time
	Encoding string    // a code page; empty for UTF-8 or a marked encoding, and otherwise windows-1252
}

const maxCodaLine = 8192

// Apply returns pins as the file's commands leave them. A mistake names its line and changes nothing.
func (c Coda) Apply(pins []Pin, file io.Reader) ([]Pin, error) {
	content, err := decodeText(file, c.Encoding)
	if err != nil {
		return nil, err
	}
	if !utf8.ValidString(content) {
		content, _ = charmap.Windows1252.NewDecoder().String(content) // it substitutes, and never fails
	}
	pins = slices.Clone(pins)
	for i, line := range strings.Split(content, "\n") {
		if len(line) > maxCodaLine {
			return nil, fmt.Errorf("line %d is longer than %d bytes; check that this is a Coda profile", i+1, maxCodaLine)
		}
		if line = strings.Trim(line, " \t\r\u00a0\ufeff\x00\x1a"); line == "" || line[0] == '#' {
			continue
		}
		if pins, err = c.applyLine(pins, line); err != nil {
			return nil, fmt.Errorf("line %d: %w", i+1, err)
		}
	}
	return pins, nil
}

var (
	codaWord = regexp.MustCompile(`"[^"]*"|[^\s\x{a0}]+`)
	// What is surely meant as attributes, right or wrong, rather than as the end of a name with spaces.
	codaAttributes = regexp.MustCompile(`(?i)^(-?\d+|[cd]\+?)$|:|^[a-z]\+$`)
)

func (c Coda) applyLine(pins []Pin, line string) ([]Pin, error) {
	words := codaWord.FindAllString(line, -1)
	if comment := slices.IndexFunc(words, func(w string) bool { return w[0] == '#' }); comment >= 0 {
		words = words[:comment]
	}
	if len(words) == 0 {
		return pins, nil
	}
	command, words := strings.ToLower(words[0]), words[1:]
	switch command {
	case "c", "clear":
		return nil, nil
	case "a", "add", "m", "modify", "d", "delete":
	default:
		return nil, fmt.Errorf("%q is not a command; use add, modify, delete or clear", command)
	}
	attributes := ""
	if last := len(words) - 1; last > 0 && (codaAttributes.MatchString(words[last]) || last == 1 && len(words[1]) <= 2) {
		attributes, words = words[last], words[:last]
	}
	if len(words) == 0 {
		return nil, errors.New("a path must follow the command")
	}
	path, err := c.Locate(strings.Trim(strings.Join(words, " "), `"`))
	if err != nil {
		return nil, err
	}
	pin := Pin{Path: path, Priority: DefaultPriority, Scope: Self}
	at := slices.IndexFunc(pins, func(p Pin) bool { return p.Path == path })
	switch {
	case command[0] == 'd':
		return Without(pins, path), nil
	case command[0] == 'm' && at < 0:
		return nil, fmt.Errorf("%q is not pinned, so it cannot be modified; use add", path)
	case command[0] == 'm':
		pin = pins[at]
	}
	if err := c.setAttributes(&pin, attributes); err != nil {
		return nil, err
	}
	if at < 0 {
		return append(pins, pin), nil
	}
	pins[at] = pin
	return pins, nil
}

func (c Coda) setAttributes(pin *Pin, attributes string) error {
	for attribute := range strings.FieldsFuncSeq(strings.ToLower(attributes), func(r rune) bool { return r == ':' }) {
		letter, future := strings.CutSuffix(attribute, "+")
		if scope, ok := map[string]Scope{"c": Children, "d": Descendants}[letter]; ok {
			if pin.Scope, pin.AsOf = scope, c.Now; future {
				pin.AsOf = time.Time{}
			}
			continue
		}
		priority, err := strconv.Atoi(attribute)
		if err != nil || priority < 1 || priority > MaxPriority {
			return fmt.Errorf("%q is not an attribute; use a priority from 1 to %d, or c, c+, d or d+", attribute, MaxPriority)
		}
		pin.Priority = priority
	}
	return nil
}
