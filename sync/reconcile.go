package sync

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"hoard/internal/tree"
	"hoard/sync/apply"
	"hoard/sync/attributes"
	"hoard/sync/plan"
	"hoard/sync/state"
)

// maxPasses ends a run against a side that never stops changing. An ordinary run needs up to four passes (folder
// renames, other renames and conflicts, transfers, and repositories), and the rest are retries.
const maxPasses = 9

// Preparer brings the files that the remote's versions of some repositories track, before those replace the ones here. It
// may call the engine. It returns the repositories that must stay as they are, because it could not.
type Preparer func(ctx context.Context, repositories []string) (unready []string, err error)

var errUnready = errors.New("was not updated, because not all of the files that it now tracks could be fetched; run again")

// Reconcile carries edits, renames and deletes in a direction. One file's failure goes in the report. An error means that
// the run stopped or, if it is a *GuardError, that something was held back.
func (e *Engine) Reconcile(ctx context.Context, direction state.Direction, prepare Preparer) error {
	if err := e.withdrawQueuedDeletes(); err != nil {
		return err
	}
	e.scope.MayTryNames = direction != state.ReceiveOnly && !e.config.DryRun
	e.forgetListing()
	r := reconciler{engine: e, direction: direction, prepare: prepare, prepared: tree.Set{}, renamed: tree.Set{}}
	return r.run(ctx)
}

// withdrawQueuedDeletes empties the queue of deletes if the user was only freeing space.
func (e *Engine) withdrawQueuedDeletes() error {
	if e.config.Deletes != state.FreeingSpace || e.config.DryRun {
		return nil
	}
	queue, err := e.config.Store.Queue()
	deletes := slices.DeleteFunc(queue, func(step state.Queued) bool { return !step.IsDelete() })
	for _, step := range deletes {
		if err == nil {
			err = e.config.Store.Dequeue(step.ID)
		}
	}
	if err == nil && len(deletes) > 0 {
		e.Notice(deletes[0].Path, "stays on the remote, with all else that was deleted in the mount without being hoarded")
	}
	return state.AsStoreError(err)
}

// reconciler makes the passes of one reconcile.
type reconciler struct {
	engine    *Engine
	direction state.Direction
	prepare   Preparer

	prepared tree.Set // the repositories that prepare has been given
	renamed  tree.Set // the new names of the queued renames that have been made
}

// run goes on until a pass leaves nothing to look at again.
func (r *reconciler) run(ctx context.Context) error {
	e := r.engine
	for pass := 1; ; pass++ {
		v, p, err := r.observeAndPlan(ctx)
		switch {
		case err != nil:
			return err
		case p.Stopped:
			return p.GuardError()
		case e.config.DryRun:
			e.reporter.Add(slices.Concat(p.Freed, plan.ActionsOf(p.Steps))...)
			e.reporter.AddRenamedFolders(p.RenamedFolders)
			return cmp.Or(r.carryAttributes(ctx, v.WithRecords(p.Records)), p.GuardError())
		}

		reshapes := len(p.Reshaping()) > 0
		if err := r.apply(ctx, v, p); err != nil {
			return err
		}
		isSettled := !reshapes && len(p.Unprepared) == 0
		if isSettled && !e.reporter.AnyChanged() || pass == maxPasses {
			return cmp.Or(r.finish(ctx, v, p, isSettled), p.GuardError())
		}

		// A path that merely changed during the pass gets another try. Paths that failed for any other reason stay frozen
		// for the rest of the run.
		if retried := e.reporter.ForgetFailures(state.ErrChanged); reshapes || len(retried) > 0 {
			e.forgetListing()
		}
	}
}

func (r *reconciler) observeAndPlan(ctx context.Context) (v *state.Snapshot, p *plan.Plan, err error) {
	e := r.engine
	if r.direction == state.ReceiveOnly {
		v, err = e.snapshotToChange(ctx)
	} else {
		v, err = e.snapshotToSend(ctx)
	}
	if err == nil {
		err = e.observer.IdentifyForReconcile(ctx, v, r.renamed)
	}
	if err != nil {
		return nil, nil, err
	}

	p = plan.Make(v, plan.Options{
		Direction:  r.direction,
		Deletes:    e.config.Deletes,
		Confirmed:  e.config.Expected,
		Approved:   e.config.Approved,
		Failed:     e.reporter.FailedPaths(),
		IsPrepared: func(repository string) bool { return e.config.DryRun || r.prepared[repository] },
	})
	e.reporter.SetHeld(p.Withheld)
	if !p.Stopped {
		e.reporter.HoldBack(p.Problems)
	}
	return v, p, nil
}

func (r *reconciler) apply(ctx context.Context, v *state.Snapshot, p *plan.Plan) error {
	e := r.engine
	if len(p.Reshaping()) > 0 {
		return e.change(ctx, v, func(x *apply.Executor) error {
			renamed, err := x.Reshape(ctx, p, r.direction != state.SendOnly)
			for _, path := range renamed {
				r.renamed[path] = true
			}
			return err
		})
	}
	if !p.IsEmpty() {
		if err := e.change(ctx, v, func(x *apply.Executor) error { return x.Run(ctx, p) }); err != nil {
			return err
		}
	}
	if len(p.Unprepared) == 0 {
		return nil
	}

	unready, err := r.prepare(ctx, p.Unprepared)
	for _, repository := range p.Unprepared {
		r.prepared[repository] = true
	}
	for _, repository := range unready {
		e.reporter.Fail(repository, errUnready)
	}
	e.snapshot = nil
	return err
}

// finish follows the last pass. If the reconcile was complete, the remote files that it saw stop counting as new.
func (r *reconciler) finish(ctx context.Context, last *state.Snapshot, p *plan.Plan, isSettled bool) error {
	e := r.engine
	if !isSettled {
		e.forgetListing()
		e.reporter.Fail(".", fmt.Errorf("the folder %w", state.ErrChanged))
		return nil
	}
	v, err := e.currentSnapshot(ctx)
	if err == nil && r.direction != state.ReceiveOnly {
		err = apply.New(e.tools, v).PublishUnsent(ctx)
	}
	if err == nil {
		err = r.carryAttributes(ctx, v)
	}
	if err != nil {
		return err
	}

	leftSomething := e.reporter.AnyFailed() || len(p.Withheld) > 0 || len(last.HalfSent) > 0
	// With no new file there is nothing to note, and an idle run then writes nothing.
	if r.direction != state.BothWays || leftSomething || !slices.ContainsFunc(last.Listing.Files, last.IsNewOnRemote) {
		return nil
	}
	return state.AsStoreError(e.config.Store.SaveReconciled(last.ListedAt))
}

func (r *reconciler) carryAttributes(ctx context.Context, v *state.Snapshot) error {
	e := r.engine
	steps := plan.AttributeSteps(v, e.logged(), r.direction)
	if len(steps) > 0 && !e.config.DryRun {
		return e.change(ctx, v, func(x *apply.Executor) error { return x.SetAttributes(ctx, steps) })
	}
	for _, step := range steps {
		if step.ChangesASide() {
			e.reporter.AddAttributes(step.Item.Path)
		}
	}
	return nil
}

// logged returns the modes and dates of the log. If this machine's copy cannot be read, bringing it up to date fails too,
// and that is reported.
func (e *Engine) logged() *attributes.Table {
	table, _ := e.config.Log.Table()
	return table
}
