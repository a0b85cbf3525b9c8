package apply

import (
	"context"
	"errors"
	"slices"

	"hoard/internal/tree"
	"hoard/sync/apply/transfer"
	"hoard/sync/apply/worker"
	"hoard/sync/plan"
	"hoard/sync/state"
)

// unitReceiver makes the local folder hold the remote's version of one unit. It downloads everything first, and
// only then changes anything. From that point it goes on to the end even if the run is told to stop.
type unitReceiver struct {
	worker.Env
	cordons cordons
	units   unitChecker
	folders folderChanger
	unit    *state.Unit
	steps   plan.UnitSteps

	downloads map[string]*transfer.Downloaded // by path
	results   []state.Record
	done      []plan.Step
}

// receiveUnit takes the steps that change one unit here, and reports them.
func (x *Executor) receiveUnit(ctx context.Context, batch plan.UnitBatch, whenFull transfer.FullDiskPolicy) error {
	r := &unitReceiver{
		Env:       x.Env,
		cordons:   x.cordons(),
		units:     x.units(),
		folders:   x.folders(),
		unit:      batch.Unit,
		steps:     plan.OrderUnitSteps(batch.Unit, batch.Steps),
		downloads: map[string]*transfer.Downloaded{},
	}
	defer r.releaseDownloads()

	err := r.receive(ctx)
	if errors.Is(err, state.ErrNoSpace) && whenFull == transfer.StopWhenFull {
		return err
	}
	return concludeUnit(x.Env, batch.Unit, err)
}

func (r *unitReceiver) receive(ctx context.Context) error {
	if err := r.downloadAll(ctx); err != nil {
		return err
	}
	if err := r.confirmRemoteSide(ctx); err != nil {
		return err
	}
	if err := r.flushDownloads(); err != nil {
		return err
	}
	if err := r.confirmLocalSide(ctx); err != nil {
		return err
	}
	if err := r.saveIntents(); err != nil {
		return err
	}

	applyErr := r.apply(context.WithoutCancel(ctx))
	recordErr := r.recordResults()
	if err := errors.Join(applyErr, recordErr); err != nil {
		return err
	}
	return r.units.rememberUnit(r.unit, r.results)
}

func (r *unitReceiver) downloadAll(ctx context.Context) error {
	transfers := r.steps.Transfers()
	for _, step := range transfers {
		r.downloads[step.Path] = &transfer.Downloaded{}
	}
	downloader := transfer.Downloader{Env: r.Env, Listing: &r.Snapshot.Listing}
	return forEach(ctx, r.Env, transfers, func(ctx context.Context, step plan.Step) error {
		result, err := downloader.Download(ctx, step)
		if err != nil {
			return err
		}
		*r.downloads[step.Path] = result
		step.Item.RemoteSum = result.Sum
		return nil
	})
}

func (r *unitReceiver) releaseDownloads() {
	for _, result := range r.downloads {
		if result.Staged != nil {
			result.Staged.Release()
		}
	}
}

func (r *unitReceiver) flushDownloads() error {
	var staged []state.Staged
	for _, step := range r.steps.Transfers() {
		staged = append(staged, r.downloads[step.Path].Staged)
	}
	return r.Local.FlushStaged(staged)
}

// confirmRemoteSide shows that the downloads, and the files that were not downloaded, are from one version.
func (r *unitReceiver) confirmRemoteSide(ctx context.Context) error {
	if err := r.cordons.confirmNone(ctx, r.unit.Name); err != nil {
		return err
	}
	if err := r.units.confirmRemoteUnit(ctx, r.unit); err != nil {
		return err
	}
	return forEach(ctx, r.Env, plan.SelectOps(r.steps.Files(), state.DeleteLocal), func(ctx context.Context, step plan.Step) error {
		return r.Verifier.ConfirmNoRemoteFile(ctx, r.Snapshot.Listing.NameOf(step.Path))
	})
}

// confirmLocalSide makes every check of the local files before the first change to them.
func (r *unitReceiver) confirmLocalSide(ctx context.Context) error {
	err := forEach(ctx, r.Env, r.steps.Files(), func(_ context.Context, step plan.Step) error {
		it := step.Item
		if it.Local == nil || it.EmptiedByCrash() {
			return nil
		}
		_, err := r.Verifier.ConfirmLocal(it)
		return err
	})
	if err != nil {
		return err
	}
	if err := r.units.confirmUnitNotInUse(r.unit); err != nil {
		return err
	}
	return r.units.confirmLocalUnit(ctx, r.unit)
}

// saveIntents stores what is about to happen to each file, so that a run which follows a crash takes none of it for
// the user's doing, and finishes the change.
func (r *unitReceiver) saveIntents() error {
	leaving := tree.Set{}
	for _, step := range slices.Concat(r.steps.OutdatedJournals(r.unit), plan.SelectOps(r.steps.Files(), state.DeleteLocal)) {
		leaving[step.Path] = true
	}

	var ofHoarded, ofUnhoarded []state.Record
	for _, step := range r.steps.Files() {
		it := step.Item
		intent := state.Record{Path: it.Path, Mode: it.Mode(), Unsent: it.UnsentAttributes()}
		if it.Local != nil {
			intent = *it.Record
		}
		if leaving[it.Path] {
			intent.State = state.Evicting
			intent.Local = it.Local.Stamp
		}
		if result, ok := r.downloads[it.Path]; ok {
			intent.Receiving = result.Sum
		}

		if it.Local != nil {
			ofHoarded = append(ofHoarded, intent)
		} else {
			ofUnhoarded = append(ofUnhoarded, intent)
		}
	}
	// A file that the user has touched in a mount will not be installed, and so needs no intent.
	if err := errors.Join(r.Baseline.Save(ofHoarded...), r.Baseline.SaveUnlessEdited(ofUnhoarded...)); err != nil {
		return err
	}

	if len(ofHoarded) == 0 {
		return nil
	}
	return r.Local.AddToTrash(tree.ManifestOf(r.unit.Name), manifestOf(r.Snapshot, r.unit, state.LocalSide).Encode())
}

