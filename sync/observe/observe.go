// Package observe reads the baseline and both sides into a snapshot, and reads contents wherever sizes and times leave a
// doubt. It changes none of the user's files.
package observe

import (
	"context"
	"fmt"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"hoard/internal/tree"
	"hoard/sync/attributes"
	"hoard/sync/report"
	"hoard/sync/state"
	"hoard/sync/verify"
)

// Setup is what an observer reads from.
type Setup struct {
	Local    state.Local
	Remote   state.Remote // nil when offline
	Baseline state.BaselineReader
	Log      *attributes.Log
	Ignore   state.Ignore
	Reporter *report.Collector
	Now      func() time.Time
	Workers  int
	Origin   string // tells this hoard's cordons from others'

	VerifyAll bool // trust no stamp, and compare every hoarded file by content
	// WithoutQueuedDeletes leaves those out, because the user was only freeing space.
	WithoutQueuedDeletes bool
}

// Observer builds snapshots. It changes neither side, and nothing in the store.
type Observer struct {
	Setup
	verifier verify.Verifier
}

// New returns an observer for one run.
func New(setup Setup) Observer {
	return Observer{Setup: setup, verifier: verify.Verifier{Local: setup.Local, Remote: setup.Remote}}
}

// Scope says how the remote is to be listed.
type Scope struct {
	Focus       *Focus   // nil to list everything
	AlsoList    tree.Set // folders that a focus must take in
	MayTryNames bool     // a write may find out which names the remote refuses
}

// Listed is a listing that this run has taken.
type Listed struct {
	state.Listing
	At      int64    // Unix nanoseconds
	Folders tree.Set // those that were listed, by the remote's names; nil if all were
	IsNews  bool     // it should replace the stored listing
}

// ReadLocalSide starts a snapshot from the baseline and the folder, with the given listing or else the stored one.
func (o Observer) ReadLocalSide(ctx context.Context, listed *Listed) (*state.Snapshot, error) {
	v := o.newSnapshot()
	if err := o.scan(ctx, v); err != nil {
		return nil, err
	}
	// An earlier listing is spelled already, but the local folder may have new namesakes.
	respell(&state.Listing{}, &v.Scan, nil, v.FoldsCase)
	if listed != nil {
		v.Listing, v.ListedAt = listed.Listing, listed.At
	}
	return v, nil
}

// ReadBothSides starts a snapshot from the baseline, the folder and a fresh listing, and gives them one spelling.
func (o Observer) ReadBothSides(ctx context.Context, scope Scope) (*state.Snapshot, *Listed, error) {
	v := o.newSnapshot()
	v.ListedAt = o.Now().UnixNano()
	fresh := &Listed{At: v.ListedAt}
	if err := o.scanAndList(ctx, v, scope, fresh); err != nil {
		return nil, nil, err
	}
	keepStandInsAsFiles(&fresh.Listing, v)
	respell(&fresh.Listing, &v.Scan, v.Records, v.FoldsCase)
	o.markUnstorable(&fresh.Listing, v, scope.MayTryNames)
	setFirstSeen(fresh.Files, v.Listing.Files, fresh.At)

	// A remote that is suddenly empty is most likely unmounted, and the stored listing is all that
	// there is to browse offline.
	looksUnmounted := len(fresh.Files) == 0 && slices.ContainsFunc(v.Records, func(record state.Record) bool {
		return record.State == state.Present && !record.WasIgnored
	})
	fresh.IsNews = !looksUnmounted && !sameListing(&fresh.Listing, &v.Listing)
	v.Listing = fresh.Listing
	return v, fresh, nil
}

// Complete works out the rest of a snapshot that has been started, as far as the content of the local files. Identifying the
// remote's content can take downloads, so that is a separate step.
func (o Observer) Complete(ctx context.Context, v *state.Snapshot) error {
	v.Unchanged = v.Listing
	o.ignoreSharedMemory(v)

	// What is frozen decides which renames count, and the renames decide which files are compared.
	v.FreezeOpaque()
	showPending(v, slices.DeleteFunc(v.Queue, func(step state.Queued) bool { return o.WithoutQueuedDeletes && step.IsDelete() }))
	freezeLinksOverFolders(v)
	v.BuildItems()

	// A cordon can show that a lone file is a database, so no unit is built before this is done.
	v.FindDatabases()
	o.dismissFalseDatabases(v)
	madeHere, err := o.findOwnCordons(ctx, v)
	if err != nil {
		return err
	}
	v.FindCordons(madeHere)

	o.Reporter.SetOpaque(v)
	return o.identifyLocalContent(ctx, v)
}

func (o Observer) newSnapshot() *state.Snapshot {
	v := state.NewSnapshot(o.Reporter.FailedPaths())
	if o.Remote != nil {
		v.Traits = o.Remote.Traits()
	}
	v.FoldsCase = o.Local.FoldsCase() || v.Traits.FoldsCase
	return v
}

func (o Observer) scanAndList(ctx context.Context, v *state.Snapshot, scope Scope, fresh *Listed) (err error) {
	if scope.Focus != nil {
		// What is listed depends on what is here.
		if err := o.scan(ctx, v); err != nil {
			return err
		}
		fresh.Listing, fresh.Folders, err = o.listInFocus(ctx, v, scope)
		return err
	}
	group, groupCtx := errgroup.WithContext(ctx)
	group.Go(func() (err error) {
		fresh.Listing, err = o.listRemote(groupCtx)
		return err
	})
	group.Go(func() error { return o.scan(groupCtx, v) })
	return group.Wait()
}

// scan reads the baseline before the folder. A file that the mount fetches between the two
// then looks new. In the other order it would look deleted.
func (o Observer) scan(ctx context.Context, v *state.Snapshot) (err error) {
	if v.Baseline, err = o.Baseline.Baseline(); err != nil {
		return fmt.Errorf("reading the sync state: %w", err)
	}
	if v.Scan, err = o.Local.Scan(ctx); err != nil {
		return fmt.Errorf("reading the local folder: %w", err)
	}
	v.Scan.Sort()
	filterScan(&v.Scan, o.Ignore)
	return nil
}

func (o Observer) listRemote(ctx context.Context) (state.Listing, error) {
	listing, err := o.Remote.List(ctx, "")
	if err != nil {
		return state.Listing{}, listingError(err)
	}
	return o.tidyListing(listing), nil
}

func listingError(err error) error {
	return fmt.Errorf("listing the remote: %w", err)
}

// tidyListing sorts what the remote has listed, and makes opaque what cannot be synced.
func (o Observer) tidyListing(listing state.Listing) state.Listing {
	listing.Sort()
	markDuplicates(&listing)
	filterListing(&listing, o.Ignore)
	return listing
}

// sameListing reports whether storing one listing over the other would certainly change nothing.
func sameListing(a, b *state.Listing) bool {
	return slices.Equal(a.Files, b.Files) &&
		slices.Equal(a.Folders, b.Folders) &&
		slices.Equal(a.Opaque, b.Opaque) &&
		len(a.Spelling) == 0 &&
		len(b.Spelling) == 0
}

// setFirstSeen carries each file's FirstSeen over from the earlier listing, and dates the others
// now. Both slices are sorted.
func setFirstSeen(files, earlier []state.RemoteFile, now int64) {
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
