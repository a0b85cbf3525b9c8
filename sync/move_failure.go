package sync

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"time"

	"hoard/internal/tree"
)

// A queued step that fails holds up the later steps and the uploads that touch its paths, so it must not stay queued for
// good. Giving it up loses no file: the file shows again where the remote has it, and each later step looks at the remote
// before it acts.

// failingStepLife is how long a queued step is tried again if its failure may pass. It is a judgement: longer than most
// outages, and short beside a trip.
const failingStepLife = 24 * time.Hour

// writeTestFolder holds the file by which a run finds out whether the remote can be written. What a crash leaves there is
// cleared away with other unfinished uploads.
const writeTestFolder = tree.Reserved + "/staging"

// errGivenUp marks the failure of a step that has left the queue.
var errGivenUp = errors.New("so that was given up, and the remote keeps it as it was")

// keepOrGiveUp deals with the failure of a queued step, and returns the error to report.
func (m mover) keepOrGiveUp(ctx context.Context, step Queued, cause error) error {
	failure := fmt.Errorf("could not be renamed to %s (%w)", step.To, cause)
	if step.isDelete() {
		failure = fmt.Errorf("could not be deleted (%w)", cause)
	}

	if m.isLasting(step, cause) && m.remoteTakesWrites(ctx) {
		if err := m.baseline.dequeue(&step); err != nil {
			return err
		}
		m.undoLocalPart(step)
		return fmt.Errorf("%w, %w", failure, errGivenUp)
	}

	if journal, ok := m.baseline.journal.(QueueJournal); ok && step.FailingSince == 0 {
		step.FailingSince = m.now().UnixNano()
		if err := journal.Requeue(step); err != nil {
			return asJournalError(err)
		}
	}
	return fmt.Errorf("%w; the next run tries again", failure)
}

// undoLocalPart gives the old name back to what the hoard folder has of a rename that was given up. If later steps build on
// the rename, or the old name is taken, that stays. It is then like any rename that was made in the folder, and each run
// reports it until the user moves it.
func (m mover) undoLocalPart(step Queued) {
	buildsOnIt := func(later Action) bool {
		return later.queued != nil && later.queued.ID > step.ID && later.overlaps(step.action())
	}
	if step.isDelete() || !m.cache.mayWriteLocal || slices.ContainsFunc(m.view.pending, buildsOnIt) {
		return
	}

	// Neither move replaces a file, and for most steps there is nothing here to move.
	if !step.IsFolder {
		_, _ = m.local.Move(step.To, step.Path)
	} else if m.unitLocal != nil {
		_ = m.unitLocal.MoveFolder(step.To, step.Path)
	}
}

// isLasting reports whether a failure is a refusal, or has gone on for too long.
func (m mover) isLasting(step Queued, cause error) bool {
	isRefused := m.isRefusal != nil && m.isRefusal(cause)
	isOverdue := step.FailingSince != 0 && m.now().Sub(time.Unix(0, step.FailingSince)) >= failingStepLife
	return isRefused || isOverdue
}

// remoteTakesWrites tells trouble with one step from trouble with the whole remote. While that is read-only or broken, a
// step holds up nothing that could be done, and so it waits.
func (m mover) remoteTakesWrites(ctx context.Context) bool {
	if m.guardedRemote == nil {
		return false
	}
	content := []byte(rand.Text())
	name := tree.Join(writeTestFolder, string(content))
	upload := Upload{Content: bytes.NewReader(content), Size: int64(len(content)), Modified: m.now()}
	if _, err := m.remote.Put(ctx, name, upload); err != nil {
		return false
	}
	return m.guardedRemote.Remove(ctx, name) == nil
}
