package localfs

import (
	"context"
	"errors"
	"io/fs"
	"slices"
	"strings"
	"sync"

	"hoard/internal/tree"
	hsync "hoard/sync"
)

// scanners is how many folders are read at once. More than the cores helps on a network mount.
const scanners = 8

// Walked is one folder's entries, each kind sorted by name.
type Walked struct {
	Files   []hsync.LocalFile
	Folders []hsync.LocalFolder
	Opaque  []hsync.Opaque
}

// Scan implements hsync.Local.
func (f *Folder) Scan(ctx context.Context) (scan hsync.Scan, err error) {
	var files [][]hsync.LocalFile
	err = f.Walk(ctx, "", func(walked Walked) {
		files = append(files, walked.Files)
		scan.Folders = append(scan.Folders, walked.Folders...)
		scan.Opaque = append(scan.Opaque, walked.Opaque...)
	})
	scan.Files = tree.Interleave(files, func(file *hsync.LocalFile) string { return file.Path })
	return scan, err
}

// Walk calls visit, one call at a time, for folder and each folder below it but the reserved one.
// What it cannot read it reports as opaque, never as empty.
func (f *Folder) Walk(ctx context.Context, folder string, visit func(Walked)) error {
	start, err := f.top.walk(folder)
	if missing(err) {
		return hsync.ErrAbsent
	} else if err != nil {
		return err
	}
	defer start.close()
	self, err := start.stat(".")
	if err != nil {
		return err
	}
	w := &walker{visit: visit, slots: make(chan struct{}, scanners)}
	err = w.read(ctx, start, folder, self.device)
	w.running.Wait()
	return errors.Join(err, ctx.Err())
}

type walker struct {
	slots   chan struct{}
	running sync.WaitGroup
	mu      sync.Mutex
	visit   func(Walked)
}

func (w *walker) emit(walked Walked) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.visit(walked)
}

func unreadable(path string, err error) hsync.Opaque {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	return hsync.Opaque{Path: path, Cause: hsync.Unreadable, Detail: err.Error()}
}

func (w *walker) read(ctx context.Context, d dir, folder string, device uint64) error {
	names, err := d.names()
	if err != nil {
		return err
	}
	slices.Sort(names)
	walked := Walked{Files: make([]hsync.LocalFile, 0, len(names))}
	for _, name := range names {
		if folder == "" && strings.EqualFold(name, tree.Reserved) || ctx.Err() != nil {
			continue
		}
		path := tree.Join(folder, name)
		found, err := d.stat(name)
		switch {
		case errors.Is(err, fs.ErrNotExist): // removed since the folder was read
		case err != nil:
			walked.Opaque = append(walked.Opaque, unreadable(path, err))
		case found.kind == regular:
			walked.Files = append(walked.Files, found.file(path))
		case found.kind == directory:
			walked.Folders = append(walked.Folders, found.folder(path, device))
			w.descend(ctx, d, path, found.device)
		case found.kind == symlink:
			walked.Opaque = append(walked.Opaque, hsync.Opaque{Path: path, Cause: hsync.Symlink})
		default:
			walked.Opaque = append(walked.Opaque, hsync.Opaque{Path: path, Cause: hsync.Special})
		}
	}
	w.emit(walked)
	return nil
}

func (w *walker) descend(ctx context.Context, parent dir, path string, device uint64) {
	child, err := parent.walk(tree.Base(path))
	read := func() {
		if err == nil {
			err = w.read(ctx, child, path, device)
			child.close()
		}
		if err != nil {
			w.emit(Walked{Opaque: []hsync.Opaque{unreadable(path, err)}})
		}
	}
	select {
	case w.slots <- struct{}{}:
		w.running.Go(func() {
			read()
			<-w.slots
		})
	default:
		read()
	}
}
