package governor

import (
	"context"
	"fmt"
	"sync"
	"time"

	"golang.org/x/time/rate"
)

// How the rate of requests follows a server that pushes back.
const (
	// maxThrottledRate is the most that is left after slowing down. The rate starts with no limit,
	// which cannot be halved.
	maxThrottledRate rate.Limit = 50
	minThrottledRate rate.Limit = 1
	// rateRecovery is added for each request that is not throttled.
	rateRecovery rate.Limit = 0.2
	// slowdownInterval makes the refusals of requests that were under way together count as one.
	slowdownInterval = 500 * time.Millisecond

	// longestWait is the most that a run waits when a server names a time. Beyond it, the next run does better.
	longestWait = 5 * time.Minute
)

// The pause after a failure doubles from the first to the last, as in rclone's default pacer.
const (
	firstBackoff = 10 * time.Millisecond
	lastBackoff  = 2 * time.Second
)

// pacer spaces out the requests to one server. It sets no limit until the server pushes back.
type pacer struct {
	limiter *rate.Limiter

	mu        sync.Mutex
	slowedAt  time.Time
	backoff   time.Duration // the last pause, or zero if a request has succeeded since
	notBefore time.Time
}

func newPacer() *pacer {
	return &pacer{limiter: rate.NewLimiter(rate.Inf, 1)}
}

// wait returns when the next request may be made.
func (p *pacer) wait(ctx context.Context) error {
	if err := p.limiter.Wait(ctx); err != nil {
		return err
	}
	return p.awaitEndOfPause(ctx)
}

// awaitEndOfPause returns state.ErrUnreachable at once if the pause is too long to wait for.
func (p *pacer) awaitEndOfPause(ctx context.Context) error {
	for {
		left := time.Until(p.pausedUntil())
		if left <= 0 {
			return nil
		}
		if left > longestWait {
			return Unreachable(fmt.Errorf("it asks for no requests in the next %s", left.Round(time.Second)))
		}
		if err := sleep(ctx, left); err != nil {
			return err
		}
	}
}

func sleep(ctx context.Context, pause time.Duration) error {
	select {
	case <-time.After(pause):
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

func (p *pacer) pausedUntil() time.Time {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.notBefore
}

// pause holds back all requests after a failure, for at least as long as the server asked.
func (p *pacer) pause(asked time.Duration) {
	p.mu.Lock()
	defer p.mu.Unlock()

	// Requests that fail during a pause were sent before it, and say nothing new.
	now := time.Now()
	if now.After(p.notBefore) {
		p.backoff = min(max(2*p.backoff, firstBackoff), lastBackoff)
		p.notBefore = now.Add(p.backoff)
	}
	if until := now.Add(asked); until.After(p.notBefore) {
		p.notBefore = until
	}
}

// slowDown halves the rate, and reports whether it did. It does not if it has only just done so.
func (p *pacer) slowDown() bool {
	p.mu.Lock()
	defer p.mu.Unlock()

	if time.Since(p.slowedAt) <= slowdownInterval {
		return false
	}
	halved := min(p.limiter.Limit()/2, maxThrottledRate)
	p.limiter.SetLimit(max(halved, minThrottledRate))
	p.slowedAt = time.Now()
	return true
}

// speedUp follows a request that the server dealt with.
func (p *pacer) speedUp() {
	p.mu.Lock()
	defer p.mu.Unlock()

	p.backoff = 0
	if current := p.limiter.Limit(); current != rate.Inf {
		p.limiter.SetLimit(current + rateRecovery)
	}
}
