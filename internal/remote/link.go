package remote

import (
	"context"
	"errors"
	"io"
	"net"
	"regexp"
	"sync"
	"syscall"
	"time"

	"github.com/rclone/rclone/fs/fserrors"
	"golang.org/x/sync/singleflight"
	"golang.org/x/time/rate"

	hsync "hoard/sync"
)

// How many transfers run at once. A distant server needs many to fill the link; one that takes a
// connection for each tolerates few.
const (
	nearWorkers = 8
	maxWorkers  = 48
	nearLatency = 3 * time.Millisecond
)

func workersFor(latency time.Duration, connectionEach bool) int {
	if connectionEach {
		return nearWorkers
	}
	return min(max(int(nearWorkers*latency/nearLatency/2), nearWorkers), maxWorkers)
}

// Some backends flatten their errors to text, so the types alone do not tell.
var (
	offlineText  = regexp.MustCompile(`(?i)connection (refused|reset|lost)|no such host|network is unreachable|no route to host|i/o timeout|broken pipe|\bEOF\b|bad gateway|service unavailable|gateway time-?out|StatusCode: 50[234]`)
	throttleText = regexp.MustCompile(`(?i)too many requests|slow ?down|rate ?limit|service unavailable|\b423 Locked`)
)

func looksOffline(err error) bool {
	if err == nil || errors.Is(err, context.Canceled) {
		return false
	}
	_, dialing := errors.AsType[*net.OpError](err)
	_, resolving := errors.AsType[*net.DNSError](err)
	return dialing || resolving || errors.Is(err, hsync.ErrUnreachable) || errors.Is(err, context.DeadlineExceeded) ||
		errors.Is(err, syscall.ENOTCONN) || offlineText.MatchString(err.Error())
}

// link governs the requests to one server: it tells a lost server from a failed request, ends
// requests to one that has fallen silent, and slows down for one that asks.
type link struct {
	ping  func(ctx context.Context, limit time.Duration) error
	pings singleflight.Group
	pace  *rate.Limiter

	mu       sync.Mutex
	lastSign time.Time // of life from the server
	slowedAt time.Time
}

const (
	silence      = 4 * time.Second
	requestTries = 5
	// A busy link can hold a ping up for long, so one made in mid-transfer gets more time.
	busyPatience = 20 * time.Second
)

func (l *link) alive() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.lastSign = time.Now()
}

func (l *link) check(ctx context.Context, limit time.Duration) error {
	_, err, _ := l.pings.Do("", func() (any, error) { return nil, l.ping(ctx, limit) })
	if err == nil {
		l.alive()
	}
	if !errors.Is(err, hsync.ErrUnreachable) {
		return nil
	}
	return err
}

// watch returns a context that ends if the server falls silent and then fails a ping.
func (l *link) watch(ctx context.Context) (context.Context, func()) {
	ctx, stop := context.WithCancelCause(ctx)
	var look func()
	look = func() {
		l.mu.Lock()
		quiet := time.Since(l.lastSign) >= silence
		l.mu.Unlock()
		if ctx.Err() != nil {
			return
		}
		if quiet {
			if err := l.check(ctx, busyPatience); err != nil {
				stop(err)
			}
		}
		time.AfterFunc(silence, look)
	}
	first := time.AfterFunc(silence, look)
	return ctx, func() {
		first.Stop()
		stop(nil)
	}
}

// classify returns hsync.ErrUnreachable for a failure that was the server's going away.
func (l *link) classify(ctx context.Context, err error) error {
	switch {
	case err == nil:
		l.alive()
	case ctx.Err() != nil:
		return context.Cause(ctx)
	case looksOffline(err):
		if gone := l.check(ctx, patience); gone != nil {
			return gone
		}
	}
	return err
}

// once makes a request that cannot be repeated.
func (l *link) once(ctx context.Context, request func(context.Context) error) error {
	ctx, done := l.watch(ctx)
	defer done()
	return l.try(ctx, 1, request)
}

// repeatable makes a request, again if the server asks for patience.
func (l *link) repeatable(ctx context.Context, request func(context.Context) error) error {
	ctx, done := l.watch(ctx)
	defer done()
	return l.try(ctx, requestTries, request)
}

func (l *link) try(ctx context.Context, tries int, request func(context.Context) error) error {
	for try := 1; ; try++ {
		if err := l.pace.Wait(ctx); err != nil {
			return l.classify(ctx, err)
		}
		err := request(ctx)
		throttled := err != nil && (fserrors.IsRetryAfterError(err) || throttleText.MatchString(err.Error()))
		l.adapt(throttled)
		if err = l.classify(ctx, err); !throttled || try == tries || errors.Is(err, hsync.ErrUnreachable) {
			return err
		}
		select {
		case <-ctx.Done():
		case <-time.After(time.Duration(try*try) * 200 * time.Millisecond):
		}
	}
}

// adapt halves the request rate when the server pushes back, and raises it slowly otherwise.
func (l *link) adapt(throttled bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	switch limit := l.pace.Limit(); {
	case throttled && time.Since(l.slowedAt) > time.Second/2:
		l.pace.SetLimit(max(min(limit/2, 50), 1))
		l.slowedAt = time.Now()
	case !throttled && limit != rate.Inf:
		l.pace.SetLimit(limit + 0.2)
	}
}

// watchedReader ends with its context, and reports to a link if it has one.
type watchedReader struct {
	io.ReadCloser
	ctx  context.Context //nolint:containedctx // Read has no other way to get one
	link *link
	done func()
}

func (r *watchedReader) Read(p []byte) (int, error) {
	if r.ctx.Err() != nil {
		return 0, context.Cause(r.ctx)
	}
	n, err := r.ReadCloser.Read(p)
	if r.link != nil && err != io.EOF { //nolint:errorlint // only the bare value ends a stream
		err = r.link.classify(r.ctx, err)
	}
	return n, err
}

func (r *watchedReader) Close() error {
	if r.done != nil {
		defer r.done()
	}
	return r.ReadCloser.Close()
}
