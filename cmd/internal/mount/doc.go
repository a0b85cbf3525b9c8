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
// Each part has one job, and a file named after it. newMount joins them with those of packages overlay and fetch.
//
//	node, handle  translate the kernel's requests into calls of the other parts
//	fileLocks     takes programs' locks on the files in the hoard folder
//	editor        creates, deletes and renames, in the folder and in the sync queue
//	opener        gets at a file's content, by a download if need be
//	unitFetcher   has the sync engine fetch a repository, bundle or database whole
//	recorder      tells who is calling, and records accesses and misses as history
//	evictor       holds the quota, by evicting in a plan's order
//	notifier      tells the desktop of a miss
//	reconciler    sends changes to the remote once they pause
//	reloader      brings the parts up to date with the stored state and the settings
//
// # Locks
//
// Locks are taken in the order Overlay.Changing, the interlock with runs, Downloader.mu or Walks.mu, and then any other.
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
