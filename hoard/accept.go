package hoard

import (
	"context"
	"fmt"
	"slices"

	"hoard/hoard/plan"
	"hoard/hoard/wishes"
)

// Accept has the hoard count as ready although it lacks some projects, gets or misses. An acceptance ends when a pull has
// brought the whole of its path. If any path lacks nothing, none is accepted.
func (h *Hoard) Accept(ctx context.Context, paths []string) error {
	p, err := h.Plan(ctx, plan.Options{Offline: true})
	if err != nil {
		return err
	}
	shortfalls := p.Shortfalls()

	var accepted []wishes.Acceptance
	for _, path := range paths {
		index := slices.IndexFunc(shortfalls, func(s plan.Shortfall) bool { return s.Path == path })
		switch {
		case index < 0 && !p.IsAccepted(path):
			return fmt.Errorf("%q is not something that the hoard lacks; `hoard status` names what is", path)
		case index >= 0 && shortfalls[index].Need == plan.PinNeed:
			return fmt.Errorf("%q is pinned; %s instead", path, shortfalls[index].Advice)
		}
		accepted = append(accepted, wishes.Acceptance{Path: path})
	}
	return h.wishes.Accepted.Put(wishes.AcceptanceKey, accepted...)
}

// Unaccept takes acceptances back. If any path has none, it takes back none.
func (h *Hoard) Unaccept(paths []string) error {
	accepted, err := h.wishes.Accepted.All()
	if err != nil {
		return err
	}
	for _, path := range paths {
		if !slices.Contains(accepted, wishes.Acceptance{Path: path}) {
			return fmt.Errorf("%q has not been accepted; `hoard status` shows what has", path)
		}
	}
	return h.wishes.Accepted.Delete(paths...)
}
