package governor

import (
	"cmp"
	"context"
	"io"
	"time"
)

const (
	// maxThrottledTries is how often a request is made to a server that pushes back. It is rclone's default for retries.
	maxThrottledTries = 10
	// maxFaultyTries is for other failures that may pass. It is lower, since most backends have tried several times already.
	maxFaultyTries = 3
	// firstRetryPause doubles with each try, up to lastBackoff.
	firstRetryPause = 100 * time.Millisecond

	// abandonGrace is how long a call that has been cancelled gets to tidy up and return. A longer time delays an interrupt.
	abandonGrace = 500 * time.Millisecond
)

// Request is one call to a backend. It must return its result and not store it, since it may be abandoned.
type Request[T any] func(context.Context) (T, error)

// Policy says how a request may be made.
type Policy struct {
	// IsOverdue, if set, reports whether a working server would have given a sign of life within the answer timeout.
	IsOverdue func() bool
	// BeforeRepeat, if set, is called after a failure that may pass. If it returns an error, that ends the request.
	BeforeRepeat func(ctx context.Context, failed error) error
}

// These are for requests that can be repeated whatever became of the last try.
var (
	// Quick is for one that takes no longer for a large file or folder.
	Quick = Policy{IsOverdue: func() bool { return true }}
	// Lengthy is for one that may rightly take any time.
	Lengthy = Policy{}
)

// call is a request that is under way. It has a place in the gate, and is watched for silence.
type call struct {
	ctx          context.Context //nolint:containedctx // A download's reads have no other way to get one.
	leaveGate    func()
	stopWatching func()
}

func (c call) end() {
	c.stopWatching()
	c.leaveGate()
}

// Ask makes a request at the pace that the server allows, and repeats it after a failure that may pass.
func Ask[T any](ctx context.Context, g *Governor, how Policy, send Request[T]) (T, error) {
	result, finished, err := askAndHold(ctx, g, how, send)
	if err == nil {
		finished.end()
	}
	return result, err
}

// Do is ask for a request that has no result.
func (g *Governor) Do(ctx context.Context, how Policy, send func(context.Context) error) error {
	_, err := Ask(ctx, g, how, func(ctx context.Context) (struct{}, error) {
		return struct{}{}, send(ctx)
	})
	return err
}

// askAndHold is ask for a request that goes on after its answer has begun. If it succeeds, the caller must end the call.
func askAndHold[T any](ctx context.Context, g *Governor, how Policy, send Request[T]) (T, call, error) {
	pause := firstRetryPause
	for try := 1; ; try++ {
		result, current, err := attempt(ctx, g, how.IsOverdue, send)
		if try >= triesAfter(FailureOf(err)) {
			return result, current, err
		}

		if interrupted := sleep(ctx, pause); interrupted != nil {
			return result, call{}, interrupted
		}
		pause = min(2*pause, lastBackoff)
		if how.BeforeRepeat == nil {
			continue
		}
		if final := how.BeforeRepeat(ctx, err); final != nil {
			return result, call{}, final
		}
	}
}

func triesAfter(outcome Failure) int {
	switch outcome {
	case throttled, ConnectionRefused:
		return maxThrottledTries
	case passingFault:
		return maxFaultyTries
	default:
		return 1
	}
}

// attempt makes a request once. The call has ended if there is an error.
func attempt[T any](ctx context.Context, g *Governor, isOverdue func() bool, send Request[T]) (T, call, error) {
	var none T
	leave, err := g.gate.enter(ctx)
	if err != nil {
		return none, call{}, err
	}
	err = g.recentLoss()
	if err == nil {
		err = g.pacer.wait(ctx)
	}
	if err != nil {
		leave()
		return none, call{}, cmp.Or(context.Cause(ctx), err)
	}

	watched, stopWatching := g.watch(ctx, isOverdue)
	current := call{ctx: watched, leaveGate: leave, stopWatching: stopWatching}

	result, err := abandonable(watched, abandonGrace, send)
	err = g.classify(watched, err)
	g.adapt(FailureOf(err), askedPause(err))
	if err != nil {
		current.end()
	}
	return result, current, err
}

// abandonable runs a request, and stops waiting for it a grace period after the context has ended. The clients of SFTP,
// FTP and SMB ignore contexts, and a call on a hung network mount never returns at all.
func abandonable[T any](ctx context.Context, grace time.Duration, send Request[T]) (T, error) {
	type answer struct {
		result T
		err    error
	}
	answers := make(chan answer)
	abandoned := make(chan struct{})
	go func() {
		result, err := send(ctx)
		select {
		case answers <- answer{result: result, err: err}:
		case <-abandoned:
			if stream, ok := any(result).(io.Closer); ok && err == nil {
				_ = stream.Close() // Nobody has read from it.
			}
		}
	}()

	select {
	case got := <-answers:
		return got.result, got.err
	case <-ctx.Done():
	}
	select {
	case got := <-answers:
		return got.result, got.err
	case <-time.After(grace):
		close(abandoned)
		var none T
		return none, context.Cause(ctx)
	}
}
