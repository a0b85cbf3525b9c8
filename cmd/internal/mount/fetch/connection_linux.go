package fetch

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"hoard/cmd/internal/mount/background"
	"hoard/hoard"
	"hoard/sync/remote/driver"
	"hoard/sync/state"
)

const (
	// replyWait is how long an open waits for a remote that was away to show that it is back. It lets an open fail within
	// a second while offline.
	replyWait = 500 * time.Millisecond
	// latencySamples is how many of the latest round trips are remembered.
	latencySamples = 16
	// closeDelay lets transfers that are still limping on finish before a lost client is closed.
	closeDelay = time.Minute
)

// Connection knows whether the remote can be reached, and how fast it answers. It is safe for concurrent
// use.
type Connection struct {
	live     *hoard.Live
	warnings *background.Warnings

	// These are called, with no lock held, when the mount goes online and offline. The context ends in between.
	OnConnected func(online context.Context, client driver.Remote)
	OnLost      func()

	// DialWanted asks for a dial before the next tick.
	DialWanted background.Signal

	// inUse is held for reading by each run, so that a client is not closed under one.
	inUse sync.RWMutex

	mu         sync.Mutex
	client     driver.Remote // It is nil while offline.
	dialEnded  chan struct{} // It is closed, and replaced, when a dial ends.
	roundTrips []time.Duration
	endOnline  context.CancelFunc
	// isKnownAway is false until a dial or a request has failed. Until then a dial is only slow.
	isKnownAway bool
}

// NewConnection returns one that is offline until Dial succeeds.
func NewConnection(live *hoard.Live, warn *background.Warnings) *Connection {
	return &Connection{live: live, warnings: warn, DialWanted: background.NewSignal(), dialEnded: make(chan struct{})}
}

// Current returns the client of the remote, or nil while offline.
func (c *Connection) Current() driver.Remote {
	c.mu.Lock()
	defer c.mu.Unlock()

	return c.client
}

// Use is Current for a run, which must call release when it has ended.
func (c *Connection) Use() (client driver.Remote, release func()) {
	c.inUse.RLock()
	return c.Current(), c.inUse.RUnlock
}

// IsOnline reports whether the remote answered when it was last asked.
func (c *Connection) IsOnline() bool {
	return c.Current() != nil
}

// CurrentOrRedial is Current, but while offline it first gives the remote a moment to prove that it is
// back. A remote that is not known to be away gets as long as the dial takes.
func (c *Connection) CurrentOrRedial(ctx context.Context) driver.Remote {
	c.mu.Lock()
	client := c.client
	dialEnded := c.dialEnded
	isKnownAway := c.isKnownAway
	c.mu.Unlock()

	if client != nil {
		return client
	}

	var giveUp <-chan time.Time
	if isKnownAway {
		giveUp = time.After(replyWait)
	}
	c.DialWanted.Raise()
	select {
	case <-dialEnded:
	case <-giveUp:
	case <-ctx.Done():
	}
	return c.Current()
}

// Dial tries once to go online. Only one goroutine may call it, and only while offline.
func (c *Connection) Dial(ctx context.Context) {
	client, err := c.live.Dial(ctx)
	if err != nil {
		// To be away is normal. Anything else, such as the wrong remote, needs the user.
		if !errors.Is(err, state.ErrUnreachable) {
			c.warnings.UnlessRepeated(ctx, err.Error())
		}
		c.endDial(nil, nil)
		return
	}

	// This ping only measures. If the remote has gone again already, the next request will tell.
	began := time.Now()
	if err := client.Ping(ctx); err == nil {
		c.observeRoundTrip(time.Since(began))
	}

	online, endOnline := context.WithCancel(ctx)
	c.endDial(client, endOnline)
	c.OnConnected(online, client)
}

// endDial stores the outcome of a dial, and wakes the opens that wait for it.
func (c *Connection) endDial(client driver.Remote, endOnline context.CancelFunc) {
	c.mu.Lock()
	defer c.mu.Unlock()

	c.client = client
	c.endOnline = endOnline
	c.isKnownAway = client == nil
	close(c.dialEnded)
	c.dialEnded = make(chan struct{})
}

// Check goes offline unless the remote answers a ping.
func (c *Connection) Check(ctx context.Context) {
	client := c.Current()
	if client == nil {
		return
	}
	if err := client.Ping(ctx); err != nil && ctx.Err() == nil {
		c.MarkLost(client)
	}
}

// MarkLost goes offline because a request through client has found the remote unreachable. Many requests
// may find that, some after the next dial, so a client that is no longer the current one is ignored.
func (c *Connection) MarkLost(client driver.Remote) {
	if c.drop(client, true) {
		c.warnings.Always("the remote is unreachable; working offline")
		c.OnLost()
	}
}

// Renew drops the client, so that the next dial makes new connections.
func (c *Connection) Renew() {
	if client := c.Current(); client != nil {
		c.drop(client, false)
	}
}

// drop reports whether the client was the current one.
func (c *Connection) drop(client driver.Remote, isAway bool) bool {
	c.mu.Lock()
	defer c.mu.Unlock()

	if c.client != client {
		return false
	}
	c.client = nil
	c.isKnownAway = isAway
	c.endOnline()
	time.AfterFunc(closeDelay, func() {
		c.inUse.Lock()
		defer c.inUse.Unlock()
		client.Close()
	})
	return true
}

// observeRoundTrip notes how long the remote took to start answering a request.
func (c *Connection) observeRoundTrip(took time.Duration) {
	c.mu.Lock()
	defer c.mu.Unlock()

	if len(c.roundTrips) == latencySamples {
		c.roundTrips = c.roundTrips[1:]
	}
	c.roundTrips = append(c.roundTrips, took)
}

// latency is the shortest of the recent round trips, or zero before the first. The longer ones include
// time spent in queues, which says nothing of the network.
func (c *Connection) latency() time.Duration {
	c.mu.Lock()
	defer c.mu.Unlock()

	if len(c.roundTrips) == 0 {
		return 0
	}
	return slices.Min(c.roundTrips)
}

// Close ends the connection. Nothing may be using it.
func (c *Connection) Close() {
	if client := c.Current(); client != nil {
		client.Close()
	}
}
