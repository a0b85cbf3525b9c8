package fetch

import (
	"context"
	"sync/atomic"
	"time"

	"hoard/cluster/predict"
	"hoard/cmd/internal/mount/overlay"
	"hoard/hoard"
	"hoard/internal/access"
	"hoard/internal/power"
	"hoard/sync/state"
)

// The prefetcher's constants were chosen by replaying the traces that docs/speed.md names.
const (
	// maxPrefetchBudget is the most that prefetches take of a large quota.
	maxPrefetchBudget = 64 << 20
	// wholeBudgetChance is the chance that a file needs to be worth the whole budget. A smaller file needs
	// less, in proportion.
	wholeBudgetChance = 0.2
	// fastLatency is the round trip below which a download is too quick to be worth foreseeing.
	fastLatency = 8 * time.Millisecond
	// maxPrefetchTransfers is how many prefetches may use the network at once.
	maxPrefetchTransfers = 24
	// frugalMinChance is the chance that a file needs on battery or a metered network.
	frugalMinChance = 0.6
)

// These bound the prefetcher's own work.
const (
	// maxQueuedOpens is how far learning may fall behind. Opens beyond that are not learned from.
	maxQueuedOpens = 1024
	// warmUpEvents is how much of recent history is learned from at the start.
	warmUpEvents = 5000
	// powerCheckInterval spaces out the checks for battery and metering, which may run a program.
	powerCheckInterval = time.Minute
)

// prefetchMode is how freely files are prefetched.
type prefetchMode uint8

const (
	prefetchOff prefetchMode = iota
	prefetchResting
	prefetchFrugal
	prefetchEager
)

// prefetchModeNames are shown by `hoard status`.
var prefetchModeNames = [...]string{
	prefetchOff:     "off",
	prefetchResting: "resting, as the link is fast",
	prefetchFrugal:  "confident guesses only, to save battery or data",
	prefetchEager:   "on",
}

// observedOpen is an open that the forecaster has yet to learn from.
type observedOpen struct {
	access     predict.Access
	unforeseen bool
}

// Prefetcher downloads what is likely to be opened next. It works on a goroutine of its own, so that an
// open never waits for a forecast.
type Prefetcher struct {
	isAllowed bool        // by the command
	IsSetOn   atomic.Bool // by the settings

	live       *hoard.Live
	connection *Connection
	overlay    *overlay.Overlay
	downloads  *Downloader
	cache      *overlay.Cache
	showsUse   func(access.Event) bool
	score      *prefetchScore

	opens        chan observedOpen
	newListing   atomic.Pointer[[]state.RemoteFile] // It is one that run has yet to take in.
	mustBeFrugal atomic.Bool

	// Only run uses these.
	forecaster     *forecaster
	forecast       []predict.Guess // It is what has yet to be started, the most urgent first.
	forecastAt     time.Time
	powerCheckedAt time.Time

	// Only SaveStats uses this.
	savedStats hoard.PrefetchStats
}

// NewPrefetcher returns one that learns from the opens for which showsUse is true. Unless isAllowed, it does nothing.
func NewPrefetcher(downloads *Downloader, showsUse func(access.Event) bool, isAllowed bool) *Prefetcher {
	return &Prefetcher{
		isAllowed:  isAllowed,
		live:       downloads.live,
		connection: downloads.connection,
		overlay:    downloads.overlay,
		downloads:  downloads,
		cache:      downloads.cache,
		showsUse:   showsUse,
		score:      downloads.Score,
		opens:      make(chan observedOpen, maxQueuedOpens),
		forecaster: newForecaster(),
	}
}

func (p *Prefetcher) mode() prefetchMode {
	switch {
	case !p.isAllowed || !p.IsSetOn.Load():
		return prefetchOff
	case p.connection.latency() < fastLatency:
		return prefetchResting
	case p.mustBeFrugal.Load():
		return prefetchFrugal
	}
	return prefetchEager
}

// budget returns the most bytes that prefetches may take.
func (p *Prefetcher) budget() int64 {
	return min(p.cache.UnrequestedLimit(), maxPrefetchBudget)
}

// Load hands over a new listing of the remote. It never waits.
func (p *Prefetcher) Load(files []state.RemoteFile) {
	if p.mode() != prefetchOff {
		p.newListing.Store(&files)
		p.downloads.mayPrefetch.Raise()
	}
}

// Opened tells the prefetcher of an open, and where its content came from. It never waits.
func (p *Prefetcher) Opened(event access.Event, from Source) {
	p.score.countOpen(from)

	mode := p.mode()
	if mode == prefetchOff || mode == prefetchResting {
		return
	}

	select {
	case p.opens <- observedOpen{access: accessOf(event), unforeseen: from == newDownload}:
	default:
	}
}

