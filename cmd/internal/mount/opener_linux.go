package mount

import (
	"context"
	"errors"

	"golang.org/x/sys/unix"

	"hoard/cmd/internal/mount/fetch"
	"hoard/cmd/internal/mount/overlay"
	"hoard/hoard"
	"hoard/internal/access"
	"hoard/sync/state"
)

// maxOpenAttempts ends an open whose file keeps being evicted or replaced under it. A plain download takes
// two attempts: one that fetches the file, and one that opens it. The rest is a margin.
const maxOpenAttempts = 5

// openRequest is who opens a file, and with which flags.
type openRequest struct {
	flags  uint32
	caller access.Event
}

func (r openRequest) writes() bool {
	return r.flags&unix.O_ACCMODE != unix.O_RDONLY
}

func (r openRequest) truncates() bool {
	return r.flags&unix.O_TRUNC != 0
}

// localOpenFlags returns those of a caller's flags that make sense on the local file. With O_APPEND a write lands at the
// real end, whatever offset the kernel gives.
func localOpenFlags(flags uint32) int {
	const passedOn = unix.O_ACCMODE | unix.O_TRUNC | unix.O_APPEND | unix.O_SYNC | unix.O_DSYNC
	return int(flags)&passedOn | unix.O_NOFOLLOW | unix.O_CLOEXEC
}

// opener gets at the content of a file, and downloads it if it must.
type opener struct {
	lifetime   context.Context //nolint:containedctx // An open starts work that outlives its request.
	live       *hoard.Live
	cache      *overlay.Cache
	notifier   *notifier
	overlay    *overlay.Overlay
	editor     *editor
	downloads  *fetch.Downloader
	units      *unitFetcher
	recorder   *recorder
	walks      *overlay.Walks
	reconciler *reconciler
}

func newOpener(lifetime context.Context, m *mount) *opener {
	return &opener{
		lifetime:   lifetime,
		live:       m.live,
		cache:      m.cache,
		notifier:   newNotifier(),
		overlay:    m.overlay,
		editor:     m.editor,
		downloads:  m.downloads,
		units:      newUnitFetcher(m),
		recorder:   m.recorder,
		walks:      m.walks,
		reconciler: m.reconciler,
	}
}

// open returns a file's content, which the caller must close, and how the first download that it needed
// came about. It starts again whenever the file has arrived, or a sync or another call has changed it.
// It may have been renamed by then, so its path is asked for each time.
func (o *opener) open(
	ctx context.Context, currentPath func() string, request openRequest,
) (content, fetch.Source, error) {
	firstSource := fetch.NoDownload

	for range maxOpenAttempts {
		path := currentPath()
		o.live.NoteOpen(path)
		fd, err := unix.Open(o.overlay.LocalPath(path), localOpenFlags(request.flags), 0)
		if err == nil {
			return content{fd: fd}, firstSource, nil
		}

		entry, onRemote := o.overlay.Remote.Find(path)
		if !onRemote || !errors.Is(err, unix.ENOENT) {
			return noContent, fetch.NoDownload, err
		}

		isEmpty := entry.File.Size == 0
		switch {
		case request.writes() && (request.truncates() || isEmpty):
			err = o.editor.replaceWithEmpty(path)
		case isEmpty:
			return noContent, fetch.NoDownload, nil
		case o.recorder.isIndexer(request.caller):
			return noContent, fetch.NoDownload, unix.EACCES
		default:
			var result fetched
			result, err = o.fetch(ctx, request.caller, path, entry, request.writes())
			if firstSource == fetch.NoDownload {
				firstSource = result.source
			}
			if result.readable != nil {
				return content{fd: noDescriptor, download: result.readable}, firstSource, nil
			}
		}

		if err != nil && !errors.Is(err, state.ErrChanged) {
			return noContent, fetch.NoDownload, err
		}
	}
	return noContent, fetch.NoDownload, unix.EIO
}

