package profiles

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"hoard/internal/localfs"
)

// defaultProfile is the profile that every hoard has.
const defaultProfile = "default"

// Profile is a named set of rules. Its quota and trip length, where set, replace the settings'.
type Profile struct {
	Name    string
	File    string
	Quota   Quota
	Trip    Span
	Exclude Patterns // never hoarded unless pinned; edits to them are still sent
	Pins    []Pin

	content string
}

const profileTemplate = `# A hoard profile. Edit it freely: hoard keeps your comments.

# These replace the hoard's own settings while this profile is in use.
# quota = "10GB"
# trip = "14d"

# Never hoard these, written as in a .gitignore. A pin beats an exclude.
# exclude = ["*.iso", "node_modules/"]

# Always keep these. Only the path is needed.
# [[pin]]
# path = "talks/2027"
# priority = 100          # 1 to 1000: what goes in first if pins exceed the quota
# until = 2027-03-31      # the last day
# scope = "descendants"   # or "children", or "glob" for a path such as "**/*.pdf"
`

var namePattern = regexp.MustCompile(`^[\pL\pN][\pL\pN._-]{0,63}$`)

// CheckName returns an error unless name can name a hoard or a profile.
func CheckName(name string) error {
	if !namePattern.MatchString(name) {
		return fmt.Errorf("%q cannot be a name; use letters, digits, dots, dashes and underscores", name)
	}
	return nil
}

func (s *Settings) profileFile(name string) string {
	return filepath.Join(s.dir, "profiles", name+".toml")
}

// Profiles returns the names of the hoard's profiles.
func (s *Settings) Profiles() []string {
	names := []string{defaultProfile}
	entries, _ := os.ReadDir(filepath.Dir(s.profileFile(""))) // there may be none yet
	for _, entry := range entries {
		if name, ok := strings.CutSuffix(entry.Name(), ".toml"); ok && CheckName(name) == nil {
			names = append(names, name)
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// LoadProfile reads a profile.
func (s *Settings) LoadProfile(name string) (*Profile, error) {
	if err := CheckName(name); err != nil {
		return nil, err
	}
	content, err := readText(s.profileFile(name))
	switch missing := errors.Is(err, os.ErrNotExist); {
	case missing && name == defaultProfile:
		content = profileTemplate
	case missing:
		return nil, fmt.Errorf("there is no profile %q (there is %s); `hoard profile create %s` makes it", name, strings.Join(s.Profiles(), ", "), name)
	case err != nil:
		return nil, err
	}
	p := &Profile{Name: name, File: s.profileFile(name)}
	return p, p.parse(content)
}

// CreateProfile writes a new profile with no pins.
func (s *Settings) CreateProfile(name string, quota Quota, trip Span, exclude []string) (*Profile, error) {
	if err := CheckName(name); err != nil {
		return nil, err
	}
	p := &Profile{Name: name, File: s.profileFile(name)}
	if _, err := os.Stat(p.File); err == nil {
		return nil, fmt.Errorf("the profile %q exists already; edit %s", name, p.File)
	}
	content := profileTemplate
	if quota.IsSet() {
		content = setKey(content, "quota", quote(quota.String()))
	}
	if trip != 0 {
		content = setKey(content, "trip", quote(trip.String()))
	}
	if len(exclude) > 0 {
		quoted := make([]string, len(exclude))
		for i, pattern := range exclude {
			quoted[i] = quote(pattern)
		}
		content = setKey(content, "exclude", "["+strings.Join(quoted, ", ")+"]")
	}
	return p, p.save(content)
}

// UseProfile puts a profile into effect.
func (s *Settings) UseProfile(name string) error {
	if _, err := s.LoadProfile(name); err != nil {
		return err
	}
	return s.edit(func(content string) string { return setKey(content, "profile", quote(name)) })
}

// DeleteProfile removes a profile that is not in use.
func (s *Settings) DeleteProfile(name string) error {
	if name == s.Profile || name == defaultProfile {
		return fmt.Errorf("the profile %q is in use or is the default; `hoard profile use` another first", name)
	} else if !slices.Contains(s.Profiles(), name) {
		return fmt.Errorf("there is no profile %q; `hoard profile list` shows them", name)
	}
	return os.Remove(s.profileFile(name))
}

// pinTable matches a [[pin]] table through its last key.
var pinTable = regexp.MustCompile(`(?m)^[ \t]*\[\[[ \t]*pin[ \t]*\]\].*(?:(?:\n[ \t]*(?:#.*)?)*\n[ \t]*[\w"'].*)*\n?`)

func (p *Profile) parse(content string) error {
	var written struct {
		Quota   Quota        `toml:"quota"`
		Trip    Span         `toml:"trip"`
		Exclude Patterns     `toml:"exclude"`
		Pins    []writtenPin `toml:"pin"`
	}
	if err := decodeTOML(p.File, content, &written); err != nil {
		return err
	}
	if err := checkSpans(p.File, content, map[string]Span{"trip": written.Trip}); err != nil {
		return err
	}
	pins := make([]Pin, len(written.Pins))
	for i, w := range written.Pins {
		var mistake *fault
		if pins[i], mistake = w.parse(); mistake != nil {
			at := max(strings.Index(content, "\npin"), 0) + 1
			if tables := pinTable.FindAllStringIndex(content, -1); i < len(tables) {
				at = tables[i][0] + max(strings.Index(content[tables[i][0]:tables[i][1]], mistake.key), 0)
			}
			return fmt.Errorf("%s, line %d: %w", p.File, 1+strings.Count(content[:at], "\n"), mistake.error)
		}
	}
	p.Quota, p.Trip, p.Exclude, p.Pins, p.content = written.Quota, written.Trip, written.Exclude, pins, content
	return nil
}

func (p *Profile) save(content string) error {
	if err := p.parse(content); err != nil {
		return err
	}
	return localfs.WriteFile(p.File, []byte(content))
}

// SetPins rewrites the profile to have these pins. The tables of unchanged ones stay as they were written.
func (p *Profile) SetPins(pins []Pin) error {
	if len(pinTable.FindAllStringIndex(p.content, -1)) != len(p.Pins) {
		return fmt.Errorf("%s does not give each pin a [[pin]] table of its own, so hoard cannot change them; edit it by hand", p.File)
	}
	wanted := map[string]bool{}
	for _, pin := range pins {
		wanted[pin.table()] = true
	}
	index := -1
	var content strings.Builder
	kept := pinTable.ReplaceAllStringFunc(p.content, func(table string) string {
		if index++; !wanted[p.Pins[index].table()] {
			return ""
		}
		delete(wanted, p.Pins[index].table())
		return table
	})
	content.WriteString(strings.TrimRight(strings.ReplaceAll(kept, "\n\n\n", "\n\n"), "\n") + "\n")
	for _, pin := range pins {
		if table := pin.table(); wanted[table] {
			delete(wanted, table)
			content.WriteString("\n" + table)
		}
	}
	return p.save(content.String())
}

// With returns pins with one added, in place of any that has its path.
func With(pins []Pin, pin Pin) []Pin { return append(Without(pins, pin.Path), pin) }

// Without returns pins less those of a path.
func Without(pins []Pin, path string) []Pin {
	return slices.DeleteFunc(slices.Clone(pins), func(p Pin) bool { return p.Path == path })
}
