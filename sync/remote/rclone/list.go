package rclone

import (
	"context"
	"errors"
	"sync"

	"github.com/rclone/rclone/fs"
	"github.com/rclone/rclone/fs/accounting"
	"golang.org/x/sync/errgroup"

	"hoard/internal/tree"
	"hoard/sync/remote/governor"
	"hoard/sync/state"
)

// errNoTop is for a remote whose top folder is missing. That is far more often a drive or share that
// is not mounted than a wish to delete everything.
var errNoTop = governor.Unreachable(errors.New("its top folder does not exist"))

// These say how many files and folders one request of a recursive listing covers. The first is the page of S3 and its
// like, and the second is how many folders rclone puts in one query of Drive.
const (
	filesPerPage    = 1000
	foldersPerQuery = 50
)

func (f *finder) List(ctx context.Context, folder string) (state.Listing, error) {
	if f.features.ListR != nil {
		listing, err := governor.Ask(ctx, f.governor, governor.Lengthy, func(ctx context.Context) (state.Listing, error) {
			return f.newLister(folder).listRecursively(ctx)
		})
		return listing, explainMissingFolder(folder, err)
	}

	l := f.newLister(folder)
	err := l.listByFolder(ctx)
	return l.listing, explainMissingFolder(folder, err)
}

func (f *finder) ListFolder(ctx context.Context, folder string) (state.Listing, error) {
	entries, err := f.listFolder(ctx, folder)
	if err != nil {
		return state.Listing{}, explainMissingFolder(folder, err)
	}
	l := f.newLister(folder)
	l.add(ctx, entries)
	return l.listing, nil
}

func (s *server) ListingCost(files, folders int) int {
	switch {
	case s.localRoot != "":
		// listFolder must run alone there, so nothing is to be gained.
		return 0
	case s.features.ListR == nil:
		return folders
	case s.features.BucketBased:
		return files / filesPerPage
	default:
		return files/filesPerPage + folders/foldersPerQuery
	}
}

func explainMissingFolder(folder string, err error) error {
	switch {
	case governor.IsNotFound(err) && folder == "":
		return errNoTop
	case governor.IsNotFound(err):
		return state.ErrAbsent
	default:
		return err
	}
}

func (f *finder) Exists(ctx context.Context) error {
	_, err := f.listFolder(ctx, "")
	return explainMissingFolder("", err)
}

// listFolder returns the entries of one folder, or an error if it cannot be sure of them all.
func (f *finder) listFolder(ctx context.Context, folder string) (fs.DirEntries, error) {
	ctx = accounting.WithStatsGroup(ctx, "listing")
	stats := accounting.Stats(ctx)

	entries, err := governor.Ask(ctx, f.governor, governor.Lengthy, func(ctx context.Context) (fs.DirEntries, error) {
		errorsBefore := stats.GetErrors()
		entries, err := f.fs.List(ctx, f.names.encode(folder))
		if err != nil {
			return nil, err
		}

		// The local backend lists a folder that it cannot read as empty, and only counts an error.
		if f.localRoot != "" && stats.GetErrors() > errorsBefore {
			return nil, stats.GetLastError()
		}

		// On FTP each file's time is a request, which must count against the limit on connections.
		entries.ForObject(func(object fs.Object) {
			if f.profile.kind == kindFTP && ctx.Err() == nil {
				object.ModTime(ctx)
			}
		})
		return entries, ctx.Err()
	})
	if err != nil {
		return nil, err
	}
	return entries, f.confirmFolderWasRead(ctx, folder, entries)
}

// lister gathers one listing of everything below top.
type lister struct {
	finder *finder
	top    string

	mu      sync.Mutex
	listing state.Listing
	folders tree.Set          // the folders that are in listing
	ids     map[string]string // the service's name for each folder that has had an entry of its own
}

func (f *finder) newLister(top string) *lister {
	return &lister{finder: f, top: top, folders: tree.Set{}, ids: map[string]string{}}
}

// listRecursively has the server list the whole tree, which for a bucket takes a request a page
// rather than one a folder.
func (l *lister) listRecursively(ctx context.Context) (state.Listing, error) {
	f := l.finder
	err := f.features.ListR(ctx, f.names.encode(l.top), func(entries fs.DirEntries) error {
		f.governor.NoteAlive()
		l.add(ctx, entries)
		return nil
	})

	l.mu.Lock()
	defer l.mu.Unlock()
	return l.listing, err
}

