package sync

import (
	"context"
	"errors"
	"io"
	"slices"

	"hoard/internal/tree"
)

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
			if err := e.concludeEviction(action, outcomes[i]); err != nil {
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
	if e.Local.InUse(it.path) {
		return ErrInUse
	}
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
		if err := e.concludeEviction(action, outcomes[i]); err != nil {
			return err
		}
	}
	return nil
}

// concludeEviction takes a file's being in use for a reason to keep it, not for a fault.
func (e *Engine) concludeEviction(action Action, err error) error {
	if !errors.Is(err, ErrInUse) {
		return e.conclude(action, err)
	}
	e.Notice(action.Path, "was not evicted, because a program has it open")
	return nil
}
