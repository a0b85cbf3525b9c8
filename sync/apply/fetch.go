package apply

import (
	"context"
	"errors"
	"time"

	"hoard/internal/tree"
	"hoard/sync/plan"
	"hoard/sync/state"
)

// Flushing the disk costs far more than writing a small file, so files are installed and evicted in
// groups that share their flushes. A group ends when it reaches any of these limits, which bound the work
// that a crash can waste and the time until a file can be used.
const (
	maxGroupFiles = 4096
	maxGroupBytes = 256 << 20
	maxGroupAge   = 2 * time.Second
)

// fullDiskPolicy is what to do about a file that does not fit.
type fullDiskPolicy uint8

const (
	stopWhenFull fullDiskPolicy = iota
	skipWhenFull                // evictions that may make room are still to come
)

// fetcher downloads files and puts them in place.
type fetcher struct {
	env
}

// fetchAll downloads in the given order, while one goroutine installs the results in groups. What has
// been downloaded is installed even if the run is stopping.
func (f fetcher) fetchAll(ctx context.Context, steps []plan.Step, whenFull fullDiskPolicy) error {
	if len(steps) == 0 {
		return nil
	}
	ctx, stopDownloads := context.WithCancel(ctx)
	defer stopDownloads()

	ready := make(chan downloaded, min(len(steps), maxGroupFiles))
	installed := make(chan error, 1)
	install := func() {
		err := f.installAll(ready)
		if err != nil {
			stopDownloads()
		}
		for uninstalled := range ready {
			uninstalled.staged.Release()
		}
		installed <- err
	}

	// With one worker nothing runs at the same time, so that a test can replay a run step for step.
	serial := f.workers <= 1 && len(steps) <= maxGroupFiles
	if !serial {
		go install()
	}
	downloadErr := f.downloadAll(ctx, steps, whenFull, ready)
	close(ready)
	if serial {
		install()
	}

	// A failed install cancels the downloads, so its error is the cause of theirs.
	if err := <-installed; err != nil {
		return err
	}
	return downloadErr
}

func (f fetcher) downloadAll(ctx context.Context, steps []plan.Step, whenFull fullDiskPolicy, ready chan<- downloaded) error {
	downloader := downloader{env: f.env, listing: &f.snapshot.Listing}
	return f.parallel(ctx, len(steps), func(ctx context.Context, i int) error {
		result, err := downloader.download(ctx, steps[i])
		if err == nil && result.isSQLite && !f.snapshot.InUnit(steps[i].Path) {
			err = f.confirmNoJournals(ctx, steps[i].Path)
			if err != nil {
				result.staged.Release()
			}
		}
		if errors.Is(err, state.ErrNoSpace) && whenFull == stopWhenFull {
			return err
		}
		if err != nil {
			return f.conclude(steps[i], err)
		}
		ready <- result
		return nil
	})
}

func (f fetcher) installAll(ready <-chan downloaded) error {
	recordedFolders := f.snapshot.RecordedFolders()
	for first := range ready {
		if err := f.installGroup(collectGroup(first, ready), recordedFolders); err != nil {
			return err
		}
	}
	return nil
}

// collectGroup waits for more downloads to join the first, until the group is full, old or the last.
func collectGroup(first downloaded, ready <-chan downloaded) []downloaded {
	deadline := time.NewTimer(maxGroupAge)
	defer deadline.Stop()

	group := []downloaded{first}
	bytes := first.version.Size
	for len(group) < maxGroupFiles && bytes < maxGroupBytes {
		select {
		case next, ok := <-ready:
			if !ok {
				return group
			}
			group = append(group, next)
			bytes += next.version.Size
		case <-deadline.C:
			return group
		}
	}
	return group
}

// installGroup flushes the content, names it, flushes the names, and only then records the files as here.
// In any other order a power cut could leave a recorded file empty or missing, and the next run would take
// that for the user's edit or delete.
func (f fetcher) installGroup(group []downloaded, recordedFolders tree.Set) error {
	staged := make([]state.Staged, len(group))
	for i := range group {
		staged[i] = group[i].staged
		defer staged[i].Release()
	}
	if err := f.local.FlushStaged(staged); err != nil {
		return err
	}
	if err := f.baseline.saveUnlessEdited(refreshIntents(group)...); err != nil {
		return err
	}

	var records []state.Record
	var paths []string
	outcomes := make([]error, len(group))
	for i, result := range group {
		file, err := f.install(result)
		if err != nil {
			outcomes[i] = err
			continue
		}
		paths = append(paths, file.Path)
		records = append(records, result.record(file))
		records = append(records, f.baseline.folderRecords(recordedFolders, tree.Parent(file.Path))...)
	}
	if err := f.local.FlushNames(paths); err != nil {
		return err
	}
	if err := f.baseline.save(records...); err != nil {
		return err
	}

	for i, result := range group {
		if err := f.conclude(result.step, outcomes[i]); err != nil {
			return err
		}
	}
	return nil
}

// refreshIntents returns the records to store before downloads replace local files. With them, a run that follows a crash
// does not take the new content for the user's edit of the old.
func refreshIntents(group []downloaded) []state.Record {
	var intents []state.Record
	for _, result := range group {
		if it := result.step.Item; it.Local != nil && it.HasBaseline() {
			intent := *it.Record
			intent.Receiving = result.sum
			intents = append(intents, intent)
		}
	}
	return intents
}

// install gives a download its name. It replaces a local file only if that holds nothing new.
func (f fetcher) install(result downloaded) (state.LocalFile, error) {
	it := result.step.Item
	if it.Local == nil {
		return f.local.Install(result.staged, it.Path, nil)
	}
	if it.EmptiedByCrash() {
		return f.local.Install(result.staged, it.Path, &it.Local.Stamp)
	}
	current, err := f.verifier.ConfirmLocal(it)
	if err != nil {
		return state.LocalFile{}, err
	}
	file, err := f.local.Install(result.staged, it.Path, &current.Stamp)
	if err == nil && current.HasOtherNames {
		f.reporter.Notice(it.Path, "was a hard link, and its other names keep the old content")
	}
	return file, err
}
