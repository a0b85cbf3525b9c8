// Package worker is what every kind of step is taken with: the two sides, the snapshot, and the means to record and report.
package worker

import (
	"context"
	"errors"
	gosync "sync"
	"time"

	"hoard/internal/parallel"
	"hoard/internal/tree"
	"hoard/sync/attributes"
	"hoard/sync/plan"
	"hoard/sync/report"
	"hoard/sync/state"
	"hoard/sync/verify"
)

// Tools is what steps are carried out with.
type Tools struct {
	Local    state.Local
	Remote   state.Remote // nil when offline
	Store    state.Store
	Log      *attributes.Log
	Ignore   state.Ignore
	Reporter *report.Collector
	Progress state.Progress // may be nil
	Now      func() time.Time
	Workers  int

	Origin string // tells this hoard's cordons from others'
	// IsRefusal reports whether an error means that the remote does not allow something. It may be nil.
	IsRefusal func(err error) bool
}

// Env is what every worker has: the two sides, the snapshot that its steps were planned from, and the means to record and
// report them. A worker names whatever else it needs in a field of its own.
type Env struct {
	Local    state.Local
	Remote   state.Remote
	Verifier verify.Verifier
	Snapshot *state.Snapshot // nil for a Demand
	Ignore   state.Ignore

	AttributeTable func() *attributes.Table

	Baseline baselineWriter
	Reporter *report.Collector
	Progress state.Progress
	Workers  int
	Now      func() time.Time
}

// NewEnv binds tools to a snapshot, which is nil for a Demand.
func NewEnv(tools Tools, v *state.Snapshot) Env {
	return Env{
		Local:    tools.Local,
		Remote:   tools.Remote,
		Verifier: verify.Verifier{Local: tools.Local, Remote: tools.Remote},
		Snapshot: v,
		Ignore:   tools.Ignore,
		Baseline: baselineWriter{Store: tools.Store, local: tools.Local},
		Reporter: tools.Reporter,
		Progress: tools.Progress,
		Workers:  tools.Workers,
		Now:      tools.Now,
		AttributeTable: gosync.OnceValue(func() *attributes.Table {
			// If the copy of the log cannot be read, bringing it up to date fails too, and that is reported.
			table, _ := tools.Log.Table()
			return table
		}),
	}
}

// ConfirmNoJournals returns ErrChanged if a journal has appeared on either side beside a file that turned out to
// be a database. The next pass then deals with them as a unit.
func (e Env) ConfirmNoJournals(ctx context.Context, database string) error {
	for _, journal := range tree.DatabaseFiles(database)[1:] {
		if e.Ignore.Covers(journal, false) || e.Snapshot.Frozen.Covers(journal) {
			continue
		}
		if err := e.Verifier.ConfirmNoRemoteFile(ctx, e.Snapshot.Listing.NameOf(journal)); err != nil {
			return err
		}
		if err := e.Verifier.ConfirmNoLocalFile(journal); err != nil {
			return err
		}
	}
	return nil
}

// Conclude reports the outcome of one step. It returns an error only if the run must stop.
func (e Env) Conclude(step plan.Step, outcome error) error {
	if errors.Is(outcome, verify.ErrUnseenChange) && step.Item != nil && step.Item.HasBaseline() {
		// The stamps still match the baseline, so the next pass would make the same plan and fail in
		// the same way. Ask it to compare this file by content.
		doubted := *step.Item.Record
		doubted.RecheckLocal = true
		doubted.RecheckRemote = true
		if err := e.Baseline.Save(doubted); err != nil {
			return err
		}
	}
	if state.IsFatal(outcome) {
		return outcome
	}
	if outcome != nil {
		e.Reporter.FailStep(step.Action(), outcome)
		return nil
	}

	// The report outlives the pass, and must not keep its whole snapshot in memory.
	done := step.Action()
	e.Reporter.Add(done)
	if e.Progress != nil {
		e.Progress.Done(done)
	}
	return nil
}

// RunSteps carries out steps in parallel, and reports the outcome of each.
func (e Env) RunSteps(ctx context.Context, steps []plan.Step, take func(context.Context, plan.Step) error) error {
	return e.Parallel(ctx, len(steps), func(ctx context.Context, i int) error {
		return e.Conclude(steps[i], take(ctx, steps[i]))
	})
}

// Parallel does count pieces of work, as many at once as the run has workers.
func (e Env) Parallel(ctx context.Context, count int, work func(ctx context.Context, i int) error) error {
	return parallel.Each(ctx, e.Workers, count, work)
}
