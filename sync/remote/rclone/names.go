package rclone

import (
	"strings"
	"sync"

	"github.com/rclone/rclone/lib/encoder"

	"hoard/internal/tree"
)

// nameCodec translates between paths and rclone's form of them, in which control characters and a
// few others are replaced by look-alikes. It is safe for concurrent use.
//
// Two things must hold. A file that hoard uploads is listed under the name that it had, and a file
// that is listed can be asked for again. Within those, it agrees with `rclone copy`.
type nameCodec struct {
	// irregular maps a path to rclone's form of its last name, for the listed names that encodeName
	// would not reproduce.
	irregular *sync.Map
	// root is the folder from which paths start.
	root string
}

func newNameCodec() nameCodec {
	return nameCodec{irregular: &sync.Map{}}
}

// below returns the codec for paths that start from a folder.
func (c nameCodec) below(folder string) nameCodec {
	return nameCodec{irregular: c.irregular, root: tree.Join(c.root, folder)}
}

// decode returns the path for one that rclone listed.
func (c nameCodec) decode(listed string) string {
	if c.root == "" {
		return c.decodeFromTop(listed)
	}
	return tree.Rebase(c.decodeFromTop(listed), c.root, "")
}

func (c nameCodec) decodeFromTop(listed string) string {
	if isPlain(listed) {
		return listed
	}

	path := ""
	for name := range strings.SplitSeq(listed, "/") {
		decoded := decodeName(name)
		path = tree.Join(path, decoded)
		if encodeName(decoded) != name {
			c.irregular.Store(path, name)
		}
	}
	return path
}

// encode returns the form in which to give a path to rclone.
func (c nameCodec) encode(path string) string {
	return c.encodeFromTop(tree.Join(c.root, path))
}

func (c nameCodec) encodeFromTop(path string) string {
	if isPlain(path) {
		return path
	}

	name := encodeName(tree.Base(path))
	if listed, ok := c.irregular.Load(path); ok {
		name = listed.(string)
	}
	return tree.Join(c.encodeFromTop(tree.Parent(path)), name)
}

// isPlain reports whether a name is all printable ASCII. Most are, and need no translation.
func isPlain(name string) bool {
	for i := range len(name) {
		if name[i] < ' ' || name[i] > '~' {
			return false
		}
	}
	return true
}

// decodeName returns the first reading of one name that loses nothing, or else the name as it is.
func decodeName(name string) string {
	if isPlain(name) {
		return name
	}

	// This is what `rclone copy` would call the file on a Unix disk.
	usual := encoder.Base.FromStandardName(name)
	hasQuote := strings.ContainsRune(name, encoder.QuoteRune)
	if encoder.Base.ToStandardName(usual) == name && !hasQuote {
		return usual
	}

	// This undoes every replacement, so it could turn a look-alike into a real slash or "..".
	exact := encoder.Standard.Decode(name)
	isOneSafeName := tree.Valid(exact) && !strings.Contains(exact, "/")
	if isOneSafeName && encoder.Standard.Encode(exact) == name {
		return exact
	}
	return name
}

// encodeName returns the form that `rclone copy` would give one name, if decodeName can undo that,
// and otherwise the form that quotes every look-alike.
func encodeName(name string) string {
	if isPlain(name) {
		return name
	}

	usual := encoder.Base.ToStandardName(name)
	if decodeName(usual) == name {
		return usual
	}
	return encoder.Standard.Encode(name)
}
