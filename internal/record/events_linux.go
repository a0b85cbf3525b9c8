package record

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"golang.org/x/sys/unix"

	"hoard/internal/history"
	"hoard/internal/tree"
)

type noticeKind uint8

const (
	opened noticeKind = iota
	closed
	written
	created // a folder
	movedFrom
	movedTo
	forgotten // the folder is gone
	overflowed
)

// notice is one thing that the kernel said.
type notice struct {
	kind     noticeKind
	folder   string // the source's own key for the folder
	name     string
	isFolder bool
	cookie   uint32 // ties the halves of a rename together
	who      history.Event
	time     time.Time
}

// source is inotify or fanotify, each watching folders one by one.
type source interface {
	method() Method
	add(folder string) (key string, err error)
	parse(raw []byte, now time.Time) []notice
	file() *os.File
}

type watched struct {
	root *Root
	path string
}

// watcher turns notices into events.
type watcher struct {
	Options
	source  source
	own     *follower
	out     *Batcher
	folders map[string]watched
	tops    map[*Root]fs.FileInfo
	leaving map[uint32]watched
	full    bool
}

func watchEvents(ctx context.Context, options Options, own *follower, out *Batcher) error {
	var s source
	var err error
	if options.Method != Inotify {
		if s, err = newFanotify(options.Roots); err != nil && options.Method == Fanotify {
			return fmt.Errorf("fanotify cannot be used (%w); it needs root and Linux 5.17, so leave out --recorder", err)
		}
	}
	if options.Method == Inotify || err != nil {
		if s, err = newInotify(); err != nil {
			return fmt.Errorf("inotify cannot start (%w); raise the limit with `sudo sysctl fs.inotify.max_user_instances=1024`, or use --recorder scan", err)
		}
	}
	defer s.file().Close()
	w := &watcher{Options: options, source: s, own: own, out: out, folders: map[string]watched{}, tops: map[*Root]fs.FileInfo{}, leaving: map[uint32]watched{}}
	return w.run(ctx)
}

// read empties the kernel's queue without pause, so that it does not fill while folders are walked.
func read(ctx context.Context, s source, batches chan<- []notice) {
	defer close(batches)
	defer context.AfterFunc(ctx, func() { _ = s.file().SetReadDeadline(time.Now().Add(batchDelay)) })() // what is queued is still read
	buffer := make([]byte, 256<<10)
	for {
		n, err := s.file().Read(buffer)
		if err != nil {
			return
		}
		if notices := s.parse(buffer[:n], time.Now()); len(notices) > 0 {
			batches <- notices
		}
	}
}

func (w *watcher) run(ctx context.Context) error {
	batches := make(chan []notice, 16<<10)
	go read(ctx, w.source, batches)
	w.watchRoots()
	for i := range w.Roots {
		if root := &w.Roots[i]; w.tops[root] == nil {
			w.Warn(root.Folder + " is not there; it will be watched when it is")
		}
	}
	w.Ready(w.source.method(), len(w.folders))
	again := time.NewTicker(15 * time.Second)
	defer again.Stop()
	for {
		select {
		case <-again.C:
			w.watchRoots()
			w.own.catchUp(time.Now())
			clear(w.leaving)
		case notices, ok := <-batches:
			if !ok && ctx.Err() == nil {
				return errors.New("the kernel stopped sending events; start the recorder again")
			} else if !ok {
				return nil
			}
			w.own.catchUp(time.Now())
			for _, n := range notices {
				w.handle(n)
			}
		}
	}
}

// watchRoots takes up any root that has appeared, or been mounted anew.
func (w *watcher) watchRoots() {
	for i := range w.Roots {
		root := &w.Roots[i]
		if top, err := os.Stat(root.Folder); err == nil && (w.tops[root] == nil || !os.SameFile(top, w.tops[root])) {
			w.tops[root] = top
			w.watchTree(watched{root, root.To}, false)
		}
	}
}

