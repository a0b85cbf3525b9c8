package history

import (
	"net/url"
	"path"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/traditionalchinese"
	"golang.org/x/text/unicode/norm"

	"hoard/internal/tree"
)

// Root says that the folder From, as a file or a program names it, is the folder To of the hoard.
type Root struct{ From, To string }

// Locate returns where in the hoard a clean path lies, going by the deepest root that holds it.
func Locate(roots []Root, name string) (located string, ok bool) {
	depth := -1
	for _, root := range roots {
		from := strings.TrimSuffix(path.Clean(strings.ReplaceAll(root.From, `\`, "/")), "/")
		if len(from) <= depth || len(name) < len(from) || len(name) > len(from) && name[len(from)] != '/' {
			continue
		}
		if top := name[:len(from)]; top == from || hasDrive(from) && strings.EqualFold(top, from) {
			depth, located = len(from), tree.Rebase(name, top, root.To)
		}
	}
	return located, depth >= 0
}

func hasDrive(name string) bool {
	return len(name) >= 2 && name[1] == ':' && (len(name) == 2 || name[2] == '/') && 'a' <= name[0]|' ' && name[0]|' ' <= 'z'
}

func isAbsolute(name string) bool { return strings.HasPrefix(name, "/") || hasDrive(name) }

const outsideHoard = "outside the hoard (--map FROM=TO maps another root)"

type resolved struct{ path, fault string }

func (c *collector) resolve(written string) resolved {
	result, ok := c.paths[written]
	if !ok {
		written = strings.Clone(written)
		result = c.interpret(written)
		c.paths[written] = result
	}
	return result
}

func (c *collector) known(r resolved) bool { return r.fault == "" && c.Known != nil && c.Known(r.path) }

// interpret undoes what editors and Windows do to a path, unless a file has that very name.
func (c *collector) interpret(written string) resolved {
	exact := c.place(written)
	if strings.HasPrefix(written, "./") && strings.TrimSpace(written) == written && isASCII(written) {
		return exact
	}
	tidy := strings.TrimSpace(written)
	if link, ok := strings.CutPrefix(tidy, "file://"); ok {
		if unescaped, err := url.PathUnescape(strings.TrimPrefix(link, "localhost")); err == nil {
			if tidy = unescaped; len(tidy) > 0 && hasDrive(tidy[1:]) {
				tidy = tidy[1:]
			}
		}
	}
	if tidy == written && isASCII(written) && !strings.Contains(written, `\`) || c.known(exact) {
		return exact
	}
	spellings := []string{tidy}
	if !utf8.ValidString(tidy) {
		spellings = legacySpellings(tidy)
	}
	for _, spelling := range spellings {
		spelling = strings.ReplaceAll(spelling, `\`, "/")
		for _, form := range []string{spelling, norm.NFC.String(spelling), norm.NFD.String(spelling)} {
			if candidate := c.place(form); c.known(candidate) {
				return candidate
			}
		}
	}
	if strings.HasPrefix(written, "./") {
		return exact
	}
	if !utf8.ValidString(tidy) {
		c.note("some names are not UTF-8 and match no file on the remote; they were read as windows-1252 (--encoding names another code page)")
	}
	return c.place(strings.ReplaceAll(spellings[0], `\`, "/"))
}

func isASCII(s string) bool {
	return !strings.ContainsFunc(s, func(r rune) bool { return r >= utf8.RuneSelf })
}

// legacySpellings reads a name in the common code pages, the likeliest first.
func legacySpellings(name string) (spellings []string) {
	for _, page := range []encoding.Encoding{
		charmap.Windows1252, charmap.Macintosh, charmap.CodePage850, charmap.CodePage437, charmap.Windows1250, charmap.Windows1251,
		charmap.Windows1253, charmap.Windows1254, japanese.ShiftJIS, simplifiedchinese.GBK, traditionalchinese.Big5, korean.EUCKR,
	} {
		spelling, _ := page.NewDecoder().String(name) // these decoders substitute, and never fail
		spellings = append(spellings, spelling)
	}
	return spellings
}

func (c *collector) place(name string) resolved {
	if strings.TrimSpace(name) == "" {
		return resolved{fault: "no path"}
	}
	explicit := strings.HasPrefix(name, "./")
	if !isAbsolute(name) && c.Dir != "" {
		name, explicit = c.Dir+"/"+name, false
	}
	name = path.Clean(name)
	if located, ok := Locate(c.Roots, name); ok {
		name = located
	} else if isAbsolute(name) && !explicit {
		return resolved{fault: outsideHoard}
	}
	if !tree.Valid(name) || tree.IsReserved(name) {
		return resolved{fault: outsideHoard}
	}
	return resolved{path: name}
}
