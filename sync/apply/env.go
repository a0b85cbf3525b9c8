package apply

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

	Origin string // tells this hoard's markers from others'
	// IsRefusal reports whether an error means that the remote does not allow something. It may be nil.
	IsRefusal func(err error) bool
}

// env is what every worker has: the two sides, the snapshot that its steps were planned from, and the means to record and
// report them. A worker names whatever else it needs in a field of its own.
type env struct {
	local    state.Local
	remote   state.Remote
	verifier verify.Verifier
	snapshot *state.Snapshot // nil for a Demand
	ignore   state.Ignore

	attributeTable func() *attributes.Table

	baseline baselineWriter
	reporter *report.Collector
	progress state.Progress
	workers  int
	now      func() time.Time
}

func newEnv(tools Tools, v *state.Snapshot) env {
	return env{
		local:    tools.Local,
		remote:   tools.Remote,
		verifier: verify.Verifier{Local: tools.Local, Remote: tools.Remote},
		snapshot: v,
		ignore:   tools.Ignore,
		baseline: baselineWriter{store: tools.Store, local: tools.Local},
		reporter: tools.Reporter,
		progress: tools.Progress,
		workers:  tools.Workers,
		now:      tools.Now,
		attributeTable: gosync.OnceValue(func() *attributes.Table {
			// If the copy of the log cannot be read, bringing it up to date fails too, and that is reported.
			table, _ := tools.Log.Table()
			return table
		}),
	}
}

// confirmNoJournals returns ErrChanged if a journal has appeared on either side beside a file that turned out to
// be a database. The next pass then deals with them as a unit.
func (e env) confirmNoJournals(ctx context.Context, database string) error {
	for _, journal := range tree.DatabaseFiles(database)[1:] {
		if e.ignore.Covers(journal, false) || e.snapshot.Frozen.Covers(journal) {
			continue
		}
		if err := e.verifier.ConfirmNoRemoteFile(ctx, e.snapshot.Listing.NameOf(journal)); err != nil {
			return err
		}
		if err := e.verifier.ConfirmNoLocalFile(journal); err != nil {
			return err
		}
	}
	return nil
}

// conclude reports the outcome of one step. It returns an error only if the run must stop.
func (e env) conclude(step plan.Step, outcome error) error {
	if errors.Is(outcome, verify.ErrUnseenChange) && step.Item != nil && step.Item.HasBaseline() {
		// The stamps still match the baseline, so the next pass would make the same plan and fail in
		// the same way. Ask it to compare this file by content.
		doubted := *step.Item.Record
		doubted.RecheckLocal = true
		doubted.RecheckRemote = true
		if err := e.baseline.save(doubted); err != nil {
			return err
		}
	}
	if state.IsFatal(outcome) {
		return outcome
	}
	if outcome != nil {
		e.reporter.FailStep(step.Action(), outcome)
		return nil
	}

	// The report outlives the pass, and must not keep its whole snapshot in memory.
	done := step.Action()
	e.reporter.Add(done)
	if e.progress != nil {
		e.progress.Done(done)
	}
	return nil
}

// runSteps carries out steps in parallel, and reports the outcome of each.
func (e env) runSteps(ctx context.Context, steps []plan.Step, take func(context.Context, plan.Step) error) error {
	return e.parallel(ctx, len(steps), func(ctx context.Context, i int) error {
		return e.conclude(steps[i], take(ctx, steps[i]))
	})
}

func (e env) parallel(ctx context.Context, count int, work func(ctx context.Context, i int) error) error {
	return parallel.Each(ctx, e.workers, count, work)
}
