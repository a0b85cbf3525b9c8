package mount

import (
	"context"
	"errors"
	"slices"
	"time"

	"hoard/cmd/internal/mount/background"
	"hoard/cmd/internal/mount/fetch"
	"hoard/cmd/internal/mount/overlay"
	"hoard/hoard"
	"hoard/hoard/plan"
	"hoard/hoard/session"
	"hoard/sync/remote/driver"
	"hoard/sync/state"
)

const (
	// Each round of eviction reads the whole baseline, so a pause follows it in which arrivals gather.
	// The pause is a multiple of the time that the round took, and at most a fraction of a tick.
	pausePerRoundTime = 4
	pausesPerTick     = 10

	// planLife is how long one plan serves, unless the stored state changes first. It takes much memory, and knows nothing
	// of later use.
	planLife = time.Minute

	// failuresBeforeWarning lets a file stay a few times without a word. That is normal while a program has
	// it open in the hoard folder, or while its rename is on the way to the remote.
	failuresBeforeWarning = 5
)

// evictor keeps the hoard within its quota, by evicting in the order that a plan gives. The sync engine
// checks each of them against the remote first, so nothing is evicted while offline.
type evictor struct {
	live       *hoard.Live
	connection *fetch.Connection
	overlay    *overlay.Overlay
	downloads  *fetch.Downloader
	cache      *overlay.Cache
	reloader   *reloader
	warnings   *background.Warnings
	tick       time.Duration

	// Only run uses these. The plan is made when it is first needed, and with no lock held.
	plan        *plan.Plan
	plannedFor  time.Time // the revision of the stored state
	planExpires <-chan time.Time
}

func newEvictor(m *mount) *evictor {
	return &evictor{
		live:       m.live,
		connection: m.connection,
		overlay:    m.overlay,
		downloads:  m.downloads,
		cache:      m.cache,
		reloader:   m.reloader,
		warnings:   m.warnings,
		tick:       m.tick,
	}
}

func (e *evictor) run(ctx context.Context) {
	var retry <-chan time.Time
	for {
		select {
		case <-ctx.Done():
			return
		case <-e.cache.MayBeOver:
		case <-retry:
		case <-e.planExpires:
			e.plan = nil
			continue
		}

		began := time.Now()
		retry = nil
		unfinished := e.evictOnce(ctx)
		if unfinished {
			retry = time.After(e.tick)
		}

		pause := min(pausePerRoundTime*time.Since(began), e.tick/pausesPerTick)
		select {
		case <-ctx.Done():
		case <-time.After(pause):
		}
	}
}

// evictOnce does one round, and says whether another is needed even if nothing else happens.
func (e *evictor) evictOnce(ctx context.Context) (unfinished bool) {
	client, release := e.connection.Use()
	defer release()
	if client == nil {
		// Going online wakes the evictor.
		return false
	}
	e.reloader.catchUp(ctx)
	local := e.cache.Overflow(e.downloads.PrefetchedBytes())
	if local == nil {
		return false
	}
	if err := e.renewPlan(ctx); err != nil {
		e.reportFailure(ctx, client, err)
		return true
	}

	order := e.plan.Evictions(slices.Values(local))
	victims, stillOver := e.cache.ChooseVictims(order, e.downloads.PrefetchedBytes(), time.Now())
	if len(victims) == 0 {
		return stillOver
	}
	evicted, err := e.live.Evict(ctx, client, e.plan, victims)
	if err != nil {
		e.reportFailure(ctx, client, err)
		// The rest were not tried, so it says nothing about them that they are still here.
		e.noteOutcomes(evicted)
		return true
	}
	e.noteOutcomes(victims)
	return stillOver
}

// renewPlan plans again if a run or a pin has changed anything. It does so once more if that happens during the planning.
func (e *evictor) renewPlan(ctx context.Context) (err error) {
	for range 2 {
		if err == nil && (e.plan == nil || !e.plannedFor.Equal(e.live.Revision())) {
			e.plannedFor = e.live.Revision()
			e.plan, err = e.live.Plan(ctx)
			e.planExpires = time.After(planLife)
		}
	}
	return err
}

// reportFailure handles an error that stopped a whole round.
func (e *evictor) reportFailure(ctx context.Context, client driver.Remote, err error) {
	switch {
	case errors.Is(err, state.ErrUnreachable):
		e.connection.MarkLost(client)
	case errors.Is(err, session.ErrBusy), ctx.Err() != nil:
		// A sync has the folder for now, or the mount is stopping. Neither is a fault.
	default:
		e.warnings.AboutEviction("files cannot be evicted, so the hoard is over its quota: " + err.Error())
	}
}

// noteOutcomes tells the cache what became of files that were to be evicted. The engine leaves one in
// place, with no error, if it is in use, differs from the remote's, or cannot be deleted.
func (e *evictor) noteOutcomes(paths []string) {
	for _, path := range paths {
		if !e.overlay.IsLocal(path) {
			e.cache.Evicted(path)
			continue
		}

		failures := e.cache.EvictionFailed(path, time.Now().Add(e.tick/2))
		if failures >= failuresBeforeWarning {
			e.warnings.AboutEviction(path + " cannot be evicted to make room; `hoard evict` on it says why")
		}
	}
}
