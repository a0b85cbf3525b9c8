// Package wishes keeps what the user has asked for apart from the settings: gets, evictions, misses and accepted shortfalls.
// It also moves those, and the profile's pins and excludes, along with renamed files.
package wishes

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"hoard/hoard/site"
	"hoard/internal/store"
	"hoard/internal/tree"
	"hoard/profiles"
	hsync "hoard/sync"
	"hoard/sync/state"
)

// Book is all that the user has said about paths: the pins and excludes of every profile, gets, evictions, misses and
// acceptances. It keeps each attached to its path through renames.
type Book struct {
	site      *site.Site
	Requests  requestLog
	Misses    MissLog
	Accepted  store.Table[Acceptance]
	landmarks store.Table[landmark]
}

// NewBook reads nothing yet.
func NewBook(place *site.Site) Book {
	// The names of the tables are stored.
	return Book{
		site:      place,
		Requests:  requestLog{table: store.NewTable[Request](place.Store, "wish")},
		Misses:    MissLog{table: store.NewTable[Miss](place.Store, "miss"), runs: place.Runs},
		Accepted:  store.NewTable[Acceptance](place.Store, "accepted"),
		landmarks: store.NewTable[landmark](place.Store, "landmark"),
	}
}

// NewPaths returns what some renames, taken in order, make of a path.
func NewPaths(renames []state.Rename) func(path string) string {
	return func(path string) string {
		for _, rename := range renames {
			if path != "" && tree.Within(path, rename.From) {
				path = tree.Rebase(path, rename.From, rename.To)
			}
		}
		return path
	}
}

// allProfiles leaves out a profile that cannot be read. That is reported when the profile is used.
func (b Book) allProfiles() []*profiles.Profile {
	var loaded []*profiles.Profile
	for _, name := range b.site.Settings.Profiles() {
		if profile, err := b.site.Settings.LoadProfile(name); err == nil {
			loaded = append(loaded, profile)
		}
	}
	return loaded
}

// AnchorsOf returns the paths that some pins and excludes follow.
func AnchorsOf(pins []profiles.Pin, excludes profiles.Patterns) []string {
	var paths []string
	for _, pin := range pins {
		paths = append(paths, pin.Anchor())
	}
	for _, pattern := range excludes {
		paths = append(paths, pattern.Anchor())
	}
	return slices.DeleteFunc(paths, func(path string) bool { return path == "" })
}

// namedPaths returns the paths that are followed, sorted.
func (b Book) namedPaths() ([]string, error) {
	var paths []string
	for _, profile := range b.allProfiles() {
		paths = append(paths, AnchorsOf(profile.Pins, profile.Exclude)...)
	}
	requests, requestsErr := b.Requests.All()
	for _, asked := range requests {
		if asked.Reason == Get {
			paths = append(paths, asked.Path)
		}
	}
	misses, missesErr := b.Misses.All()
	for _, miss := range misses {
		if !miss.Dismissed {
			paths = append(paths, miss.Path)
		}
	}
	accepted, acceptedErr := b.Accepted.All()
	for _, a := range accepted {
		paths = append(paths, a.Path)
	}
	slices.Sort(paths)
	return slices.Compact(paths), errors.Join(requestsErr, missesErr, acceptedErr)
}

// Follow makes everything at or below the old paths name the new ones.
func (b Book) Follow(renames []state.Rename, notice func(path, message string)) error {
	if len(renames) == 0 {
		return nil
	}
	newPath := NewPaths(renames)
	for _, profile := range b.allProfiles() {
		if err := profile.Follow(newPath); err != nil {
			notice(profile.File, "pins and excludes could not follow a rename: "+err.Error())
		}
	}
	return errors.Join(
		b.Requests.table.Revise(requestKey, func(asked *Request) { asked.Path = newPath(asked.Path) }),
		b.Accepted.Revise(AcceptanceKey, func(a *Acceptance) { a.Path = newPath(a.Path) }),
		b.Misses.table.Revise(missKey, func(miss *Miss) {
			miss.Path = newPath(miss.Path)
			miss.Pin = newPath(miss.Pin)
			miss.Project = newPath(miss.Project)
		}))
}

// FollowRun follows what a run's report cannot show: the renames of unhoarded files, and the user's deletes. It lists
// neither side again.
func (b Book) FollowRun(ctx context.Context, engine *hsync.Engine) error {
	paths, err := b.namedPaths()
	if err != nil || len(paths) == 0 {
		return errors.Join(err, b.RenewLandmarks(nil))
	}
	files, err := engine.Survey(ctx)
	if err != nil {
		return err
	}
	found, err := b.FindRenames(ctx, engine, files, paths)
	if err != nil {
		return err
	}
	for _, rename := range found {
		engine.Notice(rename.From, fmt.Sprintf("is now %q, and what you asked of it has followed", rename.To))
	}
	if err := errors.Join(b.Follow(found, engine.Notice), b.RenewLandmarks(files)); err != nil {
		return err
	}
	return b.withdrawDeleted(files, engine)
}

// withdrawDeleted ends the gets and misses of what the user has since deleted here, and says so.
func (b Book) withdrawDeleted(files []state.Entry, engine *hsync.Engine) error {
	affected := tree.Set{}
	for path := range engine.Report().Paths(state.DeleteRemote) {
		affected.AddParents(tree.Join(path, "."))
	}
	if len(affected) == 0 {
		return nil
	}
	isGone := func(path string) bool { return affected[path] && !hasFilesAt(files, path) }

	requests, err := b.Requests.All()
	errs := []error{err}
	for _, asked := range requests {
		if asked.Reason == Get && isGone(asked.Path) {
			engine.Notice(asked.Path, "is no longer kept for your get, because you deleted it")
			errs = append(errs, b.Requests.table.Delete(requestKey(asked)))
		}
	}
	misses, err := b.Misses.All()
	errs = append(errs, err)
	for _, miss := range misses {
		if !miss.Dismissed && isGone(miss.Path) {
			engine.Notice(miss.Path, "is no longer kept for your miss, because you deleted it")
			miss.Dismissed = true
			errs = append(errs, b.Misses.Save([]Miss{miss}))
		}
	}
	return errors.Join(errs...)
}
