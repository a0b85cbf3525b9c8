package profiles

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"strings"
	"unicode/utf8"

	"github.com/pelletier/go-toml/v2"

	"hoard/internal/text"
)

// maxFile is the largest settings or profile file that is read.
const maxFile = 16e6

// readText returns a file that a person may have saved with any editor, with plain line ends.
func readText(path string) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	content, err := decodeText(file, "")
	if err != nil {
		return "", fmt.Errorf("%s: %w", path, err)
	}
	return content, nil
}

func decodeText(raw io.Reader, codePage string) (string, error) {
	decoded, err := text.Decode(raw, codePage, maxFile)
	if err != nil {
		return "", err
	}
	content, err := io.ReadAll(decoded)
	return string(bytes.ReplaceAll(content, []byte("\r\n"), []byte("\n"))), err
}

// decodeTOML fills target, and names the line of any mistake.
func decodeTOML[T any](path, content string, target *T) error {
	lines := strings.Split(content, "\n")
	for i, line := range lines {
		if strings.HasPrefix(strings.TrimSpace(line), "#") {
			lines[i] = strings.ToValidUTF8(line, "?") // a comment may be in any code page
		} else if !utf8.ValidString(line) {
			return fmt.Errorf("%s, line %d: this is not UTF-8; save the file as UTF-8", path, i+1)
		}
	}
	content = strings.Join(lines, "\n")
	err := toml.NewDecoder(strings.NewReader(content)).DisallowUnknownFields().Decode(target)
	if unknown, ok := errors.AsType[*toml.StrictMissingError](err); ok {
		line, _ := unknown.Errors[0].Position()
		return fmt.Errorf("%s, line %d: there is no setting %q; check its spelling", path, line, strings.Join(unknown.Errors[0].Key(), "."))
	}
	if mistake, ok := errors.AsType[*toml.DecodeError](err); ok {
		line, _ := mistake.Position()
		message := strings.TrimPrefix(mistake.Error(), "toml: ")
		if m := wrongType.FindStringSubmatch(message); m != nil {
			message = "a " + m[1] + " is the wrong kind of value here"
		}
		return fmt.Errorf("%s, line %d: %s", path, line, message)
	}
	if err != nil {
		return fmt.Errorf("%s, line %d: %w", path, firstBadLine[T](content, err), err)
	}
	return nil
}

// mistakeNear is an error on the line that holds the end of near.
func mistakeNear(path, content, near, message string) error {
	at := max(strings.Index("\n"+content, near)+len(near)-1, 0)
	return fmt.Errorf("%s, line %d: %s", path, 1+strings.Count(content[:min(at, len(content))], "\n"), message)
}

// checkSpans refuses the lengths of time, by key, that have no unit.
func checkSpans(path, content string, spans map[string]Span) error {
	for key, span := range spans {
		if span.bare() {
			return mistakeNear(path, content, "\n"+key, key+` needs a unit, as in "7d"`)
		}
	}
	return nil
}

var wrongType = regexp.MustCompile(`cannot decode TOML (\w+(?: \w+)?) into`)

// firstBadLine places an error that the decoder gave no position, by decoding ever more of the file.
func firstBadLine[T any](content string, want error) int {
	lines := strings.SplitAfter(content, "\n")
	for count := 1; count < len(lines); count++ {
		var scratch T
		if err := toml.Unmarshal([]byte(strings.Join(lines[:count], "")), &scratch); err != nil && err.Error() == want.Error() {
			return count
		}
	}
	return len(lines)
}

// quote writes a TOML string.
func quote(s string) string {
	var out strings.Builder
	for _, r := range s {
		switch {
		case r == '"' || r == '\\':
			out.WriteString(`\` + string(r))
		case r < ' ' || r == 0x7f:
			fmt.Fprintf(&out, `\u%04X`, r)
		default:
			out.WriteRune(r)
		}
	}
	return `"` + out.String() + `"`
}

var tableStart = regexp.MustCompile(`(?m)^[ \t]*\[\[?[ \t]*[\w."']+[ \t]*\]`)

// setKey gives a top-level key a one-line value, and leaves the rest of the file, comments and all, as it is.
func setKey(content, key, value string) string {
	top, tables := content, ""
	if at := tableStart.FindStringIndex(content); at != nil {
		top, tables = content[:at[0]], content[at[0]:]
	}
	for _, start := range []string{`[ \t]*`, `# `} {
		if at := regexp.MustCompile(`(?m)^` + start + key + `[ \t]*=[ \t]*("(?:[^"\\\n]|\\.)*"|'[^'\n]*'|\[.*\]|[^#\s]*)`).FindStringIndex(top); at != nil {
			return top[:at[0]] + key + " = " + value + top[at[1]:] + tables
		}
	}
	return strings.TrimRight(top, "\n") + "\n" + key + " = " + value + "\n\n" + tables
}
