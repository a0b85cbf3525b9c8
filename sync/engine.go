package sync

import (
	"context"
	"errors"
	"slices"
	"time"

	"hoard/sync/apply"
	"hoard/sync/apply/worker"
	"hoard/sync/attributes"
	"hoard/sync/observe"
	"hoard/sync/report"
	"hoard/sync/state"
)

// Config is what one run works with, and how.
type Config struct {
	Local  state.Local
	Remote state.Remote // nil when offline
	Store  state.Store
	Log    *attributes.Log // takes modes and dates through a remote that cannot hold them
	Now    func() time.Time

	Ignore   state.Ignore
	Progress state.Progress // optional
	Workers  int            // files in flight; zero means one

	Deletes  state.Deletes
	Expected []string       // subtrees whose deletes the user has confirmed, which the guard does not count
	Approved []state.Action // steps that a guard held back earlier, which the user has seen and allowed
	DryRun   bool           // plan and report, and write nothing anywhere
	Stored   bool           // go by the stored listing; only for Survey, Fetch and Evict, which check each file anyway
	Verify   bool           // compare every hoarded file by content
	Focus    *observe.Focus // optional: list only a part of a large remote

	// Origin tells this hoard from others on the same remote, and must outlast its store. If that is lost, it is
	// how the engine knows which interrupted changes on the remote were its own.
	Origin string
	// IsRefusal is optional, and reports whether an error means that the remote does not allow something. A queued step
	// that is refused is given up at once.
	IsRefusal func(err error) bool
	// Announce is optional. It is called once, between two passes, before the run first changes a side or the baseline.
	Announce func(ctx context.Context)
}

// Engine makes one run. The caller keeps other runs on the same folder out until it is done, and
// calls one method at a time.
type Engine struct {
	config   Config
	reporter *report.Collector
	observer observe.Observer
	tools    worker.Tools

	// These let a reconcile and the fetches that follow it list the remote only once.
	snapshot     *state.Snapshot // nil once a step may have changed either side
	listed       *observe.Listed // nil until the remote has been listed, and when it must be listed again
	scope        observe.Scope
	sawConflicts bool // the listing has been searched for other machines' conflicts

	hasReadLog   bool
	hasAnnounced bool
}

// New returns an engine that has done nothing yet.
func New(config Config) *Engine {
	collected := &report.Collector{}
	return &Engine{
		config:   config,
		reporter: collected,
		scope:    observe.Scope{Focus: config.Focus},
		observer: observe.New(observe.Setup{
			Local:                config.Local,
			Remote:               config.Remote,
			Baseline:             config.Store,
			Log:                  config.Log,
			Ignore:               config.Ignore,
			Reporter:             collected,
			Now:                  config.Now,
			Workers:              config.Workers,
			Origin:               config.Origin,
			VerifyAll:            config.Verify,
			WithoutQueuedDeletes: config.Deletes == state.FreeingSpace,
		}),
		tools: worker.Tools{
			Local:     config.Local,
			Remote:    config.Remote,
			Store:     config.Store,
			Log:       config.Log,
			Ignore:    config.Ignore,
			Reporter:  collected,
			Progress:  config.Progress,
			Now:       config.Now,
			Workers:   config.Workers,
			Origin:    config.Origin,
			IsRefusal: config.IsRefusal,
		},
	}
}

// Report returns what the engine has done so far.
func (e *Engine) Report() report.Report {
	return e.reporter.Report()
}

// Notice adds to the report something that the user should know and need not act on.
func (e *Engine) Notice(path, message string) {
	e.reporter.Notice(path, message)
}

// IsOffline reports whether the engine has no remote.
func (e *Engine) IsOffline() bool {
	return e.config.Remote == nil
}

// currentSnapshot returns the last snapshot if no step has been taken since, and otherwise a new one.
func (e *Engine) currentSnapshot(ctx context.Context) (*state.Snapshot, error) {
	if e.snapshot != nil {
		return e.snapshot, nil
	}
	v, err := e.readSides(ctx)
	if err == nil {
		err = e.observer.Complete(ctx, v)
	}
	if err != nil {
		return nil, err
	}
	e.snapshot = v
	return v, nil
}

