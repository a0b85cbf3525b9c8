package hoard

import (
	"context"
	"errors"

	"hoard/hoard/history"
	"hoard/hoard/plan"
	"hoard/hoard/session"
	"hoard/hoard/site"
	"hoard/hoard/wishes"
	"hoard/internal/runstate"
	"hoard/sync/state"
)

// Hoard is one local folder, its remote, and what is known about them. Its parts all read the settings and the clock from
// its Site.
type Hoard struct {
	*site.Site
	History history.Log

	wishes  wishes.Book
	planner plan.Planner
}

// New joins the parts of the hoard at a site.
func New(place *site.Site) *Hoard {
	said := wishes.NewBook(place)
	log := history.NewLog(place, said.Misses)
	return &Hoard{Site: place, History: log, wishes: said, planner: plan.NewPlanner(place, said, log)}
}

// Reopen returns the hoard with its settings read afresh. Both share their state, so close only one.
func (h *Hoard) Reopen() (*Hoard, error) {
	fresh, err := h.Reloaded()
	if err != nil {
		return nil, err
	}
	return New(fresh), nil
}

// Plan works out what would be hoarded. It lists the remote, or uses the stored listing when that
// is unreachable. It does not wait for other runs.
func (h *Hoard) Plan(ctx context.Context, options plan.Options) (*plan.Plan, error) {
	s, err := session.OpenUnlocked(h.Site, session.Options{})
	if err != nil {
		return nil, err
	}
	defer s.Close()

	runs := h.Runs.Read()
	options.Adopting = runs.Reconciled.IsZero() && runs.Pulled.IsZero() && runs.Damage == ""
	if !options.Offline {
		made, err := h.planOnline(ctx, s, options)
		// A guard counts as being offline, since a drive that is not mounted looks like the wrong remote.
		remoteAway := errors.Is(err, state.ErrUnreachable) || state.IsGuardError(err)
		if !remoteAway || !runs.EverListed() {
			return made, err
		}
	}
	return h.planner.Make(ctx, s.Engine, options)
}

// planOnline plans from a fresh listing. It leaves the session itself offline, for the caller to fall
// back on.
func (h *Hoard) planOnline(ctx context.Context, s *session.Session, options plan.Options) (*plan.Plan, error) {
	connection, err := s.Dial(ctx)
	if err != nil {
		return nil, err
	}
	defer connection.Close()
	online := s.Borrowing(connection)

	// The engine may store its listing, but without the run lock the roots may only be looked at.
	guard := online.Roots()
	guard.DryRun = true
	if err := guard.Check(ctx); err != nil {
		return nil, err
	}
	made, err := h.planner.Make(ctx, online.Engine, options)
	if err != nil {
		return nil, err
	}
	return made, h.Runs.Update(func(runs *runstate.State) { runs.Listed = made.Listed })
}
