package hoard

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"hoard/hoard/plan"
	"hoard/hoard/session"
	"hoard/hoard/site"
	"hoard/sync/conflict"
)

// Keep is the answer to a conflict.
type Keep uint8

// The answers.
const (
	KeepMine Keep = iota
	KeepTheirs
	KeepBoth
)

// UnmarshalText reads "mine", "theirs" or "both".
func (k *Keep) UnmarshalText(word []byte) error {
	switch string(word) {
	case "mine":
		*k = KeepMine
	case "theirs":
		*k = KeepTheirs
	case "both":
		*k = KeepBoth
	default:
		*k = KeepMine
		return site.UsageErrorf("%q is not an answer to a conflict; use mine, theirs or both", word)
	}
	return nil
}

// choice returns the version or versions that an answer keeps.
func (k Keep) choice(open Conflict) conflict.Choice {
	switch {
	case k == KeepBoth:
		return conflict.ChooseBoth
	case (k == KeepMine) == open.MineIsCopy:
		return conflict.ChooseCopy
	default:
		return conflict.ChoosePath
	}
}

// ResolveConflict settles a conflict in the local folder, and the next sync carries that to the remote and so to other
// machines. The side that loses goes to the trash. It finishes or changes nothing, and needs the remote only for
// files that are not here.
func (h *Hoard) ResolveConflict(ctx context.Context, path string, keep Keep, dryRun bool) (Conflict, error) {
	s, err := session.OpenLocked(ctx, h.Site, session.Options{DryRun: dryRun})
	if err != nil {
		return Conflict{}, err
	}
	defer s.Close()
	if err := s.Roots().Check(ctx); err != nil {
		return Conflict{}, err
	}

	open, err := findConflict(ctx, h.Store, s.Engine, path)
	if err != nil || dryRun {
		return open, err
	}
	if keep.choice(open) == conflict.ChooseCopy {
		if err := fetchTracked(ctx, s, open.Path, open.Copy); err != nil {
			return open, err
		}
	}
	err = s.Engine.Resolve(ctx, open.Copy, keep.choice(open))
	if !errors.Is(err, conflict.ErrNotHere) {
		return open, err
	}
	if err := fetchBothSides(ctx, s, open); err != nil {
		return open, err
	}
	err = s.Engine.Resolve(ctx, open.Copy, keep.choice(open))
	if errors.Is(err, conflict.ErrNotHere) {
		err = fmt.Errorf("%q could not be fetched whole; run `hoard sync`, then try again", open.Path)
	}
	return open, err
}

// fetchBothSides goes online, and fetches those files of a conflict that are not here.
func fetchBothSides(ctx context.Context, s *session.Session, open Conflict) error {
	var absent []string
	for _, file := range slices.Concat(open.mine.files, open.theirs.files) {
		if !file.IsLocal {
			absent = append(absent, file.Path)
		}
	}
	if err := goOnline(ctx, s, "both versions must be fetched first"); err != nil {
		return err
	}
	if err := fetchTracked(ctx, s, open.Path, open.Path); err != nil {
		return err
	}
	return s.Engine.Fetch(ctx, absent)
}

// fetchTracked brings the files that a version of a repository tracks, before that version takes the repository's place.
// It goes online only if some are not here.
func fetchTracked(ctx context.Context, s *session.Session, repository, version string) error {
	absent, err := plan.AbsentTracked(ctx, s.Engine, repository, version)
	if err != nil || len(absent) == 0 {
		return err
	}
	if err := goOnline(ctx, s, "that version tracks files that must be fetched first"); err != nil {
		return err
	}
	// The list itself may have been out of reach until now.
	if absent, err = plan.AbsentTracked(ctx, s.Engine, repository, version); err != nil {
		return err
	}
	if err := s.Engine.Fetch(ctx, absent); err != nil {
		return err
	}
	if absent, err = plan.AbsentTracked(ctx, s.Engine, repository, version); err == nil && len(absent) > 0 {
		err = fmt.Errorf("nothing was changed, because that version tracks %q, which could not be fetched; "+
			"run `hoard get` on it, then try again", absent[0])
	}
	return err
}

func goOnline(ctx context.Context, s *session.Session, why string) error {
	if !s.Engine.IsOffline() {
		return nil
	}
	if err := s.Connect(ctx); err != nil {
		return fmt.Errorf("nothing was changed, because %s: %w", why, err)
	}
	return nil
}