// apply changes the unit in one step where it can, and otherwise rank by rank.
func (r *unitReceiver) apply(ctx context.Context) error {
	err := errors.ErrUnsupported
	switch {
	case !r.unit.IsFolder:
	case !r.unit.IsLocal():
		err = r.installFolder()
	case !r.unit.IsRemote():
		err = r.trashFolder(ctx)
	}
	if errors.Is(err, errors.ErrUnsupported) {
		return r.applyInOrder(ctx)
	}
	return err
}

func (r *unitReceiver) installFolder() error {
	files := map[string]state.Staged{}
	for path, result := range r.downloads {
		files[path] = result.Staged
	}
	folders := r.emptyFolders()
	installed, err := r.Local.InstallFolder(r.unit.Name, files, folders)
	if err != nil {
		return err
	}
	for _, step := range r.steps.Transfers() {
		r.note(step, r.downloads[step.Path].Record(installed[step.Path]))
	}
	return nil
}

func (r *unitReceiver) trashFolder(ctx context.Context) error {
	if err := r.units.trashLocalFolder(ctx, r.unit); err != nil {
		return err
	}
	for _, step := range r.steps.Files() {
		r.note(step, step.Item.Record.AsAbsent())
	}
	for _, folder := range r.Snapshot.Records {
		if folder.State == state.Folder && tree.Within(folder.Path, r.unit.Name) {
			r.results = append(r.results, folder.AsAbsent())
		}
	}
	return nil
}

func (r *unitReceiver) applyInOrder(ctx context.Context) error {
	cleared := tree.Set{}
	for _, step := range r.steps.OutdatedJournals(r.unit) {
		if err := r.Local.Trash(step.Path, step.Item.Local.Stamp); err != nil {
			return err
		}
		cleared[step.Path] = true
		if err := r.Local.FlushNames([]string{step.Path}); err != nil {
			return err
		}
	}

	for _, steps := range r.steps {
		if err := r.applyRank(ctx, steps, cleared); err != nil {
			return err
		}
	}

	return makeLocalFolders(r.Env, r.emptyFolders())
}

// applyRank takes the steps of one rank and flushes their names, so that the order survives a power cut too. Only
// what has been flushed is noted for the baseline.
func (r *unitReceiver) applyRank(ctx context.Context, steps []plan.Step, cleared tree.Set) error {
	var records []state.Record
	var paths []string
	for _, step := range steps {
		if step.Item == nil {
			if err := r.folders.runFolderStep(ctx, step); err != nil {
				return err
			}
			continue
		}
		record, err := r.applyStep(step, cleared[step.Path])
		if err != nil {
			return err
		}
		records = append(records, record)
		paths = append(paths, step.Path)
	}
	if len(paths) == 0 {
		return nil
	}

	if err := r.Local.FlushNames(paths); err != nil {
		return err
	}
	for i, record := range records {
		r.note(steps[i], record)
	}
	return nil
}

func (r *unitReceiver) applyStep(step plan.Step, isCleared bool) (state.Record, error) {
	it := step.Item
	if step.Op == state.DeleteLocal {
		return it.Record.AsAbsent(), r.Local.Trash(it.Path, it.Local.Stamp)
	}

	var replacing *state.Stamp
	if it.Local != nil && !isCleared {
		replacing = &it.Local.Stamp
	}
	result := r.downloads[it.Path]
	file, err := r.Local.Install(result.Staged, it.Path, replacing)
	return result.Record(file), err
}

// emptyFolders returns the folders with no files that the unit should gain. One that is fetched for the first time
// gets all that the remote has. A bucket may lack some that the repository's program needs.
func (r *unitReceiver) emptyFolders() []string {
	listing := &r.Snapshot.Listing
	var folders []string
	if !r.Snapshot.Traits.EmptyFolders && r.unit.IsRemote() {
		folders = r.unit.RequiredFolders(state.PathsOf(listing.FilesBelow(r.unit.Name)))
	}
	if r.unit.IsFolder && !r.unit.IsLocal() {
		folders = append(folders, tree.Below(listing.Folders, r.unit.Name, tree.Itself)...)
	}
	return slices.DeleteFunc(folders, func(folder string) bool {
		return len(listing.FilesBelow(folder)) > 0 || r.Snapshot.Frozen.Covers(folder)
	})
}

func (r *unitReceiver) note(step plan.Step, record state.Record) {
	r.done = append(r.done, step)
	r.results = append(r.results, record)
}

// recordResults records and reports the steps that were taken. The others keep their intents.
func (r *unitReceiver) recordResults() error {
	recorded := r.Snapshot.RecordedFolders()
	records := slices.Clone(r.results)
	for _, record := range r.results {
		if record.State == state.Present {
			records = append(records, r.Baseline.FolderRecords(recorded, tree.Parent(record.Path))...)
		}
	}
	for _, folder := range r.emptyFolders() {
		if r.Snapshot.Listing.HasFolder(folder) {
			records = append(records, r.Baseline.FolderRecords(recorded, folder)...)
		}
	}
	if err := r.Baseline.Save(records...); err != nil {
		return err
	}

	for _, step := range r.done {
		if err := r.Conclude(step, nil); err != nil {
			return err
		}
	}
	return nil
}