func (at watched) onDisk() string {
	return filepath.Join(at.root.Folder, tree.Rebase(at.path, at.root.To, ""))
}

// watchTree watches a folder and all below it. In a new one, files may have been written already.
func (w *watcher) watchTree(top watched, isNew bool) {
	_ = walk(*top.root, top.path, w.Ignore, func(path string, entry fs.DirEntry) error { // it may be gone again
		at := watched{top.root, path}
		if !entry.IsDir() {
			if isNew && entry.Type().IsRegular() {
				w.own.catchUp(time.Now())
				w.foundWritten(at)
			}
			return nil
		}
		key, err := w.source.add(at.onDisk() + "/.")
		if errors.Is(err, unix.ENOSPC) && !w.full {
			w.full = true
			w.Warn("there are too few inotify watches, so " + at.onDisk() + " and other folders are not recorded; raise the limit with " +
				raiseWatches + " and start again")
		} else if err == nil {
			w.folders[key] = at
		}
		return nil
	})
}

func (w *watcher) foundWritten(at watched) {
	_, fetched := w.own.notes[noteKey{Installed, at.path}]
	if _, sent := w.own.notes[noteKey{Far, at.path}]; !fetched && !sent && (at.root.Side == Near || len(w.own.processes) == 0) {
		w.emit(history.Write, at, notice{time: time.Now()})
	}
}

func (w *watcher) handle(n notice) {
	folder, known := w.folders[n.folder]
	switch {
	case n.kind == overflowed:
		w.Warn("the kernel's queue was full, so some accesses were not recorded; raise it with `sudo sysctl fs.inotify.max_queued_events=262144` and start again")
		clear(w.tops) // new folders may have gone unseen
		w.watchRoots()
		return
	case n.kind == forgotten:
		delete(w.folders, n.folder)
		return
	case !known:
		return
	}
	at := watched{folder.root, tree.Join(folder.path, n.name)}
	if tree.IsReserved(at.path) || n.kind != movedFrom && w.Ignore(at.path, n.isFolder) {
		return
	}
	switch key := (noteKey{at.root.Side, at.path}); n.kind {
	case opened:
		if !w.own.ownOpen(key, n.who.PID, n.time) {
			w.emit(history.Open, at, n)
		}
	case closed, written:
		if !w.own.ownClose(key, n.who.PID) {
			w.emit(map[noticeKind]history.Op{closed: history.Close, written: history.Write}[n.kind], at, n)
		}
	case created:
		w.watchTree(at, true)
	case movedFrom:
		w.leaving[n.cookie] = at
		if n.isFolder {
			w.unwatchTree(at)
		}
	default:
		w.arrive(at, n)
	}
}

// unwatchTree stops attributing events to a folder that has moved. If it stayed in view, the
// other half of the rename takes it up again.
func (w *watcher) unwatchTree(top watched) {
	for key, at := range w.folders {
		if at.root == top.root && tree.Within(at.path, top.path) {
			delete(w.folders, key)
		}
	}
}

// arrive handles the second half of a rename. A file from outside is most often the tool's own
// download, and is no use of it.
func (w *watcher) arrive(at watched, n notice) {
	if n.isFolder {
		w.watchTree(at, false)
	}
	from, paired := w.leaving[n.cookie]
	delete(w.leaving, n.cookie)
	if paired && w.Ignore(from.path, n.isFolder) {
		w.emit(history.Write, at, n) // a save through a temporary name
	} else if paired {
		event := n.who
		event.Time, event.Op, event.Path, event.To = n.time.UnixNano(), history.Rename, from.path, at.path
		w.out.Add(event)
	}
}

func (w *watcher) emit(op history.Op, at watched, n notice) {
	event := n.who
	event.Time, event.Op, event.Path = n.time.UnixNano(), op, at.path
	if op != history.Close && at.root.Side == Near {
		if info, err := os.Lstat(at.onDisk()); err == nil {
			event.Size = info.Size()
		}
	}
	w.out.Add(event)
}
