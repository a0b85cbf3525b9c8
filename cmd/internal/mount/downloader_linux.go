package mount

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"time"

	"hoard/hoard"
	"hoard/internal/tree"
	"hoard/sync/apply"
	"hoard/sync/local"
	"hoard/sync/remote"
	"hoard/sync/state"
)

// downloader runs the mount's downloads, at most one for a path however many ask for it. It is safe for
// concurrent use. How callers wait is in downloader_wait_linux.go, and how prefetches are kept is in
// downloader_prefetch_linux.go.
type downloader struct {
	lifetime   context.Context //nolint:containedctx // A download outlives the request that started it.
	live       *hoard.Live
	connection *connection
	overlay    *overlay
	cache      *cache

	// score hears of each prefetch that is wasted.
	score *prefetchScore
	// mayPrefetch wakes the prefetcher when a transfer has ended, or it has a new listing.
	mayPrefetch signal

	goroutines sync.WaitGroup

	mu sync.Mutex
	// changed is broadcast at any change to any download.
	changed *sync.Cond
	// byPath has the downloads that have not ended and are still to be installed.
	byPath map[string]*download
	// requestedTransfers counts the downloads that someone has asked for and are still using the network.
	requestedTransfers int
	lastByteAt         time.Time
	closed             bool
}

func newDownloader(lifetime context.Context, m *mount) *downloader {
	d := &downloader{
		lifetime:    lifetime,
		live:        m.live,
		connection:  m.connection,
		overlay:     m.overlay,
		cache:       m.cache,
		score:       &prefetchScore{},
		mayPrefetch: newSignal(),
		byPath:      map[string]*download{},
	}
	d.changed = sync.NewCond(&d.mu)
	return d
}

// acquire returns the download of an unhoarded file, and starts it if need be. The caller must release
// it. If the file has arrived meanwhile, there is neither a download nor an error.
func (d *downloader) acquire(ctx context.Context, path string, file state.RemoteFile) (*download, source, error) {
	d.mu.Lock()
	defer d.mu.Unlock()

	var client remote.Remote
	if d.byPath[path] == nil {
		// This may wait on the network, so the lock is let go and the path looked up again afterwards.
		d.mu.Unlock()
		client = d.connection.currentOrRedial(ctx)
		d.mu.Lock()
	}

	dl := d.byPath[path]
	from := sharedDownload
	switch {
	case d.closed, dl == nil && client == nil:
		return nil, newDownload, state.ErrUnreachable
	case dl == nil && d.overlay.isLocal(path):
		return nil, sharedDownload, nil
	case dl == nil:
		dl = d.start(client, path, file)
		from = newDownload
	case !dl.requested:
		from = prefetchedDownload
	}

	dl.users++
	d.markRequested(dl)
	return dl, from, nil
}

// release gives up a download. It goes on, and is installed, even if it has no users left.
func (d *downloader) release(dl *download) {
	d.mu.Lock()
	defer d.mu.Unlock()

	dl.users--
	if dl.ended {
		dl.closeReaderIfUnused()
	}
}

// start begins a download, as a prefetch until it is marked otherwise. The caller holds mu.
func (d *downloader) start(client remote.Remote, path string, file state.RemoteFile) *download {
	ctx, cancel := context.WithCancel(d.lifetime)
	dl := &download{
		file:   file,
		began:  time.Now(),
		cancel: cancel,
		path:   path,
	}
	d.byPath[path] = dl

	d.goroutines.Go(func() {
		defer cancel()
		verified, err := d.transfer(ctx, client, dl)
		if errors.Is(err, state.ErrUnreachable) {
			d.connection.markLost(client)
		}
		d.endTransfer(dl, verified, err)
	})
	return dl
}

// transfer downloads the version that the remote has now. The look-up keeps the client from relying on what it knew of the
// file before.
func (d *downloader) transfer(ctx context.Context, client remote.Remote, dl *download) (*apply.Demand, error) {
	ctx = remote.ReadingEarly(ctx)
	file := dl.file
	current, err := client.Stat(ctx, cmp.Or(file.Name, file.Path))
	if errors.Is(err, state.ErrAbsent) {
		return nil, state.ErrChanged
	}
	if err != nil {
		return nil, err
	}

	d.mu.Lock()
	dl.version = current.Version
	d.mu.Unlock()

	file.Version = current.Version
	return d.live.Demand(ctx, client, file, func(staged state.Staged) {
		d.noteProgress(ctx, dl, staged)
	})
}

// markRequested notes that someone wants a download, which is then installed as soon as it is verified.
// The caller holds mu.
func (d *downloader) markRequested(dl *download) {
	if dl.requested {
		return
	}

	dl.requested = true
	if dl.verified == nil {
		d.requestedTransfers++
	} else {
		d.installInBackground(dl)
	}
	d.changed.Broadcast()
}

