package overlay

import (
	"maps"
	"slices"
	"sync"
	"time"

	"hoard/cmd/internal/mount/background"
	"hoard/internal/tree"
	"hoard/sync/state"
)

// largeFilesPerQuota says what is large: a file of which the quota would hold fewer. To close one may well let the hoard get
// within its quota.
const largeFilesPerQuota = 8

// CachedFile is a local file as eviction sees it. Its fields are guarded by Cache.mu.
type CachedFile struct {
	size     int64
	opens    int
	usedAt   time.Time // when it was last opened through the mount, other than by a search or a backup
	isUnsent bool

	// These say how often it has stayed when it was to be evicted, and when it may be tried again.
	failedEvictions int
	retryAt         time.Time
}

// Cache keeps account of the local files, and of what a plan cannot know of them: which are open, or have just been. It
// touches neither the disk nor the network, and is safe for concurrent use.
type Cache struct {
	// MayBeOver wakes the evictor.
	MayBeOver background.Signal

	mu    sync.Mutex
	files map[string]*CachedFile
	quota int64
}

// NewCache returns one that knows no files until Load.
func NewCache() *Cache {
	return &Cache{MayBeOver: background.NewSignal()}
}

// Limit returns the quota.
func (c *Cache) Limit() int64 {
	c.mu.Lock()
	defer c.mu.Unlock()

	return c.quota
}

// UnrequestedLimit returns the most that the mount downloads of its own accord. It is half of the quota, so that such
// files cannot push out all of those in use.
func (c *Cache) UnrequestedLimit() int64 {
	return c.Limit() / 2
}

// Load takes the files of both sides, and the quota. It keeps what it knows of the use of each.
func (c *Cache) Load(files []state.Entry, quota int64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	known := c.files
	c.files = map[string]*CachedFile{}
	c.quota = quota
	for i := range files {
		entry, file := &files[i], known[files[i].Path]
		// A file that is open but not local is being downloaded, and must still count as open when it arrives.
		if file != nil && (entry.IsLocal || file.opens > 0) {
			c.files[entry.Path] = file
		}
		if entry.IsLocal {
			file = c.findOrAdd(entry.Path)
			file.size, file.isUnsent = entry.LocalSize, entry.Presence == state.Unsent
		}
	}
	c.MayBeOver.Raise()
}

// findOrAdd returns the file at a path. The caller holds mu.
func (c *Cache) findOrAdd(path string) *CachedFile {
	file := c.files[path]
	if file == nil {
		file = &CachedFile{}
		c.files[path] = file
	}
	return file
}

// Arrived notes that a download has been installed.
func (c *Cache) Arrived(path string, size int64) {
	c.mu.Lock()
	defer c.mu.Unlock()

	file := c.findOrAdd(path)
	file.size = size
	c.MayBeOver.Raise()
}

// Opened keeps a file from eviction until the result is handed to closed or ClosedAfterWrite. The result stays good when
// the file is renamed or deleted.
func (c *Cache) Opened(path string, showsUse bool) *CachedFile {
	c.mu.Lock()
	defer c.mu.Unlock()
	file := c.findOrAdd(path)
	file.opens++
	if showsUse {
		file.usedAt = time.Now()
	}
	return file
}

// Closed ends an open that changed nothing. Most such closes are no reason to wake the evictor.
func (c *Cache) Closed(file *CachedFile) {
	c.mu.Lock()
	defer c.mu.Unlock()

	file.opens--
	isLarge := file.size > c.quota/largeFilesPerQuota
	awaitsRetry := !file.retryAt.IsZero()
	if isLarge || awaitsRetry {
		file.retryAt = time.Time{}
		c.MayBeOver.Raise()
	}
}

// ClosedAfterWrite ends an open that changed the file. It stays until it has been sent.
func (c *Cache) ClosedAfterWrite(file *CachedFile, size int64) {
	c.mu.Lock()
	defer c.mu.Unlock()

	file.opens--
	file.size = size
	file.isUnsent = true
	file.failedEvictions = 0
	file.retryAt = time.Time{}
	c.MayBeOver.Raise()
}

// Removed follows the delete of a file.
func (c *Cache) Removed(path string) {
	c.mu.Lock()
	defer c.mu.Unlock()

	delete(c.files, path)
}

// Renamed follows a rename, which replaces any file at the new name.
func (c *Cache) Renamed(from, to string, isFolder bool) {
	c.mu.Lock()
	defer c.mu.Unlock()

	delete(c.files, to)

	// Only a folder needs a search through every file.
	paths := []string{from}
	if isFolder {
		paths = slices.Collect(maps.Keys(c.files))
	}
	for _, path := range paths {
		file := c.files[path]
		if file != nil && tree.Within(path, from) {
			delete(c.files, path)
			c.files[tree.Rebase(path, from, to)] = file
		}
	}
}

// Evicted notes that a file is no longer local. One that has been opened meanwhile is on its way back.
func (c *Cache) Evicted(path string) {
	c.mu.Lock()
	defer c.mu.Unlock()

	if file := c.files[path]; file != nil && file.opens == 0 {
		delete(c.files, path)
	}
}

// EvictionFailed passes over a file until a time, and returns how often it has failed to go.
func (c *Cache) EvictionFailed(path string, retryAt time.Time) int {
	c.mu.Lock()
	defer c.mu.Unlock()

	file := c.files[path]
	if file == nil {
		return 0
	}
	file.failedEvictions++
	file.retryAt = retryAt

	// Another file may do instead.
	c.MayBeOver.Raise()
	return file.failedEvictions
}
