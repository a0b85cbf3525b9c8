package sync

import (
	"context"
	"errors"
	"fmt"
	"slices"
	gosync "sync"
	"time"

	"hoard/internal/attributes"
	"hoard/internal/tree"
)

// maxPasses ends a run against a side that never stops changing. An ordinary run needs up to three
// passes (folder renames, other renames and conflicts, then transfers), and the rest are retries.
const maxPasses = 8

// Deletes says how a run takes deletes.
type Deletes uint8

// The ways to take deletes.
const (
	GuardDeletes Deletes = iota // carry them, but stop at a mass delete
	AllowDeletes                // carry them all
	FreeingSpace                // read local ones as evictions
)

// Engine makes one run. The caller keeps other runs on the same folder out until it is done, and
// calls one method at a time.
type Engine struct {
	Local   Local
	Remote  Remote // nil when offline, which leaves only Survey
	Journal Journal
	Now     func() time.Time

	Ignore   func(path string, isFolder bool) bool // optional: names that are never synced
	Progress Progress                              // optional
	Workers  int                                   // files in flight; zero means one
	Deletes  Deletes
	Expected []string // subtrees whose deletes the user has confirmed, which the guard does not count
	Approved []Action // steps that a guard held back earlier, which the user has seen and allowed
	DryRun   bool     // plan and report, and write nothing anywhere
	Stored   bool     // go by the stored listing; only for Survey, Fetch and Evict, which check each file anyway
	Verify   bool     // compare every hoarded file by content
	Focus    *Focus   // optional: list only a part of a large remote

	// Origin tells this hoard from others on the same remote, and must outlast its journal. If the journal is lost, it is
	// how the engine knows which interrupted changes on the remote were its own.
	Origin string

	// IsRefusal is optional, and reports whether an error means that the remote does not allow something. A queued step
	// that is refused is given up at once.
	IsRefusal func(err error) bool

	// AttributeLog is optional. With it, modes and dates travel through a remote that cannot hold them.
	AttributeLog *attributes.Log

	reporter reporter
	cache    cache
}

// cache is what one call of an engine leaves for the next, so that a reconcile and the fetches that
// follow it list the remote only once.
type cache struct {
	view     *view    // nil once a step may have changed either side
	listing  *Listing // nil until the remote has been listed
	listedAt int64    // Unix nanoseconds

	sawConflicts bool // the listing has been searched for other machines' conflicts

	hasReadLog     bool
	mayWriteRemote bool
	mayWriteLocal  bool

	// renamedTo has the new names of the queued renames that this run has made.
	renamedTo tree.Set
	// unlistedSteps has the pending steps that have been carried out since the listing was stored, in order.
	unlistedSteps []Queued

	listedFolders      tree.Set // by the remote's names; nil if the listing is whole
	foldersToFetchFrom tree.Set // those that a focus must take in
}

// Reconcile carries edits, renames and deletes both ways. One file's failure goes in the report;
// an error means that the run stopped, or that a guard held something back.
func (e *Engine) Reconcile(ctx context.Context) error {
	return e.reconcile(ctx, bothWays)
}

// Receive is Reconcile without any step that writes to the remote.
func (e *Engine) Receive(ctx context.Context) error {
	return e.reconcile(ctx, receiveOnly)
}

// Deliver is Reconcile without any step that changes the local folder.
func (e *Engine) Deliver(ctx context.Context) error {
	return e.reconcile(ctx, sendOnly)
}

func (e *Engine) reconcile(ctx context.Context, direction direction) error {
	err := e.makePasses(ctx, direction)
	return errors.Join(err, e.storeUnlistedSteps())
}

