// Package apply carries out a plan's steps, and resolves conflicts and restores from the trash in the same way.
//
// A plan is only a proposal. Each step that replaces or removes something looks at both sides again first, and gives up with
// state.ErrChanged if either has moved on. The baseline is written after the work that it describes is durable. The
// exceptions are intents, which are written before: to remove a local file, to upload, and to install a part of a unit. The
// promises in docs/promises.md follow from that order.
package apply

import (
	"cmp"
	"context"
	"slices"

	"hoard/sync/apply/transfer"
	"hoard/sync/apply/worker"
	"hoard/sync/attributes"
	"hoard/sync/plan"
	"hoard/sync/state"
)

// Executor carries out what was planned from one snapshot, which is out of date from then on. It decides the order of the
// steps, and hands each kind to a worker.
type Executor struct {
	worker.Env
	origin    string
	isRefusal func(err error) bool

	// These collect what the workers do.
	changes   *worker.ListingChanges
	records   *unitRecords
	logWriter *logWriter
}

// New returns an executor for the steps that were planned from a snapshot.
func New(tools worker.Tools, v *state.Snapshot) *Executor {
	e := worker.NewEnv(tools, v)
	return &Executor{
		Env:       e,
		origin:    tools.Origin,
		isRefusal: tools.IsRefusal,
		changes:   &worker.ListingChanges{},
		records:   newUnitRecords(tools.Store, v.Units),
		logWriter: &logWriter{Env: e, log: tools.Log, carried: map[string]attributes.Entry{}},
	}
}

func (x *Executor) cordons() cordons {
	return cordons{Env: x.Env, origin: x.origin, records: x.records, changes: x.changes}
}

func (x *Executor) mover() mover {
	return mover{Env: x.Env, cordons: x.cordons(), units: x.units(), changes: x.changes, logWriter: x.logWriter}
}

func (x *Executor) sender() transfer.Sender { return transfer.Sender{Env: x.Env, Changes: x.changes} }

func (x *Executor) deleter() deleter { return deleter{Env: x.Env, changes: x.changes} }

func (x *Executor) folders() folderChanger { return folderChanger{Env: x.Env, changes: x.changes} }

func (x *Executor) units() unitChecker { return unitChecker{Env: x.Env, records: x.records} }

// ListingAfter returns the remote as the steps have left it, which saves listing it again, and whether that is news.
func (x *Executor) ListingAfter() (state.Listing, bool) {
	if x.changes.IsEmpty() {
		return state.Listing{}, false
	}
	return x.changes.ApplyTo(&x.Snapshot.Unchanged, x.Snapshot.ListedAt), true
}

// Reshape takes the steps that a plan gives as reshaping. mayMoveLocally says whether the run may change the local folder.
// It returns the new names of the queued renames that it has made.
func (x *Executor) Reshape(ctx context.Context, p *plan.Plan, mayMoveLocally bool) (renamed []string, err error) {
	if err := x.adoptCordons(p); err != nil {
		return nil, err
	}
	steps := p.Reshaping()
	if steps[0].Queued != nil || steps[0].Op == state.MoveRemoteFolder {
		r := newReplayer(x.mover(), x.isRefusal, mayMoveLocally)
		err = r.run(ctx, steps)
		renamed = r.renamed
	} else {
		err = x.renameAndSetAside(ctx, steps)
		x.Reporter.AddRenamedFolders(p.RenamedFolders)
	}
	// What was moved before a failure has its new name all the same.
	return renamed, cmp.Or(err, x.logWriter.logCarriedAttributes(ctx))
}

func (x *Executor) renameAndSetAside(ctx context.Context, steps []plan.Step) error {
	if err := x.RunSteps(ctx, plan.SelectOps(steps, state.MoveRemote, state.MoveLocal), x.mover().rename); err != nil {
		return err
	}
	if err := x.folders().removeVacatedFolders(plan.SelectOps(steps, state.MoveLocal)); err != nil {
		return err
	}
	keeper := conflictKeeper{Env: x.Env, mover: x.mover(), known: slices.Clone(x.Snapshot.Conflicts)}
	for _, step := range plan.SelectOps(steps, state.SetAside) {
		if err := keeper.setAside(ctx, step); err != nil {
			return err
		}
	}
	return nil
}

// Run carries out a plan that reshapes nothing.
func (x *Executor) Run(ctx context.Context, p *plan.Plan) error {
	if err := x.begin(p); err != nil {
		return err
	}
	return x.runAll(ctx, p)
}

// SetAttributes carries changes of mode and date.
func (x *Executor) SetAttributes(ctx context.Context, steps []plan.AttributeStep) error {
	return attributeSetter{Env: x.Env, changes: x.changes, logWriter: x.logWriter}.run(ctx, steps)
}

// PublishUnsent tells the other machines what earlier runs could not: the entries of the log that were kept here, and the
// conflicts that were resolved by keeping both versions. It changes nothing that a snapshot's items show.
func (x *Executor) PublishUnsent(ctx context.Context) error {
	if err := x.logWriter.reportLogFailure(x.logWriter.sendUnsentSegments(ctx)); err != nil {
		return err
	}
	unpublished := slices.DeleteFunc(slices.Clone(x.Snapshot.Conflicts), func(c state.Conflict) bool { return c.Resolution != state.KeepingBoth })
	if len(unpublished) == 0 {
		return nil
	}
	return conflictKeeper{Env: x.Env}.publishResolutions(ctx, unpublished)
}