// readSides lists the remote unless it is offline, has a listing already, or was told to use the stored one.
func (e *Engine) readSides(ctx context.Context) (*state.Snapshot, error) {
	if e.IsOffline() || e.config.Stored || e.listed != nil {
		return e.observer.ReadLocalSide(ctx, e.listed)
	}
	if !e.hasReadLog {
		if err := e.observer.ReadLog(ctx); err != nil {
			return nil, err
		}
		e.hasReadLog = true
	}
	v, listed, err := e.observer.ReadBothSides(ctx, e.scope)
	if err != nil {
		return nil, err
	}
	e.listed, e.sawConflicts = listed, false
	if listed.IsNews && !e.config.DryRun {
		err = state.AsStoreError(e.config.Store.SaveListing(listed.Listing))
	}
	return v, err
}

// forgetListing has the next snapshot list the remote again.
func (e *Engine) forgetListing() {
	e.snapshot, e.listed = nil, nil
}

// snapshotToChange returns the snapshot for a call that may change either side. It first finishes any resolution of a conflict
// that a crash cut short, and learns of other machines' conflicts while the baseline still shows whose version lost.
func (e *Engine) snapshotToChange(ctx context.Context) (*state.Snapshot, error) {
	v, err := e.currentSnapshot(ctx)
	if err == nil && !e.config.DryRun && slices.ContainsFunc(v.Conflicts, state.Conflict.IsHalfResolved) {
		if err = e.change(ctx, v, func(x *apply.Executor) error { return x.FinishResolutions(ctx) }); err == nil {
			v, err = e.currentSnapshot(ctx)
		}
	}
	if err != nil || e.listed == nil || e.sawConflicts {
		return v, err
	}
	e.sawConflicts = true
	news, err := e.observer.UpdateConflicts(ctx, v)
	if err != nil || e.config.DryRun {
		return v, err
	}
	return v, state.AsStoreError(e.saveConflictNews(news))
}

func (e *Engine) saveConflictNews(news observe.ConflictNews) error {
	store := e.config.Store
	if len(news.Forgotten) > 0 {
		if err := store.SaveRecords(news.Forgotten...); err != nil {
			return err
		}
	}
	for _, conflict := range news.Changed {
		if err := store.SaveConflict(conflict); err != nil {
			return err
		}
	}
	for _, conflict := range news.Vanished {
		if err := store.DropConflict(conflict); err != nil {
			return err
		}
	}
	return nil
}

// snapshotToSend is snapshotToChange for a call that may change the remote. It first undoes the restores that were cut short.
func (e *Engine) snapshotToSend(ctx context.Context) (*state.Snapshot, error) {
	v, err := e.snapshotToChange(ctx)
	if err != nil || e.listed == nil || e.config.DryRun || !slices.ContainsFunc(v.Units, state.UnitRecord.IsHalfRestored) {
		return v, err
	}
	if err := e.change(ctx, v, func(x *apply.Executor) error { return x.UndoRestores(ctx) }); err != nil {
		return nil, err
	}
	e.forgetListing()
	return e.snapshotToChange(ctx)
}

// change is the one way in which the engine takes steps. It retires the snapshot, and stores what the steps did to the
// remote, even if they stopped part of the way.
func (e *Engine) change(ctx context.Context, v *state.Snapshot, takeSteps func(*apply.Executor) error) error {
	if !e.hasAnnounced && e.config.Announce != nil {
		e.hasAnnounced = true
		e.config.Announce(ctx)
	}
	e.snapshot = nil
	x := apply.New(e.tools, v)
	err := takeSteps(x)
	if listing, isNews := x.ListingAfter(); isNews && e.listed != nil {
		e.listed.Listing = listing
		err = errors.Join(err, state.AsStoreError(e.config.Store.SaveListing(listing)))
	}
	return err
}
