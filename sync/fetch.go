package sync

import (
	"context"
	"errors"
	"io/fs"
	"time"

	"hoard/internal/tree"
)

// A group of downloads is flushed when it reaches any of these.
const (
	groupFiles = 4096
	groupBytes = 256 << 20
	groupAge   = 2 * time.Second
)

// arrival is a verified download that is not yet in place.
type arrival struct {
	action  Action
	staged  Staged
	version Version
	sum     Digest
	began   int64
}

// fullDisk is what to do about a file that does not fit.
type fullDisk uint8

const (
	stopWhenFull fullDisk = iota
	skipWhenFull          // evictions that may make room are still to come
)

// fetchAll downloads in the given order while one goroutine installs the results in groups. What
// is downloaded is installed even if the run is stopping.
func (e *Engine) fetchAll(ctx context.Context, v *view, actions []Action, whenFull fullDisk) error {
	if len(actions) == 0 {
		return nil
	}
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	arrivals, installed := make(chan arrival, min(len(actions), groupFiles)), make(chan error, 1)
	install := func() {
		err := e.installGroups(arrivals, v.recordedFolders())
		if err != nil {
			stop()
		}
		for left := range arrivals {
			left.staged.Release()
		}
		installed <- err
	}
	// With one worker nothing runs at the same time, so that a run can be replayed step for step.
	serial := e.Workers <= 1 && len(actions) <= groupFiles
	if !serial {
		go install()
	}
	err := e.parallel(ctx, len(actions), func(ctx context.Context, i int) error {
		got, err := e.download(ctx, actions[i], nil)
		if errors.Is(err, ErrNoSpace) && whenFull == stopWhenFull {
			return err
		} else if err != nil {
			return e.conclude(actions[i], err)
		}
		arrivals <- got
		return nil
	})
	if close(arrivals); serial {
		install()
	}
	if installErr := <-installed; installErr != nil {
		return installErr
	}
	return err
}

func (e *Engine) installGroups(arrivals <-chan arrival, folders tree.Set) error {
	for first := range arrivals {
		group, bytes := []arrival{first}, first.version.Size
		due := time.NewTimer(groupAge)
	gather:
		for len(group) < groupFiles && bytes < groupBytes {
			select {
			case next, ok := <-arrivals:
				if !ok {
					break gather
				}
				group, bytes = append(group, next), bytes+next.version.Size
			case <-due.C:
				break gather
			}
		}
		due.Stop()
		if err := e.installGroup(group, folders); err != nil {
			return err
		}
	}
	return nil
}

// installGroup flushes the content, names it, flushes the names, and only then records it as here.
func (e *Engine) installGroup(group []arrival, folders tree.Set) error {
	staged := make([]Staged, len(group))
	for i := range group {
		staged[i] = group[i].staged
		defer staged[i].Release()
	}
	if err := e.Local.FlushStaged(staged); err != nil {
		return err
	}
	var records []Record
	var paths []string
	outcomes := make([]error, len(group))
	for i, got := range group {
		var file LocalFile
		if file, outcomes[i] = e.install(got); outcomes[i] == nil {
			record := agreement(file, got.version, got.sum, got.began)
			records, paths = append(records, record), append(paths, file.Path)
			records = append(records, e.folderRecords(folders, tree.Parent(file.Path))...)
		}
	}
	if err := e.Local.FlushNames(paths); err != nil {
		return err
	}
	if err := e.save(records...); err != nil {
		return err
	}
	for i, got := range group {
		if err := e.conclude(got.action, outcomes[i]); err != nil {
			return err
		}
	}
	return nil
}

func (e *Engine) install(got arrival) (LocalFile, error) {
	it := got.action.item
	switch {
	case it.local == nil:
		return e.Local.Install(got.staged, got.action.Path, nil)
	case it.hollowed():
		return e.Local.Install(got.staged, it.path, &it.local.Stamp)
	}
	current, err := e.confirmLocal(it)
	if err != nil {
		return current, err
	}
	return e.Local.Install(got.staged, it.path, &current.Stamp)
}

func (it *item) mode() fs.FileMode {
	switch {
	case it.local != nil:
		return it.local.Mode
	case it.record != nil && it.record.Mode != 0:
		return it.record.Mode
	}
	return 0
}
