package apply

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"hoard/internal/tree"
	"hoard/sync/apply/worker"
	"hoard/sync/plan"
	"hoard/sync/state"
)

// Restore puts things back whole, and returns the path that each has then. It replaces nothing: if either side has
// something at a path, hoarded or not, the restored version gets a name beside it. After an error the result lists the
// ones that were done. A dry run only finds the paths.
func (x *Executor) Restore(ctx context.Context, restorations []state.Restoration, dryRun bool) ([]string, error) {
	r := x.restorer()
	var paths []string
	for _, restoration := range restorations {
		path := r.freePath(restoration)
		if !dryRun {
			if err := r.restore(ctx, restoration, path); err != nil {
				return paths, fmt.Errorf("restoring %q: %w", restoration.Path, err)
			}
		}
		paths = append(paths, path)
	}
	return paths, nil
}

func (x *Executor) restorer() restorer {
	return restorer{Env: x.Env, mover: x.mover(), cordons: x.cordons(), records: x.records, taken: tree.Set{}}
}

// restorer puts things back from the trash.
type restorer struct {
	worker.Env
	mover   mover
	cordons cordons
	records *unitRecords
	taken   tree.Set // the paths that this run has given out
}

// freePath returns a restoration's own path if that is free, and otherwise the first free one beside it.
func (r restorer) freePath(restoration state.Restoration) string {
	extension := tree.Ext(restoration.Path)
	stem := strings.TrimSuffix(restoration.Path, extension)
	path := restoration.Path
	for attempt := 1; !r.isFree(path, restoration); attempt++ {
		path = fmt.Sprintf("%s%s%d%s", stem, tree.RestoredMark, attempt, extension)
	}
	r.taken[path] = true
	return path
}

// isFree reports whether a path holds nothing on either side. A database must not meet another's journals either.
func (r restorer) isFree(path string, restoration state.Restoration) bool {
	v := r.Snapshot
	if r.taken[path] {
		return false
	}

	hasFiles := len(v.Listing.FilesBelow(path)) > 0 || len(tree.Below(v.Scan.Files, path, state.LocalPath)) > 0
	hasFolder := v.Listing.HasFolder(path) || v.Scan.FolderAt(path) != nil
	if hasFiles || hasFolder && !restoration.IsFolder || v.Frozen[path] && !v.Skipped[path] {
		return false
	}
	if database, isJournal := tree.DatabaseOf(path); isJournal && (tree.Ext(database) != "" || strings.HasSuffix(path, "-wal")) {
		// On its own, an old journal would be applied to whatever database has the name now.
		if v.Listing.FileAt(database) != nil || v.Scan.FileAt(database) != nil {
			return false
		}
	}
	return !slices.ContainsFunc(tree.DatabaseFiles(path), func(file string) bool {
		mayBeJournal := file == path || v.Databases[path] || tree.Ext(path) != "" || len(restoration.Sources) > 1
		return mayBeJournal && (v.Listing.FileAt(file) != nil || v.Scan.FileAt(file) != nil)
	})
}

func (r restorer) restore(ctx context.Context, restoration state.Restoration, path string) error {
	// A baseline that is left from before would make the restored files look deleted on the other side.
	if err := forgetBaseline(r.Env, path); err != nil {
		return err
	}
	if restoration.OnRemote {
		return r.restoreOnRemote(ctx, restoration, path)
	}
	return r.restoreHere(restoration, path)
}

// inOrder returns the suffixes of a restoration's files, with each one after those that it refers to. A database comes
// last, so that it is never seen without its journals.
func inOrder(r state.Restoration) []string {
	u := &state.Unit{Name: r.Path, IsFolder: r.IsFolder}
	var steps []plan.Step
	for suffix := range r.Sources {
		steps = append(steps, plan.Step{Op: state.Fetch, Path: r.Path + suffix})
	}
	plan.SortSteps(steps)
	ranked := plan.OrderUnitSteps(u, steps)

	var suffixes []string
	for _, step := range ranked.Transfers() {
		suffixes = append(suffixes, u.Suffix(step.Path))
	}
	if !r.IsFolder {
		slices.Reverse(suffixes)
	}
	return suffixes
}

// emptyFolders returns the folders to make inside a restoration at path.
func emptyFolders(r state.Restoration, path string) []string {
	var files []string
	occupied := tree.Set{}
	for suffix := range r.Sources {
		files = append(files, path+suffix)
		occupied.AddParents(path + suffix)
	}
	slices.Sort(files)

	u := &state.Unit{Name: path, IsFolder: r.IsFolder}
	folders := u.RequiredFolders(files)
	for _, suffix := range r.Folders {
		folders = append(folders, path+suffix)
	}
	slices.Sort(folders)
	return slices.DeleteFunc(slices.Compact(folders), func(folder string) bool { return occupied[folder] })
}
