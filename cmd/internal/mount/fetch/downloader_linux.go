// Package fetch brings unhoarded files to a mount. A Connection knows whether the remote can be reached. A Downloader runs
// at most one download for a path, and lets it be read as it grows. A Prefetcher starts downloads of the files that are
// likely to be opened next.
package fetch

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"time"

	"hoard/cmd/internal/mount/background"
	"hoard/cmd/internal/mount/overlay"
	"hoard/hoard"
	"hoard/internal/tree"
	"hoard/sync/apply/transfer"
	"hoard/sync/local"
	"hoard/sync/remote/driver"
	"hoard/sync/remote/rclone"
	"hoard/sync/state"
)

// Downloader runs the mount's downloads, at most one for a path however many ask for it. It is safe for
// concurrent use. How callers wait is in downloader_wait_linux.go, and how prefetches are kept is in
// downloader_prefetch_linux.go.
type Downloader struct {
	lifetime   context.Context //nolint:containedctx // A download outlives the request that started it.
	live       *hoard.Live
	connection *Connection
	overlay    *overlay.Overlay
	cache      *overlay.Cache

	// Score hears of each prefetch that is wasted.
	Score *prefetchScore
	// mayPrefetch wakes the prefetcher when a transfer has ended, or it has a new listing.
	mayPrefetch background.Signal

	goroutines sync.WaitGroup

	mu sync.Mutex
	// changed is broadcast at any change to any download.
	changed *sync.Cond
	// byPath has the downloads that have not ended and are still to be installed.
	byPath map[string]*Download
	// requestedTransfers counts the downloads that someone has asked for and are still using the network.
	requestedTransfers int
	lastByteAt         time.Time
	closed             bool
}

// NewDownloader returns one whose downloads end with the lifetime.
func NewDownloader(lifetime context.Context, remote *Connection, shown *overlay.Overlay, here *overlay.Cache) *Downloader {
	d := &Downloader{
		lifetime:    lifetime,
		live:        remote.live,
		connection:  remote,
		overlay:     shown,
		cache:       here,
		Score:       &prefetchScore{},
		mayPrefetch: background.NewSignal(),
		byPath:      map[string]*Download{},
	}
	d.changed = sync.NewCond(&d.mu)
	return d
}

// Acquire returns the download of an unhoarded file, and starts it if need be. The caller must release
// it. If the file has arrived meanwhile, there is neither a download nor an error.
func (d *Downloader) Acquire(ctx context.Context, path string, file state.RemoteFile) (*Download, Source, error) {
	d.mu.Lock()
	defer d.mu.Unlock()

	var client driver.Remote
	if d.byPath[path] == nil {
		// This may wait on the network, so the lock is let go and the path looked up again afterwards.
		d.mu.Unlock()
		client = d.connection.CurrentOrRedial(ctx)
		d.mu.Lock()
	}

	dl := d.byPath[path]
	from := sharedDownload
	switch {
	case d.closed, dl == nil && client == nil:
		return nil, newDownload, state.ErrUnreachable
	case dl == nil && d.overlay.IsLocal(path):
		return nil, sharedDownload, nil
	case dl == nil:
		dl = d.start(client, path, file)
		from = newDownload
	case !dl.requested:
		from = PrefetchedDownload
	}

	dl.users++
	d.markRequested(dl)
	return dl, from, nil
}

// Release gives up a download. It goes on, and is installed, even if it has no users left.
func (d *Downloader) Release(dl *Download) {
	d.mu.Lock()
	defer d.mu.Unlock()

	dl.users--
	if dl.ended {
		dl.closeReaderIfUnused()
	}
}

// start begins a download, as a prefetch until it is marked otherwise. The caller holds mu.
func (d *Downloader) start(client driver.Remote, path string, file state.RemoteFile) *Download {
	ctx, cancel := context.WithCancel(d.lifetime)
	dl := &Download{
		File:   file,
		began:  time.Now(),
		cancel: cancel,
		path:   path,
	}
	d.byPath[path] = dl

	d.goroutines.Go(func() {
		defer cancel()
		verified, err := d.transfer(ctx, client, dl)
		if errors.Is(err, state.ErrUnreachable) {
			d.connection.MarkLost(client)
		}
		d.endTransfer(dl, verified, err)
	})
	return dl
}

