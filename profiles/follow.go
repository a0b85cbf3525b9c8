package profiles

import (
	"slices"
	"strings"
	"unicode/utf8"
)

// A glob starts with a folder that is written out, such as "docs" in "docs/*.md". When that folder is renamed the glob
// follows it, and the new name is text, whatever characters it has.

// escapeAlternatives escapes what only a pin's glob gives a meaning to.
var escapeAlternatives = strings.NewReplacer("{", `\{`, "}", `\}`)

// splitGlob returns the path that is written out at the start of a glob, and what follows it. wildcards has the characters
// that start something else.
func splitGlob(glob, wildcards string) (path, rest string) {
	var text []byte
	rest = glob
	for i := 0; i < len(glob); i++ {
		switch {
		case glob[i] == '\\' && i+1 < len(glob):
			i++
		case glob[i] == '/':
			path, rest = string(text), glob[i:]
		case strings.IndexByte(wildcards, glob[i]) >= 0:
			return path, rest
		}
		text = append(text, glob[i])
	}
	if rest == "/" {
		return path, rest
	}
	return string(text), ""
}

// Anchor returns the file or folder that a pin follows through renames. It is empty for a glob that starts at the top.
func (p Pin) Anchor() string {
	if p.Scope != Matches {
		return p.Path
	}
	anchor, _ := splitGlob(p.Path, "*?[{")
	return anchor
}

// Following returns the pin with its anchor at the path that newPath gives for it.
func (p Pin) Following(newPath func(string) string) Pin {
	anchor := p.Anchor()
	switch to := newPath(anchor); {
	case to == anchor:
	case p.Scope == Matches:
		_, rest := splitGlob(p.Path, "*?[{")
		p.Path = escapeAlternatives.Replace(escapeGlob.Replace(to)) + rest
	default:
		p.Path = to
	}
	return p
}

// split returns the parts of a pattern as it was written. One that can match at any depth has no anchor.
func (p Pattern) split() (negation, anchor, rest string) {
	if !p.anchored {
		return "", "", p.written
	}
	if p.negated {
		negation = "!"
	}
	line := p.written[len(negation):]
	if !strings.HasSuffix(line, `\ `) {
		line = strings.TrimRight(line, " ")
	}
	anchor, rest = splitGlob(strings.TrimPrefix(line, "/"), "*?[")
	return negation, anchor, rest
}

// Anchor is Pin.Anchor for a pattern.
func (p Pattern) Anchor() string {
	_, anchor, _ := p.split()
	return anchor
}

// Following is Pin.Following for a pattern. One whose new name cannot be written stays as it is.
func (p Pattern) Following(newPath func(string) string) Pattern {
	negation, anchor, rest := p.split()
	to := newPath(anchor)
	var moved Pattern
	if to == anchor || !utf8.ValidString(to) || moved.UnmarshalText([]byte(negation+PatternFor(to)+rest)) != nil {
		return p
	}
	return moved
}

// Follow rewrites the profile's pins and excludes to name the paths that newPath gives. It keeps the file's comments.
func (p *Profile) Follow(newPath func(string) string) error {
	if list := excludeList.FindStringSubmatchIndex(p.content); list != nil {
		unread := p.Exclude
		items := listItem.ReplaceAllStringFunc(p.content[list[2]:list[3]], func(item string) string {
			if !isString(item[0]) || len(unread) == 0 {
				return item
			}
			if moved := unread[0].Following(newPath); moved.written != unread[0].written {
				item = quote(moved.written)
			}
			unread = unread[1:]
			return item
		})
		if content := p.content[:list[2]] + items + p.content[list[3]:]; content != p.content {
			if err := p.save(content); err != nil {
				return err
			}
		}
	}

	pins := slices.Clone(p.Pins)
	for i := range pins {
		pins[i] = pins[i].Following(newPath)
	}
	if slices.Equal(pins, p.Pins) {
		return nil
	}
	return p.SetPins(pins)
}
