package sync

import (
	"context"
	"fmt"
	"slices"

	"golang.org/x/sync/errgroup"
)

// observer builds views. It changes neither side, and of the journal only the stored listing and
// the queue.
type observer struct {
	env
	cache *cache
	focus *Focus // may be nil

	dryRun            bool
	useStoredListing  bool
	verifyAll         bool // trust no stamp, and compare every hoarded file by content
	dropQueuedDeletes bool // the user was only freeing space
}

// currentView returns the last view if no step has run since, and otherwise a new one.
func (o observer) currentView(ctx context.Context) (*view, error) {
	if o.cache.view != nil {
		return o.cache.view, nil
	}
	return o.observe(ctx)
}

// observe builds a view in which the content of the local files is identified. Identifying the
// remote's content can take downloads, so that is a separate step, which only a reconcile takes.
func (o observer) observe(ctx context.Context) (*view, error) {
	v, err := o.readSides(ctx)
	if err != nil {
		return nil, err
	}
	if o.dropQueuedDeletes {
		if err := o.withdrawQueuedDeletes(v); err != nil {
			return nil, err
		}
	}

	o.ignoreSharedMemory(v)
	v.freezeOpaque()
	v.applyQueue()
	v.findFolderRenames()
	v.freezeLinksOverFolders()
	v.buildItems()
	v.findDatabases()
	o.dismissFalseDatabases(v)
	if err := o.findOwnMarkers(ctx, v); err != nil {
		return nil, err
	}
	v.findMarkers()
	o.reporter.setOpaque(v)
	o.cache.view = v
	return v, o.identifyLocalContent(ctx, v)
}

func (o observer) withdrawQueuedDeletes(v *view) error {
	var renames []Queued
	for _, queued := range v.Queue {
		switch {
		case !queued.isDelete():
			renames = append(renames, queued)
		case !o.dryRun:
			if err := o.baseline.dequeue(&queued); err != nil {
				return err
			}
		}
	}
	v.Queue = renames
	return nil
}

// readSides reads the baseline and both sides, and gives them one spelling. It lists the remote
// unless it is offline, has a listing already, or was told to use the stored one.
func (o observer) readSides(ctx context.Context) (*view, error) {
	v := newView(o.reporter.failedPaths())
	v.remoteKeepsPlaceholders = o.guardedRemote != nil
	if o.remote != nil {
		v.traits = o.remote.Traits()
	}
	mustList := o.remote != nil && o.cache.listing == nil && !o.useStoredListing

	var fresh Listing
	var err error
	if mustList {
		fresh, err = o.readBothSides(ctx, v)
	} else {
		err = o.readLocalSide(ctx, v)
	}
	if err != nil {
		return nil, err
	}

	v.foldsCase = o.local.FoldsCase() || v.traits.FoldsCase
	if mustList {
		keepStandInsAsFiles(&fresh, v)
		respell(&fresh, &v.scan, v.Records, v.foldsCase)
		o.markUnstorable(&fresh, v)
		if err := o.adoptListing(&fresh, v); err != nil {
			return nil, err
		}
	} else {
		// An earlier listing is spelled already, but the local folder may have new twins.
		respell(&Listing{}, &v.scan, nil, v.foldsCase)
	}
	if o.cache.listing != nil {
		v.Listing = *o.cache.listing
	}
	return v, nil
}

// readBothSides fills in the view's local side, and returns the remote's listing.
func (o observer) readBothSides(ctx context.Context, v *view) (Listing, error) {
	o.cache.listedAt = o.now().UnixNano()
	o.cache.listedFolders = nil
	if !o.cache.hasReadLog {
		if err := o.readLog(ctx); err != nil {
			return Listing{}, err
		}
		o.cache.hasReadLog = true
	}

	if o.focus != nil {
		// What is listed depends on what is here.
		if err := o.readLocalSide(ctx, v); err != nil {
			return Listing{}, err
		}
		return o.listInFocus(ctx, v)
	}

	var fresh Listing
	group, groupCtx := errgroup.WithContext(ctx)
	group.Go(func() (err error) {
		fresh, err = o.listRemote(groupCtx)
		return err
	})
	group.Go(func() error {
		return o.readLocalSide(groupCtx, v)
	})
	err := group.Wait()
	return fresh, err
}

// readLocalSide reads the baseline before the folder. A file that the mount fetches between the two
// then looks new. In the other order it would look deleted.
func (o observer) readLocalSide(ctx context.Context, v *view) error {
	baseline, err := o.baseline.journal.Baseline()
	if err != nil {
		return fmt.Errorf("reading the sync state: %w", err)
	}
	scan, err := o.local.Scan(ctx)
	if err != nil {
		return fmt.Errorf("reading the local folder: %w", err)
	}
	scan.sort()
	filterScan(&scan, o.ignore)

	v.Baseline = baseline
	v.scan = scan
	v.states = newUnitStates(o.baseline.journal, baseline.Units)
	return nil
}

func (o observer) listRemote(ctx context.Context) (Listing, error) {
	listing, err := o.remote.List(ctx, "")
	if err != nil {
		return Listing{}, listingError(err)
	}
	return o.tidyListing(listing), nil
}

func listingError(err error) error {
	return fmt.Errorf("listing the remote: %w", err)
}

// tidyListing sorts what the remote has listed, and makes opaque what cannot be synced.
func (o observer) tidyListing(listing Listing) Listing {
	listing.sort()
	markDuplicates(&listing)
	filterListing(&listing, o.ignore)
	return listing
}

// adoptListing makes a fresh listing the run's own, and stores it for use offline.
func (o observer) adoptListing(fresh *Listing, v *view) error {
	stored := &v.Listing
	setFirstSeen(fresh.Files, stored.Files, o.cache.listedAt)
	o.cache.listing = fresh
	o.cache.unlistedSteps = nil

	// A remote that is suddenly empty is most likely unmounted, and the stored listing is all that
	// there is to browse offline.
	looksUnmounted := len(fresh.Files) == 0 && slices.ContainsFunc(v.Records, func(record Record) bool {
		return record.State == Present && !record.WasIgnored
	})
	if o.dryRun || looksUnmounted || sameListing(fresh, stored) {
		return nil
	}
	return o.baseline.saveListing(*fresh)
}

// sameListing reports whether storing one listing over the other would certainly change nothing.
func sameListing(a, b *Listing) bool {
	return slices.Equal(a.Files, b.Files) &&
		slices.Equal(a.Folders, b.Folders) &&
		slices.Equal(a.Opaque, b.Opaque) &&
		len(a.Spelling) == 0 &&
		len(b.Spelling) == 0
}

// setFirstSeen carries each file's FirstSeen over from the earlier listing, and dates the others
// now. Both slices are sorted.
func setFirstSeen(files, earlier []RemoteFile, now int64) {
	for i := range files {
		file := &files[i]
		for len(earlier) > 0 && earlier[0].Path < file.Path {
			earlier = earlier[1:]
		}
		file.FirstSeen = now
		if len(earlier) > 0 && earlier[0].Path == file.Path {
			file.FirstSeen = earlier[0].FirstSeen
		}
	}
}
