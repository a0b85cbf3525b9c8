package sync

import (
	"cmp"
	"context"
	"errors"
	"io/fs"

	"hoard/internal/attributes"
)

// attributesOf returns what the remote says of a file, if that has the given content.
func (e env) attributesOf(file *RemoteFile, sum Digest) remoteAttributes {
	logged := e.attributeTable().Exact(logKey(file.name()), contentOf(file.Size, sum))
	return newRemoteAttributes(file, e.remote.Traits(), logged)
}

// likelyAttributes is the logged attributes for a file that is not here. Without a listing, any other path may be vacated.
func (e env) likelyAttributes(file *RemoteFile, sum Digest, listing *Listing) Attributes {
	isVacated := func(entry attributes.Entry) bool {
		if listing == nil {
			return true
		}
		there := listing.file(entry.Path)
		return there == nil || there.Size != entry.Size
	}
	return e.attributeTable().Likely(logKey(file.name()), contentOf(file.Size, sum), isVacated)
}

// modeToSend is the item's, given what the remote said of the version that is being replaced.
func (s sender) modeToSend(up *upload) fs.FileMode {
	var before remoteAttributes
	if it := up.item; it.remote != nil {
		// That version may be the edit of a program that writes no log, which is no reason to drop the logged mode.
		logged := s.likelyAttributes(it.remote, it.remoteSum, &s.view.Listing)
		before = newRemoteAttributes(it.remote, s.remote.Traits(), logged)
	}
	return up.item.modeToSend(up.file, before)
}

// noteSentAttributes has a record say which of an upload's attributes the remote did not take with the content.
func (s sender) noteSentAttributes(up *upload, stored RemoteFile, record *Record) {
	if isLink(up.file.Mode) {
		return
	}
	sent := Attributes{Mode: s.modeToSend(up), ModTime: up.file.ModTime}
	logged := s.likelyAttributes(&stored, up.sum, &s.view.Listing)
	shown := newRemoteAttributes(&stored, s.remote.Traits(), logged)

	record.Unsent = shown.lacking(sent)
	if replacedBlindly := sent.Mode == 0 && up.item.remote != nil; replacedBlindly && s.attributeLog != nil {
		record.Unsent.ModTime = sent.ModTime // See modeIsAccidental.
	}
	hasDateInMetadata := s.remote.Traits().ListsUploadTimes && logged.ModTime == 0
	if hasDateInMetadata || !carriesDate(up.item.path) {
		record.Unsent.ModTime = 0
	}
	// Other machines that hold the file heed only an entry for this very version.
	if logged.Mode != 0 && logged != s.attributesOf(&stored, up.sum).logged {
		record.Unsent.Mode = sent.Mode
	}

	// If the mode that was sent is not the local one, it then counts as a change on the remote.
	record.Seen = Attributes{Mode: cmp.Or(up.file.Mode, sent.Mode) &^ worldWritable, ModTime: shown.ModTime}
}

// shareAttributes carries changes of mode and date, with no content. It follows the last pass of a reconcile.
func (x *executor) shareAttributes(ctx context.Context, direction direction) error {
	if direction != receiveOnly {
		if err := x.reportLogFailure(x.sendUnsentSegments(ctx)); err != nil {
			return err
		}
	}

	steps := x.planAttributeSteps(direction)
	if len(steps) == 0 {
		return nil
	}
	x.cache.view = nil

	outcomes := make([]attributeOutcome, len(steps))
	err := x.parallel(ctx, len(steps), func(ctx context.Context, i int) error {
		outcomes[i] = x.takeAttributeStep(ctx, steps[i])
		return onlyIfFatal(outcomes[i].err)
	})
	if err != nil {
		return err
	}

	var entries []attributes.Entry
	for _, outcome := range outcomes {
		if outcome.entry != nil {
			entries = append(entries, *outcome.entry)
		}
	}
	logErr := x.appendToLog(ctx, entries)
	if err := x.reportLogFailure(logErr); err != nil {
		return err
	}
	return errors.Join(x.recordAttributeSteps(outcomes, logErr == nil), x.updateListing())
}

// reportLogFailure takes the outcome of a write to the log, and returns it only if it ends the run.
func (x *executor) reportLogFailure(err error) error {
	if err == nil || isFatal(err) {
		return err
	}
	x.reporter.notice(attributeFolder, "could not be written, so modes and dates stay on this machine: "+err.Error())
	return nil
}

func (x *executor) planAttributeSteps(direction direction) []attributeStep {
	v := x.view
	awaitingRename := v.pendingDestinations()

	var steps []attributeStep
	for i := range v.items {
		it := &v.items[i]
		if !it.hasSettledContent() || v.frozen.Covers(it.path) || awaitingRename.Covers(it.path) {
			continue
		}
		step, isNeeded := planAttributes(it, x.attributesOf(it.remote, it.record.Sum))
		if direction == receiveOnly {
			step.send = Attributes{}
			isNeeded = step.seen != it.record.Seen
		}
		if direction == sendOnly {
			step = attributeStep{item: it, send: step.send, seen: it.record.Seen}
			isNeeded = step.send != Attributes{}
		}
		if isNeeded {
			steps = append(steps, step)
		}
	}
	return steps
}

