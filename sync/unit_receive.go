package sync

import (
	"context"
	"errors"
	"slices"

	"hoard/internal/tree"
)

// unitReceiver makes the local folder hold the remote's version of one unit. It downloads everything first, and
// only then changes anything. From that point it goes on to the end even if the run is told to stop.
type unitReceiver struct {
	*executor
	unit  *unit
	steps unitSteps

	downloads map[string]*downloaded // by path
	results   []Record
	done      []Action
}

// receiveUnit takes the steps that change one unit here, and reports them.
func (x *executor) receiveUnit(ctx context.Context, batch unitBatch, whenFull fullDiskPolicy) error {
	r := &unitReceiver{
		executor:  x,
		unit:      batch.unit,
		steps:     orderUnitSteps(batch.unit, batch.actions),
		downloads: map[string]*downloaded{},
	}
	defer r.releaseDownloads()

	err := r.receive(ctx)
	if errors.Is(err, ErrNoSpace) && whenFull == stopWhenFull {
		return err
	}
	return x.concludeUnit(batch.unit, err)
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
	return r.rememberUnit(r.unit, r.results)
}

func (r *unitReceiver) downloadAll(ctx context.Context) error {
	transfers := r.steps.transfers()
	for _, action := range transfers {
		r.downloads[action.Path] = &downloaded{}
	}
	downloader := downloader{env: r.env, listing: &r.view.Listing}
	return r.forEach(ctx, transfers, func(ctx context.Context, action Action) error {
		result, err := downloader.download(ctx, action)
		if err != nil {
			return err
		}
		*r.downloads[action.Path] = result
		action.item.remoteSum = result.sum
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
	var staged []Staged
	for _, action := range r.steps.transfers() {
		staged = append(staged, r.downloads[action.Path].staged)
	}
	return r.local.FlushStaged(staged)
}

// confirmRemoteSide shows that the downloads, and the files that were not downloaded, are from one version.
func (r *unitReceiver) confirmRemoteSide(ctx context.Context) error {
	if err := r.markers().confirmNone(ctx, r.unit.name); err != nil {
		return err
	}
	if err := r.confirmRemoteUnit(ctx, r.unit); err != nil {
		return err
	}
	return r.forEach(ctx, selectOps(r.steps.files(), DeleteLocal), func(ctx context.Context, action Action) error {
		return r.verifier.confirmNoRemoteFile(ctx, r.view.Listing.nameOf(action.Path))
	})
}

// confirmLocalSide makes every check of the local files before the first change to them.
func (r *unitReceiver) confirmLocalSide(ctx context.Context) error {
	err := r.forEach(ctx, r.steps.files(), func(_ context.Context, action Action) error {
		it := action.item
		if it.local == nil || it.emptiedByCrash() {
			return nil
		}
		_, err := r.verifier.confirmLocal(it)
		return err
	})
	if err != nil {
		return err
	}
	if err := r.confirmUnitNotInUse(r.unit); err != nil {
		return err
	}
	return r.confirmLocalUnit(ctx, r.unit)
}

// saveIntents stores what is about to happen to each file, so that a run which follows a crash takes none of it for
// the user's doing, and finishes the change.
func (r *unitReceiver) saveIntents() error {
	leaving := tree.Set{}
	for _, action := range slices.Concat(r.steps.outdatedJournals(r.unit), selectOps(r.steps.files(), DeleteLocal)) {
		leaving[action.Path] = true
	}

	var ofHoarded, ofUnhoarded []Record
	for _, action := range r.steps.files() {
		it := action.item
		intent := Record{Path: it.path, Mode: it.mode(), Unsent: it.unsentAttributes()}
		if it.local != nil {
			intent = *it.record
		}
		if leaving[it.path] {
			intent.State = Evicting
			intent.Local = it.local.Stamp
		}
		if result, ok := r.downloads[it.path]; ok {
			intent.Receiving = result.sum
		}

		if it.local != nil {
			ofHoarded = append(ofHoarded, intent)
		} else {
			ofUnhoarded = append(ofUnhoarded, intent)
		}
	}
	// A file that the user has touched in a mount will not be installed, and so needs no intent.
	if err := errors.Join(r.baseline.save(ofHoarded...), r.baseline.saveUnlessEdited(ofUnhoarded...)); err != nil {
		return err
	}

	if len(ofHoarded) == 0 || r.unitLocal == nil {
		return nil
	}
	return r.unitLocal.AddToTrash(tree.ManifestOf(r.unit.name), r.view.manifestOf(r.unit, localSide))
}

// apply changes the unit in one step where it can, and otherwise rank by rank.
func (r *unitReceiver) apply(ctx context.Context) error {
	err := errors.ErrUnsupported
	switch {
	case !r.unit.isFolder || r.unitLocal == nil:
	case !r.unit.isLocal():
		err = r.installFolder()
	case !r.unit.isRemote():
		err = r.trashFolder(ctx)
	}
	if errors.Is(err, errors.ErrUnsupported) {
		return r.applyInOrder(ctx)
	}
	return err
}

func (r *unitReceiver) installFolder() error {
	files := map[string]Staged{}
	for path, result := range r.downloads {
		files[path] = result.staged
	}
	folders := r.emptyFolders()
	installed, err := r.unitLocal.InstallFolder(r.unit.name, files, folders)
	if err != nil {
		return err
	}
	for _, action := range r.steps.transfers() {
		r.note(action, r.downloads[action.Path].record(installed[action.Path]))
	}
	return nil
}

func (r *unitReceiver) trashFolder(ctx context.Context) error {
	if err := r.trashLocalFolder(ctx, r.unit); err != nil {
		return err
	}
	for _, action := range r.steps.files() {
		r.note(action, action.item.record.absent())
	}
	for _, folder := range r.view.Records {
		if folder.State == Folder && tree.Within(folder.Path, r.unit.name) {
			r.results = append(r.results, folder.absent())
		}
	}
	return nil
}

func (r *unitReceiver) applyInOrder(ctx context.Context) error {
	cleared := tree.Set{}
	for _, action := range r.steps.outdatedJournals(r.unit) {
		if err := r.local.Trash(action.Path, action.item.local.Stamp); err != nil {
			return err
		}
		cleared[action.Path] = true
		if err := r.local.FlushNames([]string{action.Path}); err != nil {
			return err
		}
	}

	for _, actions := range r.steps {
		if err := r.applyRank(ctx, actions, cleared); err != nil {
			return err
		}
	}

	return r.makeLocalFolders(r.emptyFolders())
}

// applyRank takes the steps of one rank and flushes their names, so that the order survives a power cut too. Only
// what has been flushed is noted for the baseline.
func (r *unitReceiver) applyRank(ctx context.Context, actions []Action, cleared tree.Set) error {
	var records []Record
	var paths []string
	for _, action := range actions {
		if action.item == nil {
			if err := r.runFolderStep(ctx, action); err != nil {
				return err
			}
			continue
		}
		record, err := r.applyStep(action, cleared[action.Path])
		if err != nil {
			return err
		}
		records = append(records, record)
		paths = append(paths, action.Path)
	}
	if len(paths) == 0 {
		return nil
	}

	if err := r.local.FlushNames(paths); err != nil {
		return err
	}
	for i, record := range records {
		r.note(actions[i], record)
	}
	return nil
}

func (r *unitReceiver) applyStep(action Action, isCleared bool) (Record, error) {
	it := action.item
	if action.Op == DeleteLocal {
		return it.record.absent(), r.local.Trash(it.path, it.local.Stamp)
	}

	var replacing *Stamp
	if it.local != nil && !isCleared {
		replacing = &it.local.Stamp
	}
	result := r.downloads[it.path]
	file, err := r.local.Install(result.staged, it.path, replacing)
	return result.record(file), err
}

// emptyFolders returns the folders with no files that the unit should gain. One that is fetched for the first time
// gets all that the remote has. A bucket may lack some that the repository's program needs.
func (r *unitReceiver) emptyFolders() []string {
	listing := &r.view.Listing
	var folders []string
	if !r.view.traits.EmptyFolders && r.unit.isRemote() {
		folders = r.unit.requiredFolders(pathsOf(listing.filesBelow(r.unit.name)))
	}
	if r.unit.isFolder && !r.unit.isLocal() {
		folders = append(folders, tree.Below(listing.Folders, r.unit.name, tree.Itself)...)
	}
	return slices.DeleteFunc(folders, func(folder string) bool {
		return len(listing.filesBelow(folder)) > 0 || r.view.frozen.Covers(folder)
	})
}

func (r *unitReceiver) note(action Action, record Record) {
	r.done = append(r.done, action)
	r.results = append(r.results, record)
}

// recordResults records and reports the steps that were taken. The others keep their intents.
func (r *unitReceiver) recordResults() error {
	recorded := r.view.recordedFolders()
	records := slices.Clone(r.results)
	for _, record := range r.results {
		if record.State == Present {
			records = append(records, r.baseline.folderRecords(recorded, tree.Parent(record.Path))...)
		}
	}
	for _, folder := range r.emptyFolders() {
		if r.view.Listing.hasFolder(folder) {
			records = append(records, r.baseline.folderRecords(recorded, folder)...)
		}
	}
	if err := r.baseline.save(records...); err != nil {
		return err
	}

	for _, action := range r.done {
		if err := r.conclude(action, nil); err != nil {
			return err
		}
	}
	return nil
}
