// Package mount shows the whole remote as a FUSE file system, and fetches files as they are opened.
//
// What shows is the ordinary hoard folder laid over the stored listing of the remote. A name that has a
// local file is that file. A name that is only in the listing is an unhoarded file: it can be listed,
// renamed and deleted offline, and is downloaded when it is opened.
//
// Changes to local files need no bookkeeping, since a reconcile finds them as it finds any. A change to an
// unhoarded file leaves no trace in the folder, so it is stored in the sync queue before the call returns.
//
// # Parts
//
// Each part has one job, and a file named after it. newMount joins them.
//
//	node, handle    translate the kernel's requests into calls of the parts below
//	overlay         says what each path shows: a local file, or an entry of the remoteTree
//	editor          creates, deletes and renames, in the folder and in the sync queue
//	opener          gets at a file's content, by a download if need be
//	unitFetcher     has the sync engine fetch a repository, bundle or database whole
//	recorder        tells who is calling, and records accesses and misses as history
//	walks, walk     keep a copy of a folder from missing, or deleting, what arrives there meanwhile
//	downloader      runs downloads, at most one for a path, and lets them be read as they grow
//	prefetcher      starts downloads of the files that its forecaster expects to be opened next
//	cache, evictor  value the local files, and evict the least valuable to hold the quota
//	evictedVersions remembers what was evicted, so that a save over it is an edit
//	notifier        tells the desktop of a miss
//	connection      knows whether the remote can be reached
//	reconciler      sends changes to the remote once they pause
//	reloader        brings the parts up to date with the stored state after a sync
//
// # Locks
//
// Locks are taken in the order overlay.changing, the interlock with runs, downloader.mu or walks.mu, and then any one other.
// Nothing waits on the network while it holds one. The exception is unitFetcher.turn, which comes before them all.
package mount

import "time"

// Options says who hears of what a mount does.
type Options struct {
	// Ready is called once the mount can be used.
	Ready func()
	// Warn hears of trouble that does not stop the mount. Any goroutine may call it.
	Warn func(message string)
	// NoPrefetch overrides the settings.
	NoPrefetch bool
	// Tick is how often an idle mount looks for the remote and for the syncs of other processes. Its other
	// background work is paced in ticks too. Zero stands for the default.
	Tick time.Duration
}
