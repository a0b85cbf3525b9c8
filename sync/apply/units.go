package apply

import (
	"context"
	"errors"
	"slices"
	gosync "sync"

	"hoard/sync/apply/transfer"
	"hoard/sync/apply/worker"
	"hoard/sync/plan"
	"hoard/sync/state"
)

// maxParallelUnits is how many units are changed at once. They share the workers, so that many small units overlap
// their round trips, and one large unit has all the workers to itself.
const maxParallelUnits = 8

// stepError is the failure of one step within a unit.
type stepError struct {
	step plan.Step
	err  error
}

func (e stepError) Error() string { return e.err.Error() }

func (e stepError) Unwrap() error { return e.err }

// runUnits changes each of the units, on the side that its steps are for.
func (x *Executor) runUnits(ctx context.Context, batches []plan.UnitBatch, whenFull transfer.FullDiskPolicy) error {
	if len(batches) == 0 {
		return nil
	}
	outer := x.Env
	outer.Workers = max(min(x.Workers, maxParallelUnits, len(batches)), 1)
	inner := *x
	inner.Workers = x.Workers / outer.Workers

	return outer.Parallel(ctx, len(batches), func(ctx context.Context, i int) error {
		if batches[i].WritesRemote() {
			return inner.sendUnit(ctx, batches[i].Clone())
		}
		return inner.receiveUnit(ctx, batches[i].Clone(), whenFull)
	})
}

// concludeUnit reports a unit's failure, against the file that caused it if one did. Its steps report their own
// successes.
func concludeUnit(e worker.Env, u *state.Unit, err error) error {
	if err == nil {
		return nil
	}
	step := plan.Step{Path: u.Name}
	if failed, ok := errors.AsType[stepError](err); ok {
		step = failed.step
	}
	return e.Conclude(step, err)
}

// forEach does something for each of a unit's steps in parallel, and stops at the first failure.
func forEach(ctx context.Context, e worker.Env, steps []plan.Step, work func(context.Context, plan.Step) error) error {
	return e.Parallel(ctx, len(steps), func(ctx context.Context, i int) error {
		if err := work(ctx, steps[i]); err != nil {
			return stepError{step: steps[i], err: err}
		}
		return nil
	})
}

// recordList collects records from several goroutines.
type recordList struct {
	mu      gosync.Mutex
	records []state.Record
}

func (l *recordList) add(record state.Record) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.records = append(l.records, record)
}

func (l *recordList) all() []state.Record {
	l.mu.Lock()
	defer l.mu.Unlock()
	return slices.Clone(l.records)
}
