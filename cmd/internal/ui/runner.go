package ui

import (
	"context"
	"fmt"
	"sync"

	"hoard/hoard"
	"hoard/hoard/plan"
	"hoard/hoard/session"
	"hoard/internal/text"
	"hoard/sync/report"
)

// runner makes the pulls and syncs that the page asks for, one at a time and in the background. The
// page polls for their progress, so a run goes on if the page is closed or reloaded.
type runner struct {
	ctx     context.Context //nolint:containedctx // A run outlives the request that starts it.
	running sync.WaitGroup

	mu     sync.Mutex
	latest *run // This is nil until the first run.
}

// run is one pull or sync. The tally is safe for any goroutine, and the rest is guarded by runner.mu.
type run struct {
	tally   report.Tally
	done    bool
	outcome string
}

// runResponse describes the latest run. Before the first, it is not running and has no outcome.
type runResponse struct {
	report.Counts
	Running bool   `json:"running"`
	Outcome string `json:"outcome"`
}

func (rn *runner) getRun(request) (runResponse, error) {
	rn.mu.Lock()
	defer rn.mu.Unlock()

	if rn.latest == nil {
		return runResponse{}, nil
	}
	return runResponse{
		Counts:  rn.latest.tally.Counts(),
		Running: !rn.latest.done,
		Outcome: rn.latest.outcome,
	}, nil
}

// postRun starts a sync if "kind" is sync, and otherwise a pull.
func (rn *runner) postRun(r request) (runResponse, error) {
	transfer := r.hoard.Pull
	if r.FormValue("kind") == "sync" {
		transfer = r.hoard.Sync
	}

	rn.mu.Lock()
	defer rn.mu.Unlock()
	if rn.latest != nil && !rn.latest.done {
		return runResponse{}, session.ErrBusy
	}
	started := &run{}
	rn.latest = started

	rn.running.Go(func() {
		account, err := transfer(rn.ctx, session.Options{Progress: &started.tally}, plan.Options{})
		rn.finish(started, describeOutcome(account, err))
	})
	return runResponse{Running: true}, nil
}

func (rn *runner) finish(finished *run, outcome string) {
	rn.mu.Lock()
	defer rn.mu.Unlock()
	finished.done = true
	finished.outcome = outcome
}

// wait returns when no run is going.
func (rn *runner) wait() {
	rn.running.Wait()
}

func describeOutcome(account *hoard.Account, err error) string {
	if err != nil {
		// The error may name a file.
		return "Stopped: " + text.Safe(err.Error())
	}
	return fmt.Sprintf("Received %s, sent %s, evicted %s.",
		text.Files(account.Received.Files, account.Received.Bytes),
		text.Count(account.Sent.Files, "file"),
		text.Count(account.Evicted.Files, "file"))
}
