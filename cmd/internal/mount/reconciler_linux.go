package mount

import (
	"context"
	"errors"
	"sync"
	"time"

	"hoard/cmd/internal/mount/background"
	"hoard/cmd/internal/mount/fetch"
	"hoard/hoard"
	"hoard/sync/remote/driver"
	"hoard/sync/state"
)

const (
	// idleReconcileInterval is how long a change made elsewhere can take to show in the mount.
	idleReconcileInterval = 15 * time.Minute
	// maxPostponedTicks keeps a program that never stops writing from holding back every reconcile.
	maxPostponedTicks = 20
)

// reconciler runs the same reconcile as the command does: when the remote returns, once changes have
// paused, when the service reports changes of its own, and now and then. Only the first and the last list all of a large
// remote, and the last not even then if the service reports changes.
type reconciler struct {
	live       *hoard.Live
	connection *fetch.Connection
	reloader   *reloader
	warnings   *background.Warnings
	tick       time.Duration

	requested background.Signal

	mu         sync.Mutex
	next       scope
	isNotified bool
}

// scope is how much of the remote a reconcile must list, beyond what is hoarded.
type scope struct {
	isWhole bool
	changed []string
}

func newReconciler(m *mount) *reconciler {
	return &reconciler{
		live:       m.live,
		connection: m.connection,
		reloader:   m.reloader,
		warnings:   m.warnings,
		tick:       m.tick,
		requested:  background.NewSignal(),
	}
}

// request asks for a reconcile soon. It never waits.
func (r *reconciler) request() {
	r.requested.Raise()
}

// follow is called when the mount goes online. Anything may have changed while it was not.
func (r *reconciler) follow(online context.Context, client driver.Remote) {
	isNotified := client.NotifyChanges(online, func(name string) {
		r.widen(scope{changed: []string{name}})
		r.request()
	})

	r.mu.Lock()
	r.isNotified = isNotified
	r.mu.Unlock()
	r.requestWhole()
}

func (r *reconciler) requestWhole() {
	r.widen(scope{isWhole: true})
	r.request()
}

func (r *reconciler) widen(more scope) {
	r.mu.Lock()
	defer r.mu.Unlock()

	r.next.isWhole = r.next.isWhole || more.isWhole
	r.next.changed = append(r.next.changed, more.changed...)
}

// takeScope returns the scope of the reconcile that is about to run. isRoutine says that the interval has passed.
func (r *reconciler) takeScope(isRoutine bool) scope {
	r.mu.Lock()
	defer r.mu.Unlock()

	taken := r.next
	r.next = scope{}
	taken.isWhole = taken.isWhole || isRoutine && !r.isNotified
	return taken
}

func (r *reconciler) run(ctx context.Context) {
	routine := time.NewTicker(idleReconcileInterval)
	defer routine.Stop()

	for {
		isRoutine := false
		select {
		case <-ctx.Done():
			return
		case <-routine.C:
			isRoutine = true
		case <-r.requested:
			r.awaitPause(ctx)
		}

		r.reconcile(ctx, r.takeScope(isRoutine))
	}
}

// awaitPause lets a save, a commit or a build finish. It waits for half a tick without a request.
func (r *reconciler) awaitPause(ctx context.Context) {
	giveUp := time.After(maxPostponedTicks * r.tick)
	for {
		select {
		case <-r.requested:
		case <-time.After(r.tick / 2):
			return
		case <-giveUp:
			return
		case <-ctx.Done():
			return
		}
	}
}

// reconcileAround reconciles at once, and lists the folder of a file that has turned out to have changed.
func (r *reconciler) reconcileAround(ctx context.Context, path string) {
	r.reconcile(ctx, scope{changed: []string{path}})
}

func (r *reconciler) reconcile(ctx context.Context, within scope) {
	client, release := r.connection.Use()
	if client == nil {
		// Nothing is lost, since going online asks for a whole one.
		release()
		return
	}
	account, err := r.live.Reconcile(ctx, client, within.isWhole, within.changed)
	release()
	if errors.Is(err, state.ErrUnreachable) {
		r.connection.MarkLost(client)
	}

	if errors.Is(err, state.ErrUnreachable) || errors.Is(err, context.Canceled) {
		// It was cut short, so the changes are still to be sent.
		r.widen(within)
		r.request()
		return
	}
	if err != nil {
		r.warnings.UnlessRepeated(ctx, err.Error())
		return
	}

	// One warning is enough to send the user to look. A problem that lasts comes up in the next reconcile.
	switch {
	case account.Conflicts > 0:
		r.warnings.Always("a file was changed on both sides, and both versions are kept; see `hoard conflicts`")
	case len(account.Problems) > 0:
		first := account.Problems[0]
		r.warnings.UnlessRepeated(ctx, first.Path+": "+first.Message)
	}

	if err := r.reloader.reload(ctx); err != nil {
		r.warnings.UnlessRepeated(ctx, err.Error())
	}
}
