package hoard

import (
	"context"
	"os"
	"slices"
	"sync"
	"time"

	"hoard/internal/interlock"
	"hoard/internal/localfs"
	"hoard/internal/lock"
	hsync "hoard/sync"
)

// A mount goes on taking the user's changes while a run works. The two types here are the run's part in that.

// interlockedFolder makes no name appear that the user has changed in the mount since the run observed.
type interlockedFolder struct {
	*localfs.Folder
	edits *interlock.File
}

func (f interlockedFolder) Install(
	staged hsync.Staged, path string, replacing *hsync.Stamp,
) (file hsync.LocalFile, err error) {
	err = f.edits.UnlessEdited(path, func() (err error) {
		file, err = f.Folder.Install(staged, path, replacing)
		return err
	})
	return file, err
}

func (f interlockedFolder) InstallFolder(
	path string, staged map[string]hsync.Staged, folders []string,
) (files map[string]hsync.LocalFile, err error) {
	err = f.edits.UnlessEdited(path, func() (err error) {
		files, err = f.Folder.InstallFolder(path, staged, folders)
		return err
	})
	return files, err
}

func (f interlockedFolder) Move(from, to string) (file hsync.LocalFile, err error) {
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

// interlockedJournal restarts the interlock whenever the run observes.
//
// It also holds replayingLock from when the run finds queued steps until it has stored a listing that shows them done.
// In between, the stored listing and the queue do not add up to what the user sees, and a mount must not load them.
type interlockedJournal struct {
	*countingJournal
	edits    *interlock.File
	stateDir string

	mu        sync.Mutex
	replaying *lock.Lock // nil unless it is held
	hasQueue  bool
}

func (j *interlockedJournal) Baseline() (hsync.Baseline, error) {
	if err := j.edits.Forget(); err != nil {
		return hsync.Baseline{}, err
	}
	baseline, err := j.countingJournal.Baseline()
	if err != nil {
		return baseline, err
	}

	j.mu.Lock()
	defer j.mu.Unlock()
	j.hasQueue = len(baseline.Queue) > 0
	if j.hasQueue && j.replaying == nil {
		// Others take this lock only for an instant, to see whether it is held.
		j.replaying, err = lock.Share(context.Background(), replayingLock.in(j.stateDir))
	}
	return baseline, err
}

func (j *interlockedJournal) SaveListing(listing hsync.Listing) error {
	err := j.countingJournal.SaveListing(listing)

	j.mu.Lock()
	defer j.mu.Unlock()
	if err == nil && !j.hasQueue {
		j.endReplay()
	}
	return err
}

// SaveUnlessEdited implements hsync.SharedJournal.
func (j *interlockedJournal) SaveUnlessEdited(records ...hsync.Record) error {
	return j.edits.WithEdits(func(isEdited func(path string) bool) error {
		unedited := slices.DeleteFunc(slices.Clone(records), func(record hsync.Record) bool { return isEdited(record.Path) })
		return j.SaveRecords(unedited...)
	})
}

// endReplay does nothing if there is none. The caller holds mu.
func (j *interlockedJournal) endReplay() {
	if j.replaying == nil {
		return
	}
	// This has a mount load the state as soon as the lock is free. Otherwise it does so after the next complete run.
	now := time.Now()
	_ = os.Chtimes(replayingLock.in(j.stateDir), now, now)

	j.replaying.Release()
	j.replaying = nil
}

func (j *interlockedJournal) close() {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.endReplay()
	j.edits.Close()
}
