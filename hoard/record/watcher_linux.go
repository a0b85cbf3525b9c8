package record

import (
	"context"
	"errors"
	"os"
	"time"

	"hoard/internal/access"
	"hoard/internal/tree"
)

const (
	// maxQueuedBatches is how many reads of the kernel's queue can wait while the watcher walks a tree.
	maxQueuedBatches = 16 << 10
	// upkeepInterval is how soon a root that has been mounted is noticed.
	upkeepInterval = 15 * time.Second
)

// watcher turns the kernel's notifications into the events of history. One goroutine runs it.
type watcher struct {
	options Options
	kernel  notifier
	watches *watchSet
	own     *ownAccesses
	events  *Batcher

	// renamedFrom has the old name of each rename whose second half has not come, by its cookie.
	renamedFrom map[uint32]location
}

func newWatcher(options Options, kernel notifier, own *ownAccesses, events *Batcher) *watcher {
	return &watcher{
		options:     options,
		kernel:      kernel,
		watches:     newWatchSet(options, kernel),
		own:         own,
		events:      events,
		renamedFrom: map[uint32]location{},
	}
}

// run records until the context has ended and what the kernel had queued by then has been handled.
func (w *watcher) run(ctx context.Context) error {
	batches := make(chan []notification, maxQueuedBatches)
	go readNotifications(ctx, w.kernel, batches)

	w.watches.addRoots()
	w.watches.warnOfAbsentRoots()
	w.options.Ready(w.kernel.method(), w.watches.count())

	upkeep := time.NewTicker(upkeepInterval)
	defer upkeep.Stop()

	for {
		select {
		case <-upkeep.C:
			w.watches.addRoots()
			w.own.catchUp(time.Now())

			// What has moved out of view will never have a second half.
			clear(w.renamedFrom)

		case batch, ok := <-batches:
			if !ok && ctx.Err() == nil {
				return errors.New("the kernel stopped sending events; start the recorder again")
			}
			if !ok {
				return nil
			}

			w.own.catchUp(time.Now())
			for _, n := range batch {
				w.handle(n)
			}
		}
	}
}

func (w *watcher) handle(n notification) {
	switch n.kind {
	case queueOverflowed:
		w.options.Warn("the kernel's queue was full, so some accesses were not recorded; " +
			"raise it with `sudo sysctl fs.inotify.max_queued_events=262144` and start again")
		w.watches.readdRoots()
	case folderGone:
		w.watches.forget(n.folder)
	default:
		if folder, ok := w.watches.find(n.folder); ok {
			w.handleName(folder.child(n.name), n)
		}
	}
}

// handleName handles a notification about a file or folder within a watched folder.
func (w *watcher) handleName(subject location, n notification) {
	if tree.IsReserved(subject.path) {
		return
	}
	// An ignored name matters only as the source of a rename, which is how many editors save.
	if n.kind != movedFrom && w.options.Ignore(subject.path, n.isFolder) {
		return
	}

	switch n.kind {
	case fileOpened:
		if !w.own.claimOpen(subject.key(), n.who.PID, n.time) {
			w.record(access.Open, subject, n)
		}
	case fileClosed:
		if !w.own.claimClose(subject.key(), n.who.PID) {
			w.record(access.Close, subject, n)
		}
	case fileWritten:
		if !w.own.claimClose(subject.key(), n.who.PID) {
			w.record(access.Write, subject, n)
		}
	case folderCreated:
		w.watches.addTree(subject, w.recordUnseenWrite)
	case movedFrom:
		w.beginRename(subject, n)
	case movedTo:
		w.endRename(subject, n)
	case folderGone, queueOverflowed:
		// These name nothing within a folder, and do not get here.
	}
}

// recordUnseenWrite records a file that was written in a new folder before that had a watch, unless hoard
// itself wrote it or moved it there.
func (w *watcher) recordUnseenWrite(file location) {
	w.own.catchUp(time.Now())

	fetched := w.own.isNoted(fileKey{side: Installed, path: file.path})
	uploaded := w.own.isNoted(fileKey{side: Remote, path: file.path})
	renamed := w.own.isNoted(fileKey{side: Renamed, path: file.path})

	// On the remote's side a sync also fills new folders by moving files, of which it makes no note.
	maybeMovedBySync := file.root.Side != Local && w.own.isActive()

	if !fetched && !uploaded && !renamed && !maybeMovedBySync {
		w.record(access.Write, file, notification{time: time.Now()})
	}
}

func (w *watcher) beginRename(from location, n notification) {
	w.renamedFrom[n.cookie] = from
	if n.isFolder {
		w.watches.forgetTree(from)
	}
}

func (w *watcher) endRename(to location, n notification) {
	if n.isFolder {
		w.watches.addTree(to, nil)
	}

	from, ok := w.renamedFrom[n.cookie]
	if !ok {
		// A file from outside the watched folders is most often hoard's own download, and is no use of it.
		return
	}
	delete(w.renamedFrom, n.cookie)

	if w.own.claimRename(to.root, to.path, n.time) {
		return
	}
	if w.options.Ignore(from.path, n.isFolder) {
		// This is a save through a temporary name.
		w.record(access.Write, to, n)
		return
	}

	event := n.event(access.Rename, from.path)
	event.To = to.path
	w.events.Add(event)
}

// record saves an open, a write or a close.
func (w *watcher) record(op access.Op, file location, n notification) {
	event := n.event(op, file.path)

	// To ask for the size in a mapped folder could mean a wait on the network. A file that has gone
	// already is recorded without its size too.
	if op != access.Close && file.root.Side == Local {
		if info, err := os.Lstat(file.onDisk()); err == nil {
			event.Size = info.Size()
		}
	}
	w.events.Add(event)
}

// event returns an event with the time and the process of a notification.
func (n notification) event(op access.Op, path string) access.Event {
	event := n.who
	event.Time = n.time.UnixNano()
	event.Op = op
	event.Path = path
	return event
}
