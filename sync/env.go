package sync

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"hoard/internal/attributes"
	"hoard/internal/tree"
)

// env is what the observer, the executor and its workers all work with.
type env struct {
	local  Local
	remote Remote // nil when offline

	// These are the same sides, or nil if they lack the further abilities.
	unitLocal     UnitLocal
	guardedRemote GuardedRemote

	ignore   func(path string, isFolder bool) bool // may be nil
	verifier verifier
	baseline baselineWriter
	reporter *reporter
	progress Progress // may be nil
	workers  int
	now      func() time.Time
	origin   string

	isRefusal func(err error) bool // may be nil

	attributeLog   *attributes.Log // may be nil
	attributeTable func() *attributes.Table
}

// isIgnored reports whether a path is never synced, or lies in a folder that is not.
func (e env) isIgnored(path string, isFolder bool) bool {
	for ancestor := range tree.Lineage(path) {
		if isNeverSynced(e.ignore, ancestor, isFolder || ancestor != path) {
			return true
		}
	}
	return false
}

// isOpenForWriting reports whether a program is known to be able to write to a local file. A write through a
// mapping can change such a file without changing its stamp.
func (e env) isOpenForWriting(path string) bool {
	return e.unitLocal != nil && e.unitLocal.OpenForWriting(path)
}

// confirmNoJournals returns ErrChanged if a journal has appeared on either side beside a file that turned out to
// be a database. The next pass then deals with them as a unit.
func (e env) confirmNoJournals(ctx context.Context, v *view, database string) error {
	for _, journal := range tree.DatabaseFiles(database)[1:] {
		if e.isIgnored(journal, false) || v.frozen.Covers(journal) {
			continue
		}
		if err := e.verifier.confirmNoRemoteFile(ctx, v.Listing.nameOf(journal)); err != nil {
			return err
		}
		if err := e.verifier.confirmNoLocalFile(journal); err != nil {
			return err
		}
	}
	return nil
}

// isFatal reports whether an error ends the run. Any other error concerns a single file, and the
// run goes on without it.
func isFatal(err error) bool {
	_, unsaved := errors.AsType[journalError](err)
	return unsaved || errors.Is(err, ErrUnreachable) || errors.Is(err, context.Canceled)
}

// onlyIfFatal returns err if it ends the run, and otherwise nil. It is for callers that keep the
// error and report it themselves.
func onlyIfFatal(err error) error {
	if isFatal(err) {
		return err
	}
	return nil
}

// conclude reports the outcome of one step. It returns an error only if the run must stop.
func (e env) conclude(action Action, outcome error) error {
	if errors.Is(outcome, errUnseenChange) && action.item != nil && action.item.hasBaseline() {
		// The stamps still match the baseline, so the next pass would make the same plan and fail in
		// the same way. Ask it to compare this file by content.
		doubted := *action.item.record
		doubted.RecheckLocal = true
		doubted.RecheckRemote = true
		if err := e.baseline.save(doubted); err != nil {
			return err
		}
	}
	if isFatal(outcome) {
		return outcome
	}
	if outcome != nil {
		e.reporter.failStep(action, outcome)
		return nil
	}

	// The report outlives the pass, and must not keep its whole view in memory.
	done := action.summary()
	e.reporter.add(done)
	if e.progress != nil {
		e.progress.Done(done)
	}
	return nil
}

// runSteps carries out actions in parallel, and reports the outcome of each.
func (e env) runSteps(ctx context.Context, actions []Action, step func(context.Context, Action) error) error {
	return e.parallel(ctx, len(actions), func(ctx context.Context, i int) error {
		outcome := step(ctx, actions[i])
		return e.conclude(actions[i], outcome)
	})
}

// parallel calls work for 0 to count-1, starting them in that order. It stops at the first error.
func (e env) parallel(ctx context.Context, count int, work func(ctx context.Context, i int) error) error {
	group, groupCtx := errgroup.WithContext(ctx)
	var started atomic.Int64
	for range min(max(e.workers, 1), count) {
		group.Go(func() error {
			for groupCtx.Err() == nil {
				next := int(started.Add(1)) - 1
				if next >= count {
					break
				}
				if err := work(groupCtx, next); err != nil {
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
