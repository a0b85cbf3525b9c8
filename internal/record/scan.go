package record

import (
	"context"
	"io/fs"
	"path/filepath"
	"time"

	"hoard/internal/history"
	"hoard/internal/tree"
)

// scanShare keeps scanning under a thousandth of the time.
const scanShare = 1000

type times struct{ accessed, modified, size int64 }

// walk visits what is below a root, by its path in the hoard, leaving out what is never synced.
func walk(root Root, below string, ignore func(string, bool) bool, visit func(path string, entry fs.DirEntry) error) error {
	top, err := filepath.EvalSymlinks(root.Folder)
	if err != nil {
		return err
	}
	return filepath.WalkDir(filepath.Join(top, filepath.FromSlash(tree.Rebase(below, root.To, ""))), func(name string, entry fs.DirEntry, err error) error {
		relative, _ := filepath.Rel(top, name)
		path := root.To
		if relative != "." {
			path = tree.Join(root.To, filepath.ToSlash(relative))
		}
		switch {
		case err != nil: // gone, or not ours to read
		case path == root.To || !tree.IsReserved(path) && !ignore(path, entry.IsDir()):
			return visit(path, entry)
		case entry.IsDir():
			return fs.SkipDir
		}
		return nil //nolint:nilerr // what cannot be read cannot be watched
	})
}

type scanner struct {
	Options
	own  *follower
	out  *Batcher
	seen map[noteKey]times
	last int64 // when the previous scan began
}

// watchByScanning needs nothing of the system but file times. It sees at most one access to a file
// between scans, and no renames.
func watchByScanning(ctx context.Context, options Options, own *follower, out *Batcher) {
	s := &scanner{Options: options, own: own, out: out}
	for first := true; ; first = false {
		began := time.Now()
		if folders := s.scan(ctx, began); first {
			options.Ready(Scan, folders)
		}
		pause := options.Interval
		if pause == 0 {
			pause = max(time.Minute, scanShare*time.Since(began))
		}
		own.life = 2*pause + time.Second
		select {
		case <-ctx.Done():
			s.scan(context.WithoutCancel(ctx), time.Now())
			return
		case <-time.After(pause):
		}
	}
}

func (s *scanner) scan(ctx context.Context, began time.Time) (folders int) {
	seen := make(map[noteKey]times, len(s.seen))
	for _, root := range s.Roots {
		_ = walk(root, root.To, s.Ignore, func(path string, entry fs.DirEntry) error { // a root may be away for now
			if entry.IsDir() {
				folders++
			} else if info, err := entry.Info(); err == nil && info.Mode().IsRegular() {
				seen[noteKey{root.Side, path}] = times{accessTime(info), info.ModTime().UnixNano(), info.Size()}
			}
			return ctx.Err()
		})
	}
	if ctx.Err() != nil {
		return folders
	}
	if s.own.catchUp(time.Now()); s.seen != nil {
		for key, now := range seen {
			s.compare(key, now)
		}
	}
	s.seen, s.last = seen, began.UnixNano()
	return folders
}

func (s *scanner) compare(key noteKey, now times) {
	const slack = int64(2 * time.Second) // file systems keep coarse times
	before, known := s.seen[key]
	event := history.Event{Path: key.path, Size: now.size}
	switch {
	case now.modified != before.modified && now.modified >= s.last-slack:
		event.Op, event.Time = history.Write, now.modified
	case now.accessed > before.accessed && now.accessed >= s.last-slack && (known || now.accessed > now.modified):
		event.Op, event.Time = history.Open, now.accessed
	default:
		return
	}
	installed := noteKey{Installed, key.path}
	_, read := s.own.notes[key]
	_, fetched := s.own.notes[installed]
	delete(s.own.notes, key)
	delete(s.own.notes, installed)
	if event.Op == history.Open && !read || event.Op == history.Write && !fetched && (key.side == Near || !read) {
		event.Time = min(event.Time, time.Now().UnixNano())
		s.out.Add(event)
	}
}
