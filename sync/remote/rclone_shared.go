package remote

import (
	"context"
	"sync"

	"github.com/rclone/rclone/fs/cache"
)

// openBackends counts the rclone backends that this process has open.
var openBackends backendCount

// backendCount decides when a backend may be shut down. One such as crypt or alias takes the backend beneath it from
// rclone's cache, which gives the same one to every connection. Shutting down is passed on to that one, and on Dropbox it
// ends all uploads for good.
type backendCount struct {
	mu   sync.Mutex
	open int
}

func (c *backendCount) add() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.open++
}

// release shuts a backend down unless another may share a part of it. The last one empties the cache, which shuts down
// what is in it, so that the next connection starts afresh. shutdown may be nil.
func (c *backendCount) release(shutdown func(context.Context) error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.open--
	isShared := cache.Entries() > 0
	if isShared && c.open > 0 {
		return
	}
	// Every write has been answered by now, so a failure here loses nothing.
	_ = awaitDone(context.Background(), shutdownTimeout, func(ctx context.Context) error {
		if isShared {
			cache.Clear()
		}
		if shutdown == nil {
			return nil
		}
		return shutdown(ctx)
	})
}
