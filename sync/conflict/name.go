package conflict

import (
	"fmt"
	"regexp"
	"strings"
	"time"
	"unicode/utf8"

	"hoard/internal/tree"
)

const (
	// MaxName fits the tightest common limit on a name: the 143 bytes of an encrypted remote,
	// less the 8 of a journal's suffix.
	MaxName = 135

	// maxExtension is the longest ending that is taken for an extension. A longer one is just a part of
	// the name that follows a dot, and could leave no room for the rest.
	maxExtension = 20

	// TimeLayout is how the name of a copy says when it was set aside.
	TimeLayout = "20060102-150405"
)

// NameAt is the name for the remote's side of a conflict, at the given attempt, counting from zero.
// It keeps the extension, so that the copy opens in the same program.
func NameAt(path string, now time.Time, attempt int) string {
	extension := tree.Ext(path)
	if len(extension) > maxExtension {
		extension = ""
	}
	mark := tree.ConflictMark + now.Format(TimeLayout)
	if attempt > 0 {
		mark += fmt.Sprintf("-%d", attempt+1)
	}
	stem := strings.TrimSuffix(tree.Base(path), extension)
	stem = truncate(stem, MaxName-len(mark)-len(extension))
	return tree.Join(tree.Parent(path), stem+mark+extension)
}

// FreeName returns the first free name for the copy of a conflict at a path. Every machine takes a file of such a name
// for one.
func FreeName(path string, now time.Time, isTaken func(name string) bool) string {
	for attempt := 0; ; attempt++ {
		if name := NameAt(path, now, attempt); !isTaken(name) {
			return name
		}
	}
}

var namePattern = regexp.MustCompile(
	`(?s)^(.*)` + regexp.QuoteMeta(tree.ConflictMark) + `(\d{8}-\d{6})(?:-\d+)?(\.[^.]*)?$`)

// ParsedName is what the name of a conflict's copy says.
type ParsedName struct {
	Stem      string // the original's name without its extension, or the start of that if it was long
	Extension string
	Time      string
}

// ParseName reports whether a path is named as the copy of a conflict, and takes its name apart.
func ParseName(path string) (ParsedName, bool) {
	name := tree.Base(path)
	if !strings.Contains(name, tree.ConflictMark) {
		return ParsedName{}, false
	}
	match := namePattern.FindStringSubmatch(name)
	if match == nil {
		return ParsedName{}, false
	}
	return ParsedName{Stem: match[1], Time: match[2], Extension: match[3]}, true
}

// IsNewCopyOf reports whether a move from one path to another would lead into the copy of a conflict.
func IsNewCopyOf(to, from string) bool {
	return strings.Count(to, tree.ConflictMark) > strings.Count(from, tree.ConflictMark)
}

// truncate cuts text to at most limit bytes, without splitting a character.
func truncate(text string, limit int) string {
	if len(text) <= limit {
		return text
	}
	for limit > 0 && !utf8.RuneStart(text[limit]) {
		limit--
	}
	return text[:limit]
}
