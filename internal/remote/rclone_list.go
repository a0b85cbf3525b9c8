package remote

import (
	"context"
	"errors"
	"sync"

	"github.com/rclone/rclone/fs"
	"github.com/rclone/rclone/fs/accounting"
	"golang.org/x/sync/errgroup"

	"hoard/internal/tree"
	hsync "hoard/sync"
)

// lister gathers one listing.
type lister struct {
	*backend
	top string

	gathering sync.Mutex
	listing   hsync.Listing
	folders   tree.Set
}

func (b *backend) List(ctx context.Context, folder string) (hsync.Listing, error) {
	l := &lister{backend: b, top: folder, folders: tree.Set{}}
	var err error
	if listAll := b.features.ListR; listAll != nil {
		err = b.link.once(ctx, func(ctx context.Context) error {
			return listAll(ctx, b.names.encode(folder), func(entries fs.DirEntries) error {
				b.link.alive()
				l.add(ctx, entries)
				return nil
			})
		})
	} else {
		err = l.walk(ctx)
	}
	if notFound(err) {
		if err = hsync.ErrAbsent; folder == "" {
			err = errNoTop
		}
	}
	return l.listing, err
}

var errNoTop = unreachable(errors.New("its top folder does not exist"))

func (b *backend) Exists(ctx context.Context) error {
	_, err := b.listOne(ctx, "")
	if notFound(err) {
		return errNoTop
	}
	return err
}

// add files the entries, and returns the folders among them.
func (l *lister) add(ctx context.Context, entries fs.DirEntries) (folders []string) {
	var found hsync.Listing
	for _, entry := range entries {
		name := l.names.decode(entry.Remote())
		object, isFile := entry.(fs.Object)
		switch {
		case l.top == "" && tree.IsReserved(name):
		case !tree.Valid(name) || !tree.Within(name, l.top):
			found.Opaque = append(found.Opaque, hsync.Opaque{Path: name, Cause: hsync.UnsafeName})
		case !isFile:
			found.Folders = append(found.Folders, name)
		case object.Size() < 0:
			found.Opaque = append(found.Opaque, hsync.Opaque{Path: name, Cause: hsync.UnknownSize})
		default:
			l.remember(name, object)
			found.Files = append(found.Files, l.describe(ctx, name, object))
		}
	}
	l.gathering.Lock()
	defer l.gathering.Unlock()
	l.listing.Files = append(l.listing.Files, found.Files...)
	l.listing.Opaque = append(l.listing.Opaque, found.Opaque...)
	for _, file := range found.Files {
		l.addFolder(tree.Parent(file.Path))
	}
	seen := tree.Set{}
	for _, folder := range found.Folders {
		if l.addFolder(folder); seen[folder] && l.features.DuplicateFiles {
			l.listing.Opaque = append(l.listing.Opaque, hsync.Opaque{Path: folder, Cause: hsync.Duplicate})
		} else if !seen[folder] {
			seen[folder], folders = true, append(folders, folder)
		}
	}
	return folders
}

// addFolder adds the folders above too, which a bucket's listing leaves out.
func (l *lister) addFolder(folder string) {
	for ; len(folder) > len(l.top) && !l.folders[folder]; folder = tree.Parent(folder) {
		l.folders[folder] = true
		l.listing.Folders = append(l.listing.Folders, folder)
	}
}

// walk lists many folders at once. One that cannot be read is opaque, not empty.
func (l *lister) walk(ctx context.Context) error {
	workers := l.Describe().Workers
	if l.localRoot != "" {
		workers = 1 // so that listOne can tell whose error was counted
	}
	slots := make(chan struct{}, workers)
	group, ctx := errgroup.WithContext(ctx)
	var visit func(folder string) error
	visit = func(folder string) error {
		slots <- struct{}{}
		entries, err := l.listOne(ctx, folder)
		<-slots
		if err != nil && (folder == l.top || ctx.Err() != nil || errors.Is(err, hsync.ErrUnreachable)) {
			return err
		} else if err != nil {
			l.gathering.Lock()
			defer l.gathering.Unlock()
			l.listing.Opaque = append(l.listing.Opaque, hsync.Opaque{Path: folder, Cause: hsync.Unreadable, Detail: err.Error()})
			return nil
		}
		for _, child := range l.add(ctx, entries) {
			group.Go(func() error { return visit(child) })
		}
		return nil
	}
	group.Go(func() error { return visit(l.top) })
	return group.Wait()
}

func (b *backend) listOne(ctx context.Context, folder string) (entries fs.DirEntries, err error) {
	ctx = accounting.WithStatsGroup(ctx, "listing")
	stats := accounting.Stats(ctx)
	err = b.link.repeatable(ctx, func(ctx context.Context) (err error) {
		before := stats.GetErrors()
		entries, err = b.fs.List(ctx, b.names.encode(folder))
		if err == nil && b.localRoot != "" && stats.GetErrors() > before {
			return stats.GetLastError() // the local backend only counts what it cannot read
		}
		return err
	})
	return entries, err
}
