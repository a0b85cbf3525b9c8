package history

import (
	"bufio"
	"encoding/json"
	"regexp"
	"slices"
	"strings"
)

// isAside reports whether a line is a comment, or a fence from a chat or a page.
func isAside(line string) bool {
	return strings.HasPrefix(line, "#") || strings.HasPrefix(line, "//") || strings.HasPrefix(line, "```")
}

var trailingComma = regexp.MustCompile(`,\s*(}[\s,\]]*)$`)

func isJSON(head []string) bool {
	head = slices.DeleteFunc(slices.Clone(head), isAside)
	first := strings.TrimLeft(strings.Join(head[:min(len(head), 3)], ""), "[ ")
	return strings.HasPrefix(first, "{") && strings.HasPrefix(strings.TrimSpace(first[1:]), `"`)
}

// readJSON takes one object a line, with the trace's columns for keys. The same objects in an
// array, or spread over lines, read the same.
func readJSON(c *collector, in *bufio.Reader) error {
	rows := rowQueue{collector: c}
	var pending string
	err := c.eachLine(in, func(line string) error {
		if line = strings.TrimSpace(line); isAside(line) {
			return nil
		}
		if pending != "" && (line[0] == '{' || len(pending) > MaxLine) {
			c.skip(notJSON, pending)
			pending = ""
		}
		for pending = strings.TrimLeft(pending+line, "[], "); strings.Contains(line, "}") && pending != ""; {
			var object map[string]json.RawMessage
			decoder := json.NewDecoder(strings.NewReader(pending))
			if decoder.Decode(&object) != nil {
				if !trailingComma.MatchString(pending) {
					break
				}
				pending = trailingComma.ReplaceAllString(pending, "$1")
				continue
			}
			rows.add(jsonRow(object))
			pending = strings.TrimLeft(pending[decoder.InputOffset():], "[], ")
		}
		return nil
	})
	if pending != "" {
		c.skip(notJSON, pending)
	}
	if err != nil {
		return err
	}
	return rows.finish()
}

const notJSON = "not a JSON object"

func jsonRow(object map[string]json.RawMessage) *row {
	var r row
	for key, value := range object {
		col, ok := columnNamed(key)
		switch {
		case !ok:
		case value[0] == '"' && !strings.Contains(string(value), `\`):
			r[col] = string(value[1 : len(value)-1]) // Unmarshal would replace the bytes of a legacy code page
		case json.Unmarshal(value, &r[col]) != nil:
			r[col] = string(value)
		}
	}
	return &r
}
