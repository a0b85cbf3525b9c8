package worker

import (
	"hoard/internal/tree"
	"hoard/sync/state"
)

// baselineWriter makes every write to the store. All its errors end the run.
type baselineWriter struct {
	Store state.Store
	local state.Local
}

func (b baselineWriter) Save(records ...state.Record) error {
	if len(records) == 0 {
		return nil
	}
	return state.AsStoreError(b.Store.SaveRecords(records...))
}

// SaveUnlessEdited is save for records that a mount may have changed since the run observed.
func (b baselineWriter) SaveUnlessEdited(records ...state.Record) error {
	if len(records) == 0 {
		return nil
	}
	return state.AsStoreError(b.Store.SaveUnlessEdited(records...))
}

func (b baselineWriter) Drop(paths ...string) error {
	if len(paths) == 0 {
		return nil
	}
	return state.AsStoreError(b.Store.DropRecords(paths...))
}

func (b baselineWriter) SaveConflict(conflict state.Conflict) error {
	return state.AsStoreError(b.Store.SaveConflict(conflict))
}

func (b baselineWriter) Dequeue(queued *state.Queued) error {
	return state.AsStoreError(b.Store.Dequeue(queued.ID))
}

// SaveLeaving stores the intent to take a local file away from its path. If the record still said
// Present after a crash, the missing file would be read as the user's own delete.
func (b baselineWriter) SaveLeaving(record state.Record, stamp state.Stamp) error {
	record.State = state.Evicting
	// The file may hold an edit, and then its stamp must not vouch for the baseline's content.
	record.RecheckLocal = record.RecheckLocal || stamp != record.Local
	record.Local = stamp
	return b.Save(record)
}

// FolderRecords returns records for a local folder and those above it. It stops at the first one
// that is in recorded, and adds the others to that set.
func (b baselineWriter) FolderRecords(recorded tree.Set, folder string) []state.Record {
	var records []state.Record
	for path := range tree.Lineage(folder) {
		if recorded[path] {
			break
		}
		recorded[path] = true

		// A folder that cannot be looked at gets no record. That is harmless: the next pass records it,
		// and until then its rename is merely carried file by file.
		local, err := b.local.StatFolder(path)
		if err == nil {
			records = append(records, state.FolderRecord(local))
		}
	}
	return records
}
