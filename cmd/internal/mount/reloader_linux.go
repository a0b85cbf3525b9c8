package mount

import (
	"context"
	"runtime/debug"
	"sync/atomic"
	"time"

	"hoard/cmd/internal/mount/background"
	"hoard/cmd/internal/mount/fetch"
	"hoard/cmd/internal/mount/overlay"
	"hoard/hoard"
	"hoard/profiles"
)

// Reading both sides takes far more memory than the mount keeps, and an idle process is slow to give it back. So that is forced
// after a large listing, once that has had time to fall out of use.
const (
	largeListing    = 10_000
	freeMemoryDelay = 2 * time.Second
)

// reloader brings what the mount holds in memory up to date with the stored state, which any hoard
// process may change.
type reloader struct {
	live       *hoard.Live
	overlay    *overlay.Overlay
	downloads  *fetch.Downloader
	cache      *overlay.Cache
	prefetcher *fetch.Prefetcher
	warnings   *background.Warnings
	connection *fetch.Connection
	recorder   *recorder

	settings      *profiles.Settings // those last applied; guarded by Overlay.Changing
	onNewSettings func()

	// revision is that of the listing which was last loaded.
	revision atomic.Pointer[time.Time]
}

func newReloader(m *mount) *reloader {
	return &reloader{
		live:       m.live,
		overlay:    m.overlay,
		downloads:  m.downloads,
		cache:      m.cache,
		prefetcher: m.prefetcher,
		warnings:   m.warnings,
		connection: m.connection,
		recorder:   m.recorder,
	}
}

// reloadIfStale reloads if any process has listed the remote, or changed what must stay, since the last reload. If a
// reload is under way, it waits for that.
func (r *reloader) reloadIfStale(ctx context.Context) error {
	if !r.isStale() {
		return nil
	}
	r.overlay.Changing.Lock()
	defer r.overlay.Changing.Unlock()

	if !r.isStale() {
		return nil
	}
	return r.load(ctx)
}

func (r *reloader) isStale() bool {
	return !r.live.Revision().Equal(*r.revision.Load())
}

// catchUp is reloadIfStale for a request that must see what a sync has just done. It reports whether there was anything to
// load.
func (r *reloader) catchUp(request context.Context) bool {
	if !r.isStale() {
		return false
	}
	if err := r.reloadIfStale(context.WithoutCancel(request)); err != nil {
		r.warnings.UnlessRepeated(request, err.Error())
	}
	return true
}

// reload does not use the network.
func (r *reloader) reload(ctx context.Context) error {
	r.overlay.Changing.Lock()
	defer r.overlay.Changing.Unlock()

	return r.load(ctx)
}

// load is reload for a caller that holds Overlay.Changing.
func (r *reloader) load(ctx context.Context) error {
	// The revision is taken first, so that a sync which ends during the reload causes another.
	// It is stored last, so that requests wait until then. A failure is not tried again until something changes.
	revision := r.live.Revision()
	if r.mustWaitForRun() {
		return nil
	}
	view, err := r.live.View(ctx)
	if r.mustWaitForRun() {
		return nil
	}
	defer r.revision.Store(&revision)
	if err != nil {
		return err
	}

	r.applySettings(r.live.Hoard().Settings)
	r.overlay.Remote.Load(view)
	r.downloads.DropStalePrefetches()
	r.cache.Load(view.Files, view.Quota)
	r.prefetcher.Load(view.Listing.Files)

	if len(view.Listing.Files) > largeListing {
		time.AfterFunc(freeMemoryDelay, debug.FreeOSMemory)
	}
	return nil
}

// mustWaitForRun reports whether the stored state is in no shape to be loaded. What is in memory is right meanwhile, and
// stays stale, so it is loaded afterwards.
func (r *reloader) mustWaitForRun() bool {
	return r.revision.Load() != nil && r.live.IsReplaying()
}

// applySettings hands changed settings to the parts that keep something of them. Every run reads them for itself.
func (r *reloader) applySettings(now *profiles.Settings) {
	before := r.settings
	if now == before {
		return
	}
	r.settings = now
	r.recorder.setScanners(now.Scanners)
	r.prefetcher.IsSetOn.Store(now.Prefetch)

	ofConnection := func(s *profiles.Settings) [5]any {
		return [...]any{s.RcloneConfig, s.Bandwidth, s.Transfers, s.ConnectTimeout, s.AnswerTimeout}
	}
	switch {
	case before == nil:
	case ofConnection(before) != ofConnection(now):
		r.connection.Renew()
	default:
		r.onNewSettings()
	}
}
