package mount

import (
	"context"
	"errors"
	"slices"

	"golang.org/x/sys/unix"

	"hoard/cmd/internal/mount/fetch"
	"hoard/cmd/internal/mount/overlay"
	"hoard/hoard"
	"hoard/internal/tree"
	"hoard/sync/state"
)

// unitFetcher has the sync engine fetch all of a repository, bundle or database when one of its files is opened. Files
// that were fetched one by one could be of several versions, which together are a state that never existed.
type unitFetcher struct {
	live       *hoard.Live
	connection *fetch.Connection
	overlay    *overlay.Overlay
	cache      *overlay.Cache
	reloader   *reloader
	reconciler *reconciler

	// turn is held during a fetch, so that programs which open the same unit at once share one.
	turn chan struct{}
}

func newUnitFetcher(m *mount) *unitFetcher {
	return &unitFetcher{
		live:       m.live,
		connection: m.connection,
		overlay:    m.overlay,
		cache:      m.cache,
		reloader:   m.reloader,
		reconciler: m.reconciler,
		turn:       make(chan struct{}, 1),
	}
}

// takes reports whether a file must come with others. A folder that is larger than the quota, such as a photo library,
// could never stay whole, so its files come singly.
func (u *unitFetcher) takes(path string) bool {
	unit, isFolder := tree.Unit(path)
	if !isFolder {
		isListed := func(name string) bool {
			_, ok := u.overlay.Remote.Find(name)
			return ok
		}
		files := tree.DatabaseFiles(unit)
		return isListed(files[0]) && slices.ContainsFunc(files[1:], isListed)
	}

	var size int64
	for _, member := range u.overlay.Remote.FilesWithin(unit) {
		size += member.File.Size
	}
	return size <= u.cache.Limit()
}

// fetch returns nil once a file is in the hoard folder with the rest of its unit, or is known to have left the remote.
func (u *unitFetcher) fetch(ctx context.Context, path string) error {
	select {
	case u.turn <- struct{}{}:
		defer func() { <-u.turn }()
	case <-ctx.Done():
		return ctx.Err()
	}

	if u.overlay.IsLocal(path) {
		return nil
	}
	if u.connection.CurrentOrRedial(ctx) == nil {
		return state.ErrUnreachable
	}
	if err := u.fetchAsListed(ctx, path); err != nil {
		return err
	}

	if !u.overlay.IsLocal(path) {
		// A reconcile lists the remote again, and sends any rename that is in the way.
		u.reconciler.reconcileAround(ctx, path)
		if err := u.fetchAsListed(ctx, path); err != nil {
			return err
		}
	}

	// The cache learns in this way of what has arrived.
	if err := u.reloader.reload(context.WithoutCancel(ctx)); err != nil {
		return err
	}
	if _, isListed := u.overlay.Remote.Find(path); isListed && !u.overlay.IsLocal(path) {
		return unix.ESTALE
	}
	return nil
}

func (u *unitFetcher) fetchAsListed(ctx context.Context, path string) error {
	client, release := u.connection.Use()
	defer release()
	if client == nil {
		return state.ErrUnreachable
	}
	err := u.live.FetchUnit(ctx, client, path)
	if errors.Is(err, state.ErrUnreachable) {
		u.connection.MarkLost(client)
	}
	return err
}
