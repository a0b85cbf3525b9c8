package profiles

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"path"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/bmatcuk/doublestar/v4"
	"github.com/pelletier/go-toml/v2"

	"hoard/internal/tree"
)

// The range of priorities. When pins exceed the quota, higher ones go in first.
const (
	DefaultPriority = 10
	MaxPriority     = 1000
)

// Scope is how much of a pinned folder is meant.
type Scope uint8

// The scopes.
const (
	Descendants Scope = iota
	Children
	Self    // the path alone, which for a folder is no files
	Matches // the path is a glob
)

var scopeNames = []string{"descendants", "children", "self", "glob"}

// MarshalText gives the scope's name.
func (s Scope) MarshalText() ([]byte, error) { return []byte(scopeNames[s]), nil }

// Pin is something to keep always.
type Pin struct {
	Path     string    `json:"path"` // empty for everything
	Priority int       `json:"priority"`
	Scope    Scope     `json:"scope"`
	Until    time.Time `json:"until,omitzero"` // the last day on which it holds
	AsOf     time.Time `json:"as_of,omitzero"` // if set, files that appear later are not covered
}

// Expired reports whether the pin's last day is over.
func (p Pin) Expired(now time.Time) bool {
	return !p.Until.IsZero() && !now.Before(p.Until.AddDate(0, 0, 1))
}

// Covers reports whether the pin means a file that first appeared at the given time.
func (p Pin) Covers(file string, appeared time.Time) bool {
	if file == p.Path {
		return true
	}
	if !p.AsOf.IsZero() && appeared.After(p.AsOf) {
		return false
	}
	switch p.Scope {
	case Descendants:
		return tree.Within(file, p.Path)
	case Children:
		return tree.Parent(file) == p.Path
	case Matches:
		for above := range tree.Lineage(file) {
			if doublestar.MatchUnvalidated(p.Path, above) {
				return true
			}
		}
	case Self:
	}
	return false
}

// writtenPin is a [[pin]] table.
type writtenPin struct {
	Path     *string        `toml:"path"`
	Escaped  bool           `toml:"escaped"` // the path has %XX for bytes that TOML cannot hold
	Priority *int           `toml:"priority"`
	Scope    string         `toml:"scope"`
	Until    toml.LocalDate `toml:"until"`
	AsOf     time.Time      `toml:"as_of"`
}

// fault is a mistake in one key of a table.
type fault struct {
	key string
	error
}

func (w writtenPin) parse() (Pin, *fault) {
	if w.Path == nil {
		return Pin{}, &fault{"", errors.New("this pin needs a path")}
	}
	if *w.Path == "" {
		return Pin{}, &fault{"path", errors.New(`the path is empty; to pin everything, write "."`)}
	}
	pin := Pin{Path: *w.Path, Priority: DefaultPriority, AsOf: w.AsOf}
	if unescaped, err := url.PathUnescape(pin.Path); w.Escaped && err == nil {
		pin.Path = unescaped
	}
	if pin.Path = strings.Trim(path.Clean(pin.Path), "/"); pin.Path == "." {
		pin.Path = ""
	}
	if w.Priority != nil {
		pin.Priority = *w.Priority
	}
	if w.Until != (toml.LocalDate{}) {
		pin.Until = w.Until.AsTime(time.Local)
	}
	scope := slices.Index(scopeNames, w.Scope)
	switch pin.Scope = Scope(max(scope, 0)); {
	case pin.Path != "" && !tree.Valid(pin.Path):
		return pin, &fault{"path", errors.New("a pin's path goes from the hoard's top, and cannot climb out of it")}
	case pin.Priority < 1 || pin.Priority > MaxPriority:
		return pin, &fault{"priority", fmt.Errorf("priority must be from 1 to %d", MaxPriority)}
	case scope < 0 && w.Scope != "":
		return pin, &fault{"scope", errors.New("scope must be one of " + strings.Join(scopeNames, ", "))}
	case pin.Scope == Matches && !doublestar.ValidatePattern(pin.Path):
		return pin, &fault{"path", errors.New("this is not a valid glob")}
	}
	return pin, nil
}

func (p Pin) table() string {
	lines := []string{"[[pin]]", "path = " + quote(cmp.Or(p.Path, "."))}
	if !utf8.ValidString(p.Path) {
		lines = []string{"[[pin]]", "path = " + quote(strings.ReplaceAll(url.PathEscape(p.Path), "%2F", "/")), "escaped = true"}
	}
	if p.Priority != DefaultPriority {
		lines = append(lines, "priority = "+strconv.Itoa(p.Priority))
	}
	if p.Scope != Descendants {
		lines = append(lines, "scope = "+quote(scopeNames[p.Scope]))
	}
	if !p.Until.IsZero() {
		lines = append(lines, "until = "+p.Until.Format(time.DateOnly))
	}
	if !p.AsOf.IsZero() {
		lines = append(lines, "as_of = "+p.AsOf.Format(time.RFC3339Nano))
	}
	return strings.Join(lines, "\n") + "\n"
}