// makePasses goes on until a pass leaves nothing to look at again.
func (e *Engine) makePasses(ctx context.Context, direction direction) error {
	e.cache.mayWriteRemote = direction != receiveOnly && !e.DryRun
	e.cache.mayWriteLocal = direction != sendOnly && !e.DryRun
	e.cache.renamedTo = tree.Set{}
	for pass := 1; ; pass++ {
		// A path that merely changed during the last pass gets another try. Paths that failed for any
		// other reason stay frozen for the rest of the run.
		e.reporter.forgetFailures(ErrChanged)
		e.cache.listing = nil
		e.cache.view = nil
		e.cache.sawConflicts = false

		v, p, err := e.observeAndPlan(ctx, direction)
		if err != nil {
			return err
		}
		if p.stopped {
			return errors.Join(p.guards...)
		}
		if e.DryRun {
			e.reporter.add(p.freed...)
			e.reporter.add(p.actions...)
			return errors.Join(p.guards...)
		}

		reshaped, err := e.executor(v).execute(ctx, p)
		if err != nil {
			return err
		}
		finished := !reshaped && !e.reporter.anyChanged()
		if finished || pass == maxPasses {
			if err := e.finish(ctx, v, p, reshaped, direction); err != nil {
				return err
			}
			return errors.Join(p.guards...)
		}
	}
}

func (e *Engine) observeAndPlan(ctx context.Context, direction direction) (*view, *plan, error) {
	v, err := e.viewToChange(ctx)
	if err == nil && direction != receiveOnly {
		v, err = e.withoutHalfRestored(ctx, v)
	}
	if err != nil {
		return nil, nil, err
	}
	if err := e.observer().identifyForReconcile(ctx, v); err != nil {
		return nil, nil, err
	}

	p := makePlan(v, planOptions{
		now:            e.cache.listedAt,
		direction:      direction,
		deletes:        e.Deletes,
		confirmed:      e.Expected,
		approved:       e.Approved,
		canMoveFolders: e.env().unitLocal != nil,
	})
	e.reporter.setHeld(p.held)
	if !p.stopped {
		e.reporter.holdBack(p.problems)
	}
	return v, p, nil
}

// viewToChange returns the view for a call that may change either side. It first finishes any resolution of a conflict
// that a crash cut short, and learns of other machines' conflicts while the baseline still shows whose version lost.
func (e *Engine) viewToChange(ctx context.Context) (*view, error) {
	v, err := e.observer().currentView(ctx)
	if err != nil {
		return nil, err
	}
	if !e.DryRun && slices.ContainsFunc(v.Conflicts, Conflict.isHalfResolved) {
		if err := (resolver{e.executor(v)}).finishInterrupted(ctx); err != nil {
			return nil, err
		}
		v, err = e.observer().observe(ctx)
		if err != nil {
			return nil, err
		}
	}

	if e.Remote == nil || e.Stored || e.cache.sawConflicts {
		return v, nil
	}
	e.cache.sawConflicts = true
	return v, e.observer().updateConflicts(ctx, v)
}

// finish ends a reconcile. If the reconcile was complete, the remote files that it saw stop counting
// as new.
func (e *Engine) finish(ctx context.Context, v *view, p *plan, stillReshaping bool, direction direction) error {
	if stillReshaping {
		e.cache.listing = nil
		e.reporter.fail(".", fmt.Errorf("the folder %w", ErrChanged))
	}
	if direction != receiveOnly && e.cache.listing != nil {
		if err := (conflictKeeper{e.executor(v)}).publishResolutions(ctx); err != nil {
			return err
		}
	}

	if e.cache.listing != nil {
		settled, err := e.observer().currentView(ctx)
		if err != nil {
			return err
		}
		if err := e.executor(settled).shareAttributes(ctx, direction); err != nil {
			return err
		}
	}

	leftSomething := e.reporter.anyFailed() || len(p.held) > 0 || len(v.halfSent) > 0
	complete := direction == bothWays && !leftSomething
	// With no new file there is nothing to note, and an idle run then writes nothing.
	sawNewFiles := slices.ContainsFunc(v.Listing.Files, v.isNewOnRemote)
	if !complete || !sawNewFiles {
		return nil
	}
	return e.env().baseline.saveReconciled(e.cache.listedAt)
}

// Fetch brings the remote's version of the given files, first ones first, and with any file of a unit all of that unit.
// It leaves alone whatever has been edited here.
func (e *Engine) Fetch(ctx context.Context, paths []string) error {
	for len(paths) > 0 {
		if err := e.fetchOnce(ctx, paths); err != nil {
			return err
		}

		var err error
		if paths, err = e.pathsToFetchAgain(ctx, paths); err != nil {
			return err
		}
	}
	return nil
}