func accessOf(event access.Event) predict.Access {
	return predict.Access{
		Path:    event.Path,
		Process: event.PID,
		Program: event.Program,
		User:    event.User,
	}
}

// SaveStats leaves the figures for `hoard status`, if they have changed. Only one goroutine at a time
// may call it.
func (p *Prefetcher) SaveStats() {
	stats := p.score.Stats()
	stats.Mode = prefetchModeNames[p.mode()]
	stats.Online = p.connection.IsOnline()
	if stats == p.savedStats {
		return
	}

	p.savedStats = stats
	_ = p.live.SaveStats(stats) // They are only ever shown, and the next change saves them again.
}

// Run forecasts and prefetches until the context ends.
func (p *Prefetcher) Run(ctx context.Context) {
	if !p.isAllowed {
		return
	}
	p.checkPower(ctx)
	p.warmUp()

	for {
		files := p.newListing.Swap(nil)
		if files != nil {
			p.forecaster.setFiles(*files)
		}

		select {
		case <-ctx.Done():
			return
		case <-p.downloads.mayPrefetch:
		case open := <-p.opens:
			latest := p.learnFromQueued(open)
			p.checkPower(ctx)
			p.forecast = p.forecastAfter(latest)
			p.forecastAt = time.Now()
		}
		p.startDownloads()
	}
}

func (p *Prefetcher) checkPower(ctx context.Context) {
	if time.Since(p.powerCheckedAt) <= powerCheckInterval {
		return
	}
	current := power.Read(ctx)
	p.mustBeFrugal.Store(current.Battery || current.Metered)
	p.powerCheckedAt = time.Now()
}

// warmUp learns from recent history, since what the forecaster knows is not stored.
func (p *Prefetcher) warmUp() {
	recent, _ := p.live.Recent(warmUpEvents) // Without them, the first forecasts are only poorer.
	for _, event := range recent {
		if event.Op == access.Open && p.showsUse(event) {
			const unforeseen = false // History does not say which opens had to wait.
			p.forecaster.learn(accessOf(event), unforeseen)
		}
	}
}

// learnFromQueued learns from an open and any that are queued behind it, and returns the last of them. A
// forecast from any earlier one would be out of date already.
func (p *Prefetcher) learnFromQueued(open observedOpen) predict.Access {
	for {
		p.forecaster.learn(open.access, open.unforeseen)
		select {
		case open = <-p.opens:
		default:
			return open.access
		}
	}
}

func (p *Prefetcher) forecastAfter(use predict.Access) []predict.Guess {
	if p.mode() == prefetchFrugal {
		return p.forecaster.habitual(use, frugalMinChance)
	}
	return p.forecaster.likely(use, p.score.minChance(), p.budget(), p.overlay.IsLocal)
}

// startDownloads works through the forecast until as many transfers are running as may. What is left
// waits for one of them to end.
func (p *Prefetcher) startDownloads() {
	client := p.connection.Current()
	if client == nil {
		return
	}
	budget := p.budget()

	for ; len(p.forecast) > 0; p.forecast = p.forecast[1:] {
		prediction := p.forecast[0]
		if p.downloads.renewPrediction(prediction.Path, prediction.Chance, p.forecastAt) {
			continue
		}
		wanted, ok := p.candidateFor(prediction, budget)
		if !ok {
			continue
		}

		// One of the remote's connections is left for a file that someone waits for.
		maxTransfers := min(maxPrefetchTransfers, client.Describe().Workers-1)
		if p.downloads.PrefetchTransfers() >= maxTransfers {
			return
		}

		// What a forecast named within the last round trip has had no time to be of use, and is not stale.
		room := PrefetchRoom{Budget: budget, staleBefore: p.forecastAt.Add(-p.connection.latency())}
		if p.downloads.Prefetch(client, wanted, room) {
			p.score.countStarted()
			p.cache.MayBeOver.Raise()
		}
	}
}

// candidateFor returns false for a prediction that needs no download, or is not worth one.
func (p *Prefetcher) candidateFor(prediction predict.Guess, budget int64) (Candidate, bool) {
	entry, ok := p.overlay.Remote.Find(prediction.Path)
	hasContent := ok && !entry.IsFolder && entry.File.Size != 0
	if !hasContent {
		return Candidate{}, false
	}
	if !isWorthItsSize(entry.File.Size, prediction.Chance, budget) || p.overlay.IsLocal(prediction.Path) {
		return Candidate{}, false
	}

	return Candidate{
		Path:   prediction.Path,
		File:   entry.File,
		chance: prediction.Chance,
	}, true
}

// isWorthItsSize reports whether a file is likely enough for the share of the budget that it would take.
func isWorthItsSize(size int64, chance float64, budget int64) bool {
	share := min(chance/wholeBudgetChance, 1)
	return float64(size) <= float64(budget)*share
}
