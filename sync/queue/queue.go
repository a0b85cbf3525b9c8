// Package queue stores what the user does in the mount to files that have no local copy. Such a change leaves no trace in
// the hoard folder, so this is how a run comes to hear of it.
package queue

import (
	"cmp"
	"crypto/sha256"
	"time"

	"hoard/sync/conflict"
	"hoard/sync/state"
)

// Writer stores such changes. The caller makes one at a time, and keeps a run from fetching the file meanwhile.
type Writer struct {
	Store state.Store
}

// Unhoarded is a file or folder of the remote, as the mount shows it.
type Unhoarded struct {
	Path string // where it shows
	// File.Path is where the remote and the baseline have it, which differs until a rename has been sent.
	File         state.RemoteFile
	AwaitsRename bool // even one that leads back to the same name
	// IsUnshown says that this version has arrived since the user last had its folder listed.
	IsUnshown bool
}

// Rename queues a rename, and returns the step.
func (w Writer) Rename(from, to string, isFolder bool) (state.Queued, error) {
	step := state.Queued{Path: from, To: to, IsFolder: isFolder}
	return step, w.Store.Enqueue(step)
}

// Delete queues the delete of a file, and returns the step. It names the version that the user could see, so it is
// dropped if the remote has another by then.
func (w Writer) Delete(file Unhoarded) (state.Queued, error) {
	step := state.Queued{Path: file.Path, Version: file.File.Version}
	if file.AwaitsRename {
		// The rename reaches the remote first, and alters the file's change time.
		step.Version.ChangeTime = 0
	}
	if err := w.Store.Enqueue(step); err != nil {
		return step, err
	}
	// The baseline must not say that the file is present, or whatever next arrives under its name would look deleted too.
	return step, w.Store.SaveRecords(state.Record{Path: file.File.Path})
}

// SetAside queues the rename of a file to the name of a conflict's copy, and returns the step.
func (w Writer) SetAside(file Unhoarded, now time.Time, isTaken func(path string) bool) (state.Queued, error) {
	// The baseline describes an older version, and must not follow this one to its new name.
	if err := w.Store.SaveRecords(state.Record{Path: file.File.Path}); err != nil {
		return state.Queued{}, err
	}
	return w.Rename(file.Path, conflict.FreeName(file.Path, now, isTaken), false)
}

// RemoveFolders tells the baseline that folders have been here. A run then reads their absence as a delete, and removes
// each from the remote once it is empty there.
func (w Writer) RemoveFolders(folders ...Unhoarded) error {
	records := make([]state.Record, len(folders))
	for i, folder := range folders {
		records[i] = state.Record{Path: folder.File.Path, State: state.Folder}
	}
	return w.Store.SaveRecords(records...)
}

// SetAttributes stores those that are not zero, for the next run to send.
func (w Writer) SetAttributes(file Unhoarded, set state.Attributes) error {
	record, err := w.absentRecord(file)
	if err != nil {
		return err
	}
	record.Mode = cmp.Or(set.Mode, record.Mode)
	record.Unsent.Mode = cmp.Or(set.Mode, record.Unsent.Mode)
	record.Unsent.ModTime = cmp.Or(set.ModTime, record.Unsent.ModTime)
	return w.Store.SaveRecords(record)
}

// NoteRefused stores that a program asked for a file and did not get it. Many then start afresh and save under the same
// name, which must not pass for the user's wish to replace it. A fetch of the file ends that.
func (w Writer) NoteRefused(file Unhoarded) error {
	record, err := w.Store.Record(file.File.Path)
	if err != nil || record.State != state.Absent || record.Sum == state.UnseenContent {
		return err
	}
	record.Sum = state.UnseenContent
	return w.Store.SaveRecords(record)
}

// MayReplace reports whether putting something in the place of a file is a plain replacement, after which the old
// version is in the trash. Otherwise the user cannot have meant to give this version up, and it is a conflict. Either way a
// run makes it a conflict if the remote has another version by then.
func (w Writer) MayReplace(file Unhoarded) (bool, error) {
	record, err := w.absentRecord(file)
	switch {
	case err != nil || file.File.Size == 0:
		return err == nil, err
	case record.Sum == state.UnseenContent:
		return false, nil
	case record.Sum.IsKnown():
		// The file has been here, and a program may be saving what it read then.
		return record.Remote.IsSameButMoved(file.File.Version), nil
	default:
		return !file.IsUnshown, nil
	}
}

// Replace makes a file that MayReplace has passed the baseline of the local file which now has its name. That name must be
// durable, or a power cut would leave the record to say that the user deleted the file. The file must await no rename.
func (w Writer) Replace(file Unhoarded) error {
	record, err := w.absentRecord(file)
	if err != nil {
		return err
	}
	if file.File.Size == 0 {
		record.Sum = sha256.Sum256(nil)
	}
	record.State = state.Present
	record.Mode = cmp.Or(record.Mode, file.File.Mode, state.UsualMode)
	record.Remote = file.File.Version
	// Where the content is known, the run compares the remote's with it.
	record.RecheckRemote = record.Sum.IsKnown()
	record.Sum = cmp.Or(record.Sum, state.UnseenContent)
	return w.Store.SaveRecords(record)
}

func (w Writer) absentRecord(file Unhoarded) (state.Record, error) {
	record, err := w.Store.Record(file.File.Path)
	return record.AsAbsent(), err
}
