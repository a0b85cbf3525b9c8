package session

import (
	"context"
	"os"
	"slices"
	"sync"
	"time"

	"hoard/hoard/site"
	"hoard/internal/lock"
	"hoard/sync/interlock"
	"hoard/sync/local"
	"hoard/sync/roots"
	"hoard/sync/state"
)

// A mount goes on taking the user's changes while a run works. The two types here are the run's part in that.

// interlockedFolder makes no name appear that the user has changed in the mount since the run observed.
type interlockedFolder struct {
	*local.Folder
	edits *interlock.File
}

func (f interlockedFolder) Install(
	staged state.Staged, path string, replacing *state.Stamp,
) (file state.LocalFile, err error) {
	err = f.edits.UnlessEdited(path, func() (err error) {
		file, err = f.Folder.Install(staged, path, replacing)
		return err
	})
	return file, err
}

func (f interlockedFolder) InstallFolder(
	path string, staged map[string]state.Staged, folders []string,
) (files map[string]state.LocalFile, err error) {
	err = f.edits.UnlessEdited(path, func() (err error) {
		files, err = f.Folder.InstallFolder(path, staged, folders)
		return err
	})
	return files, err
}

func (f interlockedFolder) Move(from, to string) (file state.LocalFile, err error) {
	err = f.edits.UnlessEdited(to, func() (err error) {
		file, err = f.Folder.Move(from, to)
		return err
	})
	return file, err
}

func (f interlockedFolder) MoveFolder(from, to string) error {
	return f.edits.UnlessEdited(to, func() error { return f.Folder.MoveFolder(from, to) })
}

func (f interlockedFolder) MakeFolder(path string) error {
	return f.edits.UnlessEdited(path, func() error { return f.Folder.MakeFolder(path) })
}

// interlockedStore restarts the interlock whenever the run observes.
//
// It also holds ReplayingLock from when the run finds queued steps until it finds none. The listing is stored only after
// steps have left the queue, so in between the two do not add up to what the user sees, and a mount must not load them.
type interlockedStore struct {
	*roots.CountingStore
	edits    *interlock.File
	stateDir string

	mu        sync.Mutex
	replaying *lock.Lock // nil unless it is held
}

func (j *interlockedStore) Baseline() (state.Baseline, error) {
	if err := j.edits.Forget(); err != nil {
		return state.Baseline{}, err
	}
	baseline, err := j.CountingStore.Baseline()
	if err != nil {
		return baseline, err
	}

	j.mu.Lock()
	defer j.mu.Unlock()
	if len(baseline.Queue) == 0 {
		j.endReplay()
	} else if j.replaying == nil {
		// Others take this lock only for an instant, to see whether it is held.
		j.replaying, err = lock.Share(context.Background(), site.ReplayingLock.In(j.stateDir))
	}
	return baseline, err
}

// SaveUnlessEdited implements state.Store.
func (j *interlockedStore) SaveUnlessEdited(records ...state.Record) error {
	return j.edits.WithEdits(func(isEdited func(path string) bool) error {
		unedited := slices.DeleteFunc(slices.Clone(records), func(record state.Record) bool { return isEdited(record.Path) })
		return j.SaveRecords(unedited...)
	})
}

// endReplay does nothing if there is none. The caller holds mu.
func (j *interlockedStore) endReplay() {
	if j.replaying == nil {
		return
	}
	// This has a mount load the state as soon as the lock is free. Otherwise it does so after the next complete run.
	now := time.Now()
	_ = os.Chtimes(site.ReplayingLock.In(j.stateDir), now, now)

	j.replaying.Release()
	j.replaying = nil
}

func (j *interlockedStore) close() {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.endReplay()
	j.edits.Close()
}

// ConfirmUnedited implements state.Store.
func (j *interlockedStore) ConfirmUnedited(path string) error {
	return j.edits.UnlessEdited(path, func() error { return nil })
}