func (e *Engine) fetchOnce(ctx context.Context, paths []string) error {
	e.observer().widenFocusTo(paths)
	v, err := e.viewToChange(ctx)
	if err != nil {
		return err
	}
	if err := e.observer().identifyForFetch(ctx, v, paths); err != nil {
		return err
	}

	p := planFetches(v, paths, e.cache.listedAt)
	e.reporter.holdBack(p.problems)
	if e.DryRun {
		e.reporter.add(p.actions...)
		return nil
	}
	x := e.executor(v)
	if err := x.fetch(ctx, p); err != nil {
		return err
	}
	return x.runFolderSteps(ctx, v.emptyFoldersArriving(selectOps(p.actions, Fetch)))
}

// Evict frees the given files once the remote is seen to hold their content. The files of a unit
// go together or not at all.
func (e *Engine) Evict(ctx context.Context, paths []string) error {
	if len(paths) == 0 {
		return nil
	}
	v, err := e.viewToChange(ctx)
	if err != nil {
		return err
	}
	evictor := evictor{executor: e.executor(v), dryRun: e.DryRun}
	actions, err := evictor.approve(ctx, planEvictions(v, paths))
	if err != nil {
		return err
	}
	if e.DryRun {
		e.reporter.add(actions...)
		return nil
	}
	e.cache.view = nil
	return evictor.evict(ctx, actions)
}

// Survey returns every file of both sides, sorted by path. It changes neither side.
func (e *Engine) Survey(ctx context.Context) ([]Entry, error) {
	v, err := e.observer().currentView(ctx)
	if err != nil {
		return nil, err
	}
	return v.entries(), nil
}

// Listing returns the remote as it will be once the queued steps and folder renames have reached
// it, less the folders that were removed here. Each file's Name says where the remote has it now,
// and its Mode and Dated are what a fetch would give it.
func (e *Engine) Listing(ctx context.Context) (Listing, error) {
	v, err := e.observer().currentView(ctx)
	if err != nil {
		return Listing{}, err
	}
	listing := v.expectedListing()
	e.env().showAttributes(v, listing.Files)
	return listing, nil
}

// Waiting returns how many renames and deletes of folders and unhoarded files the remote has yet to
// hear of.
func (e *Engine) Waiting(ctx context.Context) (int, error) {
	v, err := e.observer().currentView(ctx)
	if err != nil {
		return 0, err
	}
	return len(v.pending), nil
}

// Relist lists the remote and stores the listing. It reads no file.
func (e *Engine) Relist(ctx context.Context) error {
	_, err := e.observer().readSides(ctx)
	return err
}

// Report returns what the engine has done so far.
func (e *Engine) Report() Report {
	return e.reporter.report()
}

// Notice adds to the report something that the user should know and need not act on.
func (e *Engine) Notice(path, message string) {
	e.reporter.notice(path, message)
}

// env gathers the engine's parts afresh for each call, because a caller may set its fields between
// calls.
func (e *Engine) env() env {
	unitLocal, _ := e.Local.(UnitLocal)
	guardedRemote, _ := e.Remote.(GuardedRemote)
	return env{
		unitLocal:     unitLocal,
		guardedRemote: guardedRemote,
		ignore:        e.Ignore,
		local:         e.Local,
		remote:        e.Remote,
		verifier:      verifier{local: e.Local, remote: e.Remote},
		baseline:      baselineWriter{journal: e.Journal, local: e.Local},
		reporter:      &e.reporter,
		progress:      e.Progress,
		workers:       e.Workers,
		now:           e.Now,
		origin:        e.Origin,
		isRefusal:     e.IsRefusal,
		attributeLog:  e.AttributeLog,
		attributeTable: gosync.OnceValue(func() *attributes.Table {
			// If the copy of the log cannot be read, bringing it up to date fails too, and that is reported.
			table, _ := e.AttributeLog.Table()
			return table
		}),
	}
}

func (e *Engine) observer() observer {
	return observer{
		env:               e.env(),
		cache:             &e.cache,
		dryRun:            e.DryRun,
		focus:             e.Focus,
		useStoredListing:  e.Stored,
		verifyAll:         e.Verify,
		dropQueuedDeletes: e.Deletes == FreeingSpace,
	}
}

func (e *Engine) executor(v *view) *executor {
	return &executor{env: e.env(), view: v, cache: &e.cache, changes: &listingChanges{}, carried: &carriedEntries{}}
}
