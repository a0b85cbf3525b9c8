package setup

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"hoard/hoard/record"
	"hoard/hoard/session"
	"hoard/hoard/site"
	"hoard/internal/runstate"
	"hoard/internal/text"
	"hoard/internal/tree"
	"hoard/profiles"
	"hoard/sync/remote"
	"hoard/sync/remote/driver"
	"hoard/sync/remote/rclone"
	"hoard/sync/state"
)

// MergeNote tells what follows from forgetting the baseline.
const MergeNote = "The next sync merges both sides and deletes nothing."

// relocation points a hoard at its folder or its remote in a new place.
//
// A marker shows that it is the same root, but not that all of it has arrived: a copy can be cut short. So the baseline is kept
// only if nothing that it lists has been lost on the way. It is forgotten before the settings are saved, so that wherever this is
// cut short, no run reads such a loss as deletes or edits.
type relocation struct {
	site       *site.Site // with the new settings
	change     profiles.Change
	acceptRoot bool
}

func newRelocation(h *site.Site, change profiles.Change, acceptRoot bool) relocation {
	return relocation{site: h, change: change, acceptRoot: acceptRoot}
}

func (r relocation) moveFolder(ctx context.Context) ([]string, error) {
	h := r.site
	folder := h.Settings.Folder
	if _, err := os.Stat(folder); errors.Is(err, fs.ErrNotExist) && !r.acceptRoot {
		return nil, fmt.Errorf("%s does not exist; move the folder there first, or add --accept-root to start afresh in it", folder)
	}
	if err := r.refuseClashes(); err != nil {
		return nil, err
	}
	notes, err := r.leaveOldFolder(ctx)
	if err != nil {
		return nil, err
	}

	s, err := session.OpenLocked(ctx, h, session.Options{AcceptRoot: r.acceptRoot})
	if err != nil {
		return nil, err
	}
	defer s.Close()

	err = s.Roots().Check(ctx)
	if state.IsGuardError(err) && r.acceptRoot {
		if err := s.Roots().Rebind(ctx); err != nil {
			return nil, err
		}
		return append(notes, MergeNote), r.save()
	}
	if err != nil {
		return nil, err
	}

	lost, err := r.lostFromFolder(s)
	if err != nil {
		return nil, err
	}
	return r.finish(notes, lost)
}

// refuseClashes makes the checks that a new hoard gets, and keeps the roots from changing under a mount.
func (r relocation) refuseClashes() error {
	h := r.site
	if record.MountIsRunning(h.StateDir) {
		return errMounted
	}
	if remote.IsPath(h.Settings.Remote) {
		if err := refuseNesting(h.Settings.Folder, h.Settings.Remote); err != nil {
			return err
		}
	}
	for _, mapped := range h.Settings.Watch {
		if err := site.RefuseOverlap(mapped.Folder, h.Settings.Folder); err != nil {
			return err
		}
	}

	for _, name := range h.Home.Names() {
		other, err := profiles.Load(h.Home.ConfigDir(name))
		if err == nil && name != h.Name && site.Overlap(other.Folder, h.Settings.Folder) {
			return site.UsageErrorf("%s overlaps the folder of the hoard %q (%s); choose another folder",
				h.Settings.Folder, name, other.Folder)
		}
	}
	return nil
}

// leaveOldFolder refuses to turn away from a folder that is still there with changes that only it may have.
func (r relocation) leaveOldFolder(ctx context.Context) (notes []string, err error) {
	old, err := r.site.Reloaded()
	if err != nil {
		return nil, nil //nolint:nilerr // The old settings name no folder that could be looked at.
	}
	below, within := site.Inside(old.Settings.Folder, r.site.Settings.Folder)
	if within && below == "" {
		return nil, nil
	}

	unsent, err := countUnsent(ctx, old)
	switch {
	case state.IsGuardError(err):
		return nil, nil // It has gone, or is no longer this hoard's.
	case err != nil:
		return nil, err
	case unsent > 0:
		return nil, &state.GuardError{
			Saw:    fmt.Sprintf("%s is still there, with %s not yet sent", old.Settings.Folder, text.Count(unsent, "change")),
			Advice: "Run `hoard sync` first. If the new folder has those changes too, you can rename the old one instead.",
		}
	default:
		return []string{old.Settings.Folder + " is left as it is, and is no longer synced."}, nil
	}
}

