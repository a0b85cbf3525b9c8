package remote

import (
	"strings"
	"sync"

	"github.com/rclone/rclone/lib/encoder"

	"hoard/internal/tree"
)

// names translates between file names and rclone's form of them, in which control characters and
// a few others are replaced by look-alikes. It agrees with `rclone copy` wherever that can be undone.
type names struct {
	irregular sync.Map // path to rclone's name, for listed names that encode would not reproduce
}

func plain(name string) bool {
	for i := range len(name) {
		if name[i] < ' ' || name[i] >= 0x7f {
			return false
		}
	}
	return true
}

func decodeName(name string) string {
	if plain(name) {
		return name
	}
	if usual := encoder.Base.FromStandardName(name); encoder.Base.ToStandardName(usual) == name && !strings.Contains(name, string(encoder.QuoteRune)) {
		return usual
	}
	if exact := encoder.Standard.Decode(name); tree.Valid(exact) && !strings.Contains(exact, "/") && encoder.Standard.Encode(exact) == name {
		return exact
	}
	return name
}

func encodeName(name string) string {
	if plain(name) {
		return name
	}
	if usual := encoder.Base.ToStandardName(name); decodeName(usual) == name {
		return usual
	}
	return encoder.Standard.Encode(name)
}

func (n *names) decode(remote string) string {
	if plain(remote) {
		return remote
	}
	path := ""
	for name := range strings.SplitSeq(remote, "/") {
		decoded := decodeName(name)
		if path = tree.Join(path, decoded); encodeName(decoded) != name {
			n.irregular.Store(path, name)
		}
	}
	return path
}

func (n *names) encode(path string) string {
	if plain(path) {
		return path
	}
	name := encodeName(tree.Base(path))
	if listed, ok := n.irregular.Load(path); ok {
		name, _ = listed.(string)
	}
	return tree.Join(n.encode(tree.Parent(path)), name)
}