// transfer downloads the version that the remote has now. The look-up keeps the client from relying on what it knew of the
// file before.
func (d *Downloader) transfer(ctx context.Context, client driver.Remote, dl *Download) (*transfer.Demand, error) {
	ctx = rclone.ReadingEarly(ctx)
	file := dl.File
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
func (d *Downloader) markRequested(dl *Download) {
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
func (d *Downloader) noteProgress(ctx context.Context, dl *Download, staged state.Staged) {
	d.mu.Lock()
	defer d.mu.Unlock()

	if onDisk, ok := staged.(*local.Staged); ok && dl.Reader == nil {
		d.connection.observeRoundTrip(time.Since(dl.began))

		// If the staged file cannot be opened, users wait for the installed one.
		if reader, err := onDisk.Reader(); err == nil {
			dl.Reader = reader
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
func (d *Downloader) endTransfer(dl *Download, verified *transfer.Demand, err error) {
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
	d.mayPrefetch.Raise()
}

// installInBackground installs and ends a verified download. That needs Overlay.Changing, which must not
// be taken while mu is held, as it is by the caller.
func (d *Downloader) installInBackground(dl *Download) {
	d.goroutines.Go(func() {
		d.overlay.Changing.Lock()
		defer d.overlay.Changing.Unlock()

		err := d.install(dl)

		d.mu.Lock()
		defer d.mu.Unlock()
		d.end(dl, err)
	})
}

// install puts a verified download wherever its file shows by now, or discards it if that has been
// deleted. The caller holds Overlay.Changing.
func (d *Downloader) install(dl *Download) error {
	d.mu.Lock()
	path := dl.path
	dl.takeLateAttributes()
	d.mu.Unlock()

	entry, ok := d.overlay.Remote.Find(path)
	if path == "" || !ok {
		dl.verified.Discard()
		return nil
	}

	err := dl.verified.Install(path, entry.File.Path)
	if errors.Is(err, state.ErrChanged) {
		// A sync has fetched the file meanwhile, which serves as well.
		return nil
	}
	if err != nil {
		return err
	}
	d.overlay.Remote.SetVersion(path, dl.version)
	d.cache.Arrived(path, dl.received)
	return nil
}

// end finishes with a download, though its users can read on. The caller holds mu.
func (d *Downloader) end(dl *Download, err error) {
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
func (d *Downloader) drop(dl *Download) {
	delete(d.byPath, dl.path)
	dl.path = ""
	if dl.requested {
		return
	}

	d.Score.countWasted(dl.received)
	dl.cancel()
	if dl.verified != nil {
		dl.verified.Discard()
		d.end(dl, nil)
	}
	d.changed.Broadcast()
}

// Removed follows the delete of a file or folder. The caller holds Overlay.Changing.
func (d *Downloader) Removed(path string) {
	d.mu.Lock()
	defer d.mu.Unlock()

	for _, dl := range d.within(path) {
		d.drop(dl)
	}
}

// Renamed follows the rename of a file or folder. The caller holds Overlay.Changing.
func (d *Downloader) Renamed(from, to string) {
	d.mu.Lock()
	defer d.mu.Unlock()

	for _, dl := range d.within(from) {
		delete(d.byPath, dl.path)
		dl.path = tree.Rebase(dl.path, from, to)
		d.byPath[dl.path] = dl
	}
}

// AttributesSet follows a change to the mode or date of an unhoarded file. A download that has begun would otherwise bring
// the old ones. The caller holds Overlay.Changing, and has stored the change for any later download to find.
func (d *Downloader) AttributesSet(path string, set state.Attributes) {
	d.mu.Lock()
	defer d.mu.Unlock()

	if dl := d.byPath[path]; dl != nil {
		dl.setSince.Mode = cmp.Or(set.Mode, dl.setSince.Mode)
		dl.setSince.ModTime = cmp.Or(set.ModTime, dl.setSince.ModTime)
	}
}

// within returns the downloads at or below a path. The caller holds mu.
func (d *Downloader) within(path string) []*Download {
	var found []*Download
	for _, dl := range d.byPath {
		if tree.Within(dl.path, path) {
			found = append(found, dl)
		}
	}
	return found
}

// Close refuses new downloads, drops the prefetches, and waits for the rest. The lifetime must have
// ended, so that they stop.
func (d *Downloader) Close() {
	d.mu.Lock()
	d.closed = true
	for _, dl := range d.prefetches() {
		d.drop(dl)
	}
	d.mu.Unlock()

	d.goroutines.Wait()
}
