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

	"hoard/internal/text"
)

// Coda reads hoard profiles of the Coda file system. Such a file is a list of commands:
//
//	add PATH [ATTRIBUTES]
//	modify PATH [ATTRIBUTES]
//	delete PATH
//	clear
//
// Each may be cut to its first letter. ATTRIBUTES joins with colons a priority and a scope, as in 100:d+.
// The scope is c for children or d for descendants, with + for those that appear later too.
type Coda struct {
	// Locate turns a path as the file writes it into one from the hoard's top.
	Locate func(written string) (string, error)
	// Now is the time at which a scope without + is fixed.
	Now time.Time
	// Encoding names the encoding of a file that has no byte-order mark. If it is empty, that is UTF-8.
	Encoding string
}

// maxCodaLine, in bytes, is twice the longest path on Linux. A longer line means that this is the wrong file.
const maxCodaLine = 8192

// codaPadding is what editors leave around a line: spaces, a byte-order mark, and end-of-file marks.
const codaPadding = " \t\r\u00a0\ufeff\x00\x1a"

type codaCommand uint8

const (
	codaAdd codaCommand = iota
	codaModify
	codaDelete
	codaClear
)

var codaCommands = map[string]codaCommand{
	"a":      codaAdd,
	"add":    codaAdd,
	"m":      codaModify,
	"modify": codaModify,
	"d":      codaDelete,
	"delete": codaDelete,
	"c":      codaClear,
	"clear":  codaClear,
}

var codaScopes = map[string]Scope{
	"c": Children,
	"d": Descendants,
}

var (
	// codaWord matches a quoted name, or a run of anything but spaces.
	codaWord = regexp.MustCompile(`"[^"]*"|[^\s\x{a0}]+`)
	// codaAttributes matches what is surely meant as attributes, right or wrong, and not as the end of a name
	// with spaces.
	codaAttributes = regexp.MustCompile(`(?i)^(-?\d+|[cd]\+?)$|:|^[a-z]\+$`)
)

// Apply returns pins as the file's commands leave them. A mistake names its line and changes nothing.
func (c Coda) Apply(pins []Pin, file io.Reader) ([]Pin, error) {
	content, err := decodeText(file, c.Encoding)
	if err != nil {
		return nil, err
	}

	pins = slices.Clone(pins)
	for i, line := range strings.Split(content, "\n") {
		lineNumber := i + 1
		if len(line) > maxCodaLine {
			return nil, fmt.Errorf("line %d is longer than %d bytes; check that this is a Coda profile",
				lineNumber, maxCodaLine)
		}

		words := splitCodaLine(line)
		if len(words) == 0 {
			continue
		}
		if i := slices.IndexFunc(words, text.IsGarbled); i >= 0 {
			return nil, fmt.Errorf("line %d: %q is not UTF-8; %s", lineNumber, words[i], text.EncodingAdvice)
		}
		pins, err = c.applyCommand(pins, words[0], words[1:])
		if err != nil {
			return nil, fmt.Errorf("line %d: %w", lineNumber, err)
		}
	}
	return pins, nil
}

// splitCodaLine returns a line's words, up to any comment.
func splitCodaLine(line string) []string {
	words := codaWord.FindAllString(strings.Trim(line, codaPadding), -1)
	for i, word := range words {
		if strings.HasPrefix(word, "#") {
			return words[:i]
		}
	}
	return words
}

// applyCommand may change pins in place.
func (c Coda) applyCommand(pins []Pin, name string, arguments []string) ([]Pin, error) {
	name = strings.ToLower(name)
	command, ok := codaCommands[name]
	switch {
	case !ok:
		return nil, fmt.Errorf("%q is not a command; use add, modify, delete or clear", name)
	case command == codaClear:
		return nil, nil
	case len(arguments) == 0:
		return nil, errors.New("a path must follow the command")
	}

	written, attributes := splitCodaArguments(arguments)
	path, err := c.Locate(written)
	if err != nil {
		return nil, err
	}
	if command == codaDelete {
		return Without(pins, path), nil
	}

	// Adding starts from Coda's defaults even if the path is pinned already. Modifying starts from its pin.
	pin := Pin{Path: path, Priority: DefaultPriority, Scope: Self}
	existing := slices.IndexFunc(pins, func(other Pin) bool {
		return other.Path == path
	})
	if command == codaModify {
		if existing < 0 {
			return nil, fmt.Errorf("%q is not pinned, so it cannot be modified; use add", path)
		}
		pin = pins[existing]
	}
	if err := c.setAttributes(&pin, attributes); err != nil {
		return nil, err
	}

	if existing < 0 {
		return append(pins, pin), nil
	}
	pins[existing] = pin
	return pins, nil
}

// splitCodaArguments parts a path, which may have spaces without being quoted, from any attributes after it.
// There must be at least one word.
func splitCodaArguments(words []string) (path, attributes string) {
	// A second word as short as "d+" is more likely a mistyped attribute than the end of a name.
	last := words[len(words)-1]
	isShortSecondWord := len(words) == 2 && len(last) <= len("d+")

	if len(words) > 1 && (codaAttributes.MatchString(last) || isShortSecondWord) {
		attributes = last
		words = words[:len(words)-1]
	}
	return strings.Trim(strings.Join(words, " "), `"`), attributes
}

func (c Coda) setAttributes(pin *Pin, attributes string) error {
	for attribute := range strings.SplitSeq(strings.ToLower(attributes), ":") {
		if attribute == "" {
			continue
		}

		letter, coversLaterFiles := strings.CutSuffix(attribute, "+")
		if scope, ok := codaScopes[letter]; ok {
			pin.Scope = scope
			pin.AsOf = c.Now
			if coversLaterFiles {
				pin.AsOf = time.Time{}
			}
			continue
		}

		priority, err := strconv.Atoi(attribute)
		if err != nil || !isValidPriority(priority) {
			return fmt.Errorf("%q is not an attribute; use a priority from 1 to %d, or c, c+, d or d+",
				attribute, MaxPriority)
		}
		pin.Priority = priority
	}
	return nil
}