// listByFolder lists many folders at once. One that cannot be read is opaque, not empty.
func (l *lister) listByFolder(ctx context.Context) error {
	workers := l.finder.workers
	if l.finder.localRoot != "" {
		// There is one count of errors, so listFolder can tell whose it was only if it runs alone.
		workers = 1
	}

	// The slots limit requests rather than goroutines. With a limit on the group, visits could all
	// be waiting to start their children.
	slots := make(chan struct{}, workers)
	group, ctx := errgroup.WithContext(ctx)

	var visit func(folder string) error
	visit = func(folder string) error {
		slots <- struct{}{}
		entries, err := l.finder.listFolder(ctx, folder)
		<-slots
		if err != nil {
			return l.handleFailure(ctx, folder, err)
		}

		for _, child := range l.add(ctx, entries) {
			// Another hoard's trash, or an annex's, is never synced and may be large.
			if !tree.IsInnerState(child) {
				group.Go(func() error { return visit(child) })
			}
		}
		return nil
	}

	group.Go(func() error { return visit(l.top) })
	return group.Wait()
}

// handleFailure returns err if it spoils the whole listing. Otherwise it marks that one folder as
// unreadable, so that the rest can still be synced.
func (l *lister) handleFailure(ctx context.Context, folder string, err error) error {
	if folder == l.top || ctx.Err() != nil || errors.Is(err, state.ErrUnreachable) {
		return err
	}

	l.mu.Lock()
	defer l.mu.Unlock()
	l.listing.Opaque = append(l.listing.Opaque, state.Opaque{
		Path:   folder,
		Cause:  state.Unreadable,
		Detail: err.Error(),
	})
	return nil
}

// add puts a batch of entries in the listing, and returns the folders among them, each once.
func (l *lister) add(ctx context.Context, entries fs.DirEntries) []string {
	batch := l.convert(ctx, entries)

	l.mu.Lock()
	defer l.mu.Unlock()
	l.listing.Opaque = append(l.listing.Opaque, batch.Opaque...)
	for _, file := range batch.Files {
		l.addFolder(tree.Parent(file.Path))
		if !isPlaceholder(file.Path) {
			l.listing.Files = append(l.listing.Files, file)
		}
	}

	var distinct []string
	entries.ForDir(func(entry fs.Directory) {
		folder := l.finder.names.decode(entry.Remote())
		if l.isListable(folder) && l.addFolderEntry(folder, entry.ID()) {
			distinct = append(distinct, folder)
		}
	})
	return distinct
}

// addFolderEntry reports whether a folder is the first of its name. A second may come in any later batch. The caller holds mu.
func (l *lister) addFolderEntry(folder, id string) bool {
	l.addFolder(folder)
	firstID, isRepeated := l.ids[folder]
	if !isRepeated {
		l.ids[folder] = id
		return true
	}

	if l.finder.features.DuplicateFiles && (id == "" || id != firstID) {
		// Two folders have this name, and a path can reach only one of them.
		l.listing.Opaque = append(l.listing.Opaque, state.Opaque{Path: folder, Cause: state.Duplicate})
	}
	return false
}

func (l *lister) isListable(name string) bool {
	return !l.isHoardsOwn(name) && l.isSafe(name)
}

// isHoardsOwn reports whether a name is in the reserved folder, which is listed only when it is asked for.
func (l *lister) isHoardsOwn(name string) bool {
	return l.top == "" && tree.IsReserved(name)
}

// isSafe is needed because a key in a bucket can be anything, such as "../x".
func (l *lister) isSafe(name string) bool {
	return tree.Valid(name) && tree.Within(name, l.top)
}

// convert sorts rclone's entries into files and what cannot be synced, and caches the files.
func (l *lister) convert(ctx context.Context, entries fs.DirEntries) state.Listing {
	var batch state.Listing
	for _, entry := range entries {
		name := l.finder.names.decode(entry.Remote())
		object, isFile := entry.(fs.Object)
		switch {
		case l.isHoardsOwn(name):
		case !l.isSafe(name):
			batch.Opaque = append(batch.Opaque, state.Opaque{Path: name, Cause: state.UnsafeName})
		case !isFile:
		case object.Size() < 0:
			batch.Opaque = append(batch.Opaque, state.Opaque{Path: name, Cause: state.UnknownSize})
		default:
			l.finder.objects.remember(name, object)
			batch.Files = append(batch.Files, l.finder.describeObject(ctx, name, object))
		}
	}
	return batch
}

// addFolder adds the folders above too, which a bucket's listing leaves out. The caller holds mu.
func (l *lister) addFolder(folder string) {
	for len(folder) > len(l.top) && !l.folders[folder] {
		l.folders[folder] = true
		l.listing.Folders = append(l.listing.Folders, folder)
		folder = tree.Parent(folder)
	}
}
