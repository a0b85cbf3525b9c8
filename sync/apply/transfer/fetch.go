package transfer

import (
	"context"
	"errors"
	"time"

	"hoard/internal/tree"
	"hoard/sync/apply/worker"
	"hoard/sync/plan"
	"hoard/sync/state"
)

// Flushing the disk costs far more than writing a small file, so files are installed and evicted in
// groups that share their flushes. A group ends when it reaches any of these limits, which bound the work
// that a crash can waste and the time until a file can be used.
const (
	MaxGroupFiles = 4096
	MaxGroupBytes = 256 << 20
	maxGroupAge   = 2 * time.Second
)

// FullDiskPolicy is what to do about a file that does not fit.
type FullDiskPolicy uint8

// The policies.
const (
	StopWhenFull FullDiskPolicy = iota
	SkipWhenFull                // evictions that may make room are still to come
)

// Fetcher downloads files and puts them in place.
type Fetcher struct {
	worker.Env
}

// FetchAll downloads in the given order, while one goroutine installs the results in groups. What has
// been downloaded is installed even if the run is stopping.
func (f Fetcher) FetchAll(ctx context.Context, steps []plan.Step, whenFull FullDiskPolicy) error {
	if len(steps) == 0 {
		return nil
	}
	ctx, stopDownloads := context.WithCancel(ctx)
	defer stopDownloads()

	ready := make(chan Downloaded, min(len(steps), MaxGroupFiles))
	installed := make(chan error, 1)
	install := func() {
		err := f.installAll(ready)
		if err != nil {
			stopDownloads()
		}
		for uninstalled := range ready {
			uninstalled.Staged.Release()
		}
		installed <- err
	}

	// With one worker nothing runs at the same time, so that a test can replay a run step for step.
	serial := f.Workers <= 1 && len(steps) <= MaxGroupFiles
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

func (f Fetcher) downloadAll(ctx context.Context, steps []plan.Step, whenFull FullDiskPolicy, ready chan<- Downloaded) error {
	downloader := Downloader{Env: f.Env, Listing: &f.Snapshot.Listing}
	return f.Parallel(ctx, len(steps), func(ctx context.Context, i int) error {
		result, err := downloader.Download(ctx, steps[i])
		if err == nil && result.isSQLite && !f.Snapshot.InUnit(steps[i].Path) {
			err = f.ConfirmNoJournals(ctx, steps[i].Path)
			if err != nil {
				result.Staged.Release()
			}
		}
		if errors.Is(err, state.ErrNoSpace) && whenFull == StopWhenFull {
			return err
		}
		if err != nil {
			return f.Conclude(steps[i], err)
		}
		ready <- result
		return nil
	})
}

func (f Fetcher) installAll(ready <-chan Downloaded) error {
	recordedFolders := f.Snapshot.RecordedFolders()
	for first := range ready {
		if err := f.installGroup(collectGroup(first, ready), recordedFolders); err != nil {
			return err
		}
	}
	return nil
}

// collectGroup waits for more downloads to join the first, until the group is full, old or the last.
func collectGroup(first Downloaded, ready <-chan Downloaded) []Downloaded {
	deadline := time.NewTimer(maxGroupAge)
	defer deadline.Stop()

	group := []Downloaded{first}
	bytes := first.version.Size
	for len(group) < MaxGroupFiles && bytes < MaxGroupBytes {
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
func (f Fetcher) installGroup(group []Downloaded, recordedFolders tree.Set) error {
	staged := make([]state.Staged, len(group))
	for i := range group {
		staged[i] = group[i].Staged
		defer staged[i].Release()
	}
	if err := f.Local.FlushStaged(staged); err != nil {
		return err
	}
	if err := f.Baseline.SaveUnlessEdited(refreshIntents(group)...); err != nil {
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
		records = append(records, result.Record(file))
		records = append(records, f.Baseline.FolderRecords(recordedFolders, tree.Parent(file.Path))...)
	}
	if err := f.Local.FlushNames(paths); err != nil {
		return err
	}
	if err := f.Baseline.Save(records...); err != nil {
		return err
	}

	for i, result := range group {
		if err := f.Conclude(result.step, outcomes[i]); err != nil {
			return err
		}
	}
	return nil
}

// refreshIntents returns the records to store before downloads replace local files. With them, a run that follows a crash
// does not take the new content for the user's edit of the old.
func refreshIntents(group []Downloaded) []state.Record {
	var intents []state.Record
	for _, result := range group {
		if it := result.step.Item; it.Local != nil && it.HasBaseline() {
			intent := *it.Record
			intent.Receiving = result.Sum
			intents = append(intents, intent)
		}
	}
	return intents
}

// install gives a download its name. It replaces a local file only if that holds nothing new.
func (f Fetcher) install(result Downloaded) (state.LocalFile, error) {
	it := result.step.Item
	if it.Local == nil {
		return f.Local.Install(result.Staged, it.Path, nil)
	}
	if it.EmptiedByCrash() {
		return f.Local.Install(result.Staged, it.Path, &it.Local.Stamp)
	}
	current, err := f.Verifier.ConfirmLocal(it)
	if err != nil {
		return state.LocalFile{}, err
	}
	file, err := f.Local.Install(result.Staged, it.Path, &current.Stamp)
	if err == nil && current.HasOtherNames {
		f.Reporter.Notice(it.Path, "was a hard link, and its other names keep the old content")
	}
	return file, err
}
