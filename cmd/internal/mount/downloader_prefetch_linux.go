package mount

import (
	"slices"
	"time"

	"hoard/sync/remote"
	"hoard/sync/state"
)

// These values were tuned or judged along with those in prefetcher_linux.go.
const (
	// prefetchLife is how long a prefetch waits to be opened.
	prefetchLife = 10 * time.Minute
	// maxPrefetches bounds the descriptors in use, since each prefetch holds a file open.
	maxPrefetches = 512
	// giveWaySize is how much a prefetch downloads before it pauses for a file that someone waits for.
	// So a small one, whose cost is its round trip, is never held up.
	giveWaySize = 64 << 10
	// displaceFactor is how many times likelier a file must be to push out one that is still expected.
	displaceFactor = 2
)

// candidate is a file that the prefetcher would like to download.
type candidate struct {
	path   string
	file   state.RemoteFile
	chance float64
}

// prefetchRoom is what a new prefetch must fit in, and what it may push out.
type prefetchRoom struct {
	// budget is the most bytes that all prefetches may take.
	budget int64
	// A prefetch that no forecast has named since staleBefore makes way for any other.
	staleBefore time.Time
}

// prefetch starts a download that nobody has asked for, if room can be made for it, and says if it did.
func (d *downloader) prefetch(client remote.Remote, wanted candidate, room prefetchRoom) bool {
	d.mu.Lock()
	defer d.mu.Unlock()

	if d.closed || d.byPath[wanted.path] != nil {
		return false
	}

	displaced, fits := room.makeWay(d.prefetches(), wanted)
	if !fits {
		return false
	}
	for _, dl := range displaced {
		d.drop(dl)
	}

	dl := d.start(client, wanted.path, wanted.file)
	dl.predictedAt = dl.began
	dl.chance = wanted.chance
	return true
}

// makeWay returns the prefetches that must go for a candidate to fit, taking them in the order given. If
// it would not fit even so, none go.
func (r prefetchRoom) makeWay(held []*download, wanted candidate) (displaced []*download, fits bool) {
	excessFiles := len(held) + 1 - maxPrefetches
	excessBytes := wanted.file.Size - r.budget
	for _, dl := range held {
		excessBytes += dl.file.Size
	}
	isOver := func() bool {
		return excessBytes > 0 || excessFiles > 0
	}

	for _, dl := range held {
		expendable := dl.predictedAt.Before(r.staleBefore) || displaceFactor*dl.chance < wanted.chance
		if isOver() && expendable {
			displaced = append(displaced, dl)
			excessBytes -= dl.file.Size
			excessFiles--
		}
	}

	if isOver() {
		return nil, false
	}
	return displaced, true
}

// renewPrediction reports whether a path has a download already. If so, it notes that the forecast made
// at a time names that file too. Where one forecast names it twice, the higher chance counts.
func (d *downloader) renewPrediction(path string, chance float64, at time.Time) bool {
	d.mu.Lock()
	defer d.mu.Unlock()

	dl := d.byPath[path]
	if dl == nil {
		return false
	}
	if dl.predictedAt.Before(at) || dl.chance < chance {
		dl.predictedAt = at
		dl.chance = chance
	}
	return true
}

// mustGiveWay reports whether a download is a prefetch that should leave the network to one that someone
// waits for. The caller holds mu.
func (d *downloader) mustGiveWay(dl *download) bool {
	return !dl.requested && d.requestedTransfers > 0 && dl.received >= giveWaySize
}

// prefetches returns the downloads that nobody has asked for, starting with the one that forecasts have
// left out for longest. The caller holds mu.
func (d *downloader) prefetches() []*download {
	var held []*download
	for _, dl := range d.byPath {
		if !dl.requested {
			held = append(held, dl)
		}
	}

	slices.SortFunc(held, func(a, b *download) int {
		return a.predictedAt.Compare(b.predictedAt)
	})
	return held
}

// prefetchTransfers returns how many prefetches are still using the network.
func (d *downloader) prefetchTransfers() int {
	d.mu.Lock()
	defer d.mu.Unlock()

	count := 0
	for _, dl := range d.byPath {
		if !dl.requested && dl.verified == nil {
			count++
		}
	}
	return count
}

// prefetchedBytes returns how much of the quota prefetches take, or will once they are complete.
func (d *downloader) prefetchedBytes() int64 {
	d.mu.Lock()
	defer d.mu.Unlock()

	var total int64
	for _, dl := range d.byPath {
		if !dl.requested {
			total += dl.file.Size
		}
	}
	return total
}

// expirePrefetches drops those that have waited too long to be opened.
func (d *downloader) expirePrefetches(now time.Time) {
	d.mu.Lock()
	defer d.mu.Unlock()

	for _, dl := range d.prefetches() {
		if now.Sub(dl.began) > prefetchLife {
			d.drop(dl)
		}
	}
}

// dropPrefetch drops the download of a path, unless someone has asked for it.
func (d *downloader) dropPrefetch(path string) {
	d.mu.Lock()
	defer d.mu.Unlock()

	if dl := d.byPath[path]; dl != nil && !dl.requested {
		d.drop(dl)
	}
}

// dropStalePrefetches drops those of versions that the remote no longer has.
func (d *downloader) dropStalePrefetches() {
	d.mu.Lock()
	defer d.mu.Unlock()

	for _, dl := range d.prefetches() {
		entry, ok := d.overlay.remote.find(dl.path)
		if !ok || entry.file.Version != dl.file.Version {
			d.drop(dl)
		}
	}
}

// installPrefetched hoards the complete prefetches. Once the remote has gone they cannot be had again.
func (d *downloader) installPrefetched() {
	d.mu.Lock()
	defer d.mu.Unlock()

	if d.closed {
		return
	}
	for _, dl := range d.prefetches() {
		if dl.verified != nil {
			d.markRequested(dl)
		}
	}
}
