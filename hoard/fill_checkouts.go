package hoard

import (
	"context"
	"errors"
	"slices"

	"hoard/hoard/plan"
	"hoard/internal/tree"
	"hoard/sync/state"
)

// A repository beside a part of its tracked files takes the rest for deleted. A plan never asks for that. Every
// command, and the mount, evicts and fetches through the steps here, whose order keeps it from coming about when one of them
// fails or the run is cut short.

const (
	keptForRepositoryMessage = "stays for now, because its repository could not be evicted and would take the files for deleted"
	repositoryWaitsMessage   = "has no repository yet, or an older one, because not all of its tracked files could be fetched"
	leftWithTrackedMessage   = "was evicted too, because it would take the evicted files for deleted"
	leftForRoomMessage       = "was evicted, because it now tracks files that are excluded or do not fit the quota"
	noRoomForTrackedMessage  = "lacks tracked files that do not fit the quota, so do not commit all changes in it; " +
		"`hoard sync` sends its repository, which can then leave"
)

// evict takes repositories first, and leaves the tracked files of any that stays. It then clears away the empty folders
// of the projects that it has taken from, and of the folders in tops. The paths must include the repositories that track them.
func (r *run) evict(ctx context.Context, made *plan.Plan, paths, tops []string) error {
	// A mount must know that the remote has a file before its local copy goes, or the name would vanish there.
	if len(paths) > 0 && !r.session.Options.DryRun && !r.session.Options.Stored {
		if err := r.noteListed(); err != nil {
			return err
		}
	}
	engine := r.session.Engine
	found, repositories, others := made.Checkouts().Among(paths)
	if err := engine.Evict(ctx, repositories); err != nil {
		return err
	}

	staying := tree.Set{}
	evicted := engine.Report().Paths(state.Evict)
	for _, checkout := range found {
		// The disk is asked, because a mount's plan may be older than its fetches.
		stays := func(path string) bool {
			_, err := r.session.Folder.Stat(path)
			return !evicted[path] && !errors.Is(err, state.ErrAbsent)
		}
		if slices.ContainsFunc(checkout.Repository, stays) {
			engine.Notice(checkout.Folder, keptForRepositoryMessage)
			for _, path := range checkout.Tracked {
				staying[path] = true
			}
		}
	}
	if err := engine.Evict(ctx, slices.DeleteFunc(others, func(path string) bool { return staying[path] })); err != nil {
		return err
	}
	return engine.EvictFolders(ctx, slices.Concat(tops, made.ProjectFoldersOf(paths)))
}

// fetch takes repositories last, and only those whose tracked files have arrived.
func (r *run) fetch(ctx context.Context, made *plan.Plan, paths []string) error {
	engine := r.session.Engine
	found, repositories, others := made.Checkouts().Among(paths)
	if err := engine.Fetch(ctx, others); err != nil {
		return err
	}

	arriving := engine.Report().Paths(state.Fetch)
	for _, path := range repositories {
		arriving[path] = true
	}
	waiting := tree.Set{}
	for _, checkout := range found {
		if isWhole(made, checkout, arriving) {
			continue
		}
		engine.Notice(checkout.Folder, repositoryWaitsMessage)
		for _, path := range checkout.Repository {
			waiting[path] = true
		}
	}
	return engine.Fetch(ctx, slices.DeleteFunc(repositories, func(path string) bool { return waiting[path] }))
}

// isWhole reports whether each tracked file of a checkout is here, has arrived, or cannot be had.
func isWhole(made *plan.Plan, c plan.Checkout, arrived tree.Set) bool {
	return !slices.ContainsFunc(c.Tracked, func(path string) bool {
		return made.PlaceOf(path).Presence == state.RemoteOnly && !arrived[path]
	})
}

// prepareRepositories is the engine's Preparer. A repository that the plan does not hold is updated without its new files,
// since only the remote's version of it can be evicted, and then leaves in the same run.
func (r *run) prepareRepositories(ctx context.Context, names []string) (unready []string, err error) {
	engine := r.session.Engine
	made, err := r.hoard.planner.Make(ctx, engine, r.planOptions)
	if err != nil {
		return nil, err
	}
	found, _, _ := made.Checkouts().Among(made.WithUnits(names))
	var kept []plan.Checkout
	var tracked []string
	for _, checkout := range found {
		switch {
		case isWhole(made, checkout, nil):
		case made.PlaceOf(checkout.Repository[0]).Chosen:
			kept = append(kept, checkout)
			tracked = append(tracked, checkout.Tracked...)
		default:
			r.leaving = append(r.leaving, checkout.Repository[0])
		}
	}

	tracked = slices.DeleteFunc(tracked, func(path string) bool { return made.PlaceOf(path).Presence != state.RemoteOnly })
	if err := engine.Fetch(ctx, tracked); err != nil {
		return nil, err
	}
	arrived := engine.Report().Paths(state.Fetch)
	for _, checkout := range kept {
		if !isWhole(made, checkout, arrived) {
			name, _ := tree.Unit(checkout.Repository[0])
			unready = append(unready, name)
		}
	}
	return unready, nil
}

// evictLeaving is for a run that has no pull to evict the repositories that prepareRepositories gave up.
func (r *run) evictLeaving(ctx context.Context) error {
	if err := r.session.Engine.Evict(ctx, r.leaving); err != nil {
		return err
	}
	var names []string
	lostFiles := tree.Set{}
	for path := range r.session.Engine.Report().Paths(state.Evict) {
		lostFiles.AddParents(path)
	}
	for _, path := range r.leaving {
		if name, _ := tree.Unit(path); lostFiles[name] {
			names = append(names, name)
			r.session.Engine.Notice(name, leftForRoomMessage)
		}
	}
	return r.session.Engine.EvictFolders(ctx, names)
}
