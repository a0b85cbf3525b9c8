package profiles

import (
	"fmt"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"hoard/internal/tree"
)

// Pattern is one line of a .gitignore.
type Pattern struct {
	written     string
	glob        string
	prefix      string // literal text that a match must start with
	suffix      string // and end with
	negated     bool
	foldersOnly bool
	anchored    bool // matched against the whole path, not the last name
}

// UnmarshalText reads a pattern.
func (p *Pattern) UnmarshalText(written []byte) error {
	*p = Pattern{written: string(written)}
	glob := p.written
	if !strings.HasSuffix(glob, `\ `) {
		glob = strings.TrimRight(glob, " ")
	}
	glob, p.negated = strings.CutPrefix(glob, "!")
	glob, p.foldersOnly = strings.CutSuffix(glob, "/")
	p.anchored = strings.Contains(glob, "/")
	p.glob = strings.NewReplacer(`\{`, `\{`, `\}`, `\}`, "{", `\{`, "}", `\}`).Replace(strings.TrimPrefix(glob, "/")) // git has no braces
	if strings.HasSuffix(p.glob, "/**") {
		p.glob += "/*" // what is inside, and not the folder itself
	}
	if !doublestar.ValidatePattern(p.glob) {
		return fmt.Errorf("%q is not a valid pattern; close its [ or put \\ before it", written)
	}
	const special = `*?[]\/`
	p.prefix, p.suffix = p.glob, p.glob[strings.LastIndexAny(p.glob, special)+1:]
	if first := strings.IndexAny(p.glob, special); first >= 0 {
		p.prefix = p.glob[:first]
	}
	return nil
}

func (p Pattern) String() string { return p.written }

func (p *Pattern) matches(path, base string, isFolder bool) bool {
	if !p.anchored {
		path = base
	}
	return (isFolder || !p.foldersOnly) && strings.HasPrefix(path, p.prefix) && strings.HasSuffix(path, p.suffix) && doublestar.MatchUnvalidated(p.glob, path)
}

// Patterns is a list in which the last match decides.
type Patterns []Pattern

func mustPatterns(written ...string) Patterns {
	patterns := make(Patterns, len(written))
	for i := range written {
		if err := patterns[i].UnmarshalText([]byte(written[i])); err != nil {
			panic(err)
		}
	}
	return patterns
}

// Match reports whether the list names this path itself.
func (ps Patterns) Match(path string, isFolder bool) bool {
	base := tree.Base(path)
	for i := len(ps) - 1; i >= 0; i-- {
		if ps[i].matches(path, base, isFolder) {
			return !ps[i].negated
		}
	}
	return false
}

// Cover reports whether the list names a file or a folder above it.
func (ps Patterns) Cover(file string) bool {
	if len(ps) == 0 {
		return false
	}
	for path := range tree.Lineage(file) {
		if ps.Match(path, path != file) {
			return true
		}
	}
	return false
}

// litter is what programs leave beside a file while they have it open, or on a drive. It is kept
// narrow: a name that a person might give a real file must be synced.
var litter = mustPatterns(
	".*.sw[a-p]", ".#*", "~$*", ".~lock.*#", ".goutputstream-*", "*.db-shm", "*.sqlite-shm", "*.sqlite3-shm", ".DS_Store", "Thumbs.db",
	".fuse_hidden*", ".nfs[0-9a-f][0-9a-f][0-9a-f][0-9a-f]*", "/lost+found/", "/.Trash-*/", ".hoard-*.partial",
	"*."+strings.Repeat("[0-9a-f]", 8)+".partial", "**/.git/**/*.lock",
)

// Ignored returns the names that are never synced: the user's, after the built-in ones.
func (s *Settings) Ignored() Patterns { return slices.Concat(litter, s.Ignore) }
