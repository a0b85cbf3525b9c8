package sync

import (
	"context"
	"errors"
	"maps"
	"slices"
	"strings"

	"hoard/internal/tree"
)

// execute carries out a plan. If the plan reshapes either side it does only that, and asks for
// another pass.
func (e *Engine) execute(ctx context.Context, v *view, p *plan) (again bool, err error) {
	reshaping := slices.DeleteFunc(slices.Clone(p.actions), func(a Action) bool {
		return a.queued == nil && !a.Op.reshapes() || e.stuck(a)
	})
	if len(reshaping) > 0 {
		e.view = nil
		return true, e.reshape(ctx, v, reshaping)
	}
	p.avoid(v.moves)
	if len(p.actions)+len(p.records)+len(p.drops) == 0 {
		return false, nil
	}
	e.view = nil
	if len(p.drops) > 0 {
		if err := journaled(e.Journal.DropRecords(p.drops...)); err != nil {
			return false, err
		}
	}
	if err := e.save(p.records...); err != nil {
		return false, err
	}
	e.report.Actions = append(e.report.Actions, p.freed...)
	e.expect(p.actions)
	e.written = map[string]*RemoteFile{}
	err = e.executeSteps(ctx, v, p.actions)
	return false, errors.Join(err, e.saveWritten())
}

// stuck reports whether a step has already failed in this run.
func (e *Engine) stuck(action Action) bool {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.problems[action.Path] != nil
}

// avoid drops whatever was planned on the strength of moves that have not happened.
func (p *plan) avoid(moves []Action) {
	paths, above := tree.Set{}, tree.Set{}
	for _, move := range moves {
		paths[move.Path], paths[move.To] = true, true
		occupy(above, move.To)
	}
	p.actions = slices.DeleteFunc(p.actions, func(a Action) bool { return paths.Covers(a.Path) || paths.Covers(a.To) || above[a.Path] })
	p.records = slices.DeleteFunc(p.records, func(r Record) bool { return paths.Covers(r.Path) })
	p.drops = slices.DeleteFunc(p.drops, paths.Covers)
}

func (e *Engine) expect(actions []Action) {
	if e.Progress != nil {
		if files, bytes := (&Report{Actions: actions}).Count(Send, Refresh, Fetch); files > 0 {
			e.Progress.Expect(files, bytes)
		}
	}
}

func only(actions []Action, ops ...Op) []Action {
	return slices.DeleteFunc(slices.Clone(actions), func(a Action) bool { return !slices.Contains(ops, a.Op) })
}

// executeSteps deletes before it creates, so that a name is free before it is used again. A
// repository goes the other way: objects, then references, then deletes, each only if all before
// it got across. That leaves it readable wherever a run stops.
func (e *Engine) executeSteps(ctx context.Context, v *view, actions []Action) error {
	for _, phase := range phases(actions) {
		broken := tree.Set{}
		for path := range e.failedPaths() {
			if unit, isFolder := tree.Unit(path); isFolder {
				broken[unit] = true
			}
		}
		if err := e.executePhase(ctx, v, slices.DeleteFunc(phase, func(a Action) bool { return broken.Covers(a.Path) })); err != nil {
			return err
		}
	}
	return e.recordSentFolders(v)
}

func phases(actions []Action) (phases [3][]Action) {
	repacked, arriving, above := (&plan{actions: actions}).repacked(), tree.Set{}, tree.Set{}
	for _, action := range actions {
		if len(repacked) > 0 && (action.Op.transfers() || action.Op == MakeLocalFolder || action.Op == MakeRemoteFolder) {
			arriving[action.Path] = true
			occupy(above, action.Path)
		}
	}
	for _, action := range actions {
		unit, _ := tree.Unit(action.Path)
		phase := 0
		switch inTheWay := above[action.Path] || arriving.Covers(action.Path); {
		case !repacked[unit]:
		case !inTheWay:
			phase = 2
		case action.Op.transfers() && strings.HasSuffix(unit, ".git") && !isGitObject(action.Path[len(unit):]):
			phase = 1
		}
		phases[phase] = append(phases[phase], action)
	}
	return phases
}

// isGitObject tells content from what points at it, which includes the indexes among the objects.
func isGitObject(path string) bool {
	return strings.Contains(path, "/objects/") && !strings.Contains(path, "/objects/info/") && (!strings.Contains(path, "/objects/pack/") || tree.Ext(path) == ".pack")
}

func (e *Engine) executePhase(ctx context.Context, v *view, actions []Action) error {
	if err := e.each(ctx, only(actions, DeleteRemote, DeleteLocal), e.delete); err != nil {
		return err
	}
	for _, action := range only(actions, RemoveRemoteFolder, RemoveLocalFolder, MakeRemoteFolder, MakeLocalFolder) {
		if err := e.folderStep(ctx, v, action); err != nil {
			return err
		}
	}
	if err := e.each(ctx, only(actions, Send), func(ctx context.Context, a Action) error { return e.send(ctx, v, a.item) }); err != nil {
		return err
	}
	return e.fetchAll(ctx, v, only(actions, Refresh, Fetch), skipWhenFull)
}

func (e *Engine) each(ctx context.Context, actions []Action, step func(context.Context, Action) error) error {
	return e.parallel(ctx, len(actions), func(ctx context.Context, i int) error {
		return e.conclude(actions[i], step(ctx, actions[i]))
	})
}

