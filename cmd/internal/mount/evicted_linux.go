package mount

import (
	"sync"

	hsync "hoard/sync"
)

// maxEvictedVersions keeps the memory that they take to a few megabytes. It is a judgement.
const maxEvictedVersions = 10_000

// evictedVersions has the baselines of files that the mount has evicted. An editor may read a file, close it, and save it
// hours later. With the baseline back in place that save is an edit, where it would otherwise be a conflict with a
// version that this machine seems never to have had. It is safe for concurrent use.
type evictedVersions struct {
	mu     sync.Mutex
	byPath map[string]hsync.Record
}

func newEvictedVersions() *evictedVersions {
	return &evictedVersions{byPath: map[string]hsync.Record{}}
}

// remember takes the record of a file that is about to be evicted.
func (v *evictedVersions) remember(record hsync.Record) {
	if record.State != hsync.Present {
		return
	}
	v.mu.Lock()
	defer v.mu.Unlock()

	// Any will do to make room. Forgetting one costs at worst a conflict, which keeps both versions.
	for path := range v.byPath {
		if len(v.byPath) < maxEvictedVersions {
			break
		}
		delete(v.byPath, path)
	}
	v.byPath[record.Path] = record
}

// baselineOf returns the record for a save over an unhoarded file, if that seems to be the version which was evicted. The
// record has the next reconcile compare the remote's content with it.
func (v *evictedVersions) baselineOf(path string, entry remoteEntry) (hsync.Record, bool) {
	v.mu.Lock()
	defer v.mu.Unlock()

	record, ok := v.byPath[path]
	isInPlace := !entry.awaitsRename(path)
	looksSame := record.Remote.Size == entry.file.Size && record.Remote.ModTime == entry.file.ModTime
	record.RecheckRemote = true
	return record, ok && isInPlace && looksSame
}
