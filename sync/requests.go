package sync

import (
	"context"
	"fmt"
	"slices"

	"hoard/sync/apply"
	"hoard/sync/conflict"
	"hoard/sync/plan"
	"hoard/sync/state"
)

// Fetch brings the remote's version of the given files, first ones first, and with any file of a unit all of that unit.
// It leaves alone whatever has been edited here.
func (e *Engine) Fetch(ctx context.Context, paths []string) (err error) {
	for len(paths) > 0 && err == nil {
		if err = e.fetchOnce(ctx, paths); err == nil {
			paths, err = e.pathsToFetchAgain(ctx, paths)
		}
	}
	return err
}

func (e *Engine) fetchOnce(ctx context.Context, paths []string) error {
	if e.listed != nil {
		if lacking := e.listed.FoldersLacking(paths); lacking != nil {
			e.scope.AlsoList = lacking
			e.forgetListing()
		}
	}
	v, err := e.snapshotToChange(ctx)
	if err == nil {
		err = e.observer.IdentifyForFetch(ctx, v, paths)
	}
	if err != nil {
		return err
	}

	p := plan.Fetches(v, paths)
	e.reporter.HoldBack(p.Problems)
	if e.config.DryRun || p.IsEmpty() {
		e.reporter.Add(plan.ActionsOf(p.Steps)...)
		return nil
	}
	return e.change(ctx, v, func(x *apply.Executor) error { return x.Fetch(ctx, p) })
}

// pathsToFetchAgain returns those of the asked files that a fetch left out only because of a new mode or date in a mount,
// and takes them out of the report.
func (e *Engine) pathsToFetchAgain(ctx context.Context, asked []string) ([]string, error) {
	if queue, err := e.config.Store.Queue(); err != nil || len(queue) > 0 {
		// Some may have been renamed, and the user must hear that those were not fetched.
		return nil, err
	}
	failed := e.reporter.ForgetFailures(state.ErrEdited)
	if len(failed) == 0 {
		return nil, nil
	}
	v, err := e.snapshotToChange(ctx)
	if err != nil {
		return nil, err
	}

	// A unit fails under its own name, or under that of any one of its files.
	failedUnits := map[*state.Unit]bool{}
	for path := range failed {
		if u := v.UnitOf(path); u != nil {
			failedUnits[u] = true
		}
	}
	return slices.DeleteFunc(slices.Clone(asked), func(path string) bool {
		// The mount may have fetched it. If the user has deleted or renamed it since, a fetch would undo that.
		return v.BelongsHere(path) || !failed.Covers(path) && !failedUnits[v.UnitOf(path)]
	}), nil
}

// Evict frees the given files once the remote is seen to hold their content. The files of a unit
// go together or not at all.
func (e *Engine) Evict(ctx context.Context, paths []string) error {
	if len(paths) == 0 {
		return nil
	}
	v, err := e.snapshotToChange(ctx)
	if err != nil {
		return err
	}
	steps := plan.Evictions(v, paths)
	if e.config.DryRun {
		return apply.New(e.tools, v).PreviewEvictions(ctx, steps)
	}
	return e.change(ctx, v, func(x *apply.Executor) error { return x.Evict(ctx, steps) })
}

// EvictFolders removes what evictions have left of some folders: the local folders at or below them that hold no file,
// and that the remote has. They stay on the remote.
func (e *Engine) EvictFolders(ctx context.Context, tops []string) error {
	if len(tops) == 0 || e.config.DryRun {
		return nil
	}
	v, err := e.snapshotToChange(ctx)
	if err != nil {
		return err
	}
	if folders := plan.VacantFolders(v, tops); len(folders) > 0 {
		return e.change(ctx, v, func(x *apply.Executor) error { return x.EvictFolders(folders) })
	}
	return nil
}

// Resolve settles the conflict that has the given copy. It changes only the local side, where the version that loses
// goes to the trash, and the next reconcile carries that to the remote. It finishes or changes nothing: if a crash cuts
// it short, the next run that changes anything finishes it first.
func (e *Engine) Resolve(ctx context.Context, copyPath string, choice conflict.Choice) error {
	v, err := e.snapshotToChange(ctx)
	if err != nil {
		return err
	}
	index := slices.IndexFunc(v.Conflicts, func(c state.Conflict) bool { return c.Copy == copyPath })
	if index < 0 {
		return fmt.Errorf("%q is not the copy of a conflict", copyPath)
	}
	if v.Conflicts[index].Resolution != state.Unresolved || e.config.DryRun {
		return nil
	}
	return e.change(ctx, v, func(x *apply.Executor) error { return x.Resolve(ctx, v.Conflicts[index], choice) })
}

// Restore puts things back from the trash, and returns the path that each has then. It replaces nothing. After an error
// the result lists the ones that were done.
func (e *Engine) Restore(ctx context.Context, restorations []state.Restoration) (paths []string, err error) {
	v, err := e.snapshotToSend(ctx)
	if err != nil {
		return nil, err
	}
	if e.config.DryRun {
		return apply.New(e.tools, v).Restore(ctx, restorations, true)
	}
	defer e.forgetListing()
	err = e.change(ctx, v, func(x *apply.Executor) (err error) {
		paths, err = x.Restore(ctx, restorations, false)
		return err
	})
	return paths, err
}
