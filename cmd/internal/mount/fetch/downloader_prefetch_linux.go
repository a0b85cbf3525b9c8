package fetch

import (
	"slices"
	"time"

	"hoard/sync/remote/driver"
	"hoard/sync/state"
)

// These values were tuned or judged along with those in prefetcher_linux.go.
const (
	// PrefetchLife is how long a prefetch waits to be opened.
	PrefetchLife = 10 * time.Minute
	// maxPrefetches bounds the descriptors in use, since each prefetch holds a file open.
	maxPrefetches = 512
	// giveWaySize is how much a prefetch downloads before it pauses for a file that someone waits for.
	// So a small one, whose cost is its round trip, is never held up.
	giveWaySize = 64 << 10
	// displaceFactor is how many times likelier a file must be to push out one that is still expected.
	displaceFactor = 2
)

// Candidate is a file that the prefetcher would like to download.
type Candidate struct {
	Path   string
	File   state.RemoteFile
	chance float64
}

// PrefetchRoom is what a new prefetch must fit in, and what it may push out.
type PrefetchRoom struct {
	// Budget is the most bytes that all prefetches may take.
	Budget int64
	// A prefetch that no forecast has named since staleBefore makes way for any other.
	staleBefore time.Time
}

// Prefetch starts a download that nobody has asked for, if room can be made for it, and says if it did.
func (d *Downloader) Prefetch(client driver.Remote, wanted Candidate, room PrefetchRoom) bool {
	d.mu.Lock()
	defer d.mu.Unlock()

	if d.closed || d.byPath[wanted.Path] != nil {
		return false
	}

	displaced, fits := room.makeWay(d.prefetches(), wanted)
	if !fits {
		return false
	}
	for _, dl := range displaced {
		d.drop(dl)
	}

	dl := d.start(client, wanted.Path, wanted.File)
	dl.predictedAt = dl.began
	dl.chance = wanted.chance
	return true
}

// makeWay returns the prefetches that must go for a candidate to fit, taking them in the order given. If
// it would not fit even so, none go.
func (r PrefetchRoom) makeWay(held []*Download, wanted Candidate) (displaced []*Download, fits bool) {
	excessFiles := len(held) + 1 - maxPrefetches
	excessBytes := wanted.File.Size - r.Budget
	for _, dl := range held {
		excessBytes += dl.File.Size
	}
	isOver := func() bool {
		return excessBytes > 0 || excessFiles > 0
	}

	for _, dl := range held {
		expendable := dl.predictedAt.Before(r.staleBefore) || displaceFactor*dl.chance < wanted.chance
		if isOver() && expendable {
			displaced = append(displaced, dl)
			excessBytes -= dl.File.Size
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
func (d *Downloader) renewPrediction(path string, chance float64, at time.Time) bool {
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
func (d *Downloader) mustGiveWay(dl *Download) bool {
	return !dl.requested && d.requestedTransfers > 0 && dl.received >= giveWaySize
}

// prefetches returns the downloads that nobody has asked for, starting with the one that forecasts have
// left out for longest. The caller holds mu.
func (d *Downloader) prefetches() []*Download {
	var held []*Download
	for _, dl := range d.byPath {
		if !dl.requested {
			held = append(held, dl)
		}
	}

	slices.SortFunc(held, func(a, b *Download) int {
		return a.predictedAt.Compare(b.predictedAt)
	})
	return held
}

// PrefetchTransfers returns how many prefetches are still using the network.
func (d *Downloader) PrefetchTransfers() int {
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

// PrefetchedBytes returns how much of the quota prefetches take, or will once they are complete.
func (d *Downloader) PrefetchedBytes() int64 {
	d.mu.Lock()
	defer d.mu.Unlock()

	var total int64
	for _, dl := range d.byPath {
		if !dl.requested {
			total += dl.File.Size
		}
	}
	return total
}

// ExpirePrefetches drops those that have waited too long to be opened.
func (d *Downloader) ExpirePrefetches(now time.Time) {
	d.mu.Lock()
	defer d.mu.Unlock()

	for _, dl := range d.prefetches() {
		if now.Sub(dl.began) > PrefetchLife {
			d.drop(dl)
		}
	}
}

// DropPrefetch drops the download of a path, unless someone has asked for it.
func (d *Downloader) DropPrefetch(path string) {
	d.mu.Lock()
	defer d.mu.Unlock()

	if dl := d.byPath[path]; dl != nil && !dl.requested {
		d.drop(dl)
	}
}

// DropStalePrefetches drops those of versions that the remote no longer has.
func (d *Downloader) DropStalePrefetches() {
	d.mu.Lock()
	defer d.mu.Unlock()

	for _, dl := range d.prefetches() {
		entry, ok := d.overlay.Remote.Find(dl.path)
		if !ok || entry.File.Version != dl.File.Version {
			d.drop(dl)
		}
	}
}

// InstallPrefetched hoards the complete prefetches. Once the remote has gone they cannot be had again.
func (d *Downloader) InstallPrefetched() {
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
