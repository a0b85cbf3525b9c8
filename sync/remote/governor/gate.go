package governor

import (
	"context"
	"sync"
	"time"
)

// How many requests run at once. A distant server needs many to fill the network, since each spends most of its time
// waiting. Fewer would leave it idle, and more get a client throttled. docs/speed.md has what they achieve.
const (
	MinWorkers = 8
	MaxWorkers = 48
	// latencyPerWorker makes the number rise from 6 ms of latency, and reach its most at 36 ms.
	latencyPerWorker = 750 * time.Microsecond

	// roundsPerRecovery is how many full rounds of requests must succeed, after a server has pushed back, before one more
	// may run at once.
	roundsPerRecovery = 4
)

// WorkersAt returns how many requests at once keep busy a server that takes many, and that has a given latency.
func WorkersAt(latency time.Duration) int {
	return min(max(int(latency/latencyPerWorker), MinWorkers), MaxWorkers)
}

// gate limits how many requests are under way, listings among them. It starts narrow and widens as requests succeed, so
// no server gets many at once before it has shown that it takes fewer. It is safe for concurrent use.
type gate struct {
	mu      sync.Mutex
	inside  int
	width   int
	ceiling int
	// waiting has a channel for each request that waits, the oldest first. Closing one lets that request in.
	waiting []chan struct{}

	wasNarrowed bool
	successes   int // since the width last changed
}

func newGate(ceiling int) *gate {
	return &gate{width: min(MinWorkers, ceiling), ceiling: ceiling}
}

type insideGateKey struct{}

// InsideGate returns a context for the requests that are part of one which has entered already. Waiting could deadlock.
func InsideGate(ctx context.Context) context.Context {
	return context.WithValue(ctx, insideGateKey{}, true)
}

// enter waits for room. The function that it returns leaves again, and may be called more than once.
func (g *gate) enter(ctx context.Context) (func(), error) {
	if ctx.Value(insideGateKey{}) != nil {
		return func() {}, nil
	}

	admitted := make(chan struct{})
	g.update(func() { g.waiting = append(g.waiting, admitted) })
	leave := g.leaver()

	select {
	case <-admitted:
		return leave, nil
	case <-ctx.Done():
		// It keeps its place in the queue, and passes its turn on.
		go func() {
			<-admitted
			leave()
		}()
		return nil, context.Cause(ctx)
	}
}

// enterIfSpare enters only if that takes no wait and leaves room for another request. It returns the function that leaves.
func (g *gate) enterIfSpare() (leave func(), entered bool) {
	g.update(func() {
		entered = g.inside+1 < g.width
		if entered {
			g.inside++
		}
	})
	if !entered {
		return nil, false
	}
	return g.leaver(), true
}

// leaver returns a function that gives up one place, however often it is called.
func (g *gate) leaver() func() {
	return sync.OnceFunc(func() {
		g.update(func() { g.inside-- })
	})
}

// update makes a change, and then lets in as many as there is room for.
func (g *gate) update(change func()) {
	g.mu.Lock()
	defer g.mu.Unlock()

	change()
	for len(g.waiting) > 0 && g.inside < g.width {
		close(g.waiting[0])
		g.waiting = g.waiting[1:]
		g.inside++
	}
}

// setCeiling must be called before the gate has widened.
func (g *gate) setCeiling(ceiling int) {
	g.update(func() {
		g.ceiling = ceiling
		g.width = min(g.width, ceiling)
	})
}

// widen follows a request that succeeded. The width doubles with each round until the server first pushes back.
func (g *gate) widen() {
	g.update(func() {
		g.successes++
		if !g.wasNarrowed || g.successes >= roundsPerRecovery*g.width {
			g.width = min(g.width+1, g.ceiling)
			g.successes = 0
		}
	})
}

// halve follows a request that was throttled.
func (g *gate) halve() {
	g.update(func() {
		g.width = max(min(g.width, g.inside)/2, 1)
		g.wasNarrowed = true
		g.successes = 0
	})
}

// capBelowCurrent follows a request, still inside, whose connection was refused. The server allows no more than the others.
func (g *gate) capBelowCurrent() {
	g.update(func() {
		g.ceiling = max(min(g.ceiling, g.inside-1), 1)
		g.width = min(g.width, g.ceiling)
	})
}
