package mount

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"

	"hoard/cmd/internal/mount/background"
	"hoard/cmd/internal/mount/fetch"
	"hoard/cmd/internal/mount/overlay"
	"hoard/hoard"
	"hoard/sync/remote/driver"
)

// These weigh how soon a change is noticed against the cost of idling.
const (
	defaultTick = 3 * time.Second
	// ticksPerPing spaces out the requests by which an idle mount checks that the remote is still there.
	ticksPerPing = 5
)

// unmountGrace is how long the kernel gets to let go of a mount that has been detached. It does not while a program has a file
// open there, or a sandbox has the mount in a namespace of its own. Those keep it until this process exits.
const unmountGrace = time.Second

// Run mounts the hoard at point, and serves it until the context ends or it is unmounted.
func Run(ctx context.Context, h *hoard.Hoard, point string, options Options) error {
	point, err := resolvePoint(point)
	if err != nil {
		return err
	}
	if err := clearDeadMount(ctx, point); err != nil {
		return err
	}

	live, err := h.GoLive(ctx, point)
	if err != nil {
		return err
	}
	defer live.Close()

	if err := makeEmptyFolder(point); err != nil {
		return err
	}

	// Requests are served until the unmount is over, so the parts must outlive the caller's context.
	lifetime, stop := context.WithCancel(context.WithoutCancel(ctx))
	defer stop()

	m := newMount(lifetime, h, live, options)
	if err := m.reloader.reload(lifetime); err != nil {
		return err
	}
	server, err := serve(point, m)
	if err != nil {
		return fmt.Errorf("mounting %s: %w; install fuse3, and check that you may use /dev/fuse", point, err)
	}
	m.start(lifetime)
	options.Ready()

	unmountErr := awaitUnmount(ctx, server, point)
	stop()
	return errors.Join(unmountErr, m.finish())
}

// awaitUnmount waits for someone to unmount, or does so itself when the context ends.
func awaitUnmount(ctx context.Context, server *fuse.Server, point string) error {
	unmounted := make(chan struct{})
	go func() {
		server.Wait()
		close(unmounted)
	}()

	select {
	case <-unmounted:
		return nil
	case <-ctx.Done():
	}

	if err := detach(context.WithoutCancel(ctx), point); err != nil {
		// It is no failure if somebody else has unmounted it already.
		if isMounted, tableErr := isHoardMount(point); isMounted || tableErr != nil {
			return err
		}
	}
	select {
	case <-unmounted:
	case <-time.After(unmountGrace):
	}
	return nil
}

// mount is the parts of one running mount. It starts and stops their background work, and decides
// nothing itself. Only nodes keep a pointer to it: a part keeps just the other parts that it uses.
type mount struct {
	live  *hoard.Live
	tick  time.Duration
	tasks sync.WaitGroup

	warnings   *background.Warnings
	overlay    *overlay.Overlay
	recorder   *recorder
	walks      *overlay.Walks
	cache      *overlay.Cache
	connection *fetch.Connection
	downloads  *fetch.Downloader
	evictor    *evictor
	prefetcher *fetch.Prefetcher
	reloader   *reloader
	reconciler *reconciler
	editor     *editor
	opener     *opener
}

// newMount makes the parts, each from those that it uses. Whatever they start ends with the lifetime.
func newMount(lifetime context.Context, h *hoard.Hoard, live *hoard.Live, options Options) *mount {
	m := &mount{
		live:     live,
		tick:     cmp.Or(options.Tick, defaultTick),
		warnings: background.NewWarnings(options.Warn),
		overlay:  overlay.New(h.Settings.Folder),
		recorder: newRecorder(h, options.Warn),
		cache:    overlay.NewCache(),
	}
	m.walks = overlay.NewWalks(m.overlay, m.warnings)
	m.connection = fetch.NewConnection(live, m.warnings)
	m.downloads = fetch.NewDownloader(lifetime, m.connection, m.overlay, m.cache)
	m.prefetcher = fetch.NewPrefetcher(m.downloads, m.recorder.showsUse, !options.NoPrefetch)
	m.reloader = newReloader(m)
	m.evictor = newEvictor(m)
	m.reconciler = newReconciler(m)
	m.editor = newEditor(m)
	m.opener = newOpener(lifetime, m)

	// These are the only calls from a part to one that was made after it.
	m.connection.OnLost = m.downloads.InstallPrefetched
	m.reloader.onNewSettings = m.reconciler.requestWhole
	m.connection.OnConnected = func(online context.Context, client driver.Remote) {
		m.reconciler.follow(online, client)
		m.cache.MayBeOver.Raise()
	}
	return m
}

// start begins the background work, which goes on until the lifetime ends.
func (m *mount) start(lifetime context.Context) {
	tasks := []func(context.Context){m.runUpkeep, m.reconciler.run, m.evictor.run, m.prefetcher.Run}
	for _, task := range tasks {
		m.tasks.Go(func() {
			task(lifetime)
		})
	}
}

// finish waits for the background work, and saves what is still in memory. The lifetime must have ended.
func (m *mount) finish() error {
	m.tasks.Wait()
	m.downloads.Close()
	m.connection.Close()
	m.prefetcher.SaveStats()
	return m.recorder.flush()
}

// runUpkeep does what is due at each tick: it dials while offline, pings while online, and follows the
// syncs of other processes. An open that needs the remote while offline brings the next tick forward.
func (m *mount) runUpkeep(ctx context.Context) {

	ticker := time.NewTicker(m.tick)
	defer ticker.Stop()

	network := fetch.ReadNetworkState()
	for ticks := 1; ; ticks++ {
		earlier := network
		network = fetch.ReadNetworkState()
		if network.StrandsConnectionsOf(earlier) {
			m.connection.Renew()
		}

		if !m.connection.IsOnline() {
			m.connection.Dial(ctx)
		} else if ticks%ticksPerPing == 0 {
			m.connection.Check(ctx)
		}

		if err := m.reloader.reloadIfStale(ctx); err != nil {
			m.warnings.UnlessRepeated(ctx, err.Error())
		}
		m.downloads.ExpirePrefetches(time.Now())
		m.walks.Expire()
		m.prefetcher.SaveStats()

		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		case <-m.connection.DialWanted:
		}
	}
}
