package sync

import (
	"context"
	"fmt"
	"slices"

	"golang.org/x/sync/errgroup"

	"hoard/internal/tree"
)

// observe builds a view whose local side is settled. It lists the remote unless the engine holds
// a listing or is offline.
func (e *Engine) observe(ctx context.Context) (*view, error) {
	v, err := e.gather(ctx)
	if err != nil {
		return nil, err
	}
	if err := e.dropQueuedDeletes(v); err != nil {
		return nil, err
	}
	v.freezeOpaque()
	e.reportOpaque(v)
	v.applyQueue()
	v.findFolderRenames()
	v.join()
	e.view = v
	return v, e.settleLocal(ctx, v)
}

// dropQueuedDeletes forgets them when the user was only freeing space.
func (e *Engine) dropQueuedDeletes(v *view) (err error) {
	v.Queue = slices.DeleteFunc(v.Queue, func(queued Queued) bool {
		drop := e.Deletes == FreeingSpace && queued.To == ""
		if drop && !e.DryRun && err == nil {
			err = journaled(e.Journal.Dequeue(queued.ID))
		}
		return drop
	})
	return err
}

// gather reads the baseline and both sides, and gives them one spelling.
func (e *Engine) gather(ctx context.Context) (*view, error) {
	v := &view{frozen: e.failedPaths()}
	var fresh *Listing
	group, groupCtx := errgroup.WithContext(ctx)
	if e.Remote != nil {
		if v.traits = e.Remote.Traits(); e.listing == nil && !e.Stored {
			e.listed = e.Now().UnixNano()
			group.Go(func() error {
				listing, err := e.list(groupCtx)
				fresh = &listing
				return err
			})
		}
	}
	group.Go(func() (err error) {
		// The baseline comes first: a file fetched meanwhile then looks new, never deleted.
		if v.Baseline, err = e.Journal.Baseline(); err != nil {
			return fmt.Errorf("reading the sync state: %w", err)
		}
		v.scan, err = e.scan(groupCtx)
		return err
	})
	if err := group.Wait(); err != nil {
		return nil, err
	}
	foldCase := e.Local.FoldsCase() || v.traits.FoldsCase
	if fresh != nil {
		respell(fresh, &v.scan, v.Records, foldCase)
		dateArrivals(fresh.Files, v.Listing.Files, e.listed)
		e.listing = fresh
		// An empty remote is most likely an unmounted one, and the old listing is all that there is to browse offline.
		suspect := len(fresh.Files) == 0 && slices.ContainsFunc(v.Records, func(r Record) bool { return r.State == Present })
		if !e.DryRun && !suspect && !sameListing(fresh, &v.Listing) {
			if err := journaled(e.Journal.SaveListing(*fresh)); err != nil {
				return nil, err
			}
		}
	} else {
		respell(&Listing{}, &v.scan, nil, foldCase)
	}
	if e.listing != nil {
		v.Listing = *e.listing
	}
	return v, nil
}

func sameListing(a, b *Listing) bool {
	return slices.Equal(a.Files, b.Files) && slices.Equal(a.Folders, b.Folders) && slices.Equal(a.Opaque, b.Opaque) && len(a.Spelling)+len(b.Spelling) == 0
}

func dateArrivals(files, before []RemoteFile, now int64) {
	for i := range files {
		for len(before) > 0 && before[0].Path < files[i].Path {
			before = before[1:]
		}
		if files[i].FirstSeen = now; len(before) > 0 && before[0].Path == files[i].Path {
			files[i].FirstSeen = before[0].FirstSeen
		}
	}
}

// sieve removes the entries that are ignored, or lie in an ignored folder, and notes the topmost.
type sieve struct {
	ignore  func(path string, isFolder bool) bool
	folders tree.Set
	opaque  []Opaque
}

// drops must see a folder before what it holds.
func (s *sieve) drops(path string, isFolder bool) bool {
	switch {
	case s.folders[tree.Parent(path)]:
	case !tree.Valid(path):
		s.opaque = append(s.opaque, Opaque{Path: path, Cause: UnsafeName})
	case tree.IsReserved(path):
	case s.ignore != nil && s.ignore(path, isFolder):
		s.opaque = append(s.opaque, Opaque{Path: path, Cause: Ignored})
	default:
		return false
	}
	if isFolder {
		s.folders[path] = true
	}
	return true
}

func (s *sieve) finish(opaque []Opaque) []Opaque {
	opaque = slices.DeleteFunc(opaque, func(o Opaque) bool { return tree.Valid(o.Path) && s.drops(o.Path, true) })
	opaque = append(opaque, s.opaque...)
	tree.Sort(opaque, opaquePath)
	return opaque
}

func (e *Engine) scan(ctx context.Context) (Scan, error) {
	scan, err := e.Local.Scan(ctx)
	if err != nil {
		return scan, fmt.Errorf("reading the local folder: %w", err)
	}
	scan.sort()
	s := sieve{ignore: e.Ignore, folders: tree.Set{}}
	scan.Folders = slices.DeleteFunc(scan.Folders, func(f LocalFolder) bool { return s.drops(f.Path, true) })
	scan.Files = slices.DeleteFunc(scan.Files, func(f LocalFile) bool { return s.drops(f.Path, false) })
	scan.Opaque = s.finish(scan.Opaque)
	return scan, nil
}

func (e *Engine) list(ctx context.Context) (Listing, error) {
	listing, err := e.Remote.List(ctx, "")
	if err != nil {
		return listing, fmt.Errorf("listing the remote: %w", err)
	}
	listing.sort()
	for i := range listing.Files {
		if path := listing.Files[i].Path; i > 0 && path == listing.Files[i-1].Path {
			listing.Opaque = append(listing.Opaque, Opaque{Path: path, Cause: Duplicate})
		}
	}
	for i, path := range listing.Folders {
		if i > 0 && path == listing.Folders[i-1] || listing.file(path) != nil {
			listing.Opaque = append(listing.Opaque, Opaque{Path: path, Cause: Duplicate})
		}
	}
	s := sieve{ignore: e.Ignore, folders: tree.Set{}}
	listing.Folders = slices.DeleteFunc(slices.Compact(listing.Folders), func(f string) bool { return s.drops(f, true) })
	listing.Files = slices.CompactFunc(listing.Files, func(a, b RemoteFile) bool { return a.Path == b.Path })
	listing.Files = slices.DeleteFunc(listing.Files, func(f RemoteFile) bool { return s.drops(f.Path, false) })
	listing.Opaque = slices.Compact(s.finish(listing.Opaque))
	return listing, nil
}

func (e *Engine) reportOpaque(v *view) {
	e.report.Problems, e.report.Notices = nil, nil
	note := func(side string, paths []Opaque) {
		for _, opaque := range paths {
			if opaque.Cause == Ignored {
				continue
			}
			problem, serious := opaque.explain(side)
			hidesAFile := v.scan.file(opaque.Path) != nil || v.record(opaque.Path) != nil && v.record(opaque.Path).State != Absent
			if serious || hidesAFile {
				e.report.Problems = append(e.report.Problems, problem)
			} else {
				e.report.Notices = append(e.report.Notices, problem)
			}
		}
	}
	note("here", v.scan.Opaque)
	note("on the remote", v.Listing.Opaque)
}
