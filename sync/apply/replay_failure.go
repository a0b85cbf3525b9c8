package apply

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"time"

	"hoard/internal/tree"
	"hoard/sync/state"
)

// A queued step that fails holds up the later steps and the uploads that touch its paths, so it must not stay queued for
// good. Giving it up loses no file: the file shows again where the remote has it, and each later step looks at the remote
// before it acts.

// FailingStepLife is how long a queued step is tried again if its failure may pass. Longer than most outages, and short beside
// a trip.
const FailingStepLife = 24 * time.Hour

// writeTestFolder holds the file by which a run finds out whether the remote can be written. What a crash leaves there is
// cleared away with other unfinished uploads.
const writeTestFolder = tree.Reserved + "/staging"

// errGivenUp marks the failure of a step that has left the queue.
var errGivenUp = errors.New("so that was given up, and the remote keeps it as it was")

// keepOrGiveUp deals with the failure of a queued step, and returns the error to report.
func (r *replayer) keepOrGiveUp(ctx context.Context, step state.Queued, cause error) error {
	failure := fmt.Errorf("could not be renamed to %s (%w)", step.To, cause)
	if step.IsDelete() {
		failure = fmt.Errorf("could not be deleted (%w)", cause)
	}

	if r.isLasting(step, cause) && r.remoteTakesWrites(ctx) {
		if err := r.Baseline.Dequeue(&step); err != nil {
			return err
		}
		r.undoLocalPart(step)
		return fmt.Errorf("%w, %w", failure, errGivenUp)
	}

	if step.FailingSince == 0 {
		step.FailingSince = r.Now().UnixNano()
		if err := r.Baseline.Store.Requeue(step); err != nil {
			return state.AsStoreError(err)
		}
	}
	return fmt.Errorf("%w; the next run tries again", failure)
}

// undoLocalPart gives the old name back to what the hoard folder has of a rename that was given up. If later steps build on
// the rename, or the old name is taken, that stays. It is then like any rename that was made in the folder, and each run
// reports it until the user moves it.
func (r *replayer) undoLocalPart(step state.Queued) {
	var later state.Touched
	for i := range r.Snapshot.Pending {
		if r.Snapshot.Pending[i].ID > step.ID {
			later.Add(&r.Snapshot.Pending[i])
		}
	}
	// Neither move replaces a file, and for most steps there is nothing here to move.
	switch {
	case step.IsDelete() || !r.mayMoveLocally || later.Overlaps(&step):
	case step.IsFolder:
		_ = r.Local.MoveFolder(step.To, step.Path)
	default:
		_, _ = r.Local.Move(step.To, step.Path)
	}
}

// isLasting reports whether a failure is a refusal, or has gone on for too long.
func (r *replayer) isLasting(step state.Queued, cause error) bool {
	isRefused := r.isRefusal != nil && r.isRefusal(cause)
	isOverdue := step.FailingSince != 0 && r.Now().Sub(time.Unix(0, step.FailingSince)) >= FailingStepLife
	return isRefused || isOverdue
}

// remoteTakesWrites tells trouble with one step from trouble with the whole remote. While that is read-only or broken, a
// step holds up nothing that could be done, and so it waits.
func (r *replayer) remoteTakesWrites(ctx context.Context) bool {
	content := rand.Text()
	name := tree.Join(writeTestFolder, content)
	_, err := r.Remote.Put(ctx, name, state.UploadOf([]byte(content), r.Now()))
	return err == nil && r.Remote.Remove(ctx, name) == nil
}