// makeLocal downloads an unhoarded file, and waits until it is in the hoard folder.
func (o *opener) makeLocal(ctx context.Context, caller access.Event, path string, entry overlay.Entry) error {
	_, err := o.fetch(ctx, caller, path, entry, true)
	return err
}

// holdLocally downloads the needed files at or below a path, and keeps them from eviction until release is called, which
// it must be even after an error.
func (o *opener) holdLocally(
	ctx context.Context, caller access.Event, top string, isNeeded func(path string) bool,
) (release func(), err error) {
	var held []*overlay.CachedFile
	release = func() {
		for _, file := range held {
			o.cache.Closed(file)
		}
	}

	for path, entry := range o.overlay.Remote.FilesWithin(top) {
		if entry.Hidden || !isNeeded(path) {
			continue
		}
		held = append(held, o.cache.Opened(path, false))
		if o.overlay.IsLocal(path) {
			continue
		}
		if err := o.makeLocal(ctx, caller, path, entry); err != nil {
			return release, err
		}
	}
	return release, nil
}

// fetched is the outcome of a fetch.
type fetched struct {
	// readable is a download that can be read at once, and must be released. If it is nil and there was
	// no error, the file is in the hoard folder.
	readable *fetch.Download
	source   fetch.Source
}

// fetch downloads an unhoarded file. Unless it is needed in the hoard folder, as it is for writing, this
// returns as soon as the download can be read.
func (o *opener) fetch(
	ctx context.Context, caller access.Event, path string, entry overlay.Entry, needsLocal bool,
) (fetched, error) {
	waiting, stop := fetch.Killable(ctx)
	defer stop()

	var result fetched
	var err error
	if o.units.takes(path) {
		err = o.units.fetch(waiting, path)
		if err == nil && !needsLocal {
			return result, o.walks.AdmitUnit(caller.PID, path)
		}
	} else {
		result, err = o.download(waiting, path, entry, needsLocal)
	}

	if errors.Is(err, state.ErrChanged) {
		err = o.catchUpWithRemote(waiting, path, entry)
	}
	if err != nil && !errors.Is(err, state.ErrChanged) && !errors.Is(err, unix.ESTALE) {
		o.editor.noteRefused(path)
	}
	if errors.Is(err, state.ErrUnreachable) {
		o.recorder.recordMiss(caller, path, entry.File.Size)
		if o.recorder.showsUse(caller) {
			o.notifier.missed(o.lifetime, path)
		}
	}
	return result, err
}

// download is fetch for a file that comes by itself.
func (o *opener) download(ctx context.Context, path string, entry overlay.Entry, needsLocal bool) (fetched, error) {
	if needsLocal {
		// A prefetch may be minutes old, and an edit of it would then be a needless conflict.
		o.downloads.DropPrefetch(path)
	}
	download, source, err := o.downloads.Acquire(ctx, path, entry.File)
	if download == nil {
		return fetched{source: source}, err
	}

	readable := false
	if needsLocal {
		err = o.downloads.AwaitEnd(ctx, download)
	} else {
		readable, err = o.downloads.AwaitReadable(ctx, download)
	}
	if err == nil && readable {
		return fetched{readable: download, source: source}, nil
	}
	o.downloads.Release(download)
	return fetched{source: source}, err
}

// catchUpWithRemote handles a download which found that its file has gone, or has become part of a unit, since the remote
// was listed. It returns state.ErrChanged if a new listing knows better, so that another try can succeed.
func (o *opener) catchUpWithRemote(ctx context.Context, path string, tried overlay.Entry) error {
	o.reconciler.reconcileAround(ctx, tried.File.Path)

	entry, isListed := o.overlay.Remote.Find(path)
	if isListed && (entry.File != tried.File || o.units.takes(path)) {
		return state.ErrChanged
	}
	// The kernel then looks the name up again, so an open that may create the file does so.
	return unix.ESTALE
}
