package hoard

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"hoard/hoard/plan"
	"hoard/hoard/wishes"
	"hoard/profiles"
)

// Pin adds pins to the profile in effect, and returns the plan that results. A path that names no
// file and holds * or ? is a glob. It works offline, and looks at the remote only for a path that the
// stored listing lacks.
func (h *Hoard) Pin(ctx context.Context, pins []profiles.Pin) (*plan.Plan, error) {
	p, err := h.Plan(ctx, plan.Options{Offline: true})
	if err != nil {
		return nil, err
	}
	anyUnknown := slices.ContainsFunc(pins, func(pin profiles.Pin) bool { return !p.Has(pin.Path) })
	if anyUnknown {
		p, err = h.Plan(ctx, plan.Options{})
		if err != nil {
			return nil, err
		}
	}

	// A plan knows only of files, so the listing is needed for folders that are empty.
	listing, err := h.Store.Listing()
	if err != nil {
		return nil, err
	}
	for i, pin := range pins {
		exists := pin.Path == "" || p.Has(pin.Path) || slices.Contains(listing.Folders, pin.Path)
		if exists {
			continue
		}
		if !strings.ContainsAny(pin.Path, "*?") {
			return nil, p.NotFound(pin.Path)
		}
		pins[i].Scope = profiles.Matches
	}

	if err := addPins(h.Settings, pins); err != nil {
		return nil, err
	}
	if err := h.wishes.NoteLandmarks(p.Files(), wishes.AnchorsOf(pins, nil)); err != nil {
		return nil, err
	}
	return h.Plan(ctx, plan.Options{Offline: true})
}

// addPins adds to the profile in effect. A pin replaces an earlier one of the same path.
func addPins(settings *profiles.Settings, added []profiles.Pin) error {
	profile, err := settings.LoadProfile(settings.Profile)
	if err != nil {
		return err
	}

	pins := profile.Pins
	for _, pin := range added {
		pins = profiles.With(pins, pin)
	}
	return profile.SetPins(pins)
}

// Unpin removes pins from the profile in effect. If any path has no pin of its own, it removes none.
func (h *Hoard) Unpin(paths []string) error {
	profile, err := h.Profile()
	if err != nil {
		return err
	}

	remaining := profile.Pins
	for _, path := range paths {
		hasOwnPin := slices.ContainsFunc(profile.Pins, func(pin profiles.Pin) bool { return pin.Path == path })
		if !hasOwnPin {
			return notPinned(path, remaining)
		}
		remaining = profiles.Without(remaining, path)
	}
	return profile.SetPins(remaining)
}

// notPinned returns the error for a path with no pin of its own. It names a pin that covers the path, if
// there is one.
func notPinned(path string, pins []profiles.Pin) error {
	for _, pin := range pins {
		if pin.Covers(path, pin.AsOf) {
			return fmt.Errorf("%q is pinned through %q; unpin that instead", path, cmp.Or(pin.Path, "."))
		}
	}
	return fmt.Errorf("%q is not pinned; `hoard profile show` lists the pins", path)
}

// Exclude keeps files or folders out of the hoard, by adding them to the profile in effect. A path that names no file
// and holds * or ? is a pattern, as in a .gitignore. It works offline.
func (h *Hoard) Exclude(ctx context.Context, paths []string) error {
	made, err := h.Plan(ctx, plan.Options{Offline: true})
	if err != nil {
		return err
	}
	for _, path := range paths {
		if !made.Has(path) && !strings.ContainsAny(path, "*?") {
			return made.NotFound(path)
		}
		if slices.ContainsFunc(made.Pins(), func(pin profiles.Pin) bool { return pin.Covers(path, pin.AsOf) }) {
			return fmt.Errorf("%q is pinned, and a pin beats an exclude; `hoard unpin` it first", path)
		}
	}
	err = h.editProfile(paths, func(profile *profiles.Profile, path string) error {
		if made.Has(path) {
			return profile.AddExclude(profiles.PatternFor(path))
		}
		return profile.AddExclude(path)
	})
	if err != nil {
		return err
	}
	return h.wishes.RenewLandmarks(made.Files())
}

// Unexclude takes back what Exclude did.
func (h *Hoard) Unexclude(paths []string) error {
	return h.editProfile(paths, (*profiles.Profile).RemoveExclude)
}

func (h *Hoard) editProfile(paths []string, edit func(*profiles.Profile, string) error) error {
	profile, err := h.Profile()
	if err != nil {
		return err
	}
	for _, path := range paths {
		if err := edit(profile, path); err != nil {
			return err
		}
	}
	return nil
}
