package local

import (
	"context"
	"errors"
	"io/fs"
	"slices"
	"strings"
	"sync"

	"hoard/internal/tree"
	"hoard/sync/local/handle"
	"hoard/sync/state"
)

// scanWorkers is how many goroutines read folders beside the caller's. Having
// more than there are cores helps on a network mount, where most of the time goes in waiting.
const scanWorkers = 8

// Walked is one folder's entries, each kind sorted by name.
type Walked struct {
	Files   []state.LocalFile
	Folders []state.LocalFolder
	Opaque  []state.Opaque
}

// Scan implements state.Local. The files are sorted by path, and the rest is in no order.
func (r *reader) Scan(ctx context.Context) (state.Scan, error) {
	return r.scan(ctx, "")
}

// ScanFolder implements state.Local. The folder itself is not among those that it lists.
func (r *reader) ScanFolder(ctx context.Context, path string) (state.Scan, error) {
	if !isSafe(path) {
		return state.Scan{}, errUnsafeName
	}
	return r.scan(ctx, path)
}

func (r *reader) scan(ctx context.Context, folder string) (state.Scan, error) {
	var scan state.Scan
	var filesByFolder [][]state.LocalFile
	err := r.Walk(ctx, folder, func(walked Walked) {
		filesByFolder = append(filesByFolder, walked.Files)
		scan.Folders = append(scan.Folders, walked.Folders...)
		scan.Opaque = append(scan.Opaque, walked.Opaque...)
	})

	scan.Files = tree.Interleave(filesByFolder, state.LocalPath)
	return scan, err
}

// Walk calls visit for folder and for each folder below it, except the reserved one at the top. The
// calls come one at a time, in no order, and from any goroutine. It returns state.ErrAbsent if there
// is no such folder.
//
// What it cannot read it reports as opaque. Leaving it out would make it look deleted.
func (r *reader) Walk(ctx context.Context, folder string, visit func(Walked)) error {
	return r.walkWith(ctx, folder, &walker{reader: r, visit: visit, slots: make(chan struct{}, scanWorkers), descends: true})
}

// WalkOneLevel is Walk without the folders below.
func (r *reader) WalkOneLevel(ctx context.Context, folder string, visit func(Walked)) error {
	return r.walkWith(ctx, folder, &walker{reader: r, visit: visit})
}

func (r *reader) walkWith(ctx context.Context, folder string, w *walker) error {
	if folder == "" {
		// The marker, which the probe needs, may have been written since the folder was opened.
		r.keepsModes.Store(r.root.probeModes())
	}

	start, err := r.root.top.Walk(folder)
	if handle.IsMissing(err) {
		return state.ErrAbsent
	}
	if err != nil {
		return err
	}
	defer start.Close()

	self, err := start.Stat(".")
	if err != nil {
		return err
	}

	err = w.readFolder(ctx, start, folder, self)
	w.workers.Wait()

	// A cancelled walk has skipped entries, so it must not pass for a complete one.
	return errors.Join(handle.ExplainDenial(err), ctx.Err())
}

// walker is the state of one Walk.
type walker struct {
	reader   *reader
	descends bool
	slots    chan struct{} // holds a token for each busy worker
	workers  sync.WaitGroup

	visitMu sync.Mutex
	visit   func(Walked)
}

func (w *walker) emit(walked Walked) {
	w.visitMu.Lock()
	defer w.visitMu.Unlock()
	w.visit(walked)
}

// readFolder emits the entries of d, which is at folder and described by self, and descends into its
// subfolders.
func (w *walker) readFolder(ctx context.Context, d handle.Dir, folder string, self handle.Info) error {
	names, err := d.Names()
	if err != nil {
		return err
	}
	slices.Sort(names)

	walked := Walked{Files: make([]state.LocalFile, 0, len(names))}
	for _, name := range names {
		// Walk reports a cancellation once, for all folders.
		isReserved := folder == "" && strings.EqualFold(name, tree.Reserved)
		if isReserved || ctx.Err() != nil {
			continue
		}

		path := tree.Join(folder, name)
		if objection := handle.WhyNotOnThisSystem(name); objection != "" {
			// Tools from Unix can make such a name. To look at it would show another file, or none.
			walked.Opaque = append(walked.Opaque, unreadable(path, errors.New(objection)))
			continue
		}

		found, err := d.Stat(name)
		switch {
		case errors.Is(err, fs.ErrNotExist):
			// It was removed after the folder was read.
		case err != nil:
			walked.Opaque = append(walked.Opaque, unreadable(path, err))
		case found.IsFile():
			walked.Files = append(walked.Files, w.reader.describe(found, path))
		case found.Kind == handle.Directory:
			walked.Folders = append(walked.Folders, asFolder(found, path, self))
			if w.descends {
				// A private folder within another is still private, since it may be moved out.
				found.Mode |= self.Mode
				w.descend(ctx, d, path, found)
			}
		case found.Kind == handle.Symlink:
			walked.Opaque = append(walked.Opaque, state.Opaque{Path: path, Cause: state.Symlink})
		default:
			walked.Opaque = append(walked.Opaque, state.Opaque{Path: path, Cause: state.Special})
		}
	}

	w.emit(walked)
	return nil
}

// descend reads a subfolder on a worker if one is free, and otherwise on this goroutine. It never
// waits for a worker, as they might all be waiting for one too.
func (w *walker) descend(ctx context.Context, parent handle.Dir, path string, self handle.Info) {
	// The parent may be closed before a worker starts, so the subfolder is opened here.
	child, err := parent.Walk(tree.Base(path))
	if err != nil {
		w.emitUnreadable(path, err)
		return
	}

	select {
	case w.slots <- struct{}{}:
		w.workers.Go(func() {
			w.readSubfolder(ctx, child, path, self)
			<-w.slots
		})
	default:
		w.readSubfolder(ctx, child, path, self)
	}
}

// readSubfolder reads d and closes it. A failure makes that folder opaque, and the walk goes on.
func (w *walker) readSubfolder(ctx context.Context, d handle.Dir, path string, self handle.Info) {
	defer d.Close()
	if err := w.readFolder(ctx, d, path, self); err != nil {
		w.emitUnreadable(path, err)
	}
}

func (w *walker) emitUnreadable(path string, err error) {
	w.emit(Walked{Opaque: []state.Opaque{unreadable(path, err)}})
}

func unreadable(path string, err error) state.Opaque {
	// The entry has the path already, so the detail need not repeat it.
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	return state.Opaque{
		Path:   path,
		Cause:  state.Unreadable,
		Detail: handle.ExplainDenial(err).Error(),
	}
}
