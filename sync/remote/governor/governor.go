// Package governor decides when a request to a server is made, repeated or given up. It knows nothing of files.
package governor

import (
	"context"
	"errors"
	"sync"
	"time"

	"golang.org/x/sync/singleflight"
)

// silenceBeforePing is how long requests may go with no sign of life before the server is pinged.
// With the time that the ping is given, it makes the limit that docs/remotes.md states for a server that falls silent.
const silenceBeforePing = 4 * time.Second

// recentlyHeard is how long a sign of life shows that the server is still there. A longer time would have
// requests repeated to one that has gone.
const recentlyHeard = time.Second

// PingFunc returns state.ErrUnreachable unless a server answers within limit.
type PingFunc func(ctx context.Context, limit time.Duration) error

// Governor paces the requests to one server. It tells a lost server from a failed request, ends
// requests to one that has fallen silent, and slows down for one that asks. It puts no limit on a
// request's own time, since a large transfer may take hours. request.go has the way to make one.
type Governor struct {
	ping          PingFunc
	pings         singleflight.Group // lets requests that fail together share one ping
	AnswerTimeout time.Duration
	pacer         *pacer
	gate          *gate

	mu        sync.Mutex
	lastHeard time.Time // from any request but a ping
	lastPing  time.Time // the last that was answered
	lostAt    time.Time
	loss      error
}

// New returns a governor that allows MinWorkers requests at once. A server that gives no sign of life within answerTimeout
// has gone.
func New(ping PingFunc, answerTimeout time.Duration) *Governor {
	return &Governor{ping: ping, AnswerTimeout: answerTimeout, pacer: newPacer(), gate: newGate(MinWorkers)}
}

// NoteAlive records a sign of life from the server.
func (g *Governor) NoteAlive() {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.lastHeard = time.Now()
}

// quietSince returns when requests last had a sign of life, or were last being paused on purpose.
func (g *Governor) quietSince() time.Time {
	g.mu.Lock()
	defer g.mu.Unlock()
	return later(g.lastHeard, g.pacer.pausedUntil())
}

func later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}

func (g *Governor) isDueForPing() bool {
	quietSince := g.quietSince()
	g.mu.Lock()
	defer g.mu.Unlock()
	return time.Since(later(quietSince, g.lastPing)) >= silenceBeforePing
}

// recentLoss returns state.ErrUnreachable if a ping has just failed. The requests that tidy up after a failure then need
// not each wait for one of their own.
func (g *Governor) recentLoss() error {
	g.mu.Lock()
	defer g.mu.Unlock()
	if time.Since(g.lostAt) < silenceBeforePing {
		return g.loss
	}
	return nil
}

// CheckReachable pings the server, and returns state.ErrUnreachable or nil.
func (g *Governor) CheckReachable(ctx context.Context) error {
	// The ping is shared, so it must not end with the request that happened to start it.
	answer := g.pings.DoChan("", func() (any, error) { return nil, g.pingOnce(context.WithoutCancel(ctx)) })
	select {
	case result := <-answer:
		return result.Err
	case <-ctx.Done():
		return nil // The caller finds its context ended.
	}
}

func (g *Governor) pingOnce(ctx context.Context) error {
	began := time.Now()
	err := g.ping(g.Attach(ctx), g.AnswerTimeout)

	// A network that is full of transfers can hold a ping up, and so can a pause that the server has asked for.
	if errors.Is(err, errNoAnswer) && g.quietSince().After(began) {
		err = nil
	}

	g.mu.Lock()
	defer g.mu.Unlock()
	g.loss = err
	if err == nil {
		g.lastPing = time.Now()
	} else {
		g.lostAt = time.Now()
	}
	return err
}

// watch returns a context that ends if the server falls silent and then fails a ping. It also ends, with errStalled, if
// the request is overdue, as its policy says, and only pings get an answer. The caller must call the function that
// comes with the context when its request is over.
func (g *Governor) watch(ctx context.Context, isOverdue func() bool) (context.Context, func()) {
	ctx, cancel := context.WithCancelCause(g.Attach(ctx))
	ctx = context.WithValue(ctx, endCallKey{}, cancel)
	began := time.Now()

	// Timers take the place of a goroutine, as most requests are over before the first one fires.
	const pollsPerSilence = 4
	var poll func()
	poll = func() {
		if ctx.Err() != nil {
			return
		}
		if g.isDueForPing() {
			if err := g.CheckReachable(ctx); err != nil {
				cancel(err)
			}
			if isOverdue != nil && isOverdue() && time.Since(later(began, g.quietSince())) > g.AnswerTimeout {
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
func (g *Governor) classify(ctx context.Context, err error) error {
	switch {
	case err == nil:
		g.NoteAlive()
	case ctx.Err() != nil:
		// The request says only "cancelled". The cause tells a silent server from the user's interrupt.
		return context.Cause(ctx)
	case FailureOf(err) == ConnectionRefused && time.Since(g.quietSince()) < recentlyHeard:
		// Other connections work, and a ping could be refused one too.
	case LooksOffline(err):
		if gone := g.CheckReachable(ctx); gone != nil {
			return gone
		}
	}
	return err
}

// adapt has the pace and the gate follow the outcome of a request.
func (g *Governor) adapt(outcome Failure, askedPause time.Duration) {
	switch outcome {
	case NoFailure:
		g.pacer.speedUp()
		g.gate.widen()
	case throttled:
		g.pacer.pause(askedPause)
		if g.pacer.slowDown() {
			g.gate.halve()
		}
	case ConnectionRefused:
		g.gate.capBelowCurrent()
	case passingFault, EndOfRun:
		// These say nothing of the load.
	}
}

type governorKey struct{}

// Attach lets the HTTP requests that are made in a context find their governor.
func (g *Governor) Attach(ctx context.Context) context.Context {
	return context.WithValue(ctx, governorKey{}, g)
}

// governorOf returns nil for a request that was not made through a governor.
func governorOf(ctx context.Context) *Governor {
	g, _ := ctx.Value(governorKey{}).(*Governor)
	return g
}

type endCallKey struct{}

// endCall ends the call that an HTTP request is part of. Otherwise the backend would go on repeating the request.
func endCall(ctx context.Context, cause error) {
	if cancel, ok := ctx.Value(endCallKey{}).(context.CancelCauseFunc); ok {
		cancel(cause)
	}
}

// SetWorkers sets the most requests at once. It must be called before many have succeeded.
func (g *Governor) SetWorkers(workers int) {
	g.gate.setCeiling(workers)
}

// EnterIfSpare takes a place among the requests under way, if that takes no wait and leaves room for another. It returns the
// function that gives the place up.
func (g *Governor) EnterIfSpare() (leave func(), entered bool) {
	return g.gate.enterIfSpare()
}

// WasPushedBack reports whether a request that began at a given time failed only because the server asked for a pause.
func (g *Governor) WasPushedBack(began time.Time, err error) bool {
	return FailureOf(err) == throttled || g.pacer.pausedUntil().After(began) && errors.Is(err, errNoAnswer)
}
