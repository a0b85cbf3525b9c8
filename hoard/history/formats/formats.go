package formats

import "bufio"

// format is one kind of file that can be imported.
type format struct {
	// name is what the user is told, as in "read as a git log". It is also part of the JSON output.
	name string

	// recognises reports whether a file is in this format. It is given the file's first lines that are
	// not blank, trimmed of spaces. There is at least one, and there are at most headLines.
	recognises func(head []string) bool

	// read gives the gatherer the file's accesses, in any order. It returns an error only for a fault
	// that spoils the whole file. One bad entry goes to gatherer.skip.
	read func(c *gatherer, in *bufio.Reader) error
}

// formats lists every format. The first to recognise a file reads it, so the stricter tests come first.
var formats = []format{
	{name: "recently-used.xbel", recognises: isXBEL, read: readXBEL},
	{name: "fatrace's JSON", recognises: isFatraceJSON, read: readFatraceJSON},
	{name: "JSON Lines", recognises: isJSON, read: readJSON},
	{name: gitLogName, recognises: isGitLog, read: readGitLog},
	{name: "strace output", recognises: isStrace, read: readStrace},
	{name: "fatrace output", recognises: isFatrace, read: readFatrace},
	{name: "a trace", recognises: isTrace, read: readTrace},

	// Any text passes for a list of paths, so this row must stay last.
	{name: ListFormat, recognises: isList, read: readList},
}

// detectFormat picks the format of a file from its first lines that are not blank. If it starts with
// so much blank space that there are none, it gets the format that takes anything.
func detectFormat(head []string) format {
	if len(head) > 0 {
		for _, candidate := range formats {
			if candidate.recognises(head) {
				return candidate
			}
		}
	}
	return formats[len(formats)-1]
}
