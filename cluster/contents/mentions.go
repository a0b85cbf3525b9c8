package contents

import (
	"bytes"
	"encoding/json"
	"html"
	"io"
	"net/url"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"hoard/internal/text"
)

// Mention is a part of a text that may name a file or folder.
type Mention struct {
	Text string
	Form Form
}

// Form is how a mention stood in its text, which says how far it can be trusted.
type Form uint8

// The forms.
const (
	// Name ends with an extension. A name may hold spaces, so nothing shows where it starts, and the text has
	// what came before it too.
	Name Form = iota
	// Link stood in double square brackets, or in a command that includes a file. Either names it wherever it lies.
	Link
	// Argument stood in braces, as the files of a LaTeX document do.
	Argument
	// Path has a slash, or stood in quotes or brackets, or after a word such as import.
	Path
	// Target is where a symlink leads.
	Target
)

const (
	// maxMentions bounds what is kept of one text. A playlist of a thousand tracks stays within it.
	maxMentions = 4000
	// maxMentionLength is longer than nearly any path that people write.
	maxMentionLength = 250
	// maxExtensionLength allows for such extensions as .markdown and .properties.
	maxExtensionLength = 10
	// minEncodedLength is the length from which a run of base64's characters is embedded data, such as a notebook's plot.
	minEncodedLength = 500
)

// nameStops are characters that are taken never to be in a name.
const nameStops = "\"<>|`\t"

var (
	linkPattern     = regexp.MustCompile(`\[\[([^][|#^]+)`)
	argumentPattern = regexp.MustCompile(`\{([^{}]+)\}`)
	includePattern  = regexp.MustCompile(
		`\\(?:input|include(?:graphics|svg|pdf)?|subfile|bibliography|addbibresource)\*?(?:\[[^]]*\])?\{([^{}]+)\}`)
	quotedPattern  = regexp.MustCompile(`"([^"]+)"|'([^']+)'|\]\(([^()#]+)`)
	slashedPattern = regexp.MustCompile(`[\pL\pN_.*~$-]*/[\pL\pN_./*-]*`)
	importPattern  = regexp.MustCompile(
		`^[\s#@\\.-]*(?:import|from|include|input|require|source|use|mod|load)\s+([\w., /-]+)`)
	addressPattern = regexp.MustCompile(`(?i)\b(?:https?|ftp)://[^\s"'<>)\]}]*`)

	// placeholderPattern matches what a program fills in to make a name, as in trips_{year}.csv or frame%04d.png. Something
	// of the name must come before it, or every file of the type would match.
	placeholderPattern = regexp.MustCompile(`([\pL\pN_-])(?:\$?\{[\w:.]*\}|\$[A-Za-z]\w*|%\d*[ds])`)
)

// findMentions returns what may name files in a text of any format, in order and each once. It has no parser for any
// format, and leaves it to the listing to show which mentions are real.
func findMentions(data []byte) []Mention {
	decoded, isText := decodeText(data)
	if !isText {
		return nil
	}

	finder := mentionFinder{seen: map[Mention]bool{}}
	for line := range strings.Lines(withoutEncodedData(decoded)) {
		if len(finder.mentions) >= maxMentions {
			break
		}
		for inner := range strings.Lines(unquoteLine(strings.TrimSpace(line))) {
			finder.scanLine(strings.TrimSpace(inner))
		}
	}
	return finder.mentions
}

// withoutEncodedData cuts out embedded pictures and the like. Their slashes would pass for thousands of paths, and leave no
// room for the real ones after them.
func withoutEncodedData(written string) string {
	var kept strings.Builder
	keptUntil := 0
	runStart := 0
	for i := range len(written) + 1 {
		if i < len(written) && (isAlphanumeric(written[i]) || written[i] == '+' || written[i] == '/') {
			continue
		}
		if i-runStart >= minEncodedLength {
			kept.WriteString(written[keptUntil:runStart])
			keptUntil = i
		}
		runStart = i + 1
	}
	return kept.String() + written[keptUntil:]
}

// unquoteLine puts before a line that is just one JSON string, as each line of a notebook's code is, the text that
// it stands for.
func unquoteLine(line string) string {
	var inner string
	if !strings.HasPrefix(line, `"`) || json.Unmarshal([]byte(strings.TrimSuffix(line, ",")), &inner) != nil {
		return line
	}
	return inner + "\n" + line
}

// decodeText takes any of the encodings in which people save a text.
func decodeText(data []byte) (decoded string, isText bool) {
	// UTF-16 can grow by half as it becomes UTF-8.
	const maxDecoded = 2 * maxNotebook
	reader, err := text.Decode(bytes.NewReader(data), "", maxDecoded)
	if err != nil {
		return "", false
	}
	content, err := io.ReadAll(reader)
	if err != nil || bytes.IndexByte(content, 0) >= 0 {
		return "", false
	}
	if utf8.Valid(content) {
		return string(content), true
	}

	// Old playlists and web pages are most often in this code page.
	content, err = charmap.Windows1252.NewDecoder().Bytes(content)
	return string(content), err == nil
}

type mentionFinder struct {
	mentions []Mention
	seen     map[Mention]bool
}

