package remote

import (
	"context"
	"errors"
	"net/http"
	"testing"
	"time"

	"hoard/internal/testkit"
)

func newTestLink() *link {
	return newLink(func(context.Context, time.Duration) error { return nil }, defaultAnswerTimeout)
}

func TestAServerThatPushesBackIsAskedAgainMoreSlowly(t *testing.T) {
	l := newTestLink()
	requests := 0

	err := l.do(t.Context(), quick, func(context.Context) error {
		requests++
		if requests == 1 {
			return errors.New("429 Too Many Requests")
		}
		return nil
	})

	testkit.OK(t, err)
	testkit.Equal(t, "requests", requests, 2)
	testkit.Equal(t, "requests a second", l.pacer.limiter.Limit(), maxThrottledRate+rateRecovery)
	testkit.Equal(t, "requests at once", l.gate.width, 1)
}

func TestOnlyAFailureThatMayPassIsTriedAgain(t *testing.T) {
	tries := map[string]int{
		"connection reset by peer":                          maxFaultyTries,
		"permission denied":                                 1,
		"couldn't connect SSH: ssh: unable to authenticate": 1,
	}
	for message, want := range tries {
		requests := 0
		err := newTestLink().do(t.Context(), quick, func(context.Context) error {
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

	err := newTestLink().do(ctx, patient, func(context.Context) error {
		interrupt()
		<-hung
		return nil
	})
	testkit.ErrorIs(t, err, context.Canceled)
}

func TestLatencyAloneGivesNoServerManyRequestsAtOnce(t *testing.T) {
	testkit.Equal(t, "at 1 ms", workersFor(kindS3, time.Millisecond), minWorkers)
	testkit.Equal(t, "at 15 ms", workersFor(kindS3, 15*time.Millisecond), 20)
	testkit.Equal(t, "at 100 ms", workersFor(kindWebDAV, 100*time.Millisecond), maxWorkers)
	for _, kind := range []backendKind{kindSFTP, kindDrive, kindOneDrive, kindDropbox, kindBox, kindB2, kindPCloud} {
		testkit.Equal(t, string(kind)+" at 100 ms", workersFor(kind, 100*time.Millisecond), minWorkers)
	}

	g := newGate(maxWorkers)
	testkit.Equal(t, "at first", g.width, minWorkers)
	for range 2 * maxWorkers {
		g.widen()
	}
	testkit.Equal(t, "after many successes", g.width, maxWorkers)
}

func TestRetryAfterIsReadAsSecondsOrAsADateByTheServersClock(t *testing.T) {
	testkit.Equal(t, "seconds", retryAfter(http.Header{"Retry-After": {"7"}}), 7*time.Second)
	testkit.Equal(t, "nonsense", retryAfter(http.Header{"Retry-After": {"soon"}}), 0)
	testkit.Equal(t, "a date", retryAfter(http.Header{
		"Date":        {"Mon, 01 Jan 2001 10:00:00 GMT"},
		"Retry-After": {"Mon, 01 Jan 2001 10:00:30 GMT"},
	}), 30*time.Second)
}

func TestTimeoutsComeFromTheSettingsAndThenFromRclone(t *testing.T) {
	Init()
	plain := storageOf(":webdav,url='http://127.0.0.1':")
	overridden := storageOf(`:crypt,remote=":webdav,url='http://127.0.0.1',override.timeout=90s:":`)

	testkit.Equal(t, "the defaults", Timeouts{}.completed(plain),
		Timeouts{Connect: defaultConnectTimeout, Answer: defaultAnswerTimeout})
	testkit.Equal(t, "a remote's own", Timeouts{}.completed(overridden).Answer, 90*time.Second)

	t.Setenv("RCLONE_CONTIMEOUT", "1m")
	testkit.Equal(t, "rclone's", Timeouts{}.completed(plain), Timeouts{Connect: time.Minute, Answer: time.Minute})
	given := Timeouts{Connect: time.Second, Answer: 2 * time.Second}
	testkit.Equal(t, "the settings", given.completed(overridden), given)
}
