package governor

import (
	"context"
	"errors"
	"net/http"
	"testing"
	"time"

	"hoard/internal/testkit"
)

func newTestGovernor() *Governor {
	return New(func(context.Context, time.Duration) error { return nil }, time.Minute)
}

func TestAServerThatPushesBackIsAskedAgainMoreSlowly(t *testing.T) {
	g := newTestGovernor()
	requests := 0

	err := g.Do(t.Context(), Quick, func(context.Context) error {
		requests++
		if requests == 1 {
			return errors.New("429 Too Many Requests")
		}
		return nil
	})

	testkit.OK(t, err)
	testkit.Equal(t, "requests", requests, 2)
	testkit.Equal(t, "requests a second", g.pacer.limiter.Limit(), maxThrottledRate+rateRecovery)
	testkit.Equal(t, "requests at once", g.gate.width, 1)
}

func TestOnlyAFailureThatMayPassIsTriedAgain(t *testing.T) {
	tries := map[string]int{
		"connection reset by peer":                          maxFaultyTries,
		"permission denied":                                 1,
		"couldn't connect SSH: ssh: unable to authenticate": 1,
	}
	for message, want := range tries {
		requests := 0
		err := newTestGovernor().Do(t.Context(), Quick, func(context.Context) error {
			requests++
			return errors.New(message)
		})
		testkit.Mentions(t, err, message)
		testkit.Equal(t, "tries after "+message, requests, want)
	}
}

func TestACallThatIgnoresItsContextIsAbandoned(t *testing.T) {
	ctx, interrupt := context.WithCancel(t.Context())
	hung := make(chan struct{})
	defer close(hung)

	err := newTestGovernor().Do(ctx, Lengthy, func(context.Context) error {
		interrupt()
		<-hung
		return nil
	})
	testkit.ErrorIs(t, err, context.Canceled)
}

func TestTheGateStartsNarrowAndWidensAsRequestsSucceed(t *testing.T) {
	g := newGate(MaxWorkers)
	testkit.Equal(t, "at first", g.width, MinWorkers)
	for range 2 * MaxWorkers {
		g.widen()
	}
	testkit.Equal(t, "after many successes", g.width, MaxWorkers)
}

func TestRetryAfterIsReadAsSecondsOrAsADateByTheServersClock(t *testing.T) {
	testkit.Equal(t, "seconds", retryAfter(http.Header{"Retry-After": {"7"}}), 7*time.Second)
	testkit.Equal(t, "nonsense", retryAfter(http.Header{"Retry-After": {"soon"}}), 0)
	testkit.Equal(t, "a date", retryAfter(http.Header{
		"Date":        {"Mon, 01 Jan 2001 10:00:00 GMT"},
		"Retry-After": {"Mon, 01 Jan 2001 10:00:30 GMT"},
	}), 30*time.Second)
}
