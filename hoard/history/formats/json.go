package formats

import (
	"bufio"
	"encoding/json"
	"regexp"
	"slices"
	"strings"
)

const notJSON skipReason = "not a JSON object"

// betweenObjects is what may surround the objects when they are written as an array.
const betweenObjects = "[], "

// trailingComma matches a comma before an object's closing brace, which JSON forbids and people write.
var trailingComma = regexp.MustCompile(`,\s*(}[\s,\]]*)$`)

// isJSON looks for an object that starts with a quoted key, perhaps inside an array.
func isJSON(head []string) bool {
	// The bracket, the brace and the first key may each have a line of their own.
	const openingLines = 3

	head = slices.DeleteFunc(slices.Clone(head), isCommentOrFence)
	opening := strings.Join(head[:min(len(head), openingLines)], "")
	members, isObject := strings.CutPrefix(strings.TrimLeft(opening, "[ "), "{")
	return isObject && strings.HasPrefix(strings.TrimSpace(members), `"`)
}

// isCommentOrFence reports whether a line is a comment, or the code fence of text copied from a page.
func isCommentOrFence(line string) bool {
	return strings.HasPrefix(line, "#") || strings.HasPrefix(line, "//") || strings.HasPrefix(line, "```")
}

// jsonObject is an object whose values have yet to be read.
type jsonObject map[string]json.RawMessage

// jsonReader goes line by line, and not through one json.Decoder, so that a bad object costs only itself.
type jsonReader struct {
	*gatherer
	take    func(jsonObject)
	pending string // text that has not yet made a whole object
}

// readJSON takes one object a line, with the trace's columns for keys. The same objects in an array, or
// spread over lines, read the same.
func readJSON(c *gatherer, in *bufio.Reader) error {
	rows := rowQueue{gatherer: c}
	if err := c.eachObject(in, func(object jsonObject) { rows.add(jsonRow(object)) }); err != nil {
		return err
	}
	return rows.finish()
}

// eachObject calls take with each object at the top of the file, or of its array.
func (c *gatherer) eachObject(in *bufio.Reader, take func(jsonObject)) error {
	r := jsonReader{gatherer: c, take: take}
	if err := c.eachLine(in, r.readLine); err != nil {
		return err
	}
	r.skipPending()
	return nil
}

func (r *jsonReader) readLine(line string) error {
	line = strings.TrimSpace(line)
	if isCommentOrFence(line) {
		return nil
	}

	// Once another object starts, or the text grows too long, what is pending will never be whole.
	isInList := strings.Count(r.pending, "[") > strings.Count(r.pending, "]") && line == "{"
	if line[0] == '{' && !isInList || len(r.pending) > MaxLine {
		r.skipPending()
	}
	r.pending = strings.TrimLeft(r.pending+line, betweenObjects)

	// Only a closing brace can complete an object.
	if strings.Contains(line, "}") {
		r.takeObjects()
	}
	return nil
}

// takeObjects adds the whole objects at the start of the pending text.
func (r *jsonReader) takeObjects() {
	for r.pending != "" {
		var object jsonObject
		decoder := json.NewDecoder(strings.NewReader(r.pending))
		err := decoder.Decode(&object)
		switch {
		case err == nil:
			r.take(object)
			r.pending = strings.TrimLeft(r.pending[decoder.InputOffset():], betweenObjects)
		case trailingComma.MatchString(r.pending):
			r.pending = trailingComma.ReplaceAllString(r.pending, "$1")
		default:
			// A later line may complete the object. If none does, skipPending reports it.
			return
		}
	}
}

func (r *jsonReader) skipPending() {
	if r.pending != "" {
		r.skip(notJSON, r.pending)
		r.pending = ""
	}
}

// jsonRow gives an object's values as the cells of a row. Unknown keys are ignored, and null is no value.
func jsonRow(object jsonObject) *row {
	var r row
	for key, value := range object {
		if col, ok := columnNamed(key); ok {
			r[col] = jsonText(value)
		}
	}
	return &r
}

// jsonText returns a string's text, and any other value as it is written. That is how numbers are read.
func jsonText(value json.RawMessage) string {
	// A string with no escapes is taken as it is, because Unmarshal would replace the bytes of a name
	// that is not UTF-8.
	if len(value) > 0 && value[0] == '"' && !slices.Contains(value, '\\') {
		return string(value[1 : len(value)-1])
	}
	var text string
	if err := json.Unmarshal(value, &text); err != nil {
		return string(value)
	}
	return text
}