// scanLine tries each pattern only on a line that has its mark, since most lines of prose have none.
func (f *mentionFinder) scanLine(line string) {
	if strings.Contains(line, "://") {
		line = addressPattern.ReplaceAllString(line, "\t")
	}
	f.scanNames(line)

	if strings.Contains(line, "[[") {
		f.addMatches(linkPattern, line, Link)
	}
	if strings.Contains(line, "{") {
		for _, match := range argumentPattern.FindAllStringSubmatch(line, maxMentions) {
			f.addList(match[1], Argument)
		}
		for _, match := range includePattern.FindAllStringSubmatch(line, maxMentions) {
			f.addList(match[1], Link)
		}
	}
	if strings.ContainsAny(line, `"'(`) {
		f.addMatches(quotedPattern, line, Path)
	}
	if strings.Contains(line, "/") {
		for _, path := range slashedPattern.FindAllString(line, maxMentions) {
			f.add(path, Path)
		}
	}
	if match := importPattern.FindStringSubmatch(line); match != nil {
		f.addModules(match[1])
	}
}

// scanNames adds each stretch of a line that ends with an extension.
func (f *mentionFinder) scanNames(line string) {
	start := 0
	for i := range len(line) {
		if strings.IndexByte(nameStops, line[i]) >= 0 {
			start = i + 1
		}
		if line[i] != '.' || i == start {
			continue
		}
		if length := extensionLength(line[i+1:]); length > 0 {
			end := i + 1 + length
			f.add(line[max(start, end-maxMentionLength):end], Name)
		}
	}
}

// extensionLength returns the length of the extension that a text starts with, or zero. It needs a letter, so that a
// number such as 3.14 is no name, and must be the last one of its name.
func extensionLength(rest string) int {
	length := 0
	hasLetter := false
	for length < len(rest) && isAlphanumeric(rest[length]) {
		hasLetter = hasLetter || unicode.IsLetter(rune(rest[length]))
		length++
	}

	goesOn := length+1 < len(rest) && rest[length] == '.' && isAlphanumeric(rest[length+1])
	if !hasLetter || goesOn || length > maxExtensionLength {
		return 0
	}
	return length
}

func isAlphanumeric(b byte) bool {
	return '0' <= b && b <= '9' || 'a' <= b && b <= 'z' || 'A' <= b && b <= 'Z'
}

// addMatches adds whichever group of a pattern matched.
func (f *mentionFinder) addMatches(pattern *regexp.Regexp, line string, form Form) {
	for _, match := range pattern.FindAllStringSubmatch(line, maxMentions) {
		f.add(strings.Join(match[1:], ""), form)
	}
}

func (f *mentionFinder) addList(list string, form Form) {
	for item := range strings.SplitSeq(list, ",") {
		f.add(item, form)
	}
}

// addModules takes what follows a word such as import. A module's dots stand for slashes, and "a import b" may be a/b.
func (f *mentionFinder) addModules(list string) {
	from, names, isFrom := strings.Cut(list, " import ")
	for module := range strings.FieldsFuncSeq(from, isListSeparator) {
		if !strings.Contains(module, "/") {
			module = strings.ReplaceAll(strings.TrimLeft(module, "."), ".", "/")
		}
		f.add(module, Path)

		if isFrom {
			for name := range strings.FieldsFuncSeq(names, isListSeparator) {
				f.add(strings.TrimPrefix(module+"/"+name, "/"), Path)
			}
		}
	}
}

func isListSeparator(r rune) bool { return r == ' ' || r == ',' }

// add notes a mention as it was written, and with its escapes undone. A name may really hold a percent sign.
func (f *mentionFinder) add(written string, form Form) {
	if len(written) > maxMentionLength {
		return
	}
	plain := strings.TrimSpace(undoBackslashes.Replace(strings.TrimSuffix(written, `\`)))
	f.addOnce(Mention{Text: plain, Form: form})

	if strings.ContainsAny(plain, "%&") {
		unescaped := percentEscapes.ReplaceAllStringFunc(html.UnescapeString(plain), unescapePercents)
		f.addOnce(Mention{Text: unescaped, Form: form})
	}
	if form == Name && strings.ContainsAny(plain, "{$%") {
		f.addOnce(Mention{Text: placeholderPattern.ReplaceAllString(plain, "$1*"), Form: form})
	}
}

// undoBackslashes undoes the escapes of shells, JSON and Markdown. Any other backslash is from a path on Windows.
var undoBackslashes = strings.NewReplacer(`\ `, " ", `\(`, "(", `\)`, ")", `\/`, "/", `\\`, "/", `\`, "/")

var percentEscapes = regexp.MustCompile(`(?:%[0-9A-Fa-f]{2})+`)

func unescapePercents(escapes string) string {
	unescaped, _ := url.PathUnescape(escapes) // The pattern admits only escapes that are well formed.
	return unescaped
}

func (f *mentionFinder) addOnce(mention Mention) {
	if strings.Trim(mention.Text, "./") == "" || f.seen[mention] || len(f.mentions) >= maxMentions {
		return
	}
	// A copy lets the rest of the text be freed.
	mention.Text = strings.Clone(mention.Text)
	f.seen[mention] = true
	f.mentions = append(f.mentions, mention)
}