func (e *Engine) delete(ctx context.Context, action Action) error {
	it := action.item
	if action.Op == DeleteLocal {
		// A listing can come back short, so the absence is confirmed by name.
		if err := confirmAbsent(e.Remote.Stat(ctx, e.listing.nameOf(it.path))); err != nil {
			return err
		}
		file, err := e.confirmLocal(it)
		if err != nil {
			return err
		}
		// Were the record to outlive the file, a new remote file here would look deleted by the user.
		leaving := *it.record
		leaving.State, leaving.Local = Evicting, file.Stamp
		if err := e.save(leaving); err != nil {
			return err
		}
		if err := e.Local.Trash(it.path, file.Stamp); err != nil {
			return errors.Join(err, e.save(*it.record))
		}
		return e.save(absent(it.record))
	}
	if err := e.confirmRemote(ctx, it.remote.name(), it.remote.Version, it.record.Sum); err != nil {
		return err
	}
	if err := confirmAbsent(e.Local.Stat(it.path)); err != nil {
		return err
	}
	if err := e.Remote.Trash(ctx, it.remote.name()); err != nil {
		return err
	}
	e.wrote(it.path, nil)
	return e.save(absent(it.record))
}

func (e *Engine) folderStep(ctx context.Context, v *view, action Action) (err error) {
	name := v.Listing.nameOf(action.Path)
	switch action.Op {
	case RemoveRemoteFolder:
		if err = confirmAbsent(e.Local.StatFolder(action.Path)); err == nil {
			err = e.Remote.RemoveFolder(ctx, name)
		}
	case RemoveLocalFolder:
		err = e.Local.RemoveFolder(action.Path)
	case MakeRemoteFolder:
		if v.traits.EmptyFolders {
			err = e.Remote.MakeFolder(ctx, name)
		}
	default:
		if err = e.Local.MakeFolder(action.Path); err == nil {
			err = e.Local.FlushNames([]string{action.Path})
		}
	}
	switch {
	case errors.Is(err, ErrNotEmpty): // something arrived, or failed to leave: the folder stays
		return ctx.Err()
	case err != nil:
	case action.Op == MakeRemoteFolder || action.Op == MakeLocalFolder:
		e.noteFolder(action.Path, true)
		err = e.save(e.folderRecords(nil, action.Path)...)
	default:
		e.noteFolder(action.Path, false)
		err = journaled(e.Journal.DropRecords(action.Path))
	}
	return e.conclude(action, err)
}

// folderRecords returns the records of folder and those above it, except the ones in done.
func (e *Engine) folderRecords(done tree.Set, folder string) (records []Record) {
	for path := range tree.Lineage(folder) {
		if done[path] {
			break
		}
		if done != nil {
			done[path] = true
		}
		if local, err := e.Local.StatFolder(path); err == nil {
			records = append(records, folderRecord(local))
		}
	}
	return records
}

func (v *view) recordedFolders() tree.Set {
	folders := tree.Set{}
	for i := range v.Records {
		if record := &v.Records[i]; record.State == Folder && v.scan.folder(record.Path) != nil {
			folders[record.Path] = true
		}
	}
	return folders
}

// recordSentFolders notes the folders that uploads have made, so that their renames can be told.
func (e *Engine) recordSentFolders(v *view) error {
	done := v.recordedFolders()
	var records []Record
	for _, path := range slices.Sorted(maps.Keys(e.written)) {
		if e.written[path] != nil {
			records = append(records, e.folderRecords(done, tree.Parent(path))...)
		}
	}
	return e.save(records...)
}

func (e *Engine) wrote(path string, file *RemoteFile) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.written[path] = file
}

// noteFolder files a folder under its path and a slash, which no file's path ends in.
func (e *Engine) noteFolder(path string, exists bool) {
	if e.wrote(path+"/", nil); exists {
		e.wrote(path+"/", &RemoteFile{})
	}
}

// saveWritten brings the listing up to date with this pass's own changes.
func (e *Engine) saveWritten() error {
	if len(e.written) == 0 {
		return nil
	}
	old := e.listing
	listing := Listing{Opaque: old.Opaque, Spelling: old.Spelling}
	touched := func(key string) bool { _, ok := e.written[key]; return ok }
	listing.Files = slices.DeleteFunc(slices.Clone(old.Files), func(f RemoteFile) bool { return touched(f.Path) })
	listing.Folders = slices.DeleteFunc(slices.Clone(old.Folders), func(f string) bool { return touched(f + "/") })
	for key, file := range e.written {
		if file == nil {
			continue
		}
		listing.Folders = slices.AppendSeq(listing.Folders, tree.Lineage(tree.Parent(key)))
		if !strings.HasSuffix(key, "/") {
			if file.FirstSeen = e.listed; old.file(key) != nil {
				file.FirstSeen = old.file(key).FirstSeen
			}
			if file.Path != key {
				file.Name, file.Path = file.Path, key
			}
			listing.Files = append(listing.Files, *file)
		}
	}
	listing.sort()
	listing.Folders = slices.Compact(listing.Folders)
	e.listing, e.written = &listing, nil
	return journaled(e.Journal.SaveListing(listing))
}
