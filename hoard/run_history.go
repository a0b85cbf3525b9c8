package hoard

import (
	"slices"
	"strings"
	"time"

	"hoard/hoard/plan"
	"hoard/hoard/record"
	"hoard/hoard/wishes"
	"hoard/internal/access"
	"hoard/sync/state"
)

// recordActions keeps what the run's steps show of the user's work, since a recorder may have seen none
// of it. History, pins and requests follow renames, a sent edit counts as use, and a file that the user deleted to
// free space stays out for a trip.
func (r *run) recordActions() error {
	h := r.hoard
	profile, err := h.Profile()
	if err != nil {
		return err
	}
	done := r.session.Engine.Report()
	events, err := r.renameEvents(done.Renames)
	if err != nil {
		return err
	}

	lastReconcile := h.Runs.Read().Reconciled
	recorderRunning := record.Running(h.StateDir) != ""
	var freed []wishes.Request
	for _, action := range done.Actions {
		switch {
		case action.Op == state.Evict:
			// The engine's reconcile evicts nothing itself, so this is a delete that was taken for an eviction.
			freed = append(freed, wishes.NewRequest(action.Path, wishes.Evict, h.Now(), plan.TripLength(h.Settings, profile)))
		case action.Op == state.Send && !recorderRunning:
			if event, ok := r.editEvent(action.Path, lastReconcile); ok {
				events = append(events, event)
			}
		}
	}
	if err := h.wishes.Requests.Add(freed); err != nil {
		return err
	}
	access.Sort(events)
	if err := h.History.Add(events); err != nil {
		return err
	}
	// An editor moves a file aside, and saves under its name. What was asked of that name still holds.
	lasting := slices.DeleteFunc(done.Renames, func(rename state.Rename) bool {
		_, err := r.session.Folder.Stat(rename.From)
		return err == nil && !strings.EqualFold(rename.From, rename.To)
	})
	return h.wishes.Follow(lasting, r.session.Engine.Notice)
}

// editEvent returns the use that a sent file stands for. There is none if the file has gone since, or
// if its time cannot be true.
func (r *run) editEvent(path string, lastReconcile time.Time) (access.Event, bool) {
	now := r.hoard.Now().UnixNano()
	file, err := r.session.Folder.Stat(path)
	if err != nil || file.ModTime <= 0 || file.ModTime > now {
		return access.Event{}, false
	}

	// The files of an adopted folder are not all recent work, but their times say when they were. Later
	// on, a file with a time from before the last reconcile has been copied in since, which is use now.
	usedAt := file.ModTime
	if !lastReconcile.IsZero() && usedAt < lastReconcile.UnixNano() {
		usedAt = now
	}

	return access.Event{
		Time: usedAt,
		Op:   access.Write,
		Path: path,
		Size: file.Size,
	}, true
}
