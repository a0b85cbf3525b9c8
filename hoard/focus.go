package hoard

import (
	"slices"

	"github.com/bmatcuk/doublestar/v4"

	"hoard/internal/tree"
	"hoard/profiles"
	"hoard/sync/observe"
)

// focus returns how far a run that nobody started should list the remote, or nil if it must list everything. changed has
// paths that are known to have changed there.
func (h *Hoard) focus(changed []string) *observe.Focus {
	since := h.Runs.Read().Covered
	profile, err := h.Settings.LoadProfile(h.Settings.Profile)
	if since.IsZero() || err != nil {
		// Whatever needs the profile reports its fault.
		return nil
	}

	folders := tree.Set{}
	for _, path := range changed {
		folders[path] = true
		folders.AddParents(path)
	}
	return &observe.Focus{
		Since: since,
		Wants: func(folder string) bool {
			return folders[folder] || slices.ContainsFunc(profile.Pins, func(pin profiles.Pin) bool {
				return mayGainPinnedFile(folder, pin)
			})
		},
	}
}

// mayGainPinnedFile reports whether a folder is pinned or leads to what is. A glob that can match anywhere would need
// every folder, so its new files are found as each has its turn.
func mayGainPinnedFile(folder string, pin profiles.Pin) bool {
	switch pin.Scope {
	case profiles.Descendants:
		return tree.Within(folder, pin.Path) || tree.Within(pin.Path, folder)
	case profiles.Matches:
		base, _ := doublestar.SplitPattern(pin.Path)
		return base != "." && (tree.Within(folder, base) || tree.Within(base, folder))
	default:
		return tree.Within(pin.Path, folder)
	}
}