// noteProgress is called by a transfer each time its staged file has grown. The transfer stands still
// until it returns, which is how a prefetch is paused.
func (d *downloader) noteProgress(ctx context.Context, dl *download, staged state.Staged) {
	d.mu.Lock()
	defer d.mu.Unlock()

	if onDisk, ok := staged.(*local.Staged); ok && dl.reader == nil {
		d.connection.observeRoundTrip(time.Since(dl.began))

		// If the staged file cannot be opened, users wait for the installed one.
		if reader, err := onDisk.Reader(); err == nil {
			dl.reader = reader
		}
	}
	dl.received = staged.Size()
	d.lastByteAt = time.Now()
	d.changed.Broadcast()

	for d.mustGiveWay(dl) && ctx.Err() == nil {
		d.changed.Wait()
	}
}

// endTransfer takes the outcome of a transfer. An error goes to whoever waits for the download. Where
// nobody does, the file just stays unhoarded, and the next open of it tries again.
func (d *downloader) endTransfer(dl *download, verified *apply.Demand, err error) {
	d.mu.Lock()
	defer d.mu.Unlock()

	if dl.requested {
		d.requestedTransfers--
	}

	if err != nil {
		d.end(dl, err)
	} else {
		dl.verified = verified

		// Only a prefetch that may yet be opened stays staged. Installing discards one that was dropped.
		if dl.requested || dl.path == "" {
			d.installInBackground(dl)
		}
	}
	d.changed.Broadcast()
	d.mayPrefetch.raise()
}

// installInBackground installs and ends a verified download. That needs overlay.changing, which must not
// be taken while mu is held, as it is by the caller.
func (d *downloader) installInBackground(dl *download) {
	d.goroutines.Go(func() {
		d.overlay.changing.Lock()
		defer d.overlay.changing.Unlock()

		err := d.install(dl)

		d.mu.Lock()
		defer d.mu.Unlock()
		d.end(dl, err)
	})
}

// install puts a verified download wherever its file shows by now, or discards it if that has been
// deleted. The caller holds overlay.changing.
func (d *downloader) install(dl *download) error {
	d.mu.Lock()
	path := dl.path
	dl.takeLateAttributes()
	d.mu.Unlock()

	entry, ok := d.overlay.remote.find(path)
	if path == "" || !ok {
		dl.verified.Discard()
		return nil
	}

	err := dl.verified.Install(path, entry.file.Path)
	if errors.Is(err, state.ErrChanged) {
		// A sync has fetched the file meanwhile, which serves as well.
		return nil
	}
	if err != nil {
		return err
	}
	d.overlay.remote.setVersion(path, dl.version)
	d.cache.arrived(path, dl.received)
	return nil
}

// end finishes with a download, though its users can read on. The caller holds mu.
func (d *downloader) end(dl *download, err error) {
	dl.ended = true
	dl.err = err
	if d.byPath[dl.path] == dl {
		delete(d.byPath, dl.path)
	}
	dl.closeReaderIfUnused()
	d.changed.Broadcast()
}

// drop sees that a download is not installed. One that was asked for runs on for those who read it, and
// a prefetch is cancelled. The caller holds mu.
func (d *downloader) drop(dl *download) {
	delete(d.byPath, dl.path)
	dl.path = ""
	if dl.requested {
		return
	}

	d.score.countWasted(dl.received)
	dl.cancel()
	if dl.verified != nil {
		dl.verified.Discard()
		d.end(dl, nil)
	}
	d.changed.Broadcast()
}

// removed follows the delete of a file or folder. The caller holds overlay.changing.
func (d *downloader) removed(path string) {
	d.mu.Lock()
	defer d.mu.Unlock()

	for _, dl := range d.within(path) {
		d.drop(dl)
	}
}

// renamed follows the rename of a file or folder. The caller holds overlay.changing.
func (d *downloader) renamed(from, to string) {
	d.mu.Lock()
	defer d.mu.Unlock()

	for _, dl := range d.within(from) {
		delete(d.byPath, dl.path)
		dl.path = tree.Rebase(dl.path, from, to)
		d.byPath[dl.path] = dl
	}
}

// attributesSet follows a change to the mode or date of an unhoarded file. A download that has begun would otherwise bring
// the old ones. The caller holds overlay.changing, and has stored the change for any later download to find.
func (d *downloader) attributesSet(path string, set state.Attributes) {
	d.mu.Lock()
	defer d.mu.Unlock()

	if dl := d.byPath[path]; dl != nil {
		dl.setSince.Mode = cmp.Or(set.Mode, dl.setSince.Mode)
		dl.setSince.ModTime = cmp.Or(set.ModTime, dl.setSince.ModTime)
	}
}

// within returns the downloads at or below a path. The caller holds mu.
func (d *downloader) within(path string) []*download {
	var found []*download
	for _, dl := range d.byPath {
		if tree.Within(dl.path, path) {
			found = append(found, dl)
		}
	}
	return found
}

// close refuses new downloads, drops the prefetches, and waits for the rest. The lifetime must have
// ended, so that they stop.
func (d *downloader) close() {
	d.mu.Lock()
	d.closed = true
	for _, dl := range d.prefetches() {
		d.drop(dl)
	}
	d.mu.Unlock()

	d.goroutines.Wait()
}
