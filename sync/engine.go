package sync

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	gosync "sync"
	"time"

	"golang.org/x/sync/errgroup"

	"hoard/internal/tree"
)

// maxPasses bounds a run against a side that never stops changing.
const maxPasses = 6

// Deletes says how a run takes deletes.
type Deletes uint8

// The ways to take deletes.
const (
	GuardDeletes Deletes = iota // carry them, but stop at a mass delete
	AllowDeletes                // carry them all
	FreeingSpace                // read local ones as evictions
)

// Engine makes one run. The caller keeps other runs on the same folder out until it is done.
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
	DryRun   bool     // plan and report, and write nothing anywhere
	Stored   bool     // go by the stored listing; only for Survey, Fetch and Evict, which check each file anyway
	Verify   bool     // compare every hoarded file by content

	mu       gosync.Mutex
	report   Report
	notices  []Problem
	problems map[string]error
	unmoved  map[string]string // for a failed move: where to
	view     *view             // the last pass's, while the local folder is as it saw it
	listing  *Listing
	listed   int64                  // when listing was taken
	written  map[string]*RemoteFile // this pass's changes to the listing; nil for a delete
}

// Reconcile carries edits, renames and deletes both ways. One file's failure goes in the report;
// an error means that the run stopped.
func (e *Engine) Reconcile(ctx context.Context) error { return e.reconcile(ctx, bothWays) }

// Receive is Reconcile without any step that writes to the remote.
func (e *Engine) Receive(ctx context.Context) error { return e.reconcile(ctx, inward) }

// Deliver is Reconcile without any step that changes the local folder.
func (e *Engine) Deliver(ctx context.Context) error { return e.reconcile(ctx, outward) }

type direction uint8

const (
	bothWays direction = iota
	inward
	outward
)

func (e *Engine) reconcile(ctx context.Context, way direction) error {
	for pass := 1; ; pass++ {
		// A path that merely moved under the last pass gets another try. Other failures stay out.
		maps.DeleteFunc(e.problems, func(_ string, err error) bool { return errors.Is(err, ErrChanged) })
		e.listing = nil
		v, p, err := e.plan(ctx, way)
		if err != nil {
			return err
		}
		if e.DryRun {
			e.report.Actions = append(e.report.Actions, slices.Concat(p.freed, p.actions)...)
			return nil
		}
		again, err := e.execute(ctx, v, p)
		if err != nil {
			return err
		}
		if !again && !e.anyChanged() || pass == maxPasses {
			return e.finish(v, again, way)
		}
	}
}

func (e *Engine) plan(ctx context.Context, way direction) (*view, *plan, error) {
	v, err := e.observe(ctx)
	if err != nil {
		return nil, nil, err
	}
	if err := e.settleRemote(ctx, v); err != nil {
		return nil, nil, err
	}
	p := merge(v, e.listed)
	if drives := v.vanishedDrives(); e.Deletes == FreeingSpace || len(drives) > 0 {
		p.freeSpace(v, func(path string) bool { return e.Deletes == FreeingSpace || drives.Covers(path) })
	}
	switch way {
	case bothWays:
	case inward:
		p.inbound()
	case outward:
		p.actions = slices.DeleteFunc(p.actions, func(a Action) bool { return !a.Op.writesRemote() })
	}
	if e.Deletes != AllowDeletes {
		if err := p.guard(v, e.Expected); err != nil {
			return nil, nil, err
		}
	}
	for _, problem := range p.problems {
		e.failed(problem.Path, errors.New(problem.Message))
	}
	return v, p, nil
}

func (e *Engine) finish(v *view, unfinished bool, way direction) error {
	if unfinished {
		e.listing = nil
		e.failed(".", fmt.Errorf("the folder %w", ErrChanged))
	}
	arrived := slices.ContainsFunc(v.Listing.Files, func(f RemoteFile) bool { return f.FirstSeen > v.Reconciled })
	if way != bothWays || len(e.problems) > 0 || !arrived {
		return nil
	}
	return journaled(e.Journal.SaveReconciled(e.listed))
}

