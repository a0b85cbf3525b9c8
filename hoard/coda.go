package hoard

import (
	"context"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"

	"hoard/hoard/history"
	"hoard/hoard/plan"
	"hoard/internal/access"
	"hoard/internal/tree"
	"hoard/profiles"
)

// ImportCoda applies a Coda hoard profile to the profile in effect. It returns notes
// on paths that may not mean what was intended.
func (h *Hoard) ImportCoda(ctx context.Context, file io.Reader, options history.ImportOptions) (notes []string, err error) {
	profile, err := h.Profile()
	if err != nil {
		return nil, err
	}

	// The remote is listed afresh, because Coda can pin just the children that a folder has now.
	made, err := h.Plan(ctx, plan.Options{})
	if err != nil {
		return nil, err
	}

	locator := &codaLocator{
		plan:  made,
		roots: slices.Concat(h.Roots(), options.Roots),
	}
	coda := profiles.Coda{
		Locate:   locator.locate,
		Now:      h.Now(),
		Encoding: options.Encoding,
	}
	pins, err := coda.Apply(profile.Pins, file)
	if err != nil {
		return nil, err
	}

	notes = slices.Concat(locator.notes, notesOnEmptyPins(pins, made))
	return notes, profile.SetPins(pins)
}

// codaLocator turns the paths of a Coda profile into hoard paths.
type codaLocator struct {
	plan  *plan.Plan
	roots []access.Root
	notes []string // one for each path whose meaning was guessed
}

func (l *codaLocator) locate(written string) (string, error) {
	// A backslash is taken for a Windows separator, unless a file really has it in its name.
	name := written
	if !l.plan.Has(name) {
		name = strings.ReplaceAll(name, `\`, "/")
	}
	name = path.Clean(name)

	if located, ok := access.Locate(l.roots, name); ok {
		return located, nil
	}
	if ending, ok := l.longestKnownEnding(name); ok {
		if "/"+ending != name {
			l.notes = append(l.notes, fmt.Sprintf("%q was taken to be %q", written, ending))
		}
		return ending, nil
	}

	switch {
	case name == ".":
		return "", nil
	case tree.Valid(name):
		return name, nil
	default:
		return "", fmt.Errorf("%q is outside the hoard; map its root with --map FROM=TO", written)
	}
}

// longestKnownEnding drops names from the front of an absolute path until the hoard has the rest. A Coda
// path starts with /coda and a realm, which the hoard's top stands for.
func (l *codaLocator) longestKnownEnding(name string) (string, bool) {
	ending, more := strings.CutPrefix(name, "/")
	for more {
		if l.plan.Has(ending) {
			return ending, true
		}
		_, ending, more = strings.Cut(ending, "/")
	}
	return "", false
}

// notesOnEmptyPins points out the pins that cover no file.
func notesOnEmptyPins(pins []profiles.Pin, made *plan.Plan) []string {
	var notes []string
	for _, pin := range pins {
		switch {
		case !made.Has(pin.Path) && pin.Scope != profiles.Matches:
			notes = append(notes, fmt.Sprintf("%q is not on the remote yet", pin.Path))
		case pin.Scope == profiles.Self && !made.IsFile(pin.Path):
			notes = append(notes,
				fmt.Sprintf("%q is a folder with neither c nor d, so none of its files are pinned", pin.Path))
		}
	}
	return notes
}
