package sync

import (
	"context"
	"errors"
	"io"
	"slices"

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
	return e.fetchAll(ctx, v, actions)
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

// Evict frees the given files once the remote is seen to hold their content. The files of a unit
// go together or not at all.
func (e *Engine) Evict(ctx context.Context, paths []string) error {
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
		if it := v.item(path); it != nil && it.local != nil {
			actions = append(actions, Action{Op: Evict, Path: path, Size: it.local.Size, item: it})
		}
	}
	outcomes := make([]error, len(actions))
	err = e.parallel(ctx, len(actions), func(ctx context.Context, i int) error {
		it := actions[i].item
		if outcomes[i] = errUnsent; it.localSame() && !it.sending() && it.remote != nil && !v.frozen.Covers(it.path) && !moving.Covers(it.path) {
			if outcomes[i] = nil; !e.DryRun {
				outcomes[i] = e.confirmHeld(ctx, it)
			}
		}
		return fatalOnly(outcomes[i])
	})
	if err != nil {
		return err
	}
	if actions, err = e.wholeUnits(actions, outcomes); err != nil || e.DryRun {
		e.report.Actions = append(e.report.Actions, actions...)
		return err
	}
	e.view = nil
	for group := range slices.Chunk(actions, groupFiles) {
		if err := errors.Join(ctx.Err(), e.evictGroup(group)); err != nil {
			return err
		}
	}
	return nil
}

var errUnsent = errors.New("was not evicted, because the remote does not hold this version; run `hoard sync` first")

// wholeUnits reports the failures, and returns the steps of the units that had none.
func (e *Engine) wholeUnits(actions []Action, outcomes []error) ([]Action, error) {
	held := map[string]bool{}
	for i, action := range actions {
		if outcomes[i] != nil {
			unit, _ := tree.Unit(action.Path)
			held[unit] = true
			if err := e.conclude(action, outcomes[i]); err != nil {
				return nil, err
			}
		}
	}
	return slices.DeleteFunc(actions, func(a Action) bool {
		unit, _ := tree.Unit(a.Path)
		return held[unit]
	}), nil
}

// confirmHeld compares the local bytes with the remote's current ones.
func (e *Engine) confirmHeld(ctx context.Context, it *item) error {
	current, err := e.Remote.Stat(ctx, it.remote.name())
	if errors.Is(err, ErrAbsent) || err == nil && current.Size != it.local.Size {
		return errUnsent
	} else if err != nil {
		return err
	}
	var same bool
	*it.local, err = e.readLocal(it.path, &it.local.Stamp, func(content io.ReadSeeker) (err error) {
		if same, err = e.Remote.Matches(ctx, current, content, true); !errors.Is(err, errors.ErrUnsupported) {
			return err
		}
		if _, err := content.Seek(0, io.SeekStart); err != nil {
			return err
		}
		ours, err := digestOf(content)
		if err != nil {
			return err
		}
		theirs, err := e.digestRemote(ctx, it.remote.name())
		same = ours == theirs
		return err
	})
	if err == nil && !same {
		return errUnseenChange
	}
	return err
}

func (e *Engine) evictGroup(actions []Action) error {
	records := make([]Record, len(actions))
	for i, action := range actions {
		records[i] = *action.item.record
		records[i].State, records[i].Local, records[i].Mode = Evicting, action.item.local.Stamp, action.item.local.Mode
	}
	if err := e.save(records...); err != nil {
		return err
	}
	outcomes := make([]error, len(actions))
	for i, action := range actions {
		if outcomes[i] = e.Local.Evict(action.Path, records[i].Local); outcomes[i] == nil {
			records[i] = absent(&records[i])
		} else if errors.Is(outcomes[i], ErrChanged) || errors.Is(outcomes[i], ErrInUse) {
			records[i] = *action.item.record
		}
	}
	if err := e.save(records...); err != nil {
		return err
	}
	for i, action := range actions {
		if errors.Is(outcomes[i], ErrInUse) { // in use is a reason to keep it, not a fault
			e.Notice(action.Path, "was not evicted, because a program has it open")
		} else if err := e.conclude(action, outcomes[i]); err != nil {
			return err
		}
	}
	return nil
}
