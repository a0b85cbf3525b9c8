package plan

import (
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"

	"hoard/internal/tree"
	"hoard/sync/state"
)

// files gives contents by path. A path that ends in a slash is a folder.
type files map[string]string

// mergeCase is one row of a table of plans.
type mergeCase struct {
	name string

	base   files // what both sides held when they last agreed, all of it hoarded
	local  files
	remote files

	unhoarded []string // remote files that were there at the last reconcile, but not here
	adjust    func(v *state.Snapshot)
	options   Options

	want         []string // the steps, in order
	wantProblems []string // the paths that are held back
}

// Everything in a table was last changed long before the plan is made.
const (
	tableModTime    = 1e9
	tableReconciled = 2e9
	tableNow        = 1e12
)

func sumOf(content string) state.Digest {
	return sha256.Sum256([]byte(content))
}

// split returns the paths of the files, and of all the folders that are named or hold one, sorted.
func (f files) split() (paths, folders []string) {
	for path := range f {
		folders = slices.AppendSeq(folders, tree.Lineage(tree.Parent(path)))
		if !strings.HasSuffix(path, "/") {
			paths = append(paths, path)
		}
	}
	slices.Sort(paths)
	slices.Sort(folders)
	return paths, slices.Compact(folders)
}

// snapshot returns what an observer would find, with all content identified.
func (c mergeCase) snapshot() *state.Snapshot {
	v := state.NewSnapshot(nil)
	v.Traits = state.Traits{EmptyFolders: true}
	v.RenameTargets = map[string]state.Digest{}
	v.ListedAt = tableNow
	v.Reconciled = tableReconciled
	v.Records = c.records()
	v.Scan = c.scan()
	v.Listing = c.listing()
	if c.adjust != nil {
		c.adjust(v)
	}
	v.FreezeOpaque()
	v.BuildItems()
	v.FindDatabases()
	v.FindCordons(nil)

	for i := range v.Items {
		it := &v.Items[i]
		if it.Local != nil {
			it.LocalSum = sumOf(c.local[it.Path])
		}
		if it.Remote != nil {
			it.RemoteSum = sumOf(c.remote[it.Path])
		}
	}
	for _, file := range v.Listing.Files {
		if v.IsNewOnRemote(file) && !v.BelongsHere(file.Path) {
			v.RenameTargets[file.Path] = sumOf(c.remote[file.Path])
		}
	}
	return v
}

func (c mergeCase) records() []state.Record {
	var records []state.Record
	paths, folders := c.base.split()
	for _, path := range paths {
		size := int64(len(c.base[path]))
		records = append(records, state.Record{
			Path:   path,
			State:  state.Present,
			Sum:    sumOf(c.base[path]),
			Local:  state.Stamp{Size: size, ModTime: tableModTime},
			Remote: state.Version{Size: size, ModTime: tableModTime},
		})
	}
	for _, path := range folders {
		records = append(records, state.Record{Path: path, State: state.Folder})
	}
	tree.Sort(records, state.RecordPath)
	return records
}

// modTime gives a file that differs from the baseline a later time.
func (c mergeCase) modTime(side files, path string) int64 {
	if side[path] == c.base[path] {
		return tableModTime
	}
	return tableReconciled + 1
}

func (c mergeCase) scan() state.Scan {
	var scan state.Scan
	paths, folders := c.local.split()
	for _, path := range paths {
		stamp := state.Stamp{Size: int64(len(c.local[path])), ModTime: c.modTime(c.local, path)}
		scan.Files = append(scan.Files, state.LocalFile{Path: path, Stamp: stamp})
	}
	for _, path := range folders {
		scan.Folders = append(scan.Folders, state.LocalFolder{Path: path})
	}
	return scan
}

func (c mergeCase) listing() state.Listing {
	paths, folders := c.remote.split()
	listing := state.Listing{Folders: folders}
	for _, path := range paths {
		version := state.Version{Size: int64(len(c.remote[path])), ModTime: c.modTime(c.remote, path)}
		file := state.RemoteFile{Path: path, Version: version, FirstSeen: tableNow}
		_, inBase := c.base[path]
		if inBase || slices.Contains(c.unhoarded, path) {
			file.FirstSeen = tableReconciled
		}
		listing.Files = append(listing.Files, file)
	}
	return listing
}

func describeSteps(steps []Step) (described []string) {
	for _, step := range steps {
		described = append(described, strings.TrimSpace(fmt.Sprint(step.Op, " ", step.Path, " ", step.To)))
	}
	return described
}