// lostFromFolder counts the hoarded files that the folder lacks, or that are shorter there. If it was renamed and not copied, as
// its files' identities show, the user has deleted or shortened those.
func (r relocation) lostFromFolder(s *session.Session) (int, error) {
	baseline, err := r.site.Store.Baseline()
	if err != nil {
		return 0, err
	}

	lost := 0
	wasRenamed := false
	for _, known := range baseline.Records {
		if known.State != state.Present {
			continue
		}
		file, err := s.Folder.Stat(known.Path)
		switch {
		case errors.Is(err, state.ErrAbsent):
			lost++
		case err != nil:
			// A file that cannot be looked at is never taken for a delete.
		case file.Size < known.Local.Size:
			lost++
		case file.Inode != 0 && file.Stamp == known.Local:
			wasRenamed = true
		}
	}
	if wasRenamed {
		return 0, nil
	}
	return lost, nil
}

func (r relocation) moveRemote(ctx context.Context) ([]string, error) {
	h := r.site
	if err := r.refuseClashes(); err != nil {
		return nil, err
	}
	s, err := session.OpenLocked(ctx, h, session.Options{})
	if err != nil {
		return nil, err
	}
	defer s.Close()

	// --accept-root is for the remote here, and must not pass a wrong folder.
	if err := s.Roots().Check(ctx); err != nil {
		return nil, err
	}
	connection, err := r.reachRemote(ctx, s)
	if err != nil {
		return nil, err
	}
	defer connection.Close()
	online := s.Borrowing(connection)

	notes, err := r.bindRemote(ctx, online)
	if err != nil {
		return nil, err
	}
	lost, err := r.lostFromRemote(ctx, online)
	if err != nil {
		return nil, err
	}
	notes, err = r.finish(notes, lost)
	if err != nil || remote.IsPath(h.Settings.Remote) || h.Settings.RcloneConfig != "" {
		return notes, err
	}

	// As for a new hoard, the settings name rclone's config so that a scheduled run finds the same one.
	_, err = profiles.Create(h.Home.ConfigDir(h.Name), "", "", profiles.Quota{}, rclone.ConfigFile())
	return notes, err
}

func (r relocation) reachRemote(ctx context.Context, s *session.Session) (driver.Remote, error) {
	connection, err := s.Dial(ctx)
	if err != nil {
		return nil, err
	}
	err = connection.Exists(ctx)
	if localPath := connection.Describe().LocalPath; err == nil && localPath != "" {
		err = refuseNesting(r.site.Settings.Folder, localPath)
	}
	if err != nil {
		connection.Close()
		return nil, err
	}
	return connection, nil
}

// bindRemote returns a guard's error unless the remote is this hoard's, or has been accepted, or nothing has been synced yet.
func (r relocation) bindRemote(ctx context.Context, online *session.Session) (notes []string, err error) {
	guard := online.Roots()
	err = guard.Check(ctx)
	neverSynced := r.site.Runs.Read().Reconciled.IsZero() && r.site.Runs.Read().Pulled.IsZero()
	if !state.IsGuardError(err) || !r.acceptRoot && !neverSynced {
		return nil, err
	}
	return []string{MergeNote}, guard.Rebind(ctx)
}

// lostFromRemote lists the remote, and counts the hoarded files that it lacks, or that are shorter there. Another machine may have
// deleted or shortened them, but that cannot be told from here.
func (r relocation) lostFromRemote(ctx context.Context, online *session.Session) (int, error) {
	if err := online.Engine.Relist(ctx); err != nil {
		return 0, err
	}
	listing, listErr := r.site.Store.Listing()
	baseline, baselineErr := r.site.Store.Baseline()
	if err := errors.Join(listErr, baselineErr); err != nil {
		return 0, err
	}

	lost := 0
	for _, known := range baseline.Records {
		if known.State != state.Present {
			continue
		}
		file := tree.Find(listing.Files, known.Path, state.RemotePath)
		if file == nil || file.Size < known.Remote.Size {
			lost++
		}
	}
	return lost, nil
}

func (r relocation) finish(notes []string, lost int) ([]string, error) {
	if lost > 0 {
		if err := r.site.Store.ForgetBaseline(); err != nil {
			return nil, err
		}
		notes = append(notes, fmt.Sprintf("The new place lacks all or part of %s, which is not taken for a change. %s",
			text.Count(lost, "hoarded file"), MergeNote))
	}
	return notes, r.save()
}

// save also clears the word of a guard that stopped a run because the root was not where the settings said.
func (r relocation) save() error {
	if err := r.change.Save(); err != nil {
		return err
	}
	return r.site.Runs.Update(func(runs *runstate.State) { runs.Stopped = "" })
}
