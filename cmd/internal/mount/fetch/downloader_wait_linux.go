package fetch

import (
	"context"
	"sync/atomic"
	"time"

	"hoard/sync/state"
)

// When a download's first byte is this late, the remote is pinged to see whether it is there at all. Where there is no route,
// the ping fails at once, and so the open within a second.
const (
	firstByteWait       = 200 * time.Millisecond
	firstByteRoundTrips = 2
)

// AwaitReadable waits until a download can be read, and returns true. It returns false if the download
// has ended without that, in which case the file is to be looked for in the hoard folder.
func (d *Downloader) AwaitReadable(ctx context.Context, dl *Download) (bool, error) {
	readable := false
	err := d.await(ctx, dl, func() bool {
		readable = dl.isReadable()
		return readable || dl.ended
	})
	return readable, err
}

// AwaitBytes waits until a read that ends at an offset can be answered.
func (d *Downloader) AwaitBytes(ctx context.Context, dl *Download, end int64) error {
	return d.await(ctx, dl, func() bool {
		return dl.hasBytesUpTo(end)
	})
}

// AwaitEnd waits until a download has been installed or discarded.
func (d *Downloader) AwaitEnd(ctx context.Context, dl *Download) error {
	return d.await(ctx, dl, func() bool {
		return dl.ended
	})
}

// await waits until isReady, which is called with mu held. It fails if the download does, or the context
// ends. It also gives up on a remote that has sent nothing and does not answer a ping, long before the
// transfer itself would.
func (d *Downloader) await(ctx context.Context, dl *Download, isReady func() bool) error {
	d.mu.Lock()
	defer d.mu.Unlock()

	// Most reads find their bytes there already, and need nothing of what follows.
	if dl.err != nil || isReady() {
		return dl.err
	}

	var remoteIsSilent atomic.Bool
	if dl.received == 0 {
		watching, stopWatching := context.WithCancel(ctx)
		defer stopWatching()
		go func() {
			if d.awaitSilence(watching, dl) {
				remoteIsSilent.Store(true)
				d.wakeWaiters()
			}
		}()
	}
	stopWaking := context.AfterFunc(ctx, d.wakeWaiters)
	defer stopWaking()

	for dl.err == nil && !isReady() {
		if remoteIsSilent.Load() && dl.received == 0 {
			dl.cancel()
			return state.ErrUnreachable
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		d.changed.Wait()
	}
	return dl.err
}

// wakeWaiters takes mu, so that a waiter cannot miss the wake between its check and its wait.
func (d *Downloader) wakeWaiters() {
	d.mu.Lock()
	defer d.mu.Unlock()

	d.changed.Broadcast()
}

// awaitSilence returns true, and goes offline, if a download's first byte is late and the remote does not
// answer a ping. It returns false when the context ends.
func (d *Downloader) awaitSilence(ctx context.Context, dl *Download) bool {
	for {
		select {
		case <-ctx.Done():
			return false
		case <-time.After(firstByteWait + firstByteRoundTrips*d.connection.latency()):
		}

		client := d.connection.Current()
		if d.isReceivingSince(dl.began) {
			continue
		}
		if client != nil && client.Ping(ctx) == nil {
			continue
		}
		// The ping may have been late only because bytes began to come while it was out.
		if d.isReceivingSince(dl.began) {
			continue
		}

		if client != nil {
			d.connection.MarkLost(client)
		}
		return true
	}
}

// isReceivingSince reports whether any download has moved since a time, and of late. If so, the remote is
// there, and that download may be filling the network.
func (d *Downloader) isReceivingSince(since time.Time) bool {
	d.mu.Lock()
	defer d.mu.Unlock()

	return d.lastByteAt.After(since) && time.Since(d.lastByteAt) < replyWait
}
