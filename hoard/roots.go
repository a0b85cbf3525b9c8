package hoard

import (
	"context"
	"errors"
	"fmt"

	"hoard/internal/remote"
	"hoard/internal/store"
	hsync "hoard/sync"
)

// binding ties the baseline to the two roots that it describes.
type binding struct {
	Local, Remote string // their markers' identities; a read-only remote has none
	RemoteSpec    string
	Device        string // names this machine's history on the remote
}

func (h *Hoard) binding() store.Cell[binding] { return store.NewCell[binding](h.store, "binding") }

// GuardError says that a run stopped before changing anything, what it saw, and how to go on.
type GuardError struct {
	Saw    string
	Advice string
	// LocalDeletes is set when the user may only have been freeing space.
	LocalDeletes bool
}

func (e *GuardError) Error() string { return "stopped, because " + e.Saw + ". " + e.Advice }

const (
	adviseRoot   = "If this is the right place, run again with --accept-root: both sides are then merged and nothing is deleted."
	adviseDelete = "To delete them on the remote too, run again with --allow-deletes. If you were only freeing space, use --freeing-space."
)

func explainGuard(err error) error {
	guard, ok := errors.AsType[*hsync.GuardError](err)
	if !ok {
		return err
	}
	explained := &GuardError{Saw: guard.Error()}
	switch guard.Guard {
	case hsync.LocalEmpty, hsync.LocalDeletes:
		explained.Advice, explained.LocalDeletes = adviseDelete, true
	case hsync.RemoteEmpty, hsync.RemoteDeletes:
		explained.Advice = "Check that it is mounted. To move them to the trash here, run again with --allow-deletes. To send them back instead, use --accept-root."
	case hsync.LocalRollback:
		explained.Advice = "If the folder was restored from a backup, --accept-root keeps both versions. To send the older ones, use --allow-deletes; the newer go to the remote's trash."
	case hsync.RemoteRollback:
		explained.Advice = "If it was restored from a backup, --accept-root keeps both versions. To take the older ones, use --allow-deletes; yours go to the trash."
	}
	return explained
}

func readMarker(ctx context.Context, side hsync.Remote) (string, error) {
	id, err := remote.ReadMarker(ctx, side)
	if errors.Is(err, hsync.ErrAbsent) {
		return "", nil
	} else if err != nil {
		return "", fmt.Errorf("reading .hoard/marker: %w", err)
	}
	return id, nil
}

// checkRoots stops a run whose folder or remote is not the one that the baseline describes.
func (s *session) checkRoots(ctx context.Context) error {
	bound, err := s.hoard.binding().Get()
	if err != nil {
		return err
	}
	folder := s.hoard.Settings.Folder
	switch local, err := readMarker(ctx, s.near); {
	case err != nil:
		return err
	case local == "":
		return &GuardError{Saw: folder + " has no .hoard/marker, so it may be an unmounted drive or a new folder", Advice: adviseRoot}
	case bound.Local == "": // the state was lost, and the baseline with it
		if !s.options.DryRun {
			return s.rebind(ctx)
		}
	case local != bound.Local:
		return &GuardError{Saw: folder + " was swapped for the folder of another hoard", Advice: adviseRoot}
	case s.held != nil:
		if err := s.checkGeneration(ctx); err != nil {
			return err
		}
		if bound, err = s.hoard.binding().Get(); err != nil {
			return err
		}
	}
	if s.far == nil {
		return nil
	}
	switch far, err := readMarker(ctx, s.far); {
	case err != nil:
		return err
	case bound.Remote == "" && bound.RemoteSpec != "" && bound.RemoteSpec != s.hoard.Settings.Remote:
		return &GuardError{Saw: "the remote in the settings has changed", Advice: adviseRoot}
	case bound.Remote == far:
	case bound.Remote == "":
		if bound.Remote = far; !s.options.DryRun {
			return s.hoard.binding().Set(bound)
		}
	case far == "":
		return &GuardError{Saw: "the remote has no .hoard/marker, so it may be empty, unmounted or swapped", Advice: adviseRoot}
	default:
		return &GuardError{Saw: "the remote was swapped: its .hoard/marker is not the one last seen", Advice: adviseRoot}
	}
	return nil
}

// rebind accepts the roots as they are. The baseline goes first, so that the next run deletes nothing.
func (s *session) rebind(ctx context.Context) error {
	bound, err := s.hoard.binding().Get()
	if err != nil {
		return err
	}
	if err := s.hoard.store.ForgetBaseline(); err != nil {
		return err
	}
	if bound.Device == "" {
		bound.Device = newIdentity()
	}
	// Always a new identity: any other state that knew this folder must not trust it again.
	bound.Local, bound.Remote, bound.RemoteSpec = newIdentity(), "", s.hoard.Settings.Remote
	if s.far != nil {
		if bound.Remote, err = readMarker(ctx, s.far); err != nil {
			return err
		}
	}
	if err := s.hoard.binding().Set(binding{Device: bound.Device}); err != nil {
		return err
	}
	if err := remote.WriteMarker(ctx, s.near, bound.Local); err != nil {
		return fmt.Errorf("marking the folder: %w", err)
	}
	return errors.Join(s.advance(ctx), s.hoard.binding().Set(bound))
}

// markRemote gives the remote an identity if it has none. A read-only one goes without.
func (s *session) markRemote(ctx context.Context) error {
	bound, err := s.hoard.binding().Get()
	if err != nil || bound.Remote != "" {
		return err
	}
	if remote.WriteMarker(ctx, s.far, newIdentity()) != nil {
		return nil //nolint:nilerr // see above
	}
	if bound.Remote, err = readMarker(ctx, s.far); err != nil {
		return err
	}
	return s.hoard.binding().Set(bound)
}
