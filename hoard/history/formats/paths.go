package formats

import (
	"net/url"
	"path"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"hoard/internal/access"
	"hoard/internal/text"
	"hoard/internal/tree"
)

// literalPrefix starts a path that is meant letter for letter. Export puts it before odd names.
const literalPrefix = "./"

const fileURLPrefix = "file://"

// resolved is a path from the hoard's top, or the reason why there is none.
type resolved struct {
	path  string
	id    textID // set by resolve
	fault skipReason
}

func (r resolved) ok() bool {
	return r.fault == ""
}

// resolve turns a path as the file wrote it into one from the hoard's top, and remembers the answer.
func (c *gatherer) resolve(written string) resolved {
	if result, ok := c.paths[written]; ok {
		return result
	}

	// Without a copy, the path would keep its whole line in memory.
	written = strings.Clone(written)
	result := c.interpret(written)
	if result.ok() && c.Respell != nil {
		result.path = c.Respell(result.path)
	}
	if result.ok() {
		result.id = c.events.addText(result.path)
	}
	c.paths[written] = result
	return result
}

// isOnRemote reports whether the remote is known to have the file.
func (c *gatherer) isOnRemote(r resolved) bool {
	return r.ok() && c.Known != nil && c.Known(r.path)
}

// interpret undoes what editors, desktops and Windows do to a path: padding, file URLs, backslashes
// and Unicode normalisation. A real name may have any of those in it, so the remote
// is asked which reading names a file.
func (c *gatherer) interpret(written string) resolved {
	exact := c.place(written)
	trimmed := strings.TrimSpace(written)
	isLiteral := strings.HasPrefix(written, literalPrefix)

	// Most paths have only one reading, and the remote need not be asked about them.
	if isLiteral && trimmed == written && isASCII(written) {
		return exact
	}
	tidy := pathOfFileURL(trimmed)
	if tidy == written && isASCII(written) && !strings.Contains(written, `\`) {
		return exact
	}

	if c.isOnRemote(exact) {
		return exact
	}
	// Systems differ in whether they store accents composed.
	tidy = access.ToSlashes(tidy)
	for _, form := range []string{tidy, norm.NFC.String(tidy), norm.NFD.String(tidy)} {
		if candidate := c.place(form); c.isOnRemote(candidate) {
			return candidate
		}
	}

	// No reading names a file, perhaps because it has been deleted. The likeliest one has to do.
	switch {
	case isLiteral:
		return exact
	case text.IsGarbled(tidy):
		return resolved{fault: notUTF8}
	}
	return c.place(tidy)
}

// place finds where in the hoard one spelling of a path lies.
func (c *gatherer) place(name string) resolved {
	if strings.TrimSpace(name) == "" {
		return resolved{fault: noPath}
	}

	// Cleaning drops the prefix, after which a file named "./c:" would look like a drive.
	startsAtTop := strings.HasPrefix(name, literalPrefix)
	if !access.IsAbsolute(name) && c.Dir != "" {
		name = c.Dir + "/" + name
		startsAtTop = false
	}
	name = path.Clean(name)

	if located, ok := access.Locate(c.Roots, name); ok {
		name = located
	} else if access.IsAbsolute(name) && !startsAtTop {
		return resolved{fault: outsideHoard}
	}
	if !tree.Valid(name) || tree.IsReserved(name) {
		return resolved{fault: outsideHoard}
	}
	return resolved{path: name}
}

// pathOfFileURL returns the path in a file URL. Anything else, a malformed URL included, is returned as
// it is.
func pathOfFileURL(written string) string {
	escaped, ok := strings.CutPrefix(written, fileURLPrefix)
	if !ok {
		return written
	}
	name, err := url.PathUnescape(strings.TrimPrefix(escaped, "localhost"))
	if err != nil {
		return written
	}

	// A URL has a slash before a drive, as in file:///C:/notes.
	if name != "" && access.HasDrive(name[1:]) {
		return name[1:]
	}
	return name
}

func isASCII(s string) bool {
	return !strings.ContainsFunc(s, func(r rune) bool {
		return r >= utf8.RuneSelf
	})
}
