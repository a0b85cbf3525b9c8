package hoard

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"hoard/hoard/choose"
	"hoard/hoard/plan"
	"hoard/hoard/session"
	"hoard/hoard/wishes"
	"hoard/internal/text"
	"hoard/internal/tree"
	"hoard/sync/state"
)

// Get fetches files or folders now, and keeps them for the length of a trip.
func (h *Hoard) Get(ctx context.Context, options session.Options, paths []string) (*Account, error) {
	return h.run(ctx, options, func(r *run) error {
		p, requests, err := r.planRequests(ctx, paths, wishes.Get)
		if err != nil {
			return err
		}

		files := p.Checkouts().WithTrackedFiles(p.WithUnits(paths))
		if err := r.fetch(ctx, p, files); err != nil {
			return err
		}

		for _, path := range files {
			file := p.PlaceOf(path)
			if file.Presence == state.Blocked && !file.Local {
				return fmt.Errorf("%q cannot be fetched now; `hoard sync --verbose` says what is in the way", path)
			}
		}
		for _, shortfall := range p.Shortfalls() {
			if shortfall.Need == plan.GetNeed && shortfall.Lacking.Files > 0 {
				r.session.Engine.Notice(shortfall.Path, fmt.Sprintf(
					"does not fit the quota, so the next pull will evict %s of it; a quota of %s would keep it",
					plan.FormatFiles(shortfall.Lacking), text.SizeAtLeast(shortfall.QuotaNeeded)))
			}
		}
		return r.saveRequests(p, requests)
	})
}

// Evict frees the space of files or folders now, and leaves them out for the length of a trip
// unless they are used again.
func (h *Hoard) Evict(ctx context.Context, options session.Options, paths []string) (*Account, error) {
	return h.run(ctx, options, func(r *run) error {
		made, requests, err := r.planRequests(ctx, paths, wishes.Evict)
		if err != nil {
			return err
		}

		asked := made.WithUnits(paths)
		repositories := made.Checkouts().RepositoriesTracking(asked)
		files := slices.Concat(asked, repositories)

		// The next pull would only fetch a pinned file again.
		for _, path := range files {
			file := made.PlaceOf(path)
			if file.Reason == choose.Pinned && file.Local {
				return fmt.Errorf("%q is pinned; `hoard unpin` it first", path)
			}
		}

		if err := r.evict(ctx, made, files, paths); err != nil {
			return err
		}
		evicted := r.session.Engine.Report().Paths(state.Evict)
		found, _, _ := made.Checkouts().Among(repositories)
		for _, checkout := range found {
			if slices.ContainsFunc(checkout.Repository, func(path string) bool { return evicted[path] }) {
				name, _ := tree.Unit(checkout.Repository[0])
				r.session.Engine.Notice(name, leftWithTrackedMessage)
			}
		}
		return r.saveRequests(made, requests)
	})
}

// planRequests returns a request for each of the paths, and the plan that they lead to. All of the paths must exist.
func (r *run) planRequests(ctx context.Context, paths []string, kind wishes.Kind) (*plan.Plan, []wishes.Request, error) {
	profile, err := r.hoard.Profile()
	if err != nil {
		return nil, nil, err
	}
	var requests []wishes.Request
	for _, path := range paths {
		requests = append(requests, wishes.NewRequest(path, kind, r.hoard.Now(), plan.TripLength(r.hoard.Settings, profile)))
	}

	made, err := r.hoard.planner.Make(ctx, r.session.Engine, plan.Options{Unstored: requests})
	if err != nil {
		return nil, nil, err
	}
	for _, path := range paths {
		if !made.Has(path) {
			return nil, nil, made.NotFound(path)
		}
	}
	return made, requests, nil
}

// saveRequests makes later plans honour what has just been done.
func (r *run) saveRequests(made *plan.Plan, requests []wishes.Request) error {
	if r.session.Options.DryRun {
		return nil
	}
	var wanted []string
	for _, asked := range requests {
		if asked.Reason == wishes.Get {
			wanted = append(wanted, asked.Path)
		}
	}
	return errors.Join(r.hoard.wishes.Requests.Add(requests), r.hoard.wishes.NoteLandmarks(made.Files(), wanted), r.noteListed())
}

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
