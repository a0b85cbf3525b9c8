package sync

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
)

var errWaiting = errors.New("waits for an earlier rename or delete that failed")

// executor carries out the plan for one view. It decides the order of the steps, and hands the
// intricate ones to the sender, fetcher, mover and conflictKeeper.
type executor struct {
	env
	view    *view
	cache   *cache
	changes *listingChanges
	carried *carriedEntries
}

// execute carries out a plan. If the plan reshapes either side it does only that, and reports that
// another pass is needed.
func (x *executor) execute(ctx context.Context, p *plan) (reshaped bool, err error) {
	if err := x.adoptMarkers(); err != nil {
		return false, err
	}
	reshaping := selectActions(p.actions, func(action Action) bool {
		return (action.queued != nil || action.Op.reshapes()) && !x.reporter.hasFailed(action.Path)
	})
	if len(reshaping) > 0 {
		x.cache.view = nil
		// What was moved before a failure has its new name all the same.
		reshapeErr := x.reshape(ctx, reshaping)
		logErr := x.logCarriedAttributes(ctx)
		listingErr := x.updateListing()
		return true, cmp.Or(reshapeErr, logErr, listingErr)
	}

	// Whatever is still pending has failed, although the view shows it as done.
	p.dropDependentsOf(x.view.pending)
	if err := x.updateUnitStates(p); err != nil {
		return false, err
	}
	if len(p.actions)+len(p.records)+len(p.drops)+len(p.finishedMarkers) == 0 {
		return false, nil
	}
	if err := x.begin(p); err != nil {
		return false, err
	}

	// The listing is brought up to date even if the run stops, for what was done until then.
	stepsErr := x.runAll(ctx, p)
	return false, errors.Join(stepsErr, x.updateListing())
}

// begin does the part of a plan that needs no work on either side.
func (x *executor) begin(p *plan) error {
	x.cache.view = nil
	if err := x.baseline.drop(p.drops...); err != nil {
		return err
	}
	if err := x.baseline.save(p.records...); err != nil {
		return err
	}
	x.reporter.add(p.freed...)
	x.announceTransfers(p.actions)
	return nil
}

func (x *executor) adoptMarkers() error {
	for _, unit := range slices.Sorted(maps.Keys(x.view.takenOver)) {
		if err := x.markers().own(unit); err != nil {
			return err
		}
	}
	return nil
}

func (x *executor) updateUnitStates(p *plan) error {
	for _, u := range p.wholeUnits {
		if err := x.rememberUnit(u, nil); err != nil {
			return err
		}
	}
	for _, name := range p.forgottenUnits {
		err := x.view.states.update(name, func(record *UnitRecord) { *record = UnitRecord{Path: name} })
		if err != nil {
			return err
		}
	}
	return nil
}

// fetch carries out the plan for the files that a caller has asked for. It keeps their order as far as it can while
// still flushing many files at once, so that a run which is cut short has brought the most valuable ones.
func (x *executor) fetch(ctx context.Context, p *plan) error {
	if err := x.begin(p); err != nil {
		return err
	}
	for rest := p.actions; len(rest) > 0; {
		end := endOfFetchRound(rest)
		plain, units := splitByUnit(rest[:end])
		rest = rest[end:]

		if err := newFetcher(x.env, x.view).fetchAll(ctx, plain, stopWhenFull); err != nil {
			return err
		}
		if err := x.runUnits(ctx, units, stopWhenFull); err != nil {
			return err
		}
	}
	return nil
}

// endOfFetchRound returns how many of the actions to take together. A unit waits for about one group of other files
// at most, and its steps, which lie side by side, are never parted.
func endOfFetchRound(actions []Action) int {
	var filesWaited int
	var bytesWaited int64
	for i, action := range actions {
		isFull := filesWaited >= maxGroupFiles || bytesWaited >= maxGroupBytes
		if isFull && (action.unit == nil || action.unit != actions[i-1].unit) {
			return i
		}
		if filesWaited > 0 || action.unit != nil {
			filesWaited++
			bytesWaited += action.Size
		}
	}
	return len(actions)
}

func (x *executor) markers() markers {
	return markers{env: x.env, view: x.view, changes: x.changes}
}

func (x *executor) sender() sender {
	return sender{env: x.env, view: x.view, changes: x.changes}
}

func (x *executor) announceTransfers(actions []Action) {
	files, bytes := countActions(actions, Send, Refresh, Fetch)
	if x.progress != nil && files > 0 {
		x.progress.Expect(files, bytes)
	}
}

