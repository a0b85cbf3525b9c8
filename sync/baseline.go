package sync

import (
	"fmt"

	"hoard/internal/tree"
)

// journalError is a failed write of the baseline. It ends the run, because no destructive step is
// safe when its intent or its outcome cannot be stored.
type journalError struct{ error }

func (e journalError) Unwrap() error { return e.error }

// asJournalError marks a journal's error as one that ends the run. It passes nil through.
func asJournalError(err error) error {
	if err == nil {
		return nil
	}
	return journalError{fmt.Errorf("saving the sync state: %w", err)}
}

// baselineWriter makes every write to the journal. All its errors end the run.
type baselineWriter struct {
	journal Journal
	local   Local
}

func (b baselineWriter) save(records ...Record) error {
	if len(records) == 0 {
		return nil
	}
	return asJournalError(b.journal.SaveRecords(records...))
}

// saveUnlessEdited is save for records that a mount may have changed since the run observed.
func (b baselineWriter) saveUnlessEdited(records ...Record) error {
	shared, ok := b.journal.(SharedJournal)
	if !ok || len(records) == 0 {
		return b.save(records...)
	}
	return asJournalError(shared.SaveUnlessEdited(records...))
}

func (b baselineWriter) drop(paths ...string) error {
	if len(paths) == 0 {
		return nil
	}
	return asJournalError(b.journal.DropRecords(paths...))
}

func (b baselineWriter) saveListing(listing Listing) error {
	return asJournalError(b.journal.SaveListing(listing))
}

func (b baselineWriter) saveConflict(conflict Conflict) error {
	return asJournalError(b.journal.SaveConflict(conflict))
}

func (b baselineWriter) saveReconciled(at int64) error {
	return asJournalError(b.journal.SaveReconciled(at))
}

func (b baselineWriter) dequeue(queued *Queued) error {
	return asJournalError(b.journal.Dequeue(queued.ID))
}

// saveLeaving stores the intent to take a local file away from its path. If the record still said
// Present after a crash, the missing file would be read as the user's own delete.
func (b baselineWriter) saveLeaving(record Record, stamp Stamp) error {
	record.State = Evicting
	// The file may hold an edit, and then its stamp must not vouch for the baseline's content.
	record.RecheckLocal = record.RecheckLocal || stamp != record.Local
	record.Local = stamp
	return b.save(record)
}

// folderRecords returns records for a local folder and those above it. It stops at the first one
// that is in recorded, and adds the others to that set.
func (b baselineWriter) folderRecords(recorded tree.Set, folder string) []Record {
	var records []Record
	for path := range tree.Lineage(folder) {
		if recorded[path] {
			break
		}
		recorded[path] = true

		// A folder that cannot be looked at gets no record. That is harmless: the next pass records it,
		// and until then its rename is merely carried file by file.
		local, err := b.local.StatFolder(path)
		if err == nil {
			records = append(records, folderRecord(local))
		}
	}
	return records
}
