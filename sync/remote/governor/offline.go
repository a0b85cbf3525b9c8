package governor

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http/httptrace"
	"regexp"
	"sync/atomic"
	"syscall"
	"time"

	"hoard/sync/state"
)

// nextAddressGrace is how long to wait, after a connection fails, for the dialler to start on
// another address of the same host. With less, a host whose first address fails could pass for unreachable.
const nextAddressGrace = 150 * time.Millisecond

var errNoAnswer = errors.New("no answer")

// offlineText matches the errors of backends that flatten them to text, and so lose their types.
var offlineText = regexp.MustCompile(`(?i)` +
	`connection (refused|reset|lost)|no such host|network is unreachable|no route to host|` +
	`i/o timeout|broken pipe|\bEOF\b|` +
	`bad gateway|service unavailable|gateway time-?out|StatusCode: 50[234]`)

// LooksOffline reports whether err could mean that the server has gone. One failed request does not
// prove that, so in mid-run a ping decides.
func LooksOffline(err error) bool {
	if err == nil || errors.Is(err, context.Canceled) {
		return false
	}

	_, isNetworkError := errors.AsType[*net.OpError](err)
	_, isDNSError := errors.AsType[*net.DNSError](err)
	return isNetworkError ||
		isDNSError ||
		errors.Is(err, state.ErrUnreachable) ||
		errors.Is(err, context.DeadlineExceeded) ||
		errors.Is(err, syscall.ENOTCONN) ||
		offlineText.MatchString(err.Error())
}

// Unreachable wraps cause in state.ErrUnreachable, unless it is one already.
func Unreachable(cause error) error {
	if errors.Is(cause, state.ErrUnreachable) {
		return cause
	}
	return fmt.Errorf("%w: %w", state.ErrUnreachable, cause)
}

// AwaitAnswer runs request, and gives up with state.ErrUnreachable after limit, or sooner if every
// connection that it tries fails. Left alone, backends retry for minutes.
func AwaitAnswer[T any](ctx context.Context, limit time.Duration, send Request[T]) (T, error) {
	ctx, giveUp := context.WithCancelCause(ctx)
	defer giveUp(nil)

	traced := watchConnections(ctx, func(err error) { giveUp(Unreachable(err)) })
	timeout := time.AfterFunc(limit, func() {
		giveUp(Unreachable(fmt.Errorf("%w in %s; if it is only slow, raise answer_timeout in the settings", errNoAnswer, limit)))
	})
	defer timeout.Stop()

	result, err := abandonable(traced, 0, send)
	if err != nil && ctx.Err() != nil {
		// A request that failed because we gave up says only "cancelled". The cause says why.
		return result, context.Cause(ctx)
	}
	return result, err
}

// AwaitDone is AwaitAnswer for a request that has no result.
func AwaitDone(ctx context.Context, limit time.Duration, request func(context.Context) error) error {
	_, err := AwaitAnswer(ctx, limit, func(ctx context.Context) (struct{}, error) {
		return struct{}{}, request(ctx)
	})
	return err
}

// watchConnections returns a context for requests. It calls allFailed when one of them has failed to
// resolve or connect, and no other connection is open or being tried.
func watchConnections(ctx context.Context, allFailed func(error)) context.Context {
	var openOrPending atomic.Int32
	failed := func(err error) {
		time.AfterFunc(nextAddressGrace, func() {
			if openOrPending.Load() == 0 {
				allFailed(err)
			}
		})
	}

	return httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{
		ConnectStart: func(_, _ string) { openOrPending.Add(1) },
		ConnectDone: func(_, _ string, err error) {
			if err != nil {
				openOrPending.Add(-1)
				failed(err)
			}
		},
		DNSDone: func(info httptrace.DNSDoneInfo) {
			if info.Err != nil {
				failed(info.Err)
			}
		},
	})
}

// The pauses between tries to open a remote that pushes back. They come to 15 seconds.
const (
	firstOpeningPause = time.Second
	lastOpeningPause  = 8 * time.Second
)

// AwaitOpening is AwaitAnswer for the request that opens a remote. No governor sees its answer, so a server that pushes back is
// given long pauses.
func AwaitOpening[T any](ctx context.Context, limit time.Duration, send Request[T]) (T, error) {
	for pause := firstOpeningPause; ; pause *= 2 {
		opened, err := AwaitAnswer(ctx, limit, send)
		if FailureOf(err) != throttled || pause > lastOpeningPause {
			return opened, err
		}
		if err := sleep(ctx, max(pause, min(askedPause(err), longestWait))); err != nil {
			return opened, err
		}
	}
}