// reshape takes the pending steps if there are any, and otherwise the renames and conflicts. Those were
// planned on the assumption that the pending steps succeed, so they wait for the next pass.
func (x *executor) reshape(ctx context.Context, actions []Action) error {
	mover := mover{executor: x}
	if slices.Contains(x.view.pending, actions[0]) {
		return x.runPending(ctx, mover, x.view.pending)
	}
	if actions[0].Op == MoveRemoteFolder {
		return x.runPending(ctx, mover, selectOps(actions, MoveRemoteFolder))
	}

	listing := &x.view.Listing
	err := x.runSteps(ctx, selectOps(actions, MoveRemote, MoveLocal), func(ctx context.Context, action Action) error {
		if action.Op == MoveLocal {
			return mover.renameLocalFile(ctx, listing, action)
		}
		return mover.renameRemoteFile(ctx, listing, action)
	})
	if err != nil {
		return err
	}
	if err := x.removeVacatedFolders(selectOps(actions, MoveLocal)); err != nil {
		return err
	}

	keeper := conflictKeeper{executor: x}
	for _, action := range selectOps(actions, SetAside) {
		if err := keeper.setAside(ctx, action); err != nil {
			return err
		}
	}
	return nil
}

// runPending takes the pending steps one at a time, in order, because each may build on an earlier one.
// A failed step holds up only the later ones that touch its paths.
func (x *executor) runPending(ctx context.Context, mover mover, pending []Action) error {
	var failed []Action
	for _, action := range pending {
		if x.reporter.hasFailed(action.Path) {
			failed = append(failed, action)
			continue
		}

		outcome := errWaiting
		if !slices.ContainsFunc(failed, action.overlaps) {
			// The view's own listing shows these steps as done, so names come from the real one.
			outcome = mover.runPendingStep(ctx, x.cache.listing, action)
		}
		// A delete that an edit has overtaken is dropped, and a rename to its name then sets the file aside.
		isOvertaken := action.Op == DeleteRemote && errors.Is(outcome, ErrChanged)
		if outcome != nil && !isOvertaken && !errors.Is(outcome, errGivenUp) {
			failed = append(failed, action)
		}
		if err := x.conclude(action, outcome); err != nil {
			return err
		}
	}
	return ctx.Err()
}

// runAll takes the steps that reshape nothing. It deletes before it creates, so that a name is free before it is used
// again, and sends before it receives, because an unsent edit exists nowhere else.
func (x *executor) runAll(ctx context.Context, p *plan) error {
	plain, units := splitByUnit(p.actions)
	var shrinking, outgoing, incoming []unitBatch
	for _, batch := range units {
		switch {
		case !batch.transfers():
			shrinking = append(shrinking, batch)
		case batch.WritesRemote():
			outgoing = append(outgoing, batch)
		default:
			incoming = append(incoming, batch)
		}
	}

	stages := []func() error{
		func() error { return x.removeMarkers(ctx, p.finishedMarkers) },
		func() error { return x.runSteps(ctx, selectOps(plain, DeleteRemote, DeleteLocal), x.deleteFile) },
		func() error { return x.runUnits(ctx, shrinking, skipWhenFull) },
		func() error { return x.runFolderSteps(ctx, selectOps(plain, RemoveRemoteFolder, RemoveLocalFolder)) },
		func() error { return x.runFolderSteps(ctx, selectOps(plain, MakeRemoteFolder, MakeLocalFolder)) },
		func() error { return x.runSteps(ctx, selectOps(plain, Send), x.sender().send) },
		func() error { return x.runUnits(ctx, outgoing, skipWhenFull) },
		func() error {
			return newFetcher(x.env, x.view).fetchAll(ctx, selectOps(plain, Refresh, Fetch), skipWhenFull)
		},
		func() error { return x.runUnits(ctx, incoming, skipWhenFull) },
		x.recordUploadFolders,
	}
	for _, stage := range stages {
		if err := stage(); err != nil {
			return err
		}
	}
	return nil
}

func (x *executor) removeMarkers(ctx context.Context, units []string) error {
	for _, unit := range units {
		err := x.markers().remove(ctx, unit)
		if isFatal(err) {
			return err
		}
		if err != nil {
			x.reporter.fail(unit, err)
		}
	}
	return nil
}

// recordUploadFolders records the folders that uploads have made on the remote, so that a later rename of
// one is recognised.
func (x *executor) recordUploadFolders() error {
	recorded := x.view.recordedFolders()
	var records []Record
	for _, folder := range x.changes.filledFolders() {
		records = append(records, x.madeFolderRecords(recorded, folder)...)
	}
	return x.baseline.save(records...)
}

// updateListing adds this pass's own changes to the listing, which saves listing the remote again.
func (x *executor) updateListing() error {
	if x.changes.isEmpty() {
		return nil
	}
	listing := x.changes.applyTo(x.cache.listing, x.cache.listedAt)
	x.cache.listing = &listing
	return x.baseline.saveListing(listing)
}
