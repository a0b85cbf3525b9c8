package sync

import (
	"context"

	"hoard/internal/tree"
)

// Fetch hoards the given files, first ones first. It skips any that is here already, unless a
// crash has left it hollow.
func (e *Engine) Fetch(ctx context.Context, paths []string) error {
	if len(paths) == 0 {
		return nil
	}
	v, err := e.currentView(ctx)
	if err != nil {
		return err
	}
	moving := v.moving()
	var actions []Action
	for _, path := range paths {
		it := v.item(path)
		if it == nil {
			it = &item{path: path, remote: v.Listing.file(path)}
		}
		if it.remote != nil && (it.local == nil && !v.frozen.Covers(path) || it.hollowed()) && !moving.Covers(path) {
			actions = append(actions, Action{Op: Fetch, Path: path, Size: it.remote.Size, item: it})
		}
	}
	if e.DryRun {
		e.report.Actions = append(e.report.Actions, actions...)
		return nil
	}
	e.view = nil
	e.expect(actions)
	if err := e.fetchAll(ctx, v, actions, stopWhenFull); err != nil {
		return err
	}
	return e.completeUnits(v, actions)
}

// completeUnits makes the empty folders of the repositories and bundles that were just fetched.
func (e *Engine) completeUnits(v *view, fetched []Action) error {
	done, recorded := tree.Set{}, v.recordedFolders()
	var made []string
	for _, action := range fetched {
		if unit, isFolder := tree.Unit(action.Path); isFolder && !done[unit] && !e.stuck(action) {
			done[unit] = true
			for _, folder := range tree.Below(v.Listing.Folders, unit, tree.Itself) {
				if len(tree.Below(v.Listing.Files, folder, remotePath)) == 0 && !v.frozen.Covers(folder) && e.Local.MakeFolder(folder) == nil {
					made = append(made, folder)
				}
			}
		}
	}
	var records []Record
	for _, folder := range made {
		records = append(records, e.folderRecords(recorded, folder)...)
	}
	if err := e.Local.FlushNames(made); err != nil {
		return err
	}
	return e.save(records...)
}

// moving returns the new names of renames that the remote has not seen. The view shows them as
// done, so a record written under one would be ahead of the truth.
func (v *view) moving() tree.Set {
	paths := tree.Set{}
	for _, move := range v.moves {
		paths[move.To] = true
	}
	return paths
}

// Demand is the download of one file that somebody is waiting for.
type Demand struct {
	engine *Engine
	got    arrival
}

// Demand downloads and verifies file, calling growing each time the staged copy gets longer. It
// needs no lock, and no view: the caller names the mode to restore, if any.
func (e *Engine) Demand(ctx context.Context, file RemoteFile, growing func(Staged)) (*Demand, error) {
	it := &item{path: file.Path, remote: &file, record: &Record{Mode: file.Mode}}
	got, err := e.download(ctx, Action{Op: Fetch, Path: file.Path, Size: file.Size, item: it}, growing)
	return &Demand{e, got}, err
}

// Install puts the file at path, which must be free. key is where the baseline knows it, which
// differs from path while a rename waits to reach the remote.
func (d *Demand) Install(path, key string) error {
	e := d.engine
	defer d.got.staged.Release()
	if err := e.Local.FlushStaged([]Staged{d.got.staged}); err != nil {
		return err
	}
	file, err := e.Local.Install(d.got.staged, path, nil)
	if err != nil {
		return err
	}
	if err := e.Local.FlushNames([]string{path}); err != nil {
		return err
	}
	var records []Record
	if key == path {
		records = e.folderRecords(nil, tree.Parent(path))
	}
	file.Path = key
	return e.save(append(records, agreement(file, d.got.version, d.got.sum, d.got.began))...)
}

// Discard drops a download that is not to be installed.
func (d *Demand) Discard() { d.got.staged.Discard() }
