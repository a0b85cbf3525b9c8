package record

import (
	"context"
	"errors"
	"sync"
	"time"

	"hoard/internal/lock"
)

// A watcher is asked to stop through a lock, since Windows has no signals and the number of a process can be reused.
const (
	// stopRequest is held by whoever wants the watcher to end.
	stopRequest = "watch-stop"
	// unattendedMark is held by a watcher that a scheduler started.
	unattendedMark = "watch-unattended"
)

const (
	// stopPoll is how often a watcher looks for a request.
	stopPoll = time.Second
	// stopTimeout allows for the last scan of a large hoard.
	stopTimeout = 30 * time.Second
)

// Stop ends the hoard's watcher, if one runs, and waits for that.
func Stop(ctx context.Context, stateDir string) error {
	if !isRunning(stateDir, watchRecorder) {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, stopTimeout)
	defer cancel()

	request, err := lock.Wait(ctx, lockPath(stateDir, stopRequest))
	if err != nil {
		return err
	}
	defer request.Release()

	ended, err := lock.Wait(ctx, lockPath(stateDir, watchRecorder))
	if errors.Is(err, context.DeadlineExceeded) {
		return errors.New("`hoard watch` did not end when it was asked to; stop it, and run this again")
	}
	if err != nil {
		return err
	}
	ended.Release()
	return nil
}

// StopUnattended is Stop, but leaves a watcher that a person started.
func StopUnattended(ctx context.Context, stateDir string) error {
	if !isRunning(stateDir, unattendedMark) {
		return nil
	}
	return Stop(ctx, stateDir)
}

// obeyStop returns a context that also ends when the watcher is asked to stop. The caller must call done.
func obeyStop(ctx context.Context, stateDir string, unattended bool) (_ context.Context, done func(), err error) {
	unmark := func() {}
	if unattended {
		unmark, err = Announce(ctx, stateDir, unattendedMark)
		if err != nil {
			return nil, nil, err
		}
	}

	ctx, cancel := context.WithCancel(ctx)
	var polling sync.WaitGroup
	polling.Go(func() {
		defer cancel()
		for ctx.Err() == nil && !isRunning(stateDir, stopRequest) {
			select {
			case <-ctx.Done():
			case <-time.After(stopPoll):
			}
		}
	})
	return ctx, func() {
		cancel()
		polling.Wait()
		unmark()
	}, nil
}
