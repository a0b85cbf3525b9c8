package sync

import "hoard/internal/tree"

// A queued step leaves the queue as soon as it is done, and the next pass lists the remote again. If the run is cut short
// in between, the stored listing is all that there is to work from offline, and it would show the step as undone.

// asQueued returns a pending step in the form that the queue has.
func (a Action) asQueued() Queued {
	if a.queued != nil {
		return *a.queued
	}
	return Queued{Path: a.Path, To: a.To, IsFolder: true}
}

// storeUnlistedSteps makes the stored listing show the steps that have been carried out since it was taken.
func (e *Engine) storeUnlistedSteps() error {
	steps := e.cache.unlistedSteps
	if len(steps) == 0 {
		return nil
	}
	e.cache.unlistedSteps = nil

	stored, err := e.Journal.Baseline()
	if err != nil {
		return asJournalError(err)
	}
	return e.env().baseline.saveListing(listingAfter(stored, steps))
}

// listingAfter returns a baseline's listing as the steps have left the remote. Its records have followed them already.
func listingAfter(stored Baseline, steps []Queued) Listing {
	after := view{Baseline: Baseline{Listing: stored.Listing, Queue: steps}}
	after.applyQueue()

	// The view has each moved file by its old name, as for a step that is still to be taken.
	for i := range after.Listing.Files {
		file := &after.Listing.Files[i]
		name := stored.Listing.nameOf(file.Path)
		if file.name() == name {
			continue
		}
		file.Name = name
		if name == file.Path {
			file.Name = ""
		}

		// The move has altered the change time. A hoarded file keeps the old one, by which it matches its record.
		record := tree.Find(stored.Records, file.Path, recordPath)
		if record == nil || record.State != Present {
			file.ChangeTime = 0
		}
	}
	return after.Listing
}
