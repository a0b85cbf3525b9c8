package formats

import (
	"bufio"
	"strings"

	"hoard/internal/access"
)

// ListFormat is the Format of a result that was read from a list of paths.
const ListFormat = "a list of paths"

// ListProgram marks accesses that came from a list of paths. They all have one time, and the mark keeps
// them from being discounted as the work of a backup or a search.
const ListProgram = "path-list"

// A trace without a header also ends up here, which is why the reason mentions one.
const notOnRemote skipReason = "not a file on the remote (a trace needs a header with time and path)"

// isList accepts anything, since any line could be the name of a file.
func isList([]string) bool {
	return true
}

// readList takes one path a line, as opened when the list was saved. Any text at all reads as a list, so
// only paths that the remote has are believed.
func readList(c *gatherer, in *bufio.Reader) error {
	return c.eachLine(in, func(line string) error {
		written := unquoteListed(line)

		// Replacing the remembered answer makes add skip the path, and keeps it out of Result.Paths.
		path := c.resolve(written)
		if path.ok() && c.Known != nil && !c.Known(path.path) {
			c.paths[written] = resolved{fault: notOnRemote}
		}

		c.add(access.Event{Time: c.Saved.UnixNano(), Path: written, Program: ListProgram})
		return nil
	})
}

// unquoteListed drops the quotes that "Copy as path" adds in Windows Explorer.
func unquoteListed(line string) string {
	trimmed := strings.TrimSpace(line)
	isQuoted := len(trimmed) > len(`""`) && trimmed[0] == '"' && trimmed[len(trimmed)-1] == '"'
	if !isQuoted {
		return line
	}
	return trimmed[1 : len(trimmed)-1]
}
