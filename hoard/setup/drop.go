package setup

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"hoard/hoard/plan"
	"hoard/hoard/record"
	"hoard/hoard/session"
	"hoard/hoard/site"
	"hoard/internal/text"
	"hoard/profiles"
	"hoard/sync/local/ownfile"
	"hoard/sync/state"
)

var errMounted = errors.New("the hoard is mounted; stop `hoard mount` first, or `hoard schedule remove` if that runs it")

// DropOptions says how to drop a hoard.
type DropOptions struct {
	// Force drops it although changes are unsent, or its folder cannot be looked at.
	Force  bool
	DryRun bool
	// Prepare, if set, is called once the hoard is known to be fit to drop, and before anything is removed. An error ends the drop.
	Prepare func() error
}

// Drop makes this machine forget a hoard: its settings, profiles, history and sync state. It changes nothing in the folder or on
// the remote. It returns a *GuardError while changes are unsent. Afterwards the hoard can only be closed.
func Drop(ctx context.Context, h *site.Site, options DropOptions) error {
	if record.MountIsRunning(h.StateDir) {
		return errMounted
	}
	for _, root := range h.Roots() {
		if _, isInState := site.Inside(root.From, h.StateDir); isInState {
			return fmt.Errorf("%s lies in the hoard's state folder; move it out of there first", root.From)
		}
	}

	if err := forgetSettings(ctx, h, options); err != nil {
		return err
	}
	if options.DryRun {
		return nil
	}

	// With its settings gone no process can open the hoard anew. State that is left behind is of no use, and does no harm.
	if err := h.Close(); err != nil {
		return err
	}
	return ownfile.RemoveAll(h.StateDir)
}

// forgetSettings holds the run lock, so that no run is cut off from its state. Windows cannot remove a lock that is held, so the
// state must wait until after.
func forgetSettings(ctx context.Context, h *site.Site, options DropOptions) error {
	held, err := session.TakeRunLock(ctx, h, nil)
	if err != nil {
		return err
	}
	defer held.Release()

	if !options.Force {
		if err := refuseUnsent(ctx, h); err != nil {
			return err
		}
	}
	if options.DryRun {
		return nil
	}

	if options.Prepare != nil {
		if err := options.Prepare(); err != nil {
			return err
		}
	}
	if err := record.Stop(ctx, h.StateDir); err != nil {
		return err
	}
	return removeSettings(h.Settings, h.ConfigDir())
}

func refuseUnsent(ctx context.Context, h *site.Site) error {
	const force = "--force drops the hoard anyway, and leaves every file where it is."

	unsent, err := countUnsent(ctx, h)
	if guard, ok := errors.AsType[*state.GuardError](err); ok {
		return &state.GuardError{Saw: guard.Saw, Advice: "So it is not known whether edits are unsent. " + force}
	}
	if err != nil {
		return fmt.Errorf("it is not known whether edits are unsent (%w). %s", err, force)
	}
	if unsent > 0 {
		return &state.GuardError{
			Saw:    "the folder has " + text.Count(unsent, "change") + " not yet sent",
			Advice: "Run `hoard sync` first. " + force,
		}
	}
	return nil
}

// countUnsent counts the edits, new files, renames and deletes that the remote has yet to get. It needs no remote.
func countUnsent(ctx context.Context, h *site.Site) (int, error) {
	s, err := session.OpenUnlocked(h, session.Options{DryRun: true})
	if err != nil {
		return 0, err
	}
	defer s.Close()
	if err := s.Roots().Check(ctx); err != nil {
		return 0, err
	}

	files, surveyErr := s.Engine.Survey(ctx)
	unsent, waitErr := s.Engine.Waiting(ctx)
	for i := range files {
		if plan.IsUnsent(files[i].Presence) {
			unsent++
		}
	}
	return unsent, errors.Join(surveyErr, waitErr)
}

// removeSettings leaves any file in the config folder that is not hoard's.
func removeSettings(settings *profiles.Settings, configDir string) error {
	if err := os.Remove(profiles.SettingsFile(configDir)); err != nil {
		return err
	}
	for _, name := range settings.Profiles() {
		err := os.Remove(filepath.Join(settings.ProfilesFolder(), name+".toml"))
		if err != nil && !errors.Is(err, os.ErrNotExist) {
			return err
		}
	}

	// A folder that holds something refuses to go, and rightly stays.
	_ = os.Remove(settings.ProfilesFolder())
	_ = os.Remove(configDir)
	return nil
}
