// Package setup makes, changes and removes hoards: `init`, `config`, the move of a folder or a remote, and `drop`.
package setup

import (
	"context"
	"errors"
	"fmt"
	"os"

	"hoard/hoard/plan"
	"hoard/hoard/session"
	"hoard/hoard/site"
	"hoard/internal/runstate"
	"hoard/profiles"
	"hoard/sync/remote"
	"hoard/sync/remote/driver"
	"hoard/sync/remote/rclone"
	"hoard/sync/state"
)

// InitOptions describes a new hoard.
type InitOptions struct {
	Name         string // empty to go by the folder's name
	Remote       string
	Folder       string
	Quota        profiles.Quota
	CreateRemote bool // make the remote's top folder if it is missing
	Interactive  bool // a person is there to unlock rclone's config
}

// Found is what the two sides held when a hoard was set up.
type Found struct {
	Quota  int64       `json:"quota"`
	Local  plan.Amount `json:"local"`
	Remote plan.Amount `json:"remote"`
}

// Init sets up a hoard, and lists the remote. It adopts whatever the folder holds, and transfers
// and deletes nothing.
func Init(ctx context.Context, home site.Home, options InitOptions) (*site.Site, Found, error) {
	h, err := create(ctx, home, options)
	if err != nil {
		return nil, Found{}, err
	}

	found, err := measureSides(ctx, h)
	if err != nil {
		return h, found, err
	}

	// A mistake in a profile is left to the first command that needs the profile.
	if profile, profileErr := h.Profile(); profileErr == nil {
		found.Quota, err = plan.QuotaOf(h.Settings, profile, profiles.Quota{})
	}
	return h, found, err
}

// create writes nothing on this machine until the remote has answered, so that a mistyped remote
// leaves nothing behind.
func create(ctx context.Context, home site.Home, options InitOptions) (*site.Site, error) {
	options, err := withAbsolutePaths(options)
	if err != nil {
		return nil, err
	}
	name, err := nameFor(home, options)
	if err != nil {
		return nil, err
	}

	connection, err := reachNewRemote(ctx, options)
	if errors.Is(err, state.ErrUnreachable) {
		return nil, fmt.Errorf("%w; check its name and your connection, "+
			"or add --create for a remote folder that does not exist yet", err)
	}
	if err != nil {
		return nil, err
	}
	defer connection.Close()

	// A named remote, such as a crypt, may turn out to live on this machine.
	if localPath := connection.Describe().LocalPath; localPath != "" {
		if err := refuseNesting(options.Folder, localPath); err != nil {
			return nil, err
		}
	}
	if err := os.MkdirAll(options.Folder, site.OrdinaryFolder); err != nil {
		return nil, fmt.Errorf("making the folder: %w", err)
	}

	sameRoots := hasSameRoots(home, name, options)
	if err := writeSettings(home, name, options); err != nil {
		return nil, err
	}
	h, err := home.Open(name)
	if err != nil {
		return nil, err
	}
	if err := adoptRoots(ctx, h, connection, sameRoots); err != nil {
		return nil, errors.Join(err, h.Close())
	}
	return h, nil
}

// withAbsolutePaths makes the folder absolute, and the remote too if it is a plain path. It refuses
// two such paths if one holds the other.
func withAbsolutePaths(options InitOptions) (InitOptions, error) {
	folder, err := site.AbsolutePath(options.Folder)
	if err != nil {
		return options, err
	}
	options.Folder = folder
	if !remote.IsPath(options.Remote) {
		return options, nil
	}

	options.Remote, err = site.AbsolutePath(options.Remote)
	if err != nil {
		return options, err
	}
	return options, refuseNesting(options.Folder, options.Remote)
}

func refuseNesting(folder, remoteFolder string) error {
	if site.Overlap(folder, remoteFolder) {
		return site.UsageErrorf("the folder %s and the remote %s contain one another; "+
			"choose a folder outside the remote", folder, remoteFolder)
	}
	return nil
}

// reachNewRemote opens the remote, and makes sure that its top folder exists.
func reachNewRemote(ctx context.Context, options InitOptions) (driver.Remote, error) {
	connection, err := remote.Open(ctx, options.Remote, driver.Options{
		Interactive: options.Interactive,
		Create:      options.CreateRemote,
	})
	if err != nil {
		return nil, err
	}

	if err := connection.Exists(ctx); err != nil {
		connection.Close()
		return nil, err
	}
	return connection, nil
}

// hasSameRoots reports whether the hoard exists already, with this folder and this remote. Settings
// that cannot be read count as different, which costs only the baseline.
func hasSameRoots(home site.Home, name string, options InitOptions) bool {
	previous, err := profiles.Load(home.ConfigDir(name))
	return err == nil && previous.Remote == options.Remote && previous.Folder == options.Folder
}

func writeSettings(home site.Home, name string, options InitOptions) error {
	// The settings name rclone's config, so that cron finds the same one in its bare environment.
	rcloneConfig := ""
	if !remote.IsPath(options.Remote) {
		rcloneConfig = rclone.ConfigFile()
	}

	_, err := profiles.Create(home.ConfigDir(name), options.Remote, options.Folder, options.Quota, rcloneConfig)
	return err
}

// adoptRoots binds the state to the folder and the remote, and stores a listing. A baseline is kept
// only if it was made for these very roots.
func adoptRoots(ctx context.Context, h *site.Site, connection driver.Remote, sameRoots bool) error {
	s, err := session.OpenLocked(ctx, h, session.Options{})
	if err != nil {
		return err
	}
	defer s.Close()

	online := s.Borrowing(connection)
	guard := online.Roots()

	// Only a guard matters here. Any other failure of the check is met again by the first run, which
	// checks the roots before it changes anything.
	stopped := state.IsGuardError(guard.Check(ctx))
	if stopped || !sameRoots {
		if err := guard.Rebind(ctx); err != nil {
			return err
		}
	}

	if err := online.Engine.Relist(ctx); err != nil {
		return err
	}
	return h.Runs.Update(func(runs *runstate.State) {
		runs.Listed = h.Now()
		runs.Covered = runs.Listed
	})
}

// measureSides adds up the folder and the stored listing.
func measureSides(ctx context.Context, h *site.Site) (Found, error) {
	s, err := session.OpenUnlocked(h, session.Options{})
	if err != nil {
		return Found{}, err
	}
	defer s.Close()

	files, err := s.Engine.Survey(ctx)
	if err != nil {
		return Found{}, err
	}

	var found Found
	for i := range files {
		file := &files[i]
		if file.IsLocal {
			found.Local.Add(file.LocalSize)
		}
		if file.FirstSeen != 0 {
			found.Remote.Add(file.Size)
		}
	}
	return found, nil
}