// begin does the part of a plan that needs no work on either side.
func (x *Executor) begin(p *plan.Plan) error {
	if err := x.adoptCordons(p); err != nil {
		return err
	}
	for _, u := range p.WholeUnits {
		if err := x.units().rememberUnit(u.Clone(), nil); err != nil {
			return err
		}
	}
	for _, name := range p.ForgottenUnits {
		if err := x.records.update(name, func(record *state.UnitRecord) { *record = state.UnitRecord{Path: name} }); err != nil {
			return err
		}
	}
	if err := x.Baseline.Drop(p.Drops...); err != nil {
		return err
	}
	if err := x.Baseline.Save(p.Records...); err != nil {
		return err
	}
	x.Reporter.Add(p.Freed...)
	if files, bytes := state.CountActions(plan.ActionsOf(p.Steps), state.Send, state.Refresh, state.Fetch); x.Progress != nil && files > 0 {
		x.Progress.Expect(files, bytes)
	}
	return nil
}

func (x *Executor) adoptCordons(p *plan.Plan) error {
	for _, unit := range p.AdoptedCordons {
		if err := x.cordons().own(unit); err != nil {
			return err
		}
	}
	return nil
}

// Fetch carries out the plan for the files that a caller has asked for. It keeps their order as far as it can while
// still flushing many files at once, so that a run which is cut short has brought the most valuable ones.
func (x *Executor) Fetch(ctx context.Context, p *plan.Plan) error {
	if err := x.begin(p); err != nil {
		return err
	}
	for rest := p.Steps; len(rest) > 0; {
		end := endOfFetchRound(rest)
		plain, units := plan.SplitByUnit(rest[:end])
		rest = rest[end:]

		if err := (transfer.Fetcher{Env: x.Env}).FetchAll(ctx, plain, transfer.StopWhenFull); err != nil {
			return err
		}
		if err := x.runUnits(ctx, units, transfer.StopWhenFull); err != nil {
			return err
		}
	}
	return x.folders().runFolderSteps(ctx, plan.EmptyFoldersArriving(x.Snapshot, plan.SelectOps(p.Steps, state.Fetch)))
}

// endOfFetchRound returns how many of the steps to take together. A unit waits for about one group of other files
// at most, and its steps, which lie side by side, are never parted.
func endOfFetchRound(steps []plan.Step) int {
	var filesWaited int
	var bytesWaited int64
	for i, step := range steps {
		isFull := filesWaited >= transfer.MaxGroupFiles || bytesWaited >= transfer.MaxGroupBytes
		if isFull && (step.Unit == nil || step.Unit != steps[i-1].Unit) {
			return i
		}
		if filesWaited > 0 || step.Unit != nil {
			filesWaited++
			bytesWaited += step.Size
		}
	}
	return len(steps)
}

// runAll takes the steps that reshape nothing. It deletes before it creates, so that a name is free before it is used
// again, and sends before it receives, because an unsent edit exists nowhere else.
func (x *Executor) runAll(ctx context.Context, p *plan.Plan) error {
	plain, units := plan.SplitByUnit(p.Steps)
	var shrinking, outgoing, incoming []plan.UnitBatch
	for _, batch := range units {
		switch {
		case !batch.Transfers():
			shrinking = append(shrinking, batch)
		case batch.WritesRemote():
			outgoing = append(outgoing, batch)
		default:
			incoming = append(incoming, batch)
		}
	}

	stages := []func() error{
		func() error { return x.removeCordons(ctx, p.FinishedCordons) },
		func() error {
			return x.RunSteps(ctx, plan.SelectOps(plain, state.DeleteRemote, state.DeleteLocal), x.deleter().deleteFile)
		},
		func() error { return x.runUnits(ctx, shrinking, transfer.SkipWhenFull) },
		func() error {
			return x.folders().runFolderSteps(ctx, plan.SelectOps(plain, state.RemoveRemoteFolder, state.RemoveLocalFolder))
		},
		func() error {
			return x.folders().runFolderSteps(ctx, plan.SelectOps(plain, state.MakeRemoteFolder, state.MakeLocalFolder))
		},
		func() error { return x.RunSteps(ctx, plan.SelectOps(plain, state.Send), x.sender().Send) },
		func() error { return x.runUnits(ctx, outgoing, transfer.SkipWhenFull) },
		func() error {
			return (transfer.Fetcher{Env: x.Env}).FetchAll(ctx, plan.SelectOps(plain, state.Refresh, state.Fetch), transfer.SkipWhenFull)
		},
		func() error { return x.runUnits(ctx, incoming, transfer.SkipWhenFull) },
		x.folders().recordUploadFolders,
	}
	for _, stage := range stages {
		if err := stage(); err != nil {
			return err
		}
	}
	return nil
}

func (x *Executor) removeCordons(ctx context.Context, units []string) error {
	for _, unit := range units {
		err := x.cordons().remove(ctx, unit)
		if state.IsFatal(err) {
			return err
		}
		if err != nil {
			x.Reporter.Fail(unit, err)
		}
	}
	return nil
}
