package apply

import (
	"context"
	"errors"
	"slices"

	"hoard/internal/tree"
	"hoard/sync/plan"
	"hoard/sync/state"
)

// unitReceiver makes the local folder hold the remote's version of one unit. It downloads everything first, and
// only then changes anything. From that point it goes on to the end even if the run is told to stop.
type unitReceiver struct {
	env
	markers markers
	units   unitChecker
	folders folderChanger
	unit    *state.Unit
	steps   plan.UnitSteps

	downloads map[string]*downloaded // by path
	results   []state.Record
	done      []plan.Step
}

// receiveUnit takes the steps that change one unit here, and reports them.
func (x *Executor) receiveUnit(ctx context.Context, batch plan.UnitBatch, whenFull fullDiskPolicy) error {
	r := &unitReceiver{
		env:       x.env,
		markers:   x.markers(),
		units:     x.units(),
		folders:   x.folders(),
		unit:      batch.Unit,
		steps:     plan.OrderUnitSteps(batch.Unit, batch.Steps),
		downloads: map[string]*downloaded{},
	}
	defer r.releaseDownloads()

	err := r.receive(ctx)
	if errors.Is(err, state.ErrNoSpace) && whenFull == stopWhenFull {
		return err
	}
	return x.concludeUnit(batch.Unit, err)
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
		r.downloads[step.Path] = &downloaded{}
	}
	downloader := downloader{env: r.env, listing: &r.snapshot.Listing}
	return r.forEach(ctx, transfers, func(ctx context.Context, step plan.Step) error {
		result, err := downloader.download(ctx, step)
		if err != nil {
			return err
		}
		*r.downloads[step.Path] = result
		step.Item.RemoteSum = result.sum
		return nil
	})
}

func (r *unitReceiver) releaseDownloads() {
	for _, result := range r.downloads {
		if result.staged != nil {
			result.staged.Release()
		}
	}
}

func (r *unitReceiver) flushDownloads() error {
	var staged []state.Staged
	for _, step := range r.steps.Transfers() {
		staged = append(staged, r.downloads[step.Path].staged)
	}
	return r.local.FlushStaged(staged)
}

// confirmRemoteSide shows that the downloads, and the files that were not downloaded, are from one version.
func (r *unitReceiver) confirmRemoteSide(ctx context.Context) error {
	if err := r.markers.confirmNone(ctx, r.unit.Name); err != nil {
		return err
	}
	if err := r.units.confirmRemoteUnit(ctx, r.unit); err != nil {
		return err
	}
	return r.forEach(ctx, plan.SelectOps(r.steps.Files(), state.DeleteLocal), func(ctx context.Context, step plan.Step) error {
		return r.verifier.ConfirmNoRemoteFile(ctx, r.snapshot.Listing.NameOf(step.Path))
	})
}

// confirmLocalSide makes every check of the local files before the first change to them.
func (r *unitReceiver) confirmLocalSide(ctx context.Context) error {
	err := r.forEach(ctx, r.steps.Files(), func(_ context.Context, step plan.Step) error {
		it := step.Item
		if it.Local == nil || it.EmptiedByCrash() {
			return nil
		}
		_, err := r.verifier.ConfirmLocal(it)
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
			intent.Receiving = result.sum
		}

		if it.Local != nil {
			ofHoarded = append(ofHoarded, intent)
		} else {
			ofUnhoarded = append(ofUnhoarded, intent)
		}
	}
	// A file that the user has touched in a mount will not be installed, and so needs no intent.
	if err := errors.Join(r.baseline.save(ofHoarded...), r.baseline.saveUnlessEdited(ofUnhoarded...)); err != nil {
		return err
	}

	if len(ofHoarded) == 0 {
		return nil
	}
	return r.local.AddToTrash(tree.ManifestOf(r.unit.Name), manifestOf(r.snapshot, r.unit, state.LocalSide))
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
		files[path] = result.staged
	}
	folders := r.emptyFolders()
	installed, err := r.local.InstallFolder(r.unit.Name, files, folders)
	if err != nil {
		return err
	}
	for _, step := range r.steps.Transfers() {
		r.note(step, r.downloads[step.Path].record(installed[step.Path]))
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
	for _, folder := range r.snapshot.Records {
		if folder.State == state.Folder && tree.Within(folder.Path, r.unit.Name) {
			r.results = append(r.results, folder.AsAbsent())
		}
	}
	return nil
}

func (r *unitReceiver) applyInOrder(ctx context.Context) error {
	cleared := tree.Set{}
	for _, step := range r.steps.OutdatedJournals(r.unit) {
		if err := r.local.Trash(step.Path, step.Item.Local.Stamp); err != nil {
			return err
		}
		cleared[step.Path] = true
		if err := r.local.FlushNames([]string{step.Path}); err != nil {
			return err
		}
	}

	for _, steps := range r.steps {
		if err := r.applyRank(ctx, steps, cleared); err != nil {
			return err
		}
	}

	return r.makeLocalFolders(r.emptyFolders())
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

	if err := r.local.FlushNames(paths); err != nil {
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
		return it.Record.AsAbsent(), r.local.Trash(it.Path, it.Local.Stamp)
	}

	var replacing *state.Stamp
	if it.Local != nil && !isCleared {
		replacing = &it.Local.Stamp
	}
	result := r.downloads[it.Path]
	file, err := r.local.Install(result.staged, it.Path, replacing)
	return result.record(file), err
}

// emptyFolders returns the folders with no files that the unit should gain. One that is fetched for the first time
// gets all that the remote has. A bucket may lack some that the repository's program needs.
func (r *unitReceiver) emptyFolders() []string {
	listing := &r.snapshot.Listing
	var folders []string
	if !r.snapshot.Traits.EmptyFolders && r.unit.IsRemote() {
		folders = r.unit.RequiredFolders(state.PathsOf(listing.FilesBelow(r.unit.Name)))
	}
	if r.unit.IsFolder && !r.unit.IsLocal() {
		folders = append(folders, tree.Below(listing.Folders, r.unit.Name, tree.Itself)...)
	}
	return slices.DeleteFunc(folders, func(folder string) bool {
		return len(listing.FilesBelow(folder)) > 0 || r.snapshot.Frozen.Covers(folder)
	})
}

func (r *unitReceiver) note(step plan.Step, record state.Record) {
	r.done = append(r.done, step)
	r.results = append(r.results, record)
}

// recordResults records and reports the steps that were taken. The others keep their intents.
func (r *unitReceiver) recordResults() error {
	recorded := r.snapshot.RecordedFolders()
	records := slices.Clone(r.results)
	for _, record := range r.results {
		if record.State == state.Present {
			records = append(records, r.baseline.folderRecords(recorded, tree.Parent(record.Path))...)
		}
	}
	for _, folder := range r.emptyFolders() {
		if r.snapshot.Listing.HasFolder(folder) {
			records = append(records, r.baseline.folderRecords(recorded, folder)...)
		}
	}
	if err := r.baseline.save(records...); err != nil {
		return err
	}

	for _, step := range r.done {
		if err := r.conclude(step, nil); err != nil {
			return err
		}
	}
	return nil
}
