package observe

import (
	"context"
	"errors"
	"slices"

	"hoard/internal/parallel"
	"hoard/internal/tree"
	"hoard/sync/state"
)

// partialListing lays the folders that it lists over the stored listing. All its names are in the remote's spelling.
type partialListing struct {
	observer Observer
	stored   state.Listing

	fresh    map[string]state.Listing
	failures map[string]error
}

func newPartialListing(o Observer, spelled *state.Listing) *partialListing {
	var stored state.Listing
	stored.Files = slices.Clone(spelled.Files)
	for i := range stored.Files {
		file := &stored.Files[i]
		file.Path = file.RemoteName()
		file.Name = ""
	}
	for _, folder := range spelled.Folders {
		stored.Folders = append(stored.Folders, spelled.NameOf(folder))
	}
	for _, opaque := range spelled.Opaque {
		// Namesakes are found afresh from the files.
		if opaque.Cause != state.Namesake {
			opaque.Path = spelled.NameOf(opaque.Path)
			stored.Opaque = append(stored.Opaque, opaque)
		}
	}
	stored.Sort()
	return &partialListing{observer: o, stored: stored, fresh: map[string]state.Listing{}, failures: map[string]error{}}
}

// list lists the folders, all new ones that it finds, and the parent of any that seems to have gone.
func (p *partialListing) list(ctx context.Context, folders []string) error {
	tried := tree.Set{}
	for len(folders) > 0 {
		results := make([]state.Listing, len(folders))
		failures := make([]error, len(folders))
		err := parallel.Each(ctx, p.observer.Workers, len(folders), func(ctx context.Context, i int) error {
			results[i], failures[i] = p.observer.Remote.ListFolder(ctx, folders[i])
			if folders[i] == "" {
				return failures[i]
			}
			return state.OnlyIfFatal(failures[i])
		})
		if err != nil {
			return listingError(err)
		}

		var next []string
		for i, folder := range folders {
			tried[folder] = true
			next = append(next, p.take(folder, results[i], failures[i])...)
		}
		slices.Sort(next)
		folders = slices.DeleteFunc(slices.Compact(next), func(folder string) bool { return tried[folder] })
	}
	return nil
}

// take stores the outcome for one folder, and returns those that must be listed because of it.
func (p *partialListing) take(folder string, listing state.Listing, failure error) (next []string) {
	// In a bucket, a folder that has gone lists as an empty one.
	isEmpty := len(listing.Files)+len(listing.Folders) == 0
	if errors.Is(failure, state.ErrAbsent) || isEmpty && !p.observer.Remote.Traits().EmptyFolders {
		next = append(next, tree.Parent(folder))
	}
	if failure != nil {
		p.failures[folder] = failure
		return next
	}

	listing.Sort()
	p.fresh[folder] = listing
	for _, child := range listing.Folders {
		if !p.stored.HasFolder(child) && !p.observer.Ignore.Covers(child, true) {
			next = append(next, child)
		}
	}
	return next
}

func (p *partialListing) listed() tree.Set {
	folders := tree.Set{}
	for folder := range p.fresh {
		folders[folder] = true
	}
	return folders
}

// isGone reports whether the listing of a folder's parent lacks it, or that of some folder further up lacks the next.
func (p *partialListing) isGone(folder string) bool {
	for path := range tree.Lineage(folder) {
		if parent, isListed := p.fresh[tree.Parent(path)]; isListed && !parent.HasFolder(path) {
			return true
		}
	}
	return false
}

// merged returns the whole listing, in no order. It uses up the stored one.
func (p *partialListing) merged() state.Listing {
	superseded := tree.Set{"": true}
	for _, folder := range p.stored.Folders {
		_, isListed := p.fresh[folder]
		superseded[folder] = isListed || p.isGone(folder)
	}
	isSuperseded := func(path string) bool { return superseded[tree.Parent(path)] }

	all := state.Listing{
		Files:   slices.DeleteFunc(p.stored.Files, func(file state.RemoteFile) bool { return isSuperseded(file.Path) }),
		Folders: slices.DeleteFunc(p.stored.Folders, isSuperseded),
		Opaque: slices.DeleteFunc(p.stored.Opaque, func(opaque state.Opaque) bool {
			// What was unreadable has been tried again if it is a folder, and has had its folder listed in any case.
			return isSuperseded(opaque.Path) || opaque.Cause == state.Unreadable
		}),
	}
	for folder, listing := range p.fresh {
		if !p.isGone(folder) {
			all.Files = append(all.Files, listing.Files...)
			all.Folders = append(all.Folders, listing.Folders...)
			all.Opaque = append(all.Opaque, listing.Opaque...)
		}
	}
	for folder, failure := range p.failures {
		if !p.isGone(folder) {
			all.Opaque = append(all.Opaque, state.Opaque{Path: folder, Cause: state.Unreadable, Detail: failure.Error()})
		}
	}
	return all
}
