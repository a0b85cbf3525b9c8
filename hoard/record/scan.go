package record

import (
	"context"
	"io/fs"
	"time"

	"hoard/internal/access"
)

const (
	// minScanPause is the shortest pause between scans, unless the user names one.
	minScanPause = time.Minute
	// pausePerScanTime keeps the scanning of a large hoard under a thousandth of the time.
	pausePerScanTime = 1000
	// timeSlack allows for file systems that keep coarse times. FAT rounds them to two seconds.
	timeSlack = 2 * time.Second
)

// fileState is what a scan sees of one file. Its times are in Unix nanoseconds.
type fileState struct {
	accessed int64
	modified int64
	size     int64
	root     *Root
}

// scanner infers accesses from how files' times differ between one scan and the next.
type scanner struct {
	options Options
	own     *ownAccesses
	events  *Batcher

	recents *recentUses // nil where the system keeps no list
	arm     armFunc     // nil where reads are noted without it

	previous      map[fileKey]fileState // It is nil until the first scan has ended.
	previousBegan time.Time
}

func newScanner(options Options, own *ownAccesses, events *Batcher) *scanner {
	return &scanner{
		options: options,
		own:     own,
		events:  events,
		recents: newRecentUses(options),
		arm:     armerOfThisSystem(),
	}
}

// run needs nothing of the system but file times. By those it sees at most one access to a file between scans, and no renames.
// If the system tells of changes as well, they come through the channel, which must be closed once the context has ended.
func (s *scanner) run(ctx context.Context, method Method, changes <-chan changeBatch) {
	began := time.Now()
	s.options.Ready(method, s.scan(ctx, began))
	nextScan := s.pauseAfter(began)

	for {
		select {
		case <-ctx.Done():
			// What happened since the last scan would otherwise be lost.
			s.drain(changes)
			s.scan(context.WithoutCancel(ctx), time.Now())
			return
		case batch, ok := <-changes:
			if !ok {
				changes = nil
			}
			s.follow(batch)
		case <-nextScan:
			began = time.Now()
			s.scan(ctx, began)
			nextScan = s.pauseAfter(began)
		}
	}
}

// pauseAfter starts the wait that follows a scan.
func (s *scanner) pauseAfter(began time.Time) <-chan time.Time {
	pause := scanPause(s.options.Interval, time.Since(began))

	// A note can be read by one scan and its access be found only by the next, so it must outlast two.
	s.own.noteLife = 2*pause + time.Second
	return time.After(pause)
}

// scanPause returns how long to wait after a scan, given the user's choice of interval, if any.
func scanPause(interval, scanTook time.Duration) time.Duration {
	if interval != 0 {
		return interval
	}
	return max(minScanPause, pausePerScanTime*scanTook)
}

// scan records what has changed since the previous scan, and returns how many folders it saw.
func (s *scanner) scan(ctx context.Context, began time.Time) int {
	files, folders := s.readRoots(ctx)
	if ctx.Err() != nil {
		// The scan is incomplete, so the next must be compared with the one before it.
		return folders
	}

	s.own.catchUp(time.Now())
	if s.previous != nil {
		for key, state := range files {
			s.recordChange(key, state)
		}
	}

	for _, use := range s.recents.poll(ctx) {
		s.events.Add(use)
	}
	s.armReadFiles(files, began)

	s.previous = files
	s.previousBegan = began
	return folders
}

func (s *scanner) readRoots(ctx context.Context) (files map[fileKey]fileState, folders int) {
	files = make(map[fileKey]fileState, len(s.previous))
	for i := range s.options.Roots {
		root := &s.options.Roots[i]
		root.walk(root.To, s.options.Ignore, func(path string, entry fs.DirEntry) bool {
			if entry.IsDir() {
				folders++
			} else if state, ok := stateOf(entry); ok {
				state.root = root
				files[fileKey{side: root.Side, path: path}] = state
			}
			return ctx.Err() == nil
		})
	}
	return files, folders
}

// stateOf returns false for anything but a regular file, and for one that has gone since it was listed.
func stateOf(entry fs.DirEntry) (fileState, bool) {
	info, err := entry.Info()
	if err != nil || !info.Mode().IsRegular() {
		return fileState{}, false
	}
	return fileState{
		accessed: accessTime(info),
		modified: info.ModTime().UnixNano(),
		size:     info.Size(),
	}, true
}

// recordChange records the access that a file's times show, unless it was hoard's own.
func (s *scanner) recordChange(key fileKey, state fileState) {
	op, at, ok := s.inferAccess(key, state)
	if !ok || s.claimAsOwn(key, op) {
		return
	}
	s.events.Add(access.Event{
		Time: min(at, time.Now().UnixNano()), // A server's clock may be ahead of this machine's.
		Op:   op,
		Path: key.path,
		Size: state.size,
	})
}

// inferAccess returns what was done to a file since the previous scan, and when. A time from before that
// scan shows no access: the file was moved here, or its times were set.
func (s *scanner) inferAccess(key fileKey, state fileState) (op access.Op, at int64, ok bool) {
	before, known := s.previous[key]
	earliest := s.previousBegan.UnixNano() - int64(timeSlack)

	if state.modified != before.modified && state.modified >= earliest {
		return access.Write, state.modified, true
	}

	// A new file gets an access time by being made, so only a later one shows that it was read.
	onlyCreated := !known && state.accessed <= state.modified
	if state.accessed > before.accessed && state.accessed >= earliest && !onlyCreated {
		return access.Open, state.accessed, true
	}
	return 0, 0, false
}

// claimAsOwn reports whether the ledger accounts for an access. It uses up all of the file's notes, since
// a scan sees any number of accesses as one.
func (s *scanner) claimAsOwn(key fileKey, op access.Op) bool {
	opened := s.own.takeNotes(key)
	installed := s.own.takeNotes(fileKey{side: Installed, path: key.path})
	if op == access.Open {
		return opened
	}

	// hoard writes a local file only by installing it, but opens a remote one to upload it.
	uploaded := opened && key.side != Local
	return installed || uploaded
}