// Report returns what the engine has done so far.
func (e *Engine) Report() Report {
	e.mu.Lock()
	defer e.mu.Unlock()
	report := Report{
		Actions:  append([]Action{}, e.report.Actions...),
		Problems: append([]Problem{}, e.report.Problems...),
		Notices:  append(append([]Problem{}, e.report.Notices...), e.notices...),
	}
	for _, path := range slices.Sorted(maps.Keys(e.problems)) {
		report.Problems = append(report.Problems, Problem{path, e.problems[path].Error()})
	}
	return report
}

// Notice adds to the report something that the user should know and need not act on.
func (e *Engine) Notice(path, message string) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.notices = append(e.notices, Problem{path, message})
}

func (e *Engine) failed(path string, err error) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.problems == nil {
		e.problems, e.unmoved = map[string]error{}, map[string]string{}
	}
	e.problems[path] = err
}

func (e *Engine) anyChanged() bool {
	for _, err := range e.problems {
		if errors.Is(err, ErrChanged) {
			return true
		}
	}
	return false
}

func (e *Engine) failedPaths() tree.Set {
	e.mu.Lock()
	defer e.mu.Unlock()
	paths := tree.Set{}
	for path := range e.problems {
		paths[path] = true
		if to := e.unmoved[path]; to != "" {
			paths[to] = true // the move may have happened all the same
		}
	}
	return paths
}

// errUnseenChange is a change that only the content showed. The baseline must be told to doubt
// its stamps, or the next pass would make the same plan.
var errUnseenChange = fmt.Errorf("%w", ErrChanged)

// conclude files the outcome of one step, and returns the error only if the run must stop.
func (e *Engine) conclude(action Action, err error) error {
	if errors.Is(err, errUnseenChange) && action.item != nil && action.item.based() {
		doubted := *action.item.record
		doubted.RecheckLocal, doubted.RecheckRemote = true, true
		if err := e.save(doubted); err != nil {
			return err
		}
	}
	if err != nil {
		if fatalOnly(err) == nil {
			e.failed(action.Path, err)
			e.mu.Lock()
			e.unmoved[action.Path] = action.To
			e.mu.Unlock()
		}
		return fatalOnly(err)
	}
	action.item, action.queued, action.aside = nil, nil, nil
	e.mu.Lock()
	e.report.Actions = append(e.report.Actions, action)
	e.mu.Unlock()
	if e.Progress != nil {
		e.Progress.Done(action)
	}
	return nil
}

// journalError is a failed write of the baseline. No destructive step may follow one.
type journalError struct{ error }

func (e journalError) Unwrap() error { return e.error }

func journaled(err error) error {
	if err != nil {
		return journalError{fmt.Errorf("saving the sync state: %w", err)}
	}
	return nil
}

func (e *Engine) save(records ...Record) error {
	if len(records) == 0 {
		return nil
	}
	return journaled(e.Journal.SaveRecords(records...))
}

// fatalOnly passes on an error that ends the run, and drops one that concerns a single file.
func fatalOnly(err error) error {
	_, unsaved := errors.AsType[journalError](err)
	if unsaved || errors.Is(err, ErrUnreachable) || errors.Is(err, context.Canceled) {
		return err
	}
	return nil
}

// parallel calls work for 0 to n-1 in order of start, and stops at the first error.
func (e *Engine) parallel(ctx context.Context, n int, work func(ctx context.Context, i int) error) error {
	group, groupCtx := errgroup.WithContext(ctx)
	var mu gosync.Mutex
	next := 0
	for range min(max(e.Workers, 1), n) {
		group.Go(func() error {
			for groupCtx.Err() == nil {
				mu.Lock()
				i := next
				next++
				mu.Unlock()
				if i >= n {
					break
				}
				if err := work(groupCtx, i); err != nil {
					return err
				}
			}
			return nil
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	return ctx.Err()
}
