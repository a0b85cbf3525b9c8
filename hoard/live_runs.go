package hoard

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"hoard/hoard/plan"
	"hoard/hoard/session"
	"hoard/internal/tree"
	"hoard/profiles"
	"hoard/sync/apply/transfer"
	"hoard/sync/apply/worker"
	"hoard/sync/remote/driver"
	"hoard/sync/state"
)

// View is what a mount shows.
type View struct {
	Listing  state.Listing // the remote as it will be once this machine's changes have reached it
	Files    []state.Entry // of both sides, sorted by path
	IsMoving bool          // some renames have yet to reach the remote
	Quota    int64
}

// View does not use the network, and makes no plan.
func (l *Live) View(ctx context.Context) (view View, err error) {
	h := l.Hoard()
	profile, err := h.Profile()
	if err != nil {
		return View{}, err
	}
	engine := l.session.Share(h.Site, session.Options{}).Engine
	if view.Files, err = engine.Survey(ctx); err != nil {
		return View{}, err
	}
	var listErr, quotaErr error
	view.Listing, listErr = engine.Listing(ctx)
	view.Quota, quotaErr = plan.QuotaOf(h.Settings, profile, profiles.Quota{})
	waiting, waitErr := engine.Waiting(ctx)
	view.IsMoving = waiting > 0
	return view, errors.Join(listErr, quotaErr, waitErr)
}

// Plan makes a plan from the stored listing.
func (l *Live) Plan(ctx context.Context) (*plan.Plan, error) {
	h := l.Hoard()
	return h.planner.Make(ctx, l.session.Share(h.Site, session.Options{}).Engine, plan.Options{})
}

// Dial reaches the remote, and checks that it is the right one. The caller closes it.
func (l *Live) Dial(ctx context.Context) (driver.Remote, error) {
	s := l.session.Share(l.Hoard().Site, session.Options{})
	connection, err := s.Dial(ctx)
	if err != nil {
		return nil, err
	}
	if err := s.Borrowing(connection).Roots().Check(ctx); err != nil {
		connection.Close()
		return nil, err
	}
	return connection, nil
}

// Demand downloads one file. It does not wait for other runs.
func (l *Live) Demand(
	ctx context.Context, connection driver.Remote, file state.RemoteFile, growing func(state.Staged),
) (*transfer.Demand, error) {
	settings := l.settings()
	return transfer.StartDemand(ctx, worker.Tools{
		Local:  l.session.Folder,
		Remote: connection,
		Store:  l.session.Store,
		Log:    l.session.Log,
		Ignore: settings.ignored,
		Now:    settings.hoard.Now,
	}, file, growing)
}

// run is Hoard.run in the mount's session, and on its connection.
func (l *Live) run(ctx context.Context, connection driver.Remote, options session.Options, steps func(*run) error) (*Account, error) {
	h := l.Hoard()
	s, err := l.session.BeginRun(ctx, h.Site, options, connection)
	return h.runIn(s, err, false, steps)
}

// Reconcile is the reconcile of the command. Unless it is whole, it lists a large remote only in part, as an unattended run
// does, with the paths that are known to have changed there.
func (l *Live) Reconcile(ctx context.Context, connection driver.Remote, isWhole bool, changed []string) (*Account, error) {
	// The last settings that could be read do for showing and fetching, but the new ones may be meant to keep something from
	// being sent.
	settings := l.settings()
	if settings.err != nil {
		return nil, fmt.Errorf("nothing is sent until the settings are mended: %w", settings.err)
	}
	options := session.Options{WritesRemote: true}
	if !isWhole {
		options.Focus = settings.hoard.focus(changed)
	}
	return l.run(ctx, connection, options, func(r *run) error { return r.reconcileAlone(ctx) })
}

// FetchUnit fetches all of the unit that a file belongs to, as the stored listing has it, and with a repository the files that
// it tracks if they all fit the quota. It fetches nothing of a unit that has changed since on either side, or is under a rename
// that has yet to be sent. It waits for any other run to end.
func (l *Live) FetchUnit(ctx context.Context, connection driver.Remote, path string) error {
	_, err := l.run(ctx, connection, session.Options{Stored: true}, func(r *run) error {
		engine := r.session.Engine
		if unit, isFolder := tree.Unit(path); !isFolder || tree.RepositoryKindOf(unit) == tree.NoRepository {
			return engine.Fetch(ctx, []string{path})
		}
		made, err := r.hoard.planner.Make(ctx, engine, plan.Options{})
		if err != nil {
			return err
		}
		repository := made.WithUnits([]string{path})
		_, _, tracked := made.Checkouts().Among(made.Checkouts().WithTrackedFiles(repository))
		var size int64
		for _, file := range slices.Concat(tracked, repository) {
			size += made.PlaceOf(file).Size
		}
		if size <= made.Quota() {
			if err := engine.Fetch(ctx, tracked); err != nil {
				return err
			}
		}
		// The program that asked sees every tracked file through the mount, so it gets the repository in any case.
		return engine.Fetch(ctx, []string{path})
	})
	return err
}

// Evict frees those of some files from a plan's Evictions that are clean, closed and safely on the remote, and returns
// them. It gives ErrBusy if a run has the folder.
func (l *Live) Evict(ctx context.Context, connection driver.Remote, made *plan.Plan, paths []string) ([]string, error) {
	// Each file is checked against the remote before it goes, so the remote need not be listed.
	options := session.Options{Stored: true, Waiting: func() bool { return false }}
	account, err := l.run(ctx, connection, options, func(r *run) error { return r.evict(ctx, made, paths, nil) })
	return slices.Collect(maps.Keys(account.Paths(state.Evict))), err
}
