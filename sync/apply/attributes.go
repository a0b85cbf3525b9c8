package apply

import (
	"cmp"
	"context"
	"errors"

	"hoard/sync/apply/worker"
	"hoard/sync/attributes"
	"hoard/sync/plan"
	"hoard/sync/state"
)

// reportLogFailure takes the outcome of a write to the log, and returns it only if it ends the run.
func (w *logWriter) reportLogFailure(err error) error {
	if err == nil || state.IsFatal(err) {
		return err
	}
	w.Reporter.Notice(state.AttributeFolder, "could not be written, so modes and dates stay on this machine: "+err.Error())
	return nil
}

// attributeSetter carries changes of mode and date, with no content.
type attributeSetter struct {
	worker.Env
	changes   *worker.ListingChanges
	logWriter *logWriter
}

func (x attributeSetter) run(ctx context.Context, steps []plan.AttributeStep) error {
	outcomes := make([]attributeOutcome, len(steps))
	err := x.Parallel(ctx, len(steps), func(ctx context.Context, i int) error {
		outcomes[i] = x.takeAttributeStep(ctx, steps[i])
		return state.OnlyIfFatal(outcomes[i].err)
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
	logErr := x.logWriter.appendToLog(ctx, entries)
	if err := x.logWriter.reportLogFailure(logErr); err != nil {
		return err
	}
	return x.recordAttributeSteps(steps, outcomes, logErr == nil)
}

// attributeOutcome is a step that has been taken, but for its entry in the log.
type attributeOutcome struct {
	record state.Record
	entry  *attributes.Entry // nil if the remote holds it all by itself
	err    error
}

func (x attributeSetter) takeAttributeStep(ctx context.Context, step plan.AttributeStep) attributeOutcome {
	it := step.Item
	outcome := attributeOutcome{record: *it.Record}
	outcome.record.Seen = step.Seen

	if step.Apply != (state.Attributes{}) {
		changed, err := x.Local.SetAttributes(it.Path, it.Local.Stamp, step.Apply)
		if err != nil {
			outcome.err = err
			return outcome
		}
		outcome.record.Local = changed.Stamp
		outcome.record.Mode = changed.Mode
		// A write at the same moment would now be hidden behind the new stamp.
		outcome.record.RecheckLocal = true
	}
	if step.Send != (state.Attributes{}) {
		outcome.err = x.sendAttributes(ctx, step, &outcome)
	}
	return outcome
}

// sendAttributes sets what the remote can hold, and makes an entry of the rest.
func (x attributeSetter) sendAttributes(ctx context.Context, step plan.AttributeStep, outcome *attributeOutcome) error {
	it := step.Item
	file := *it.Remote
	file.Path = file.RemoteName()
	sum := it.LocalSum // Of an unhoarded file, the remote's content is not known.

	changed, err := x.Remote.SetAttributes(ctx, file, step.Send)
	if err != nil {
		return err
	}
	if changed.Version != file.Version || changed.Mode != file.Mode {
		x.changes.PutFile(it.Path, &changed)
		file = changed
	}
	// The record of an evicted file follows too, or its version would seem to have been replaced.
	wasAsRecorded := it.Local != nil || it.Remote.IsStill(it.Record.Remote)
	if wasAsRecorded && !file.LooksLike(it.Record.Remote) {
		outcome.record.Remote = file.Version
	}

	shown := plan.AttributesOf(x.AttributeTable(), x.Snapshot.Traits, &file, sum)
	lacking := shown.Lacking(step.Send)
	if it.Local != nil && it.Local.Mode == 0 && shown.Mode == 0 {
		lacking.ModTime = step.Send.ModTime // See modeIsAccidental.
	}
	if step.Send.Mode != 0 {
		outcome.record.Seen.Mode = cmp.Or(outcome.record.Mode.Perm(), step.Send.Mode) &^ plan.WorldWritable
	}
	if step.Send.ModTime != 0 {
		outcome.record.Seen.ModTime = cmp.Or(lacking.ModTime, shown.ModTime)
	}

	// A fetch would go by an entry for an earlier version or name, so the mode must then be logged even if it is the usual.
	before := plan.LikelyAttributes(x.AttributeTable(), &file, sum, &x.Snapshot.Listing)
	if before.Mode != shown.Logged.Mode {
		lacking.Mode = step.Send.Mode
	}
	if lacking == (state.Attributes{}) {
		return nil
	}

	// An entry replaces all that was logged before.
	outcome.entry = &attributes.Entry{
		Path:    plan.LogKey(file.Path),
		Content: plan.ContentOf(file.Size, sum),
		Set:     state.Attributes{Mode: cmp.Or(lacking.Mode, before.Mode), ModTime: cmp.Or(lacking.ModTime, before.ModTime)},
	}
	return nil
}

// recordAttributeSteps reports the failures too. What was not sent stays in its record, for the next run.
func (x attributeSetter) recordAttributeSteps(steps []plan.AttributeStep, outcomes []attributeOutcome, isLogged bool) error {
	var records []state.Record
	for i, outcome := range outcomes {
		switch {
		case errors.Is(outcome.err, state.ErrChanged):
		// The next run finds the change, and then comes back to this.
		case outcome.err != nil:
			x.Reporter.Notice(outcome.record.Path, "has a mode or date that could not be carried: "+outcome.err.Error())
		case outcome.entry == nil || isLogged:
			if steps[i].Send != (state.Attributes{}) {
				outcome.record.Unsent = state.Attributes{}
			}
			if steps[i].ChangesASide() {
				x.Reporter.AddAttributes(outcome.record.Path)
			}
			records = append(records, outcome.record)
		}
	}
	return x.saveAttributeRecords(records)
}

// saveAttributeRecords leaves out the unhoarded files that a mount has fetched or changed meanwhile, whose stored records
// are newer.
func (x attributeSetter) saveAttributeRecords(records []state.Record) error {
	var hoarded, unhoarded []state.Record
	for _, record := range records {
		if record.State != state.Absent {
			hoarded = append(hoarded, record)
		} else if _, err := x.Local.Stat(record.Path); err != nil {
			unhoarded = append(unhoarded, record)
		}
	}
	return errors.Join(x.Baseline.Save(hoarded...), x.Baseline.SaveUnlessEdited(unhoarded...))
}