// attributeOutcome is a step that has been taken, but for its entry in the log.
type attributeOutcome struct {
	record Record
	sent   Attributes
	entry  *attributes.Entry // nil if the remote holds it all by itself
	err    error
}

func (x *executor) takeAttributeStep(ctx context.Context, step attributeStep) attributeOutcome {
	it := step.item
	outcome := attributeOutcome{record: *it.record, sent: step.send}
	outcome.record.Seen = step.seen

	local, canApply := x.local.(AttributeLocal)
	if canApply && step.apply != (Attributes{}) {
		changed, err := local.SetAttributes(it.path, it.local.Stamp, step.apply)
		if err != nil {
			outcome.err = err
			return outcome
		}
		outcome.record.Local = changed.Stamp
		outcome.record.Mode = changed.Mode
		// A write at the same moment would now be hidden behind the new stamp.
		outcome.record.RecheckLocal = true
	}
	if step.send != (Attributes{}) {
		outcome.err = x.sendAttributes(ctx, step, &outcome)
	}
	return outcome
}

// sendAttributes sets what the remote can hold, and makes an entry of the rest.
func (x *executor) sendAttributes(ctx context.Context, step attributeStep, outcome *attributeOutcome) error {
	it := step.item
	file := *it.remote
	file.Path = file.name()

	remote, canSet := x.remote.(AttributeRemote)
	if canSet {
		changed, err := remote.SetAttributes(ctx, file, step.send)
		if err != nil {
			return err
		}
		if changed.Version != file.Version || changed.Mode != file.Mode {
			x.changes.putFile(it.path, &changed)
			file = changed
		}
		if it.local != nil && !file.looksLike(it.record.Remote) {
			outcome.record.Remote = file.Version
		}
	}

	shown := x.attributesOf(&file, it.record.Sum)
	lacking := shown.lacking(step.send)
	if it.local != nil && it.local.Mode == 0 && shown.Mode == 0 {
		lacking.ModTime = step.send.ModTime // See modeIsAccidental.
	}
	if step.send.Mode != 0 {
		outcome.record.Seen.Mode = cmp.Or(outcome.record.Mode.Perm(), step.send.Mode) &^ worldWritable
	}
	if step.send.ModTime != 0 {
		outcome.record.Seen.ModTime = cmp.Or(lacking.ModTime, shown.ModTime)
	}

	// A fetch would go by an entry for an earlier version or name, so the mode must then be logged even if it is the usual.
	before := x.likelyAttributes(&file, it.record.Sum, &x.view.Listing)
	if before.Mode != shown.logged.Mode {
		lacking.Mode = step.send.Mode
	}
	if lacking == (Attributes{}) {
		return nil
	}

	// An entry replaces all that was logged before.
	outcome.entry = &attributes.Entry{
		Path:    logKey(file.Path),
		Content: contentOf(file.Size, it.record.Sum),
		Set:     Attributes{Mode: cmp.Or(lacking.Mode, before.Mode), ModTime: cmp.Or(lacking.ModTime, before.ModTime)},
	}
	return nil
}

// recordAttributeSteps reports the failures too. What was not sent stays in its record, for the next run.
func (x *executor) recordAttributeSteps(outcomes []attributeOutcome, isLogged bool) error {
	var records []Record
	for _, outcome := range outcomes {
		switch {
		case errors.Is(outcome.err, ErrChanged):
			// The next run finds the change, and then comes back to this.
		case outcome.err != nil:
			x.reporter.notice(outcome.record.Path, "has a mode or date that could not be carried: "+outcome.err.Error())
		case outcome.sent == Attributes{}:
			records = append(records, outcome.record)
		case outcome.entry == nil || isLogged:
			outcome.record.Unsent = Attributes{}
			records = append(records, outcome.record)
		}
	}
	return x.saveAttributeRecords(records)
}

// saveAttributeRecords leaves out the unhoarded files that a mount has fetched or changed meanwhile, whose stored records
// are newer.
func (x *executor) saveAttributeRecords(records []Record) error {
	var hoarded, unhoarded []Record
	for _, record := range records {
		if record.State != Absent {
			hoarded = append(hoarded, record)
		} else if _, err := x.local.Stat(record.Path); err != nil {
			unhoarded = append(unhoarded, record)
		}
	}
	return errors.Join(x.baseline.save(hoarded...), x.baseline.saveUnlessEdited(unhoarded...))
}

// showAttributes gives the files of a listing the modes and dates that a fetch would.
func (e env) showAttributes(v *view, files []RemoteFile) {
	for i := range files {
		file := &files[i]
		if isLink(file.Mode) {
			continue
		}
		it := v.item(file.Path)
		if it == nil {
			it = &item{path: file.Path}
		}

		remote := newRemoteAttributes(file, Traits{}, e.likelyAttributes(file, Digest{}, &v.Listing))
		shown := planArrival(it, remote, Attributes{})
		file.Mode = shown.Mode
		file.Dated = shown.ModTime
	}
}
