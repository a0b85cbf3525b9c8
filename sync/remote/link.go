package remote

import (
	"context"
	"errors"
	"sync"
	"time"

	"golang.org/x/sync/singleflight"
)

// silenceBeforePing is how long requests may go with no sign of life before the server is pinged. It is a judgement.
// With the time that the ping is given, it makes the limit that docs/remotes.md states for a link that falls silent.
const silenceBeforePing = 4 * time.Second

// recentlyHeard is how long a sign of life shows that the server is still there. It is a judgement.
const recentlyHeard = time.Second

// pingFunc returns state.ErrUnreachable unless a server answers within limit.
type pingFunc func(ctx context.Context, limit time.Duration) error

// link governs the requests to one server. It tells a lost server from a failed request, ends
// requests to one that has fallen silent, and slows down for one that asks. It puts no limit on a
// request's own time, since a large transfer may take hours. request.go has the way to make one.
type link struct {
	ping          pingFunc
	pings         singleflight.Group // lets requests that fail together share one ping
	answerTimeout time.Duration
	pacer         *pacer
	gate          *gate

	mu        sync.Mutex
	lastHeard time.Time // from any request but a ping
	lastPing  time.Time // the last that was answered
	lostAt    time.Time
	loss      error
}

func newLink(ping pingFunc, answerTimeout time.Duration) *link {
	return &link{ping: ping, answerTimeout: answerTimeout, pacer: newPacer(), gate: newGate(minWorkers)}
}

// noteAlive records a sign of life from the server.
func (l *link) noteAlive() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.lastHeard = time.Now()
}

// quietSince returns when requests last had a sign of life, or were last being held back on purpose.
func (l *link) quietSince() time.Time {
	l.mu.Lock()
	defer l.mu.Unlock()
	return later(l.lastHeard, l.pacer.pausedUntil())
}

func later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}

func (l *link) isDueForPing() bool {
	quietSince := l.quietSince()
	l.mu.Lock()
	defer l.mu.Unlock()
	return time.Since(later(quietSince, l.lastPing)) >= silenceBeforePing
}

// recentLoss returns state.ErrUnreachable if a ping has just failed. The requests that tidy up after a failure then need
// not each wait for one of their own.
func (l *link) recentLoss() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if time.Since(l.lostAt) < silenceBeforePing {
		return l.loss
	}
	return nil
}

// checkReachable pings the server, and returns state.ErrUnreachable or nil.
func (l *link) checkReachable(ctx context.Context) error {
	// The ping is shared, so it must not end with the request that happened to start it.
	answer := l.pings.DoChan("", func() (any, error) { return nil, l.pingOnce(context.WithoutCancel(ctx)) })
	select {
	case result := <-answer:
		return result.Err
	case <-ctx.Done():
		return nil // The caller finds its context ended.
	}
}

func (l *link) pingOnce(ctx context.Context) error {
	began := time.Now()
	err := l.ping(l.attach(ctx), l.answerTimeout)

	// A link that is full of transfers can hold a ping up, and so can a pause that the server has asked for.
	if errors.Is(err, errNoAnswer) && l.quietSince().After(began) {
		err = nil
	}

	l.mu.Lock()
	defer l.mu.Unlock()
	l.loss = err
	if err == nil {
		l.lastPing = time.Now()
	} else {
		l.lostAt = time.Now()
	}
	return err
}

// watch returns a context that ends if the server falls silent and then fails a ping. It also ends, with errStalled, if
// the request is overdue, as its manner says, and only pings get an answer. The caller must call the function that
// comes with the context when its request is over.
func (l *link) watch(ctx context.Context, isOverdue func() bool) (context.Context, func()) {
	ctx, cancel := context.WithCancelCause(l.attach(ctx))
	ctx = context.WithValue(ctx, endCallKey{}, cancel)
	began := time.Now()

	// Timers take the place of a goroutine, as most requests are over before the first one fires.
	const pollsPerSilence = 4
	var poll func()
	poll = func() {
		if ctx.Err() != nil {
			return
		}
		if l.isDueForPing() {
			if err := l.checkReachable(ctx); err != nil {
				cancel(err)
			}
			if isOverdue != nil && isOverdue() && time.Since(later(began, l.quietSince())) > l.answerTimeout {
				cancel(errStalled)
			}
		}
		time.AfterFunc(silenceBeforePing/pollsPerSilence, poll)
	}
	firstPoll := time.AfterFunc(silenceBeforePing, poll)

	return ctx, func() {
		firstPoll.Stop()
		cancel(nil)
	}
}

// classify takes the outcome of a request, and returns the error to report for it. That is
// state.ErrUnreachable if the request failed because the server has gone.
func (l *link) classify(ctx context.Context, err error) error {
	switch {
	case err == nil:
		l.noteAlive()
	case ctx.Err() != nil:
		// The request says only "cancelled". The cause tells a silent server from the user's interrupt.
		return context.Cause(ctx)
	case failureOf(err) == connectionRefused && time.Since(l.quietSince()) < recentlyHeard:
		// Other connections work, and a ping could be refused one too.
	case looksOffline(err):
		if gone := l.checkReachable(ctx); gone != nil {
			return gone
		}
	}
	return err
}

// adapt has the pace and the gate follow the outcome of a request.
func (l *link) adapt(outcome failure, askedPause time.Duration) {
	switch outcome {
	case noFailure:
		l.pacer.speedUp()
		l.gate.widen()
	case throttled:
		l.pacer.pause(askedPause)
		if l.pacer.slowDown() {
			l.gate.halve()
		}
	case connectionRefused:
		l.gate.capBelowCurrent()
	case passingFault, endOfRun:
		// These say nothing of the load.
	}
}

type linkKey struct{}

// attach lets the HTTP requests that are made in a context find their link.
func (l *link) attach(ctx context.Context) context.Context {
	return context.WithValue(ctx, linkKey{}, l)
}

// linkOf returns nil for a request that was not made through a link.
func linkOf(ctx context.Context) *link {
	l, _ := ctx.Value(linkKey{}).(*link)
	return l
}

type endCallKey struct{}

// endCall ends the call that an HTTP request is part of. Otherwise the backend would go on repeating the request.
func endCall(ctx context.Context, cause error) {
	if cancel, ok := ctx.Value(endCallKey{}).(context.CancelCauseFunc); ok {
		cancel(cause)
	}
}
